"""Tolerances and decision rules."""
