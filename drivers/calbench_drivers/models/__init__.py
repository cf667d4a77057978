"""One module for each family of instruments that shares a language."""
