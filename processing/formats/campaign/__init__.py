"""The campaign file: everything that affects a number of a trip."""
