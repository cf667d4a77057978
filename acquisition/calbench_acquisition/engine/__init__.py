"""Carries a procedure out, and always ends with the outputs off."""
