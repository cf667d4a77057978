"""Keysight 11713C: external relays, which drop out when it loses power."""

from typing import ClassVar

from calbench_sim.models.keysight34970a import Keysight34970a


class Keysight11713c(Keysight34970a):
    family = "keysight11713c"
    models: ClassVar = {"keysight-11713c": "11713C"}

    def power_on(self) -> None:
        super().power_on()
        self._move(frozenset())


BEHAVIOUR = Keysight11713c
