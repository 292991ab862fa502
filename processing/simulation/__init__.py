"""Trips and observations with known truth, for the demo and for tests."""
