"""HP 3458A: functions, time and noise by its settings, a held bus, and a one-item output buffer."""

import math
import re
from typing import ClassVar

from calbench_sim.families.digitiser import SimDigitiser
from calbench_sim.families.multimeter import Conversion, number_in, range_holding


def _decades(first: int, last: int) -> tuple[float, ...]:
    return tuple(float(f"1e{n}") for n in range(first, last + 1))


#: By header: its code, what the rig is asked for, and its ranges.
_FUNCTIONS = {
    "DCV": (1, "dc_voltage", _decades(-1, 3)),
    "ACV": (2, "ac_voltage", _decades(-2, 3)),
    "OHM": (4, "resistance", _decades(1, 9)),
    "OHMF": (5, "resistance", _decades(1, 9)),
    "DCI": (6, "dc_current", _decades(-7, 0)),
    "ACI": (7, "ac_current", _decades(-4, 0)),
    "FREQ": (9, "ac_voltage", _decades(-2, 3)),
}
_CODES = {
    "OFF": 0,
    "ON": 1,
    "AUTO": 1,
    "ALWAYS": 2,
    "EXT": 2,
    "HOLD": 4,
    "SYN": 5,
    "ANA": 1,
    "RNDM": 2,
    "SYNC": 3,
    "ACV": 2,
}
#: The setting that each keyword query asks for.
_KEYWORDS = {
    "TARM?": "arm",
    "TRIG?": "trigger",
    "END?": "end",
    "AZERO?": "autozero",
    "OCOMP?": "offset_compensation",
    "LFILTER?": "level_filter",
    "SETACV?": "ac_method",
    "FSOURCE?": "frequency_source",
}
_NOISE_BY_RANGE = {0.1: 20, 1.0: 2, 100.0: 2}
#: The noise in ohms and amperes over that at 10 V, and each AC method's noise as a share of the range.
_NOISE_FACTOR, _AC_NOISE = 5, {"ANA": 1e-5, "RNDM": 2e-4, "SYNC": 2e-6}
#: Synchronous sampling's time by resolution in %, and what the lower band edge adds.
_RESOLUTION_S = ((0.005, 32.0), (0.01, 6.5), (0.05, 3.2), (math.inf, 0.64))
_BAND_S = ((5, 6.5), (20, 2.0), (100, 1.2), (500, 0.32), (math.inf, 0.02))
#: What a thermal EMF of 1 µV reads as without OCOMP, by range, at its test current.
_EMF_OHM = {10.0: 1e-4, 100.0: 1e-3, 1e3: 1e-3, 1e4: 1e-2, 1e5: 2e-2}
_AUTOCAL_S = 140.0
#: No source says how long these take.
_RESET_S, _PRESET_S = 2.0, 0.5
_ABOVE_ROOM_K = 11.0


class Hp3458a(SimDigitiser):
    family = "hp3458a"
    models: ClassVar = {"hp-3458a": "3458A"}
    reply_ending = "\r\n"
    syntax_error = '103,"SYNTAX"'
    data_ready_bit = 128
    left_settings: ClassVar = {"query_format": "ALPHA", "ratio": "ON", "nulling": "NULL", "autozero": "OFF"}

    def power_on(self) -> None:
        super().power_on()
        self._command = ""
        self._select("DCV", None)

    def as_left(self) -> None:
        super().as_left()
        self._select("OHMF", 1e4)
        #: By the number of its constant, the temperature of the last DCV, OHMS and AC autocal.
        self.autocal_temperatures_c = dict.fromkeys(("175", "176", "177"), 23.0 + _ABOVE_ROOM_K)

    def receive(self, message: str) -> None:
        for command in re.split(self.separators, message):
            if self.is_waiting:
                return
            self._command = command.strip().upper()
            super().receive(command)
        if self.settings["inbuf"] == "OFF":
            self.hold_bus(0.0)

    def reply(self, text: str) -> None:
        self.outbox.clear()
        has_header = self.settings["query_format"] == "ALPHA" and self._command not in ("ID?", "TARM SGL")
        super().reply(f"{self._command.partition('?')[0]} {text}" if has_header else text)

    def do_reset(self) -> None:
        super().do_reset()
        self.errors.clear()
        self._select("DCV", None)
        self.memory, self.wanted, self.sample_event = [], 1, "AUTO"
        # As firmware up to revision 6 does, whatever the mains.
        self.settings["mains_hz"] = 60
        self.hold_bus(_RESET_S)

    def do_preset(self) -> None:
        self.settings.reset(
            keep=("end", "mains_hz", "query_format", "ratio", "ac_method", "level_filter", "output")
        )
        self.wanted, self.sample_event = 1, "AUTO"
        self.settings["nplc"], self.settings["trigger"] = 1, "SYN"
        self._select("DCV", None)
        self.hold_bus(_PRESET_S)

    def do_preset_digitising(self) -> None:
        self.do_preset()
        self._select("DCV", 10.0)
        self.wanted, self.sample_event = 256, "TIMER"
        presets = {
            "arm": "HOLD",
            "trigger": "LEVEL",
            "autozero": "OFF",
            "aperture_s": 3e-6,
            "interval_s": 20e-6,
            "delay_s": 0,
        }
        for name, value in (presets | {"memory_format": "SINT", "output_format": "SINT"}).items():
            self.settings[name] = value

    def do_aperture(self) -> str:
        return _engineering(self.settings["aperture_s"])

    def do_delay(self) -> str:
        return _engineering(self.settings["delay_s"])

    def do_scale(self) -> str:
        return _engineering(self.volts_per_count())

    def do_error_bits(self) -> str:
        bits = 8 if self.errors else 0
        self.errors.clear()
        return str(bits)

    def do_code(self) -> str:
        return str(_CODES[self.settings[_KEYWORDS[self._command]]])

    def do_autorange_code(self) -> str:
        return "0" if self._size else "1"

    def do_select(self, header: str, fields: str) -> None:
        if header not in _FUNCTIONS:
            return self.reject(header)
        largest, sizes = number_in(fields.split(",")[0]), _FUNCTIONS[header][2]
        size = range_holding(sizes, largest, 1.2)
        if largest != -1 and (size is None or largest < 0):
            return self.errors.append('106,"OUT OF RANGE"')
        return self._select(header, None if largest == -1 else size)

    def do_function(self) -> str:
        return f"{_FUNCTIONS[self._header][0]},{_engineering(self._range())}"

    def do_band(self, low: str, high: str) -> None:
        self._band_hz = (number_in(low), number_in(high))

    def do_round_nplc(self, _typed: str) -> None:
        nplc = self.settings["nplc"]
        self.settings["nplc"] = (
            nplc if nplc < 1 else math.ceil(nplc) if nplc <= 10 else math.ceil(nplc / 10) * 10
        )

    def do_nplc(self) -> str:
        return _engineering(self.settings["nplc"])

    def do_temperature(self) -> str:
        return f"{self._temperature_c():.1f}"

    def do_autocal_temperature(self) -> str:
        return _engineering(self.autocal_temperatures_c[self._command[-3:]])

    def do_autocal(self) -> None:
        if self.rig.drives:
            self.rig.abuses.append("autocal with a source live")
        self.work(_AUTOCAL_S)
        self.autocal_temperatures_c["175"] = self._temperature_c()

    def do_read(self) -> str | None:
        self.settings["arm"] = "HOLD"
        if self.settings["trigger"] == "HOLD":
            return self.keep_silent()
        if self.sample_event != "AUTO":
            self.begin_burst()
            return self.keep_silent()
        if self._header == "FREQ":
            value = self.count_hz(1.0 + self._band_s(), 1e-7)
        else:
            value = self._alternating() if self._header.startswith("AC") else self._direct()
        if math.isnan(value):
            return self.keep_silent()
        value -= 0.003 * self._range() * (self.settings["nulling"] == "NULL")
        # A ratio is to the open sense terminals.
        is_overload = math.isinf(value) or self.settings["ratio"] == "ON"
        return f"{math.copysign(1e38, value) if is_overload else value: .9E}"

    def _direct(self) -> float:
        settings, size, (_, quantity, _) = self.settings, self._range(), _FUNCTIONS[self._header]
        nplc, delay_s, offset = max(settings["nplc"], 1e-3), max(0.0, settings["delay_s"]), 0.0
        duration_s = self._integration_s() + delay_s
        # The data sheet's graph: 0.08 ppm of range at NPLC 1, falling to a floor of 0.01 ppm.
        noise = 1e-6 * max(0.01, 0.08 * nplc ** -(0.45 if nplc > 1 else 0.7))
        noise *= _NOISE_BY_RANGE.get(size, 1) if self._header == "DCV" else _NOISE_FACTOR
        if quantity == "resistance" and size in _EMF_OHM:
            if settings["offset_compensation"] == "ON":
                # Fits the 2.0, 2.64 and 27 s measured at NPLC 1, 10 and 100 with DELAY 1.
                duration_s = 2 * (self._integration_s() + 0.95 * delay_s * math.ceil(nplc / 10))
            else:
                offset = _EMF_OHM[size]
        wires = {"OHM": 2, "OHMF": 4}.get(self._header)
        step = 1e-7 if (self._header, size) == ("DCV", 0.1) else 1e-8
        return self.convert(
            Conversion(quantity, size, self._full_scale(), duration_s, noise, step, wires), 1, offset
        )

    def _alternating(self) -> float:
        """Return an AC reading, or NaN where the meter waits for ever for a signal to trigger on."""
        quantity, size = _FUNCTIONS[self._header][1], self._range()
        method = self.settings["ac_method"] if self._header == "ACV" else "ANA"
        duration_s = self._integration_s()
        if method == "SYNC":
            duration_s = next(x for below, x in _RESOLUTION_S if self.settings["resolution"] < below)
            if not self.look(quantity, self.now_s, size) > 0.01 * size:
                if self.settings["sync_source"] == "LEVEL,HOLD":
                    return math.nan
                method = "RNDM"
        is_outside = self.signal_hz() < self._band_hz[0] or self.signal_hz() > self._band_hz[1]
        how = Conversion(
            quantity, size, self._full_scale(), duration_s + self._band_s(), _AC_NOISE[method], 1e-6
        )
        return self.convert(how, 0.99 if is_outside else 1.0)

    def _select(self, header: str, size: float | None) -> None:
        self._header, self._size = header, size
        if size is None:
            self._band_hz = (20.0, 2e6)

    def _integration_s(self) -> float:
        conversions = 2 if self.settings["autozero"] == "ON" else 1
        return float(conversions * max(self.settings["nplc"], 1e-3) / self.settings["mains_hz"])

    def _band_s(self) -> float:
        return next(x for below_hz, x in _BAND_S if self._band_hz[0] < below_hz)

    def _range(self) -> float:
        _, quantity, sizes = _FUNCTIONS[self._header]
        return (
            self._size
            or range_holding(sizes, abs(self.look(quantity, self.now_s, sizes[-1])), 1.2)
            or sizes[-1]
        )

    def _full_scale(self) -> float:
        is_top = self._range() == _FUNCTIONS[self._header][2][-1] and not self._header.startswith("OHM")
        return self._range() * (1.05 if is_top else 1.2)

    def _temperature_c(self) -> float:
        return self.rig.room(self.now_s)[0] + _ABOVE_ROOM_K


def _engineering(number: float) -> str:
    exponent = 3 * math.floor(math.log10(abs(number)) / 3 + 1e-9) if number else 0
    return f"{number / 10**exponent: .8f}"[:11] + f"E{exponent:+03d}"


BEHAVIOUR = Hp3458a
