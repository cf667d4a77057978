"""What a short, a pair of leads and a meter's input do to a reading, from the physics."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

#: Copper against a gold-plated terminal, and how much warmer one terminal may be than the other.
_SEEBECK_V_PER_K, _SPREAD_K = 0.5e-6, 0.9
_COPPER_OHM_M = 1.72e-8
#: Of one lead, from the shortest and thickest to the longest and thinnest.
_LENGTHS_M, _SECTIONS_M2 = (0.5, 1.5), (0.35e-6, 1e-6)
#: Of one plug in its socket.
_CONTACTS_OHM = (0.1e-3, 1.2e-3)


class Wires:
    """The short and the leads of one meter. Where a laboratory states a limit, they are within it."""

    def __init__(self, hidden: Random) -> None:
        self._emf_v = _SEEBECK_V_PER_K * hidden.gauss(0, _SPREAD_K)
        self._contacts_ohm = hidden.uniform(*_CONTACTS_OHM) + hidden.uniform(*_CONTACTS_OHM)
        self._leads_ohm = 2 * _COPPER_OHM_M * hidden.uniform(*_LENGTHS_M) / hidden.uniform(*_SECTIONS_M2)
        self._within = hidden.random()
        self._sign = hidden.choice((-1, 1))

    def emf_v(self, stated: Mapping[str, Any]) -> float:
        limit = stated.get("thermal_voltage")
        return self._emf_v if limit is None else float(self._sign * self._within * limit)

    def short_ohm(self, stated: Mapping[str, Any]) -> float:
        limit = stated.get("short_resistance")
        return self._contacts_ohm if limit is None else float(self._within * limit)

    def leads_ohm(self, stated: Mapping[str, Any]) -> float:
        limit = stated.get("leads")
        return self._leads_ohm if limit is None else float(self._within * limit)


def divided(output_ohm: float, input_ohm: float, input_f: float, frequency_hz: float) -> float:
    """Return the share of a source's open-circuit voltage that stands across a meter's input."""
    load = 1 / complex(1 / input_ohm, 2 * math.pi * frequency_hz * input_f)
    return abs(load / (load + output_ohm))
