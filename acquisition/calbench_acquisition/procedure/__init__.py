"""What a sequence is made of, and the checks on it before anything runs."""
