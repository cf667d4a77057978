"""Statistics of repeated readings."""
