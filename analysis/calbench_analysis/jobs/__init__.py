"""What the jobs of all methods share."""
