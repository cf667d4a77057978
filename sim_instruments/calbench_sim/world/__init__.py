"""The physics that rigs are built from."""
