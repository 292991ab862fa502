"""Comparing two time scales: by code, PPP, carrier phase or two-way, and with a calibration applied."""
