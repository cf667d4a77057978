"""What each method has connected to what."""
