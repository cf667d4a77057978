"""Sampled waveforms: the sine fit, what follows from it, and its uncertainty."""
