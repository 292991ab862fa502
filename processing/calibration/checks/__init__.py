"""Checks that tell whether a visit is good, while the travelling receiver is still there."""
