"""CGGTTS versions 01, 02 and 2E."""
