"""New receiver delays, the states for which a calibration holds, and rewriting files to new delays."""
