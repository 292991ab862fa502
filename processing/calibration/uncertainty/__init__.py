"""Uncertainty budgets: their lines, their combination after the GUM, and the Monte Carlo check."""
