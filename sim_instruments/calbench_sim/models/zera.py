"""ZERA COM5003 / MT310s2: values at the end of each interval, the overload flag and the error calculator."""

import math
import re
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.loads import LoadRig
from calbench_sim.world.rig import Sense

_NOISE_AT_1_S = 6e-6
_OVERLOAD = 1.25
_FAR_BEYOND_ANY_RANGE = 1e9
_PHASES = (1, 2, 3)
_VOLTAGE_RANGES = {"zera-com5003": "480V;240V;120V;60V;12V;5V", "zera-mt310s2": "250V;8V;100mV"}
_VALUE_REFUSED = "-120,Numeric data error"
#: Its pulse output at the full power of the ranges.
_NOMINAL_HZ = 200e3
_WATT_SECONDS_PER_KWH = 3.6e6
_IDLE, _AWAITING, _RUNNING, _READY, _ABORTED = 0, 1, 2, 4, 8


class Zera(SimInstrument):
    family = "zera"
    models: ClassVar = {"zera-com5003": "COM5003", "zera-mt310s2": "MT310s2"}
    address = "TCPIP0::127.0.0.1::{n}::SOCKET"
    separators = r"[|\n]"
    syntax_error = "-100,Command error"

    def power_on(self) -> None:
        super().power_on()
        self._ranges = {"ac_voltage": self.do_voltage_ranges().split(";")[0], "ac_current": "200A"}
        self._channel = 1
        self._status, self._finished, self._result = _IDLE, 0, 0.0
        self._opens_s = self._closes_s = math.inf
        self._item_hz = 0.0
        self._range_changed()

    def receive(self, message: str) -> None:
        # The file has one entry for each phase, and these share their actions.
        for command in re.split(self.separators, message):
            named = re.search(r":[UI]L?([123])\b", command)
            self._channel = int(named[1]) if named else 1
            super().receive(command)

    def reject(self, command: str) -> None:
        if ":ADJ" in command:
            self.rig.abuses.append(f"{command} was sent to the {self.role}")
        super().reject(command)

    # Ranges. The three phases share theirs, as when grouped.

    def do_voltage_ranges(self) -> str:
        return _VOLTAGE_RANGES[self.model]

    def do_set_voltage_range(self, name: str) -> None:
        if name not in self.do_voltage_ranges().upper().split(";"):
            return self.errors.append(_VALUE_REFUSED)
        self._ranges["ac_voltage"] = name.replace("M", "m")
        return self._range_changed()

    def do_set_current_range(self, name: str) -> None:
        self._ranges["ac_current"] = name.replace("M", "m")
        self._range_changed()

    def do_voltage_range(self) -> str:
        return self._ranges["ac_voltage"]

    def do_current_range(self) -> str:
        return self._ranges["ac_current"]

    def _range_changed(self) -> None:
        self.do_abort()
        if isinstance(self.rig, LoadRig):
            self.rig.output_constants[self.role] = float(self.do_constant())

    def do_constant(self) -> str:
        full_w = 3 * self._range("ac_voltage") * self._range("ac_current")
        return f"{_NOMINAL_HZ * _WATT_SECONDS_PER_KWH / full_w:.15g}"

    # Readings.

    def do_voltage(self) -> str:
        return f"RMS1:UL{self._channel}:[V]:{self._rms('ac_voltage'):.8g};"

    def do_current(self) -> str:
        return f"RMS1:IL{self._channel}:[A]:{self._rms('ac_current'):.8g};"

    def do_frequency(self) -> str:
        return f"RNG1:F:[Hz]:{self._sense('frequency', None, self._await_interval(1.0)):.8g};"

    def do_current_phasor(self) -> str:
        n, at_s = self._channel, self._await_interval(self.settings["dft_interval_s"])
        lag_deg = self._sense("phase", n, at_s) + (180 if self._polarity(n) < 0 else 0)
        return f"DFT1:I{n}:[A]:{_phasor(self._level('ac_current', n, at_s), n, lag_deg)};"

    def do_voltage_phasor(self) -> str:
        n = self._channel
        return f"DFT1:U{n}:[V]:{_phasor(self._level('ac_voltage', n, self.now_s), n, 0)};"

    def do_power(self) -> str:
        watts = self._powers_w(self._await_interval(self.settings["power_interval_s"]))
        return "".join(f"POW1:P{n}:[W]:{x:.8g};" for n, x in zip("123S", (*watts, sum(watts)), strict=True))

    def do_power_factor(self) -> str:
        at_s = self._await_interval(self.settings["power_interval_s"])
        for quantity in ("ac_voltage", "ac_current"):
            self._level(quantity, 1, at_s)
        factors = [self._sense("power_factor", n, at_s) * self._polarity(n) for n in _PHASES]
        loaded = [x for x in factors if not math.isnan(x)]
        factors.append(sum(loaded) / len(loaded) if loaded else math.nan)
        return "".join(f"LAM1:Lambda{n}:[]:{x:.8g};" for n, x in enumerate(factors, 1))

    # The error calculator.

    def do_start(self) -> None:
        self._status, self._finished, self._opens_s = _AWAITING, 0, math.inf
        self._item_hz = self._sense("pulses", 2, self.now_s) if self.settings["pulse_input"] == "SC1" else 0.0
        if self._item_hz > 0:
            self._opens_s = math.ceil(self.now_s * self._item_hz) / self._item_hz
            self._closes_s = self._opens_s + self.settings["pulses"] / self._item_hz

    def do_abort(self) -> None:
        if self._status in (_AWAITING, _RUNNING):
            self._status = _ABORTED

    def do_status(self) -> str:
        if self._status == _AWAITING and self.now_s >= self._opens_s:
            self._status = _RUNNING
        if self._status == _RUNNING and self.now_s >= self._closes_s and self._sense("pulses", 2, self.now_s):
            self._status, self._finished, self._result = _READY, 1, self._error()
        return str(self._status)

    def do_measurements_done(self) -> str:
        self.do_status()
        return str(self._finished)

    def do_result(self) -> str:
        self.do_status()
        return f"{self._result * (100 if self.settings['result_unit'] == '%' else 1e6):.8g}"

    def _error(self) -> float:
        settings, constant = self.settings, float(self.do_constant())
        stated = settings["constant"] if settings["constant_unit"] == "I/KWH" else 1000 / settings["constant"]
        stated *= settings["u_num"] * settings["i_num"] / (settings["u_denom"] * settings["i_denom"])
        for quantity in ("ac_voltage", "ac_current"):
            self._level(quantity, 1, self._closes_s)
        watts = sum(self._powers_w(self._opens_s)) if settings["reference_quantity"] == "P" else 0.0
        kwh = watts * settings["pulses"] / self._item_hz / _WATT_SECONDS_PER_KWH
        counted = math.floor(abs(kwh) * constant + self.noise.random())
        expected = math.floor(settings["pulses"] * constant / stated)
        return (expected - counted) / counted if counted else math.nan

    # The signals at its terminals.

    def _sense(self, quantity: str, channel: int | None, at_s: float, size: float | None = None) -> float:
        value = self.rig.indicate(Sense(self.role, quantity, at_s, size, channel))
        if value >= _FAR_BEYOND_ANY_RANGE:
            self.settings["overload"] = 1
        return value

    def _level(self, quantity: str, channel: int, at_s: float) -> float:
        size = self._range(quantity)
        level = self._sense(quantity, channel, at_s, size)
        if level > _OVERLOAD * size:
            self.settings["overload"] = 1
            return _OVERLOAD * size
        return level

    def _rms(self, quantity: str) -> float:
        interval_s = self.settings["rms_interval_s"]
        level = self._level(quantity, self._channel, self._await_interval(interval_s))
        return level * (1 + self.noise.gauss(0, _NOISE_AT_1_S / math.sqrt(interval_s)))

    def _powers_w(self, at_s: float) -> list[float]:
        return [self._sense("power", n, at_s) * self._polarity(n) for n in _PHASES]

    def _polarity(self, channel: int) -> int:
        return 1 if self.settings[f"invert_ul{channel}"] == self.settings[f"invert_il{channel}"] else -1

    def _range(self, quantity: str) -> float:
        name = self._ranges[quantity]
        return float(name.rstrip("mVA")) * (1e-3 if "m" in name else 1)

    def _await_interval(self, interval_s: float) -> float:
        """Intervals run on their own schedule. Returns the middle of the one that ends next."""
        end_s = (math.floor(self.now_s / interval_s + 1e-9) + 1) * interval_s
        self.work(end_s - self.now_s)
        return end_s - interval_s / 2


def _phasor(rms: float, channel: int, lag_deg: float) -> str:
    """Peak, radians and degrees. Angles are from UL1 and grow with lag."""
    degrees = (120 * (channel - 1) + lag_deg) % 360
    return f"{rms * math.sqrt(2):.8g},{math.radians(degrees):.8g},{degrees:.8g}"


BEHAVIOUR = Zera
