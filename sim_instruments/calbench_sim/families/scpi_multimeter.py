"""What the 34401A and 3446xA share: CONF undoes the other settings, and each of those shows in a reading."""

import math
from typing import ClassVar, NamedTuple

from calbench_sim.families.multimeter import Conversion, SimMultimeter, number_in, range_holding
from calbench_sim.world.functions import FUNCTIONS

_OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
_FILTER_DELAY_S = {3: 7.0, 20: 1.0, 200: 0.6}
#: What each filter takes off a reading below some frequency. Those of 200 Hz are of a likely size only.
_FILTER_LOSS: dict[float, tuple[tuple[float, float], ...]] = {
    20: ((20, 0.0074), (40, 0.0022), (100, 0.0006), (200, 0.0001)),
    200: ((100, 0.0073), (200, 0.0022), (1000, 0.0018)),
}
_MAINS_HZ = 50.0
_NOISE_AT_10_PLC, _AC_NOISE, _STEP = 3e-7, 4e-6, 1e-7
_UNZEROED_SHARE, _NULL_SHARE = 7e-6, 0.003
_OVERLOAD = 9.9e37
_OUT_OF_RANGE = '-222,"Data out of range"'


class Subsystem(NamedTuple):
    """What the meter does for one header of CONF."""

    quantity: str
    ranges: tuple[float, ...]
    #: The ranges that read no further than their names.
    without_over_range: tuple[float, ...] = ()
    wires: int | None = None


class ScpiMultimeter(SimMultimeter):
    """Settings are kept by their header, each with the values that it takes."""

    functions: ClassVar[dict[str, Subsystem]] = {
        "VOLT:DC": Subsystem("dc_voltage", (0.1, 1, 10, 100, 1000), (1000,)),
        "VOLT:AC": Subsystem("ac_voltage", (0.1, 1, 10, 100, 750), (750,)),
        "RES": Subsystem("resistance", _OHMS, wires=2),
        "FRES": Subsystem("resistance", _OHMS, wires=4),
    }
    #: By header, its values, the one after a reset first.
    choices: ClassVar[dict[str, tuple[float, ...]]] = {
        **{f"{x}:NPLC": (10, 0.02, 0.2, 1, 100) for x in ("VOLT:DC", "CURR:DC", "RES", "FRES")},
        "FREQ:APER": (0.1, 0.01, 1),
        "FREQ:VOLT:RANG": (10, 0.1, 1, 100, 750),
        "SAMP:COUN": (1, *range(2, 513)),
    }
    #: The headers of the filter, autozero and null, in which `{}` is the function.
    filter_header: ClassVar[str]
    autozero_header: ClassVar[str]
    null_header: ClassVar[str]
    #: The mechanical switch.
    terminals = "FRON"
    #: What it calls the AC range that reads to 750 V.
    top_ac_range_v = 750.0

    def power_on(self) -> None:
        super().power_on()
        self.do_reset()

    def as_left(self) -> None:
        self.do_configure("FRES", "100")
        self.values |= {"SAMP:COUN": 5, self.null_header.format("FRES"): 1, "FRES:NPLC": 0.02}

    def do_reset(self) -> None:
        self.function = "VOLT:DC"
        self._fixed: dict[str, float] = {}
        self.values = {header: values[0] for header, values in self.choices.items()}

    def do_configure(self, function: str, expected: str) -> None:
        if function not in self.functions:
            return self.reject(function)
        size = range_holding(self.functions[function].ranges, abs(number_in(expected)), 1.0)
        if size is None:
            return self.errors.append(_OUT_OF_RANGE)
        self.do_reset()
        self.function, self._fixed[function] = function, size
        return None

    def do_configure_frequency(self) -> None:
        self.do_reset()
        self.function = "FREQ"

    def do_set(self, header: str, text: str) -> None:
        if header not in self.values:
            return self.reject(header)
        value = {"ON": 1.0, "OFF": 0.0}.get(text, number_in(text))
        if value not in self.choices[header]:
            return self.errors.append(_OUT_OF_RANGE)
        self.values[header] = value
        return None

    def do_get(self, header: str) -> str | None:
        function, _, rest = header.partition(":RANG")
        if header in self.values:
            value = self.values[header]
            return f"{value:g}" if set(self.choices[header]) == {0, 1} else self._named(value)
        if function in self.functions and rest in ("", ":AUTO") and function != header:
            return f"{function not in self._fixed:d}" if rest else self._named(self._range(function))
        self.reject(header)
        return self.keep_silent()

    def do_terminals(self) -> str:
        return self.terminals

    def do_read(self) -> str | None:
        values = (self._value() for _ in range(int(self.values["SAMP:COUN"])))
        return ",".join(f"{math.copysign(_OVERLOAD, x) if math.isinf(x) else x:+.8E}" for x in values)

    def is_on_10_a(self) -> bool:
        return self.values.get(f"{self.function}:TERM") == 10

    def _named(self, value: float) -> str:
        return f"{self.top_ac_range_v if value == 750 else value:+.8E}"

    def _range(self, function: str) -> float:
        quantity, sizes, *_ = self.functions[function]
        if function in self._fixed:
            return self._fixed[function]
        return range_holding(sizes, abs(self.look(quantity, self.now_s)), 1.2) or sizes[-1]

    def _value(self) -> float:
        function, values = self.function, self.values
        if function == "FREQ":
            return self.count_hz(1.0 + values["FREQ:APER"], 1e-7 / values["FREQ:APER"])
        quantity, _, without_over_range, wires = self.functions[function]
        size = 10 if self.is_on_10_a() else self._range(function)
        gain, offset = 1.0, -_NULL_SHARE * size * values[self.null_header.format(function)]
        if FUNCTIONS[quantity].is_ac:
            lowest_hz = values[self.filter_header.format(function)]
            duration_s, noise = _FILTER_DELAY_S[int(lowest_hz)], _AC_NOISE
            gain -= next(
                (x for up_to_hz, x in _FILTER_LOSS.get(lowest_hz, ()) if self.signal_hz() < up_to_hz), 0
            )
        else:
            nplc = values.get(f"{function}:NPLC", 10)
            autozero = values.get(self.autozero_header.format(function), 1)
            duration_s, noise = (1 + autozero) * nplc / _MAINS_HZ, _NOISE_AT_10_PLC * math.sqrt(10 / nplc)
            offset += _UNZEROED_SHARE * size * (1 - autozero)
        full_scale = size if size in without_over_range else 1.2 * size
        # The top ranges' own names are verification points, so a little more must be readable.
        full_scale *= 1.01 if full_scale == size else 1
        terminals = "10a" if self.is_on_10_a() else None
        how = Conversion(quantity, size, full_scale, duration_s, noise, _STEP, wires, terminals)
        return self.convert(how, gain, offset)
