"""The keys with which a job chooses how its uncertainty is stated."""

from analysis.schema import Section


class StatementSettings(Section):
    """Part of every job."""
