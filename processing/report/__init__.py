"""The calibration report: one content, which the site shows as a page and typst sets as a PDF."""
