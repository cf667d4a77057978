"""Fluke 8508A reference multimeter. Its language is not SCPI, and no setting can be read back."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import ForbiddenCommandError
from calbench_drivers.families.multimeter import (
    ALTERNATING,
    CURRENTS,
    MeterFunction,
    Multimeter,
    decades,
    signal_hz,
)
from calbench_drivers.instrument import Settings
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

#: A range ends just below its name.
_FULL_SCALE = 0.99995
_VOLTS = decades(0.2, 200, _FULL_SCALE) | {1000.0: 1050.0}
_AMPERES = decades(2e-4, 20, _FULL_SCALE)
_REAR_MOST_A = 2.0
#: Estimates, for the plan only: by digits, and by the AC filter's lowest frequency.
_DC_READING_S = {7: 7.0, 8: 30.0}
_AC_READING_S = {100: 2.0, 40: 4.0, 10: 12.0, 1: 100.0}
_TIMEOUT_S = 180.0
_AC_COUPLED_FROM_HZ = 40
#: The bits of the standard event register, each with the queue that says more.
_EVENTS = {
    4: ("query error", None),
    8: ("device error", "DDQ?"),
    16: ("execution error", "EXQ?"),
    32: ("command error", None),
}
_POWER_ON = 128
_MOST_ERRORS = 20
_QUERIES = r"\*(IDN|ESR|OPT|STB)\?|(X|RDG|EXQ|DDQ)\?"
_ALLOWED = re.compile(
    rf"{_QUERIES}|\*RST|TRG_SRCE EXT|DELAY DFLT|INPUT (FRONT|REAR)|GUARD (INT|EXT)"
    r"|(DCV|ACV|DCI|ACI|OHMS) \d[\d.]*(E[+-]\d+)?(,\w+)+",
    re.IGNORECASE,
)


class Fluke8508a(Multimeter):
    models: ClassVar = {"fluke-8508a": r"FLUKE,\s*8508A"}
    options: ClassVar = {
        "terminals": ("front", "rear"),
        "guard": ("internal", "external"),
        "digits": ("7", "8"),
    }
    functions: ClassVar = {
        Quantity.DC_VOLTAGE: MeterFunction("DCV", _VOLTS),
        Quantity.AC_VOLTAGE: MeterFunction("ACV", _VOLTS, (1, math.inf)),
        Quantity.DC_CURRENT: MeterFunction("DCI", _AMPERES),
        Quantity.AC_CURRENT: MeterFunction("ACI", _AMPERES, (1, math.inf)),
        Quantity.RESISTANCE: MeterFunction("OHMS", decades(2, 2e8, _FULL_SCALE)),
    }
    most_peak_v = 1050 * math.sqrt(2)
    trigger = "X?"
    reading_pattern = r"[+-]\d+\.\d+E[+-]\d\d"
    overload_from = 1e33
    error_query = "*ESR?"
    harmless_queries = _QUERIES

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._allow
        self._is_set_up = False
        #: Whether a reading has been discarded since the function was set.
        self._is_settled = False

    @classmethod
    def function(cls, settings: Settings, quantity: Quantity) -> MeterFunction:
        function = cls.functions[quantity]
        if quantity in CURRENTS and settings.options.get("terminals") == "rear":
            return function._replace(ranges={x: most for x, most in _AMPERES.items() if x <= _REAR_MOST_A})
        return function

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        # The first reading after a change is discarded.
        return 2 * cls.period_s(settings, request) if isinstance(request, Measurement) else 0.0

    @classmethod
    def period_s(cls, settings: Settings, measurement: Measurement) -> float:
        if measurement.quantity in ALTERNATING:
            return _AC_READING_S[_filter_hz(measurement)]
        return _DC_READING_S[_digits(settings, measurement)]

    @classmethod
    def needs_zero(cls, settings: Settings, measurement: Measurement) -> bool:
        return measurement.quantity not in ALTERNATING

    @classmethod
    def settings_in_words(cls, settings: Settings, measurement: Measurement) -> list[str]:
        is_ac = measurement.quantity in ALTERNATING
        own = f"{_filter_hz(measurement)} Hz filter" if is_ac else f"{_digits(settings, measurement)}½ digits"
        return [own]

    def identify(self) -> None:
        self._is_set_up = False
        super().identify()

    def initialise(self) -> None:
        side = self.option("terminals")
        if side == "rear" and "8508A/01" not in (fitted := self.link.query("*OPT?")):
            raise self.error(f"has no rear terminals: *OPT? gives {fitted.strip()}")
        self.send("*RST", "TRG_SRCE EXT", "DELAY DFLT", f"INPUT {side.upper()}")
        self.send(f"GUARD {self.option('guard')[:3].upper()}")
        self._is_set_up = True

    def drain_errors(self) -> list[str]:
        events, errors = self._integer("*ESR?"), []
        for bit, (name, queue) in _EVENTS.items():
            if events & bit:
                codes: list[str] = []
                while queue and len(codes) < _MOST_ERRORS and (code := self._integer(queue)):
                    codes.append(str(code))
                errors.append(f"{name} {', '.join(codes)}".strip())
        # With nothing to read back, this bit is the only sign that the settings are gone.
        return errors + (["a restart"] if events & _POWER_ON and self._is_set_up else [])

    def commissioning_checks(self) -> Sequence[Check]:
        load = Output(1, frequency_hz=1000)
        shown = {
            Measurement(Quantity.AC_VOLTAGE, 1, load=load): "ACV on the 2 V range",
            Measurement(Quantity.DC_CURRENT, 1e-4): "DCI on the 200 µA range",
            Measurement(Quantity.AC_CURRENT, 0.1, load=load): "ACI on the 200 mA range",
            Measurement(Quantity.RESISTANCE, 1e8): "4-wire ohms on the 200 MΩ range",
        }
        volts = Measurement(Quantity.DC_VOLTAGE, 10)
        return [
            *(
                Check(
                    f"set up for {x.quantity}", partial(self.configure, x), look=f"the display shows {text}"
                )
                for x, text in shown.items()
            ),
            Check(
                "a reading of DC voltage", measurement=volts, look="the display shows DCV on the 20 V range"
            ),
        ]

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        quantity, size = measurement.quantity, self.input_range(self.settings, measurement)
        if quantity in ALTERNATING:
            lowest_hz = _filter_hz(measurement)
            transfer = ["TFER_ON"] if quantity is Quantity.AC_VOLTAGE else []
            coupling = "ACCP" if lowest_hz >= _AC_COUPLED_FROM_HZ else "DCCP"
            options = [f"FILT{lowest_hz}HZ", "RESL6", *transfer, coupling]
        else:
            options = ["FILT_OFF", f"RESL{_digits(self.settings, measurement)}", "FAST_OFF"]
        if quantity is Quantity.RESISTANCE:
            options += ["LOI_OFF", "FOUR_WR" if measurement.wires == 4 else "TWO_WR"]
        elif quantity not in CURRENTS:
            options.append("TWO_WR")
        # The number is the value expected: a range's own name would select the next.
        self.send(f"{self.functions[quantity].command} {size / 2:G},{','.join(options)}")
        self._is_settled = False
        self.check_errors()

    def arm(self, measurement: Measurement) -> None:
        if not self._is_settled:
            self.link.query(self.trigger, _TIMEOUT_S)
            self._is_settled = True

    def timeout_s(self, measurement: Measurement) -> float:
        return _TIMEOUT_S

    def fetch(self, measurement: Measurement) -> Reading:
        reading = self.triggered_reading(measurement)
        self.check_errors()
        return reading

    def _integer(self, query: str) -> int:
        return int(self.link.match(r"[+-]?\d+", self.link.query(query))[0])

    def _allow(self, message: str) -> None:
        for command in re.split(r"[;\r\n]", message):
            if not _ALLOWED.fullmatch(command.strip()):
                raise ForbiddenCommandError(self.link.name, f"{command.strip()!r} is not an allowed command")


def _filter_hz(measurement: Measurement) -> int:
    """The fastest filter that passes the signal; for an unknown one, that for the mains."""
    return next((x for x in _AC_READING_S if x <= (signal_hz(measurement) or 50)), 1)


def _digits(settings: Settings, measurement: Measurement) -> int:
    return 7 if measurement.quantity is Quantity.DC_CURRENT else int(settings.options.get("digits", 7))


DRIVER = Fluke8508a
