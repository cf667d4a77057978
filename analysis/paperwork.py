"""The parts of a job that go onto the certificate and into no formula."""

from datetime import date

from analysis.schema import Section


class Standard(Section):
    """Identity and traceability of one of the laboratory's standards."""

    description: str | None = None
    serial: str | None = None
    certificate: str | None = None
    due: date | None = None


class Item(Section):
    """The thing being calibrated. A method adds the keys that its formulas need."""

    description: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None


class Customer(Section):
    name: str
    address: str | None = None


class PointDetails(Section):
    """Part of every point."""


class JobDetails(Section):
    """Part of every job."""

    item: Item = Item()
    customer: Customer | None = None
    operator: str | None = None
