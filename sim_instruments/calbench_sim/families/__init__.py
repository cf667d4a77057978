"""What several simulated models share."""
