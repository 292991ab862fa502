"""One common-clock difference of two receivers, and the state of each receiver behind it."""
