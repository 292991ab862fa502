"""Comparing two time scales by code, PPP, carrier phase or two-way, and applying a calibration."""
