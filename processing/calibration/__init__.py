"""Common-clock differences, trips and uncertainty budgets."""
