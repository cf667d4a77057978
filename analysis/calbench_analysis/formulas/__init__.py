"""Models that a user writes as formulas in a budget file."""
