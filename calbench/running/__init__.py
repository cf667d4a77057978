"""Planning, starting and resuming runs, real or simulated."""
