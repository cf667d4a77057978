"""Yokogawa WT3000E / WT310E: values that change only at each update, ranges, holds, and the markers."""

import math
import random
import struct
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Rig, Sense
from calbench_sim.world.window import Signal, Window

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
#: The condition bits: over range, voltage peak over, current peak over.
_OVER_RANGE_BIT, _PEAK_BITS = 64, (128, 256)
_AVERAGED_UPDATES, _FILTER_PASSES, _RATIO, _NULL_OF_RANGE = 8, 0.9985, 10.0, 0.002
_SWITCHES = {
    ":COMM:HEAD": "header",
    ":HOLD": "hold",
    ":NUM:HOLD": "bus_hold",
    ":MEAS:MHOL": "max_hold",
    ":MEAS:AVER:STATE": "averaging",
    ":INP:SCAL:STAT": "scaling",
    ":INP:FILT:LINE": "line_filter",
    ":INP:NULL": "nulling",
}
_ILLEGAL_VALUE = '224,"Illegal parameter value"'


class Yokogawa(SimInstrument):
    family = "yokogawa"
    models: ClassVar = {WT3000E: "760304-04-SV", WT310E: "WT310E"}
    syntax_error = '113,"Undefined header"'
    left_settings: ClassVar = {
        **dict.fromkeys(_SWITCHES.values(), "ON"),
        "mode": "DC",
        "crest_factor": 6,
        "format": "FLOAT",
    }

    def __init__(self, model: str, role: str, rig: Rig) -> None:
        super().__init__(model, role, rig)
        self._window = Window(rig, role, self._signals)
        #: Peak over rms of the signal at each input: far more than √2 behind a rectifier.
        self.crest_factors = dict.fromkeys(("VOLT", "CURR"), math.sqrt(2))

    def as_left(self) -> None:
        super().as_left()
        self._left: set[tuple[str, str]] = {
            (x, n) for x in ("VOLT", "CURR", "filter", "scaling") for n in _ELEMENTS[self.model]
        }

    def receive(self, message: str) -> None:
        for command in message.split(";"):
            self._header = command.strip().upper().removesuffix("?")
            super().receive(command)

    def reply(self, text: str) -> None:
        has_header = self._header.startswith((":INP", ":MEAS", ":RATE", ":HOLD")) and self._is_on("header")
        super().reply(f"{self._header} {text}" if has_header else text)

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
        self._header = ""
        #: By function and element, the last value that it gave.
        self._shown: dict[tuple[str, str], float] = {}
        #: A WT3000E's elements that still have a filter, a scaling, or an input in DC mode.
        self._left = set()
        self._noise_seed = self.noise.random()

    def do_rate(self) -> str:
        return f"{self._rate_s():.2E}"

    def do_events(self) -> str:
        has_updated, self._cleared_s = self._has_updated(), self.now_s
        return f"{has_updated:d}"

    def do_condition(self) -> str:
        peaks = sum(bit for bit, is_over in zip(_PEAK_BITS, self._peaks_over("1"), strict=True) if is_over)
        return str(_OVER_RANGE_BIT * self._is_over_range + peaks)

    def do_peak_over(self) -> str:
        flags = [is_over for element in _ELEMENTS[self.model] for is_over in self._peaks_over(element)]
        return str(sum(is_over << bit for bit, is_over in enumerate(flags)))

    def _peaks_over(self, element: str) -> list[bool]:
        if all(element != used for _, used in self._items.values()):
            return [False, False]
        levels = {
            name: self.rig.sensed(Sense(self.role, quantity, self.now_s, None, int(element)))
            for name, quantity in (("VOLT", "ac_voltage"), ("CURR", "ac_current"))
        }
        most = int(self.settings["crest_factor"])
        return [
            x * self.crest_factors[name] > most * self._ranges[name, element] for name, x in levels.items()
        ]

    def do_is_on(self) -> str:
        return f"{self._is_on(_SWITCHES[self._header]):d}"

    def do_element_filter(self, element: str) -> str:
        return "500.0E+00" if ("filter", element) in self._left else "OFF"

    def do_end_filter(self, element: str) -> None:
        self._left.discard(("filter", element))

    def do_element_scaling(self, element: str) -> str:
        return f"{('scaling', element) in self._left:d}"

    def do_end_scaling(self, element: str) -> None:
        self._left.discard(("scaling", element))

    def do_element_mode(self, name: str, element: str) -> str:
        return "DC" if (name, element) in self._left else "RMS"

    def do_set_rms(self, name: str, element: str) -> None:
        self._left.discard((name, element))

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
        items = [self._items.get(number) for number in range(1, self.settings["count"] + 1)]
        values = [self._value(*item) if item else math.nan for item in items]
        self._is_over_range = math.inf in values
        if self.settings["format"] != "ASCII":
            return f"#4{4 * len(values):04d}" + "".join(
                struct.pack(">f", x).decode("latin-1") for x in values
            )
        return ",".join(_engineering(value, _DIGITS[self.model]) for value in values)

    def _value(self, function: str, element: str) -> float:
        if self._is_on("hold") or self._is_on("bus_hold"):
            # From before anything was connected.
            return self._shown.get((function, element), 0.0)
        value = self._measured(function, element)
        last = self._shown.get((function, element), math.nan)
        if self.model == WT310E and self._is_on("max_hold") and function != "LAMBDA" and last > value:
            value = last
        if math.isfinite(value):
            self._shown[function, element] = value
        return value

    def _measured(self, function: str, element: str) -> float:
        rate_s, end_s = self._rate_s(), self._last_update_s()
        if end_s - rate_s < self._ranged_s:
            return math.nan
        quantity, inputs = _FUNCTIONS[function]
        size = math.prod(self._ranges[name, element] for name in inputs)
        updates = _AVERAGED_UPDATES if self._is_on("averaging") else 1
        level = self._window.mean((quantity, int(element)), end_s - updates * rate_s, end_s, size)
        if abs(level) > _OVERLOAD ** max(1, len(inputs)) * size:
            return math.inf
        # Asking twice within one update gives the same value twice.
        noise = random.Random(f"{self._noise_seed}/{end_s}/{function}/{element}")
        noise_share = _NOISE_OF_RANGE_AT_1_S * int(self.settings["crest_factor"]) / 3 / math.sqrt(rate_s)
        level += size * noise.gauss(0, noise_share)
        if not inputs:
            return level
        is_wt310e, left = self.model == WT310E, self._left
        if self.settings["mode"] == "DC" if is_wt310e else function != "P" and (inputs[0], element) in left:
            return 0.0
        if self._is_on("line_filter") if is_wt310e else ("filter", element) in left:
            level *= _FILTER_PASSES ** len(inputs)
        if self._is_on("scaling") if is_wt310e else ("scaling", element) in left:
            level *= _RATIO ** len(inputs)
        return level - _NULL_OF_RANGE * size * (not is_wt310e and self._is_on("nulling"))

    def _signals(self) -> list[Signal]:
        return [(_FUNCTIONS[function][0], int(element)) for function, element in self._items.values()]

    def _is_on(self, name: str) -> bool:
        return bool(self.settings[name] == "ON")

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
