"""What the Keysight 34401A and 3446xA share. They are set up as their specifications assume."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.families.multimeter import ALTERNATING, Multimeter, signal_hz
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

#: A command's header, and the value to set and read back.
Setting = tuple[str, float | str]

#: The functions that have an integration time and an autozero.
INTEGRATING = (Quantity.DC_VOLTAGE, Quantity.DC_CURRENT, Quantity.RESISTANCE)
_AC_RANGES = {Quantity.AC_VOLTAGE: "VOLT:AC:RANG", Quantity.FREQUENCY: "FREQ:VOLT:RANG"}
#: By the filter's lowest frequency, what the meter waits before each AC reading.
_FILTER_DELAY_S = {3: 7.0, 20: 1.0}
#: The 20 Hz filter adds to the limits only below this.
_MEDIUM_FILTER_FROM_HZ = 200.0
_GATE_S = _FREQUENCY_DELAY_S = 1.0
_MOST_VOLT_HERTZ = 8e7
#: The AC range that reads to 750 V may be given back under either name.
_TOP_AC_RANGE_V = (750.0, 1000.0)
_BOOLEANS = {"ON": 1, "OFF": 0}


class ScpiMultimeter(Multimeter):
    options: ClassVar = {"terminals": ("front", "rear"), "ac_filter": ("slow", "by_frequency")}
    most_peak_v = 750 * math.sqrt(2)
    trigger = "READ?"
    reading_pattern = r"[+-]\d\.\d{8}E[+-]\d\d"

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if (cause := super().refusal(settings, request)) or not isinstance(request, Measurement):
            return cause
        is_voltage = request.quantity in (Quantity.AC_VOLTAGE, Quantity.FREQUENCY)
        volts = request.load and request.load.voltage_v
        if is_voltage and abs(volts or 0) * (signal_hz(request) or 0) > _MOST_VOLT_HERTZ:
            return f"{request.load} is above its limit of {_MOST_VOLT_HERTZ:g} V·Hz"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        if not isinstance(request, Measurement):
            return 0.0
        if request.quantity is Quantity.FREQUENCY:
            return _FREQUENCY_DELAY_S + _GATE_S
        if request.quantity in ALTERNATING:
            return _FILTER_DELAY_S[filter_hz(settings, request)]
        return 2 * _nplc(settings, request) / settings.mains_frequency_hz

    @classmethod
    def settings_in_words(cls, settings: Settings, measurement: Measurement) -> list[str]:
        quantity = measurement.quantity
        own = [f"gate {_GATE_S:g} s"] if quantity is Quantity.FREQUENCY else []
        if quantity in INTEGRATING:
            own += [f"{_nplc(settings, measurement)} power line cycles", "autozero on"]
        else:
            own += [f"{filter_hz(settings, measurement)} Hz filter"]
        own += ["input above 10 GΩ up to the 10 V range"] * (quantity is Quantity.DC_VOLTAGE)
        return own

    def initialise(self) -> None:
        self.send("*RST")
        self.check_terminals()

    @abstractmethod
    def own_settings(self, measurement: Measurement) -> list[Setting]:
        """Return the settings in which the models differ: filter, autozero, input resistance, null."""

    def commissioning_checks(self) -> Sequence[Check]:
        # With open terminals, ohms overload and frequency finds no signal; so these are only set up.
        wanted = [Measurement(x) for x in self.functions] + [Measurement(Quantity.RESISTANCE, wires=2)]
        wanted += [Measurement(x, 0.5) for x in (Quantity.DC_CURRENT, Quantity.AC_CURRENT)]
        checks = [
            Check(
                f"set up for {self.subsystem(x)} on {self.input_range(self.settings, x):g}",
                partial(self._try_set_up, x),
            )
            for x in wanted
        ]
        return [*checks, Check("a reading of DC voltage", measurement=Measurement(Quantity.DC_VOLTAGE))]

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        name, size = self.subsystem(measurement), self.input_range(self.settings, measurement)
        # CONF undoes the filter, the input resistance, math and the trigger, so all else comes after it.
        self.send("CONF:FREQ" if name == "FREQ" else f"CONF:{name} {size:G}")
        settings = self._settings(measurement)
        self.send(*(f"{header} {x if isinstance(x, str) else format(x, 'G')}" for header, x in settings))
        self.check_errors()
        if name != "FREQ":
            self.confirm_range(name, size)
        for setting in settings:
            self._confirm(setting)
        self.check_terminals()

    def fetch(self, measurement: Measurement) -> Reading:
        reading = self.triggered_reading(measurement)
        # A meter that restarted has read DC voltage on autorange, and its filter and gate are back too.
        if measurement.quantity is Quantity.FREQUENCY:
            self.read_back("FREQ:APER?", _GATE_S)
        else:
            self.confirm_no_restart(self.subsystem(measurement), self.input_range(self.settings, measurement))
        self.check_terminals()
        self.check_errors()
        return reading

    def subsystem(self, measurement: Measurement) -> str:
        is_two_wire = measurement.quantity is Quantity.RESISTANCE and measurement.wires == 2
        return "RES" if is_two_wire else self.functions[measurement.quantity].command

    def confirm_range(self, name: str, size: float) -> None:
        self._confirm((f"{name}:RANG", size))

    def confirm_no_restart(self, name: str, size: float) -> None:
        self.read_back(f"{name}:RANG:AUTO?", 0)

    def check_terminals(self) -> None:
        # A mechanical switch, which anybody can push in passing.
        side = self.option("terminals")
        if self.link.match("FRON|REAR", self.link.query("ROUT:TERM?"))[0] != side[:4].upper():
            raise self.error(f"its terminals switch is not set to {side}")

    def _settings(self, measurement: Measurement) -> list[Setting]:
        shared: list[Setting] = []
        if measurement.quantity is Quantity.FREQUENCY:
            shared = [
                ("FREQ:VOLT:RANG", self.input_range(self.settings, measurement)),
                ("FREQ:APER", _GATE_S),
            ]
        elif measurement.quantity in INTEGRATING:
            shared = [(f"{self.subsystem(measurement)}:NPLC", _nplc(self.settings, measurement))]
        return shared + self.own_settings(measurement)

    def _confirm(self, setting: Setting) -> None:
        header, value = setting
        if header not in _AC_RANGES.values() or value != _TOP_AC_RANGE_V[0]:
            self.read_back(f"{header}?", _BOOLEANS[value] if isinstance(value, str) else value)
        elif (found := self.query_number(f"{header}?")) not in _TOP_AC_RANGE_V:
            raise self.error(f"{header}? gives {found:g}, not its top range: the setting was refused or lost")

    def _try_set_up(self, measurement: Measurement) -> str | None:
        self.configure(measurement)
        header = _AC_RANGES.get(measurement.quantity)
        return header and f"it calls that range {self.query_number(f'{header}?'):g} V"


def filter_hz(settings: Settings, measurement: Measurement) -> int:
    may_hurry = settings.options.get("ac_filter") == "by_frequency"
    return 20 if may_hurry and (signal_hz(measurement) or 0) > _MEDIUM_FILTER_FROM_HZ else 3


def _nplc(settings: Settings, measurement: Measurement) -> int:
    """The specifications need 10 or 100."""
    return 100 if round(measurement.integration_s * settings.mains_frequency_hz, 6) >= 100 else 10
