"""Deviations, noise types and confidence limits."""
