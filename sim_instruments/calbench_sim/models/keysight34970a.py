"""Keysight 34970A / 34972A: latching relays that decide the rig's wiring."""

from typing import ClassVar

from calbench_sim.instrument import SimInstrument

_SWITCHING_S = 0.01


class Keysight34970a(SimInstrument):
    family = "keysight34970a"
    models: ClassVar = {"keysight-34970a": "34970A", "keysight-34972a": "34972A"}

    _closed: frozenset[int] = frozenset()

    def do_close(self, channel: str) -> None:
        self._move(self._closed | {int(channel)})

    def do_open(self, channel: str) -> None:
        self._move(self._closed - {int(channel)})

    def do_is_closed(self, channel: str) -> str:
        return "1" if int(channel) in self._closed else "0"

    def _move(self, closed: frozenset[int]) -> None:
        if closed != self._closed:
            self._closed = closed
            self.work(_SWITCHING_S)
            self.rig.relays_moved(set(closed))


BEHAVIOUR = Keysight34970a
