"""How a laboratory's own method raises a doubt, in words that need no entry in the catalogue."""

from calbench_analysis.notices import Notice, Weight

__all__ = ["Doubt", "Weight"]

Doubt = Notice.in_words
