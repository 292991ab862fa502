"""CGGTTS tracks and raw code differences from RINEX, and what wrong coordinates do to tracks."""
