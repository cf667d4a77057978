"""The ways to an instrument, and the dialogue over them."""
