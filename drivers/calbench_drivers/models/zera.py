"""ZERA COM5003 / MT310s2 reference meter, on one phase or on three with a neutral."""

import math
import re
from typing import ClassVar, NamedTuple

from calbench_drivers.errors import ForbiddenCommandError, OverloadError
from calbench_drivers.families.zera_calculator import ErrorCalculator, set_and_confirm
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings, smallest_range
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import Terminals


class _Item(NamedTuple):
    """Where a quantity is found. `{n}` is the phase, or `total` for all three."""

    query: str
    name: str
    unit: str
    #: The module whose integration time applies.
    timed_by: str | None
    total: str | None = None


_ITEMS = {
    Quantity.AC_VOLTAGE: _Item("RMS1:UL{n}", "RMS1:UL{n}", "V", "RMS1"),
    Quantity.AC_CURRENT: _Item("RMS1:IL{n}", "RMS1:IL{n}", "A", "RMS1"),
    Quantity.PHASE: _Item("DFT1:I{n}", "DFT1:I{n}", "A", "DFT1"),
    Quantity.FREQUENCY: _Item("RNG1:F", "RNG1:F", "Hz", None),
    Quantity.POWER: _Item("POW1", "POW1:P{n}", "W", "POW1", "S"),
    Quantity.POWER_FACTOR: _Item("LAM1", "LAM1:Lambda{n}", "", "POW1", "4"),
}
_OF_ACTIVE_POWER = (Quantity.POWER, Quantity.POWER_FACTOR, Quantity.ENERGY_ERROR, Quantity.METER_CONSTANT)
_VALUE = rf"(?:{NUMBER}|-?nan|-?inf)"
_TOP_RANGE_V = {"zera-com5003": 480.0, "zera-mt310s2": 250.0}
#: Its adjustment modules are ADJ1 and so on, under CALCULATE or any short form of it.
_ADJUSTS = re.compile(r"(?:^|[:|\s])ADJ", re.IGNORECASE)
#: A reading asked for this soon after the last continues a series: no source can have changed and settled.
_IN_SERIES_S = 0.25


class Zera(Instrument):
    models: ClassVar = {"zera-com5003": r"ZERA.*, COM5003,", "zera-mt310s2": r"ZERA.*, MT310s2,"}
    quantities = frozenset({*_ITEMS, *_OF_ACTIVE_POWER})
    options: ClassVar = {"pulse_input": ("sc1", "hk1")}
    error_query = "SYSTEM:ERROR?"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._refuse_adjustment
        self._calculator: ErrorCalculator | None = None
        #: What was last read, and when.
        self._latest: tuple[Measurement, float] | None = None

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        voltage_v, top_v = _load(request).voltage_v or 0, _TOP_RANGE_V[settings.model]
        if voltage_v > top_v:
            return f"{voltage_v:g} V is above its highest range, {top_v:g} V"
        if (request.channel or 1) > 3:
            return f"it has the phases 1 to 3, and no channel {request.channel}"
        if request.quantity in _ITEMS and request.integration_s > 100:
            return "it integrates for 100 s at most"
        return None

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        quantity, n = measurement.quantity, measurement.channel or 1
        if quantity is Quantity.ENERGY_ERROR:
            return InputFacts(socket=f"pulse input {settings.options.get('pulse_input', 'sc1').upper()}")
        if quantity is Quantity.METER_CONSTANT:
            return InputFacts(socket="pulse output fOUT" if settings.model == "zera-mt310s2" else None)
        if quantity is Quantity.AC_CURRENT:
            top_a = 200.0 if settings.model == "zera-com5003" else None
            return InputFacts(Terminals(f"IL{n} in", f"IL{n} out"), most=top_a)
        return InputFacts(Terminals(f"UL{n}", "N"), most=_TOP_RANGE_V[settings.model])

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        if not isinstance(request, Measurement) or request.quantity is Quantity.METER_CONSTANT:
            return 0.0
        if request.quantity is Quantity.ENERGY_ERROR:
            return ErrorCalculator.duration_s(request.pulses) if request.pulses else request.integration_s
        # Up to a whole interval goes by before the one that counts begins.
        return 2 * _interval_s(request)

    @classmethod
    def period_s(cls, settings: Settings, measurement: Measurement) -> float:
        return (
            _interval_s(measurement)
            if measurement.quantity in _ITEMS
            else cls.duration_s(settings, measurement)
        )

    def initialise(self) -> None:
        # *RST changes no measurement setting here, so each is set by name.
        set_and_confirm(self, "CONFIGURATION:RNG1:RNGAUTO", 0)
        set_and_confirm(self, "CONFIGURATION:RNG1:GROUPING", 1)
        self._calculator = None

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        self._latest = None
        load, phases = _load(measurement), _phases(measurement)
        self._set_range([f"UL{n}" for n in phases], load.voltage_v, "V")
        self._set_range([f"IL{n}" for n in phases], load.current_a, "A")
        if measurement.quantity in (Quantity.PHASE, *_OF_ACTIVE_POWER):
            self._require_no_inversion(phases)
        if measurement.quantity in _OF_ACTIVE_POWER:
            set_and_confirm(self, "CONFIGURATION:POW1:MMODE", "4LW")
        if (item := _ITEMS.get(measurement.quantity)) and item.timed_by:
            set_and_confirm(self, f"CONFIGURATION:{item.timed_by}:TINTEGRATION", _interval_s(measurement))
        if measurement.quantity is Quantity.ENERGY_ERROR and measurement.pulses:
            self._calculator = ErrorCalculator(self, measurement.pulses, self.option("pulse_input").upper())
            self._calculator.configure()

    def arm(self, measurement: Measurement) -> None:
        if measurement.quantity is Quantity.METER_CONSTANT:
            return
        # The flag stays set, and a surge at switching on says nothing about this reading.
        self.send("SENSE:RNG1:OVERLOAD 0;")
        latest, at_s = self._latest or (None, 0.0)
        is_in_series = latest == measurement and self.link.timer.now_s() - at_s < _IN_SERIES_S
        if measurement.quantity in _ITEMS and not is_in_series:
            # The next value may have begun before the source changed. Its arrival starts a clean interval.
            self.start(measurement)
            self.link.answer(2 * _interval_s(measurement) + 3)

    def start(self, measurement: Measurement) -> None:
        if measurement.quantity is Quantity.ENERGY_ERROR:
            self._error_calculator().start()
        elif measurement.quantity is Quantity.METER_CONSTANT:
            self.link.ask("CONFIGURATION:POW1:M0CONSTANT?")
        else:
            self.link.ask(f"MEASURE:{_ITEMS[measurement.quantity].query.format(n=_phases(measurement)[0])}?")

    def fetch(self, measurement: Measurement) -> Reading:
        if measurement.quantity is Quantity.ENERGY_ERROR:
            reading = self._error_calculator().fetch()
        elif measurement.quantity is Quantity.METER_CONSTANT:
            raw = self.link.answer()
            reading = self.reading(self.link.match(NUMBER, raw)[0], raw)
        else:
            reading = self._item(measurement, self.link.answer(2 * _interval_s(measurement) + 3))
        # Replies carry no overload marker.
        if self.query_number("SENSE:RNG1:OVERLOAD?"):
            raise OverloadError(self.link.name, "overload")
        self.read_back("CONFIGURATION:RNG1:RNGAUTO?", 0)
        self.check_errors()
        self._latest = (measurement, self.link.timer.now_s())
        return reading

    def _item(self, measurement: Measurement, raw: str) -> Reading:
        item, phases = _ITEMS[measurement.quantity], _phases(measurement)
        n = item.total if len(phases) > 1 and item.total else phases[0]
        if measurement.quantity is not Quantity.PHASE:
            return self.reading(self._fields(raw, item.name.format(n=n), item.unit, 1)[0], raw)
        # Angles grow with lag, from a reference channel that can be changed; so the voltage's is taken off.
        current_deg = self.reading(self._fields(raw, item.name.format(n=n), item.unit, 3)[2], raw).value
        of_voltage = self.link.query(f"FETCH:DFT1:U{n}?")
        voltage_deg = self.reading(self._fields(of_voltage, f"DFT1:U{n}", "V", 3)[2], of_voltage).value
        return Reading(math.remainder(current_deg - voltage_deg, 360), raw + of_voltage)

    def _fields(self, raw: str, name: str, unit: str, count: int) -> list[str]:
        """The numbers of one item of a reply, found by name since the order is not fixed."""
        self.link.match(r"(?:\w+:\w+:\[[!-Z^-~]*\]:[\w.,+-]+;)+", raw)
        values = ",".join([_VALUE] * count)
        return self.link.match(rf"(?:.*;)?{name}:\[{unit}\]:({values});.*", raw)[1].split(",")

    def _error_calculator(self) -> ErrorCalculator:
        if self._calculator is None:
            raise self.error("its error calculator needs the item's constant and a number of pulses")
        return self._calculator

    def _set_range(self, channels: list[str], level: float | None, unit: str) -> None:
        """The smallest range in the meter's catalogue that holds `level`; the largest if that is None."""
        catalogue = self.link.query(f"SENSE:RNG1:{channels[0]}:RANGE:CATALOG?")
        found = (re.fullmatch(rf"(\d+(?:\.\d+)?)(m?){unit}", name) for name in catalogue.strip().split(";"))
        names = {float(m[1]) * (1e-3 if m[2] else 1): m[0] for m in found if m}
        size = max(names, default=None) if level is None else smallest_range(names, level)
        if size is None:
            raise self.error(f"has no range for {level} {unit} among {catalogue}")
        set_and_confirm(self, f"SENSE:RNG1:{channels[0]}:RANGE", names[size])
        for grouped in channels[1:]:
            self.read_back(f"SENSE:RNG1:{grouped}:RANGE?", names[size])

    def _require_no_inversion(self, phases: tuple[int, ...]) -> None:
        for channel in (f"{kind}{n}" for n in phases for kind in ("UL", "IL")):
            if self.query_number(f"CONFIGURATION:RNG1:{channel}:INVERTPHASE?"):
                raise self.error(f"the phase of {channel} is inverted; switch that off at the meter")

    def _refuse_adjustment(self, message: str) -> None:
        if _ADJUSTS.search(message):
            raise ForbiddenCommandError(self.link.name, f"{message!r} would adjust the meter")


def _phases(measurement: Measurement) -> tuple[int, ...]:
    if measurement.channel is None and _load(measurement).phases == 3:
        return (1, 2, 3)
    return (measurement.channel or 1,)


def _load(measurement: Measurement) -> Output:
    if measurement.load:
        return measurement.load
    return Output(
        measurement.expected if measurement.quantity is Quantity.AC_VOLTAGE else None,
        measurement.expected if measurement.quantity is Quantity.AC_CURRENT else None,
    )


def _interval_s(measurement: Measurement) -> float:
    return max(1.0, math.ceil(round(2 * measurement.integration_s, 6)) / 2)


DRIVER = Zera
