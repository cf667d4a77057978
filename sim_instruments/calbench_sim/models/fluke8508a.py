"""Fluke 8508A: ranges that end below their names, an unsettled first reading, and errors as status bits."""

import math
from typing import ClassVar

from calbench_sim.families.multimeter import Conversion, SimMultimeter, number_in, range_holding
from calbench_sim.world.functions import FUNCTIONS

_VOLTS, _AMPERES = (0.2, 2, 20, 200, 1000), (2e-4, 2e-3, 0.02, 0.2, 2, 20)
_FILTERS_HZ = {f"FILT{x}HZ": x for x in (1, 10, 40, 100)}
_DC = {"FILT_ON", "FILT_OFF", "FAST_ON", "FAST_OFF", "RESL5", "RESL6", "RESL7"}
_AC = {*_FILTERS_HZ, "RESL5", "RESL6", "ACCP", "DCCP"}
_WIRES = {"TWO_WR", "FOUR_WR"}
#: By header: what the rig is asked for, the ranges, and the options.
_FUNCTIONS: dict[str, tuple[str, tuple[float, ...], set[str]]] = {
    "DCV": ("dc_voltage", _VOLTS, {*_DC, *_WIRES, "RESL8"}),
    "ACV": ("ac_voltage", _VOLTS, {*_AC, *_WIRES, "TFER_ON", "TFER_OFF"}),
    "DCI": ("dc_current", _AMPERES, _DC),
    "ACI": ("ac_current", _AMPERES, _AC),
    "OHMS": (
        "resistance",
        tuple(2 * 10.0**n for n in range(9)),
        {*_DC, *_WIRES, "RESL8", "LOI_ON", "LOI_OFF"},
    ),
}
_FULL_SCALE, _TOP_V = 0.99995, 1050.0
#: No source gives these times and errors; they are of a likely size.
_DC_READING_S = {5: 0.1, 6: 1.0, 7: 7.0, 8: 30.0}
_AC_READING_S = {1: 100.0, 10: 12.0, 40: 4.0, 100: 2.0}
_UNSETTLED, _BELOW_FILTER = 0.98, 0.995
_EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 16, 32, 128


class Fluke8508a(SimMultimeter):
    family = "fluke8508a"
    models: ClassVar = {"fluke-8508a": "8508A"}
    syntax_error = "command error"
    left_settings: ClassVar = {"input": "OFF", "guard": "EXT"}

    def power_on(self) -> None:
        super().power_on()
        self._events, self._execution_errors = _POWER_ON, 0
        self.do_reset()

    def do_reset(self) -> None:
        super().do_reset()
        self._header, self._size, self._options, self._is_settled = "DCV", 1000.0, {"RESL7"}, False

    def do_events(self) -> str:
        events, self._events = self._events | _COMMAND_ERROR * bool(self.errors), 0
        self.errors.clear()
        return str(events)

    def do_execution_error(self) -> str:
        is_queued, self._execution_errors = self._execution_errors > 0, max(0, self._execution_errors - 1)
        return "1013" if is_queued else "0"

    def do_function(self, header: str, fields: str) -> None:
        expected, *options = fields.split(",")
        if header not in _FUNCTIONS or not set(options) <= _FUNCTIONS[header][2]:
            return self.reject(header)
        magnitude, sizes = abs(number_in(expected)), _FUNCTIONS[header][1]
        size = range_holding(sizes, magnitude, _FULL_SCALE)
        if size is None and not (sizes is _VOLTS and magnitude <= _TOP_V):
            self._events, self._execution_errors = self._events | _EXECUTION_ERROR, self._execution_errors + 1
            return None
        self._header, self._size, self._options, self._is_settled = (
            header,
            size or 1000.0,
            set(options),
            False,
        )
        return None

    def do_read(self) -> str:
        quantity, size, options = _FUNCTIONS[self._header][0], self._size, self._options
        digits = next((int(x[-1]) for x in options if x.startswith("RESL")), 6)
        gain, duration_s = 1.0 if self._is_settled else _UNSETTLED, _DC_READING_S[digits]
        if FUNCTIONS[quantity].is_ac:
            lowest_hz = next((hertz for name, hertz in _FILTERS_HZ.items() if name in options), 40)
            duration_s = _AC_READING_S[lowest_hz]
            gain *= _BELOW_FILTER if self.signal_hz() < max(lowest_hz, 40 * ("DCCP" not in options)) else 1
        full_scale = _TOP_V if size == 1000 else _FULL_SCALE * size
        wires = (4 if "FOUR_WR" in options else 2) if quantity == "resistance" else None
        step = (1 if size == 1000 else 0.5) * 10.0**-digits
        how = Conversion(quantity, size, full_scale, duration_s, 1.5 * step, step, wires)
        value, self._is_settled = self.convert(how, gain * (self.settings["input"] != "OFF")), True
        if math.isinf(value):
            return f"{math.copysign(200, value):+.4f}E+33"
        exponent = 3 * math.floor(math.log10(size / 2) / 3)
        decimals = -math.floor(math.log10(step * size / 10.0**exponent) + 1e-9)
        return f"{value / 10.0**exponent:+.{decimals}f}E{exponent:+03d}"


BEHAVIOUR = Fluke8508a
