"""The laboratory, as a bench file describes it for the certificate."""

from analysis.schema import Section


class Laboratory(Section):
    name: str
    address: str | None = None
