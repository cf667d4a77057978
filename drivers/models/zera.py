"""ZERA COM5003 / MT310s2 reference meter."""

import math
import re
from typing import ClassVar

from drivers.errors import InvalidReadingError
from drivers.instrument import NUMBER, Instrument, Settings, smallest_range
from drivers.roles import Measurement, Output, Quantity, Reading

#: The module and the item that give each quantity; `{n}` is the phase.
_ITEMS = {Quantity.AC_VOLTAGE: ("RMS1", "UL{n}", "V"), Quantity.AC_CURRENT: ("RMS1", "IL{n}", "A")}
_TOP_RANGE_V = {"zera-com5003": 480.0, "zera-mt310s2": 250.0}


class Zera(Instrument):
    models: ClassVar = {"zera-com5003": r"ZERA.*, COM5003,", "zera-mt310s2": r"ZERA.*, MT310s2,"}
    quantities = frozenset(_ITEMS)
    error_query = "SYSTEM:ERROR?"

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        voltage_v, top_v = _load(request).voltage_v or 0, _TOP_RANGE_V[settings.model]
        if voltage_v > top_v:
            return f"{voltage_v:g} V is above its highest range, {top_v:g} V"
        if request.integration_s > 100:
            return "it integrates for 100 s at most"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        # On average half an interval goes by before the one that counts begins.
        return 1.5 * _interval_s(request) if isinstance(request, Measurement) else 0.0

    def initialise(self) -> None:
        # *RST changes no measurement setting here, so each is set by name.
        self._set("CONFIGURATION:RNG1:RNGAUTO", 0)
        self._set("CONFIGURATION:RNG1:GROUPING", 1)

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        load, n = _load(measurement), measurement.channel or 1
        self._set_range(f"UL{n}", load.voltage_v, "V")
        self._set_range(f"IL{n}", load.current_a, "A")
        self._set(f"CONFIGURATION:{_ITEMS[measurement.quantity][0]}:TINTEGRATION", _interval_s(measurement))
        self.send("SENSE:RNG1:OVERLOAD 0;")
        self.check_errors()

    def arm(self, measurement: Measurement) -> None:
        # The next value may have begun before the source changed. Its arrival starts a clean interval.
        self.start(measurement)
        self.link.answer(2 * _interval_s(measurement) + 3)

    def start(self, measurement: Measurement) -> None:
        self.link.ask(f"MEASURE:{_item(measurement)}?")

    def fetch(self, measurement: Measurement) -> Reading:
        raw = self.link.answer(2 * _interval_s(measurement) + 3)
        unit = _ITEMS[measurement.quantity][2]
        number = self.link.match(rf"{_item(measurement)}:\[{unit}\]:({NUMBER}|-?nan|-?inf);", raw)[1]
        reading = self.reading(number, raw)
        # Replies carry no overload marker.
        if self.query_number("SENSE:RNG1:OVERLOAD?"):
            raise InvalidReadingError(self.link.name, "overload")
        self.read_back("CONFIGURATION:RNG1:RNGAUTO?", 0)
        self.check_errors()
        return reading

    def _set(self, setting: str, value: float | str) -> None:
        self.send(f"{setting} {value if isinstance(value, str) else format(value, 'g')};")
        self.check_errors()
        self.read_back(f"{setting}?", value)

    def _set_range(self, channel: str, level: float | None, unit: str) -> None:
        """The smallest range in the meter's catalogue that holds `level`; the largest if that is None."""
        catalogue = self.link.query(f"SENSE:RNG1:{channel}:RANGE:CATALOG?")
        found = (re.fullmatch(rf"([\d.]+)(m?){unit}", name) for name in catalogue.strip().split(";"))
        names = {float(m[1]) * (1e-3 if m[2] else 1): m[0] for m in found if m}
        size = max(names, default=None) if level is None else smallest_range(names, level)
        if size is None:
            raise self.error(f"has no range for {level} {unit} among {catalogue}")
        self._set(f"SENSE:RNG1:{channel}:RANGE", names[size])


def _item(measurement: Measurement) -> str:
    module, item, _ = _ITEMS[measurement.quantity]
    return f"{module}:{item.format(n=measurement.channel or 1)}"


def _load(measurement: Measurement) -> Output:
    if measurement.load:
        return measurement.load
    if measurement.quantity is Quantity.AC_CURRENT:
        return Output(current_a=measurement.expected)
    return Output(voltage_v=measurement.expected)


def _interval_s(measurement: Measurement) -> float:
    return max(1.0, math.ceil(round(2 * measurement.integration_s, 6)) / 2)


DRIVER = Zera
