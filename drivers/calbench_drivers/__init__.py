"""Instruments: the roles they play, the VISA link, and one module for each model."""
