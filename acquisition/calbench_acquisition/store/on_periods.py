"""When each source was on, by the records of what was live."""

import math
from collections.abc import Collection
from dataclasses import dataclass


@dataclass
class OnPeriod:
    role: str
    #: The key of the block that switched it on.
    block: str
    from_s: float
    #: When its standby was confirmed.
    to_s: float = math.inf


class OnPeriods:
    def __init__(self) -> None:
        self.all: list[OnPeriod] = []
        self._open: dict[str, OnPeriod] = {}

    def follow(self, live: Collection[str], block: str | None, at_s: float) -> None:
        """A period ends with the standby, or where another block takes the source over while it is on."""
        for role, period in list(self._open.items()):
            if role not in live or block not in (None, period.block):
                self._open.pop(role).to_s = at_s
        for role in live:
            if block and role not in self._open:
                self._open[role] = OnPeriod(role, block, at_s)
                self.all.append(self._open[role])
