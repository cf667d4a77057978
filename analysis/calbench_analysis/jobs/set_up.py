"""What a bench adds to a job: how its instruments are set up at each point. A run keeps it in its header."""

from collections.abc import Mapping

# Before Python 3.12, pydantic checks only this one.
from typing_extensions import TypedDict


class PointSetUp(TypedDict, total=False):
    #: For `item` and `reference`, the bench's options under which the maker's usual limits do not hold.
    options: dict[str, dict[str, str]]
    #: The item's, in its driver's words.
    settings: list[str]
    ranges: list[str]
    terminals: list[str]
    #: The source senses at the far ends of a 2-wire connection.
    compensates_leads: bool


#: The keys that only a certificate states. No result depends on them.
OF_ITEM = ("settings", "ranges", "terminals")
#: The column in which an exported table keeps, as JSON, what its budgets need of this.
SET_UP = "set_up"
#: By point. It is empty for a table from elsewhere.
SetUp = Mapping[str, PointSetUp]


def option_name(key: str, value: str) -> str:
    """Return what a specification calls an option of the bench: `lcomp-on`."""
    return f"{key}-{value}".replace("_", "-")
