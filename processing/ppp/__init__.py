"""Precise point positioning for time transfer: one batch least-squares solution, whose product is the clock."""
