"""The standards of an AC/DC transfer that warm with their load: thermal converters and shunts."""

import math
from collections.abc import Mapping
from typing import Any

from calbench_sim.world.physics import Lag, draw_error
from calbench_sim.world.rig import Rig
from calbench_sim.world.standards import rows_of, tabulated, true_error


class HeatedConverter:
    """Stands for a set of converters, of which the one that suits the nearest nominal level is in use."""

    TIME_CONSTANT_S = 2.5
    EMF_AT_NOMINAL_V = 7e-3
    #: A calibrator's output is dead for so long when it changes function or polarity.
    GAP_S = 0.4
    #: On a hard bench: the share of the EMF that comes from its supports and cold junctions warming.
    TAIL = (200e-6, 5000e-6)

    def __init__(self, rig: Rig, name: str) -> None:
        certificate = rig.job["standards"]["thermal_converters"][name]
        rng = rig.hidden(f"{name} converter")
        # Levels within a tenth of each other share a converter, so that trimming never changes it.
        levels = {point[name] for point in rig.job["points"]}
        self._nominals = [
            level for level in levels if not any(level / 1.1 < other < level for other in levels)
        ]
        table = rows_of(certificate, "ac_dc_difference")
        everywhere = None if table[0][name] or table[0]["frequency"] else true_error(rng, table[0])
        self._differences = {
            (point[name], point["frequency"]): (
                sum(tabulated(rig, f"{name} converter", table, "error", point, name, "frequency"))
                if everywhere is None
                else everywhere
            )
            for point in rig.job["points"]
        }
        self._reversal = rng.choice((-1, 1)) * rng.uniform(100e-6, 250e-6)
        self._drift_per_s = rng.gauss(0, 0.02e-6) * rig.hardships.driftiness
        self._exponent = (certificate["exponent"] or rng.uniform(1.85, 2.0)) * (1 + rng.gauss(0, 0.002))
        self._heat = Lag(self.TIME_CONSTANT_S * rig.hardships.slowness)
        self._tail = rig.hardships.tail(f"{name} converter", self.TAIL)
        self._mode: tuple[bool, bool] | None = None

    def feed(self, level: float | None, frequency_hz: float, at_s: float) -> None:
        mode = (bool(frequency_hz), level > 0) if level else None
        if mode != self._mode:
            self._aim(0.0, at_s)
            at_s += self.GAP_S
        self._mode = mode
        if level:
            nominal = min(self._nominals, key=lambda candidate: abs(math.log(abs(level) / candidate)))
            if frequency_hz:
                nearest = min(
                    self._differences, key=lambda at: abs(at[0] / level - 1) + abs(at[1] / frequency_hz - 1)
                )
                effect = 1 / (1 + self._differences[nearest])
            else:
                effect = 1 + math.copysign(1, level) * self._reversal / 2
            self._aim((abs(level) * effect / nominal) ** self._exponent, at_s)

    def emf_v(self, at_s: float, ripple: float) -> float:
        drift = math.exp(self._drift_per_s * at_s)
        heat = self._heat.value(at_s)
        heat -= self._tail.missing(at_s, heat)
        return self.EMF_AT_NOMINAL_V * heat * math.pow(ripple, self._exponent) * drift

    def _aim(self, heat: float, at_s: float) -> None:
        self._heat.aim(heat, at_s)
        self._tail.aim(heat, at_s)


class HeatedShunt:
    TIME_CONSTANT_S = 900.0

    def __init__(self, rig: Rig, name: str) -> None:
        self._certificate = certificate = rig.job["standards"]["shunts"][name]
        #: The true resistance at 20 °C, by current.
        self._true_ohm = {}
        currents_a = [point["current"] for point in rig.job["points"] if point["shunt"] == name]
        self.most_a = max(currents_a, default=1.0)
        # A shunt for more power is built larger.
        self._kelvin_per_watt = min(0.8, 6 / (self.most_a**2 * certificate["resistance"]))
        self._rig = rig
        stated = rows_of(certificate, "resistance", relative=True)
        rows = [{**row, "resistance": self._cooled_ohm(row)} for row in stated]
        for point in (point for point in rig.job["points"] if point["shunt"] == name):
            stated_ohm, error = (
                tabulated(rig, f"shunt {name}", rows, "resistance", point, "current")
                if rows[0]["current"]
                else (rows[0]["resistance"], draw_error(rig.hidden(f"shunt {name}"), rows[0]))
            )
            self._true_ohm[point["current"]] = stated_ohm * (1 + error)
        self._rise_k = Lag(self.TIME_CONSTANT_S)

    def feed(self, current_a: float, at_s: float) -> None:
        self._rise_k.aim(self._final_rise_k(current_a), at_s)

    def temperature_c(self, at_s: float) -> float:
        return self._rig.room(at_s)[0] + self._rise_k.value(at_s)

    def resistance_ohm(self, current_a: float, at_s: float) -> float:
        nearest_a = min(self._true_ohm, key=lambda level: abs(level - abs(current_a)), default=None)
        at_20_ohm = self._true_ohm.get(nearest_a, self._certificate["resistance"])
        return float(at_20_ohm + self._warming_ohm(self.temperature_c(at_s)))

    def _final_rise_k(self, current_a: float) -> float:
        return float(current_a**2 * self._certificate["resistance"] * self._kelvin_per_watt)

    def _warming_ohm(self, temperature_c: float) -> float:
        above_k, (alpha, beta) = temperature_c - 20, self._certificate["coefficients"]
        return float(above_k * (alpha + above_k * beta))

    def _cooled_ohm(self, row: Mapping[str, Any]) -> float:
        """A row holds at the temperature that it names; else fully warm under its load, or else at 20 °C."""
        warm_c = self._rig.room(0.0)[0] + self._final_rise_k(row["current"]) if row["current"] else 20.0
        at_c = warm_c if row["temperature"] is None else row["temperature"]
        return float(row["true_value"] - self._warming_ohm(at_c))
