"""Budgets and statistics that need no bench."""
