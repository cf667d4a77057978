"""The night's queue: several jobs, one after another, with nobody at the bench."""

from calbench.night.queue import Queue

__all__ = ["Queue"]
