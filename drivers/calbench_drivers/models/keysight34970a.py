"""A switch that speaks ROUT:CLOS and ROUT:OPEN: Keysight 34970A / 34972A with relay modules."""

from collections.abc import Collection
from typing import ClassVar

from calbench_drivers.instrument import Instrument

#: The query tells the commanded state, not the contacts', so they get time to move.
_CONTACT_TIME_S = 0.1


class Keysight34970a(Instrument):
    models: ClassVar = {"keysight-34970a": ",34970A,", "keysight-34972a": ",34972A,"}
    # Its measuring queries scan, and so close relays.
    harmless_queries = r":?ROUTE?:(CLOSE?|OPEN)\? +\(@[\d,: ]+\)"

    def initialise(self) -> None:
        """Nothing: a reset would move relays, and only the engine knows when the outputs are off."""

    def route(self, closed: Collection[int], among: Collection[int]) -> None:
        self._move("OPEN", sorted(set(among) - set(closed)))
        self._move("CLOS", sorted(closed))

    def _move(self, verb: str, channels: list[int]) -> None:
        self.send(*(f"ROUT:{verb} (@{channel})" for channel in channels))
        self.check_errors()
        self.link.timer.sleep(_CONTACT_TIME_S)
        for channel in channels:
            self.read_back(f"ROUT:CLOS? (@{channel})", int(verb == "CLOS"))


DRIVER = Keysight34970a
