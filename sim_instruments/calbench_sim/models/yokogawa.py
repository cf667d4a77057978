"""Yokogawa WT3000E / WT310E: values that change only at each update, ranges, and the NAN and INF markers."""

import math
import random
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

WT310E, WT3000E = "yokogawa-wt310e", "yokogawa-wt3000e"
_LOW_A = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
#: By model and input. The WT3000E has 30 A elements.
RANGES = {
    WT310E: {"VOLT": (15, 30, 60, 150, 300, 600), "CURR": (*_LOW_A, 0.5, 1, 2, 5, 10, 20)},
    WT3000E: {"VOLT": (15, 30, 60, 100, 150, 300, 600, 1000), "CURR": (0.5, 1, 2, 5, 10, 20, 30)},
}
_ELEMENTS = {WT310E: ("1",), WT3000E: ("1", "2", "3", "4")}
_DIGITS = {WT310E: 5, WT3000E: 6}
#: Each function's quantity, and the inputs whose ranges make its own.
_FUNCTIONS = {
    "U": ("ac_voltage", ("VOLT",)),
    "I": ("ac_current", ("CURR",)),
    "P": ("power", ("VOLT", "CURR")),
    "LAMBDA": ("power_factor", ()),
}
_NOISE_OF_RANGE_AT_1_S = 5e-6
_OVERLOAD = 1.4
_OVER_RANGE_BIT = 64
_ILLEGAL_VALUE = '224,"Illegal parameter value"'


class Yokogawa(SimInstrument):
    family = "yokogawa"
    models: ClassVar = {WT3000E: "760304-04-SV", WT310E: "WT310E"}
    syntax_error = '113,"Undefined header"'

    def power_on(self) -> None:
        super().power_on()
        self._items = {1: ("U", "1"), 2: ("I", "1"), 3: ("P", "1")}
        self._ranges: dict[tuple[str, str], float] = {
            (name, element): sizes[-1]
            for name, sizes in RANGES[self.model].items()
            for element in _ELEMENTS[self.model]
        }
        self._fixed: set[tuple[str, str]] = set()
        self._cleared_s = self._ranged_s = -math.inf
        self._is_over_range = False
        self._noise_seed = self.noise.random()

    def do_rate(self) -> str:
        return f"{self._rate_s():.2E}"

    def do_events(self) -> str:
        has_updated, self._cleared_s = self._has_updated(), self.now_s
        return f"{has_updated:d}"

    def do_condition(self) -> str:
        return str(_OVER_RANGE_BIT * self._is_over_range)

    def do_wait(self) -> None:
        if self.settings["update_event"] != "FALL":
            self.work(1e9)  # for an event that never comes
        elif not self._has_updated():
            self.work(self._last_update_s() + self._rate_s() - self.now_s)

    def do_set_item(self, number: str, function: str, element: str) -> None:
        if not number.isdigit() or function not in _FUNCTIONS or element not in _ELEMENTS[self.model]:
            return self.errors.append(_ILLEGAL_VALUE)
        self._items[int(number)] = function, element
        return None

    def do_set_range(self, name: str, text: str) -> None:
        self.do_set_element_range(name, "1", text)

    def do_set_element_range(self, name: str, element: str, text: str) -> None:
        unit = "V" if name == "VOLT" else "A"
        sizes = {
            f"{size:g}{unit}" if size >= 1 else f"{round(size * 1000)}M{unit}": size
            for size in RANGES[self.model].get(name, ())
        }
        if (name, element) not in self._ranges or text not in sizes:
            return self.errors.append(_ILLEGAL_VALUE)
        self._ranges[name, element], self._ranged_s = sizes[text], self.now_s
        return self.do_fix_range(name, element)

    def do_range(self, name: str, element: str = "1") -> str:
        return _engineering(self._ranges.get((name, element), math.nan), 4)

    def do_fix_range(self, name: str, element: str = "1") -> None:
        self._fixed.add((name, element))

    def do_autorange(self, name: str, element: str = "1") -> str:
        return f"{(name, element) not in self._fixed:d}"

    def do_values(self) -> str:
        items = (self._items.get(number) for number in range(1, self.settings["count"] + 1))
        values = [self._value(*item) if item else math.nan for item in items]
        self._is_over_range = math.inf in values
        return ",".join(_engineering(value, _DIGITS[self.model]) for value in values)

    def _value(self, function: str, element: str) -> float:
        rate_s, end_s = self._rate_s(), self._last_update_s()
        if end_s - rate_s < self._ranged_s:
            return math.nan
        quantity, inputs = _FUNCTIONS[function]
        size = math.prod(self._ranges[name, element] for name in inputs)
        level = self.rig.indicate(Sense(self.role, quantity, end_s - rate_s / 2, size, int(element)))
        if abs(level) > _OVERLOAD ** max(1, len(inputs)) * size:
            return math.inf
        # Asking twice within one update gives the same value twice.
        noise = random.Random(f"{self._noise_seed}/{end_s}/{function}/{element}")
        return level + size * noise.gauss(0, _NOISE_OF_RANGE_AT_1_S / math.sqrt(rate_s))

    def _rate_s(self) -> float:
        text = self.settings["rate"]
        return float(text.rstrip("MS")) * (1e-3 if text.endswith("MS") else 1)

    def _last_update_s(self) -> float:
        return math.floor(self.now_s / self._rate_s() + 1e-9) * self._rate_s()

    def _has_updated(self) -> bool:
        return self.settings["update_event"] == "FALL" and self._last_update_s() > self._cleared_s + 1e-9


def _engineering(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return str(value).upper()
    decade = int(f"{value:.{digits - 1}e}".partition("e")[2])
    exponent = 3 * (decade // 3)
    return f"{value / 10.0**exponent:.{digits - 1 - decade % 3}f}E{exponent:+03d}"


BEHAVIOUR = Yokogawa
