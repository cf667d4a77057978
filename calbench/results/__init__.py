"""What follows from a stored run."""
