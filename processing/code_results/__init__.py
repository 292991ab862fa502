"""Code results straight from RINEX: CGGTTS tracks, and raw differences of two receivers side by side."""
