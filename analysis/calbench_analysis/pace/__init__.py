"""The rules of `pace: adaptive`: how long to wait, and how many cycles to take."""
