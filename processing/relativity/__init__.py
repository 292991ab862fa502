"""What the formulas of `physics.relativity` amount to: for each constellation, and for a clock in a given orbit."""
