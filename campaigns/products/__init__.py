"""The library of orbits, clocks and models, and the archive from which it is filled."""
