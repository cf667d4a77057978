"""The ways to the simulated instruments."""
