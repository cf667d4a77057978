"""ZERA COM5003 / MT310s2 reference meter, on one phase or on three with a neutral."""

import math
import re
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import ForbiddenCommandError, InvalidReadingError, OverloadError
from calbench_drivers.families.zera_calculator import ErrorCalculator, query_twice, set_and_confirm
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings, smallest_range
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Measurement, Output, Pulses, Quantity, Reading
from calbench_drivers.sourcing import Terminals


class _Item(NamedTuple):
    """The query and the name that give a quantity. `{n}` is the phase, or `total` for all three."""

    query: str
    name: str
    unit: str
    #: The module whose integration time applies.
    timed_by: str | None
    total: str | None = None


_ITEMS = {
    Quantity.AC_VOLTAGE: _Item("RMS1:UL{n}", "RMS1:UL{n}", "V", "RMS1"),
    Quantity.AC_CURRENT: _Item("RMS1:IL{n}", "RMS1:IL{n}", "A", "RMS1"),
    Quantity.PHASE: _Item("DFT1", "DFT1:I{n}", "A", "DFT1"),
    Quantity.FREQUENCY: _Item("RNG1:F", "RNG1:F", "Hz", None),
    Quantity.POWER: _Item("POW1", "POW1:P{n}", "W", "POW1", "S"),
    Quantity.POWER_FACTOR: _Item("LAM1", "LAM1:Lambda{n}", "", "POW1", "4"),
}
_OF_ACTIVE_POWER = (Quantity.POWER, Quantity.POWER_FACTOR, Quantity.ENERGY_ERROR, Quantity.METER_CONSTANT)
_VALUE = rf"(?:{NUMBER}|-?nan|-?inf)"
_TOP_RANGE_V = {"zera-com5003": 480.0, "zera-mt310s2": 250.0}
#: Its adjustment modules are ADJ1 and so on, under CALCULATE or any short form of it.
_ADJUSTS = re.compile(r"(?:^|[:|\s])ADJ", re.IGNORECASE)
#: A new value comes after each block, and is the mean of the blocks of the integration time.
_BLOCK_S = 0.5
#: What the other modules get to finish the block that one has finished.
_MODULES_APART_S = 0.1
_VALUE_WITHIN_S = 5.0
#: Below this share of its expected level, a signal's angle is that of noise.
_LEAST_SHARE = 0.01
#: The module that drives the (first) pulse output.
_OUTPUT_MODULE = {"zera-com5003": "POW1", "zera-mt310s2": "POW4"}


class Zera(Instrument):
    models: ClassVar = {"zera-com5003": r"ZERA.*, COM5003,", "zera-mt310s2": r"ZERA.*, MT310s2,"}
    quantities = frozenset({*_ITEMS, *_OF_ACTIVE_POWER})
    options: ClassVar = {"pulse_input": ("sc1", "hk1")}
    error_query = "SYSTEM:ERROR?"
    harmless_queries = (
        r"(?!.*ADJ)(MEASURE|FETCH|READ|SENSE|CONFIGURATION|CALCULATE:EC01)(:\w+)+\?|DEV:IFACE\?"
    )
    reads_together = True

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._refuse_adjustment
        self._calculator: ErrorCalculator | None = None
        #: By phase, the loads set up since the last reading; and by module, its integration time.
        self._loads: dict[int, Output] = {}
        self._intervals_s: dict[str, float] = {}
        #: By query, when a value free of the past can be asked for; and then the replies of one window.
        self._wanted: dict[str, float] = {}
        self._replies: dict[str, str] = {}
        #: The queries that FETCH answers on this connection.
        self._followed: set[str] = set()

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
        # The block under way, a whole window, and on average half a block until the next value.
        return _interval_s(request) + 1.5 * _BLOCK_S

    @classmethod
    def period_s(cls, settings: Settings, measurement: Measurement) -> float:
        return (
            _interval_s(measurement) + 2 * _BLOCK_S
            if measurement.quantity in _ITEMS
            else cls.duration_s(settings, measurement)
        )

    @classmethod
    def settings_in_words(cls, settings: Settings, measurement: Measurement) -> list[str]:
        words = ["autorange off", *["mode 4LW"] * (measurement.quantity in _OF_ACTIVE_POWER)]
        if (item := _ITEMS.get(measurement.quantity)) and item.timed_by:
            words.append(f"integration time {_interval_s(measurement):g} s")
        return words

    @classmethod
    def hand_action(cls, settings: Settings, measurement: Measurement) -> str | None:
        is_keyed = settings.options.get("pulse_input") == "hk1"
        if not (is_keyed and measurement.quantity is Quantity.ENERGY_ERROR and measurement.pulses):
            return None
        count = measurement.pulses.count
        return (
            "Confirm, then press the hand key on HK1 as the mark on the item's disc passes (or its lamp "
            f"flashes), and once more after {count} turn{'s' if count > 1 else ''}."
        )

    def initialise(self) -> None:
        self._calculator = None
        self._loads, self._intervals_s, self._replies, self._followed = {}, {}, {}, set()
        # *RST changes no measurement setting here, so each is set by name.
        set_and_confirm(self, "CONFIGURATION:RNG1:RNGAUTO", 0)
        set_and_confirm(self, "CONFIGURATION:RNG1:GROUPING", 1)

    def commissioning_checks(self) -> Sequence[Check]:
        constant = Measurement(Quantity.METER_CONSTANT)
        return (
            Check("FETCH follows an item that MEASURE has asked for", self._try_fetch),
            Check(f"the constant of {_OUTPUT_MODULE[self.settings.model]}'s output", measurement=constant),
            Check("the error calculator's settings", self._try_calculator),
        )

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        phases = _phases(measurement)
        # The phases share their ranges, which must suit all that are set up to be read together.
        self._loads |= dict.fromkeys(phases, _load(measurement))
        self._set_range([f"UL{n}" for n in phases], [x.voltage_v for x in self._loads.values()], "V")
        self._set_range([f"IL{n}" for n in phases], [x.current_a for x in self._loads.values()], "A")
        if measurement.quantity in (Quantity.PHASE, *_OF_ACTIVE_POWER):
            self._require_no_inversion(phases)
        if measurement.quantity in _OF_ACTIVE_POWER:
            is_output = measurement.quantity is Quantity.METER_CONSTANT
            module = _OUTPUT_MODULE[self.settings.model] if is_output else "POW1"
            set_and_confirm(self, f"CONFIGURATION:{module}:MMODE", "4LW")
        if (item := _ITEMS.get(measurement.quantity)) and item.timed_by:
            set_and_confirm(self, f"CONFIGURATION:{item.timed_by}:TINTEGRATION", _interval_s(measurement))
            self._intervals_s[item.timed_by] = _interval_s(measurement)
        if measurement.quantity is Quantity.ENERGY_ERROR and measurement.pulses:
            self._calculator = ErrorCalculator(self, measurement.pulses, self.option("pulse_input").upper())
            self._calculator.configure()

    def arm(self, measurement: Measurement) -> None:
        self._replies, self._wanted = {}, {}
        # The flag stays set, and a surge at switching on says nothing about this reading.
        self.send("SENSE:RNG1:OVERLOAD 0;")

    def start(self, measurement: Measurement) -> None:
        """A window goes by in `fetch`, so that it runs while the other meters integrate."""
        if measurement.quantity is Quantity.ENERGY_ERROR:
            self._error_calculator().start()
        elif item := _ITEMS.get(measurement.quantity):
            # The block under way may hold an old level, or a part of the reading before.
            begins_s = self.link.timer.now_s() + _BLOCK_S
            self._wanted[_query(measurement)] = begins_s + self._intervals_s.get(item.timed_by or "", 1.0)

    def fetch(self, measurement: Measurement) -> Reading:
        self._loads = {}
        if measurement.quantity in _ITEMS:
            if not self._replies:
                self._read_window()
            return self._item(measurement, self._replies[_query(measurement)])
        if measurement.quantity is Quantity.ENERGY_ERROR:
            reading = self._error_calculator().fetch()
        else:
            module = f"CONFIGURATION:{_OUTPUT_MODULE[self.settings.model]}"
            raw = query_twice(self, f"{module}:M0CONSTANT?")
            reading = self.reading(self.link.match(NUMBER, raw)[0], raw)
            self.read_back(f"{module}:MMODE?", "4LW")
        self._check_state()
        return reading

    def _read_window(self) -> None:
        """Read all that was started from the same blocks: await one item, and then fetch the others."""
        timer = self.link.timer
        # The long reply comes last, or on a serial line the next block would overtake the others.
        first, *others = sorted(self._wanted, key=lambda query: query == "DFT1")
        for query in others:
            if query not in self._followed:
                # FETCH gives nothing of an item that this connection has not asked for.
                self._values("MEASURE", query)
                self._followed.add(query)
        timer.sleep(max(0.0, max(self._wanted.values()) - timer.now_s()))
        replies = {first: self._values("MEASURE", first)}
        timer.sleep(_MODULES_APART_S if others else 0.0)
        replies |= {query: self._values("FETCH", query) for query in others}
        self._check_state()
        self._replies = replies

    def _values(self, verb: str, query: str) -> str:
        raw = self.link.query(f"{verb}:{query}?", _VALUE_WITHIN_S)
        self.link.match(r"(?:\w+:[\w-]+:\[[!-Z^-~]*\]:[\w.,+-]+;)+", raw)
        return raw

    def _check_state(self) -> None:
        # Replies carry no overload marker.
        if self.query_number("SENSE:RNG1:OVERLOAD?"):
            raise OverloadError(self.link.name, "overload")
        self.read_back("CONFIGURATION:RNG1:RNGAUTO?", 0)
        self.check_errors()

    def _item(self, measurement: Measurement, raw: str) -> Reading:
        item, phases = _ITEMS[measurement.quantity], _phases(measurement)
        n = item.total if len(phases) > 1 and item.total else phases[0]
        if measurement.quantity is not Quantity.PHASE:
            return self.reading(self._fields(raw, item.name.format(n=n), item.unit, 1)[0], raw)
        load, degrees = _load(measurement), []
        for name, unit, level in ((f"I{n}", "A", load.current_a), (f"U{n}", "V", load.voltage_v)):
            peak, _, angle = (self.reading(x, raw).value for x in self._fields(raw, f"DFT1:{name}", unit, 3))
            if peak <= _LEAST_SHARE * abs(level or 0):
                raise InvalidReadingError(self.link.name, f"no angle, as {name} is only {peak:g} {unit} peak")
            degrees.append(angle)
        # Angles grow with lag, from a reference channel that can be changed; so the voltage's is taken off.
        return Reading(math.remainder(degrees[0] - degrees[1], 360), raw)

    def _try_fetch(self) -> None:
        for query in ("RMS1:UL1", "RMS1:IL1", "POW1", "LAM1", "DFT1", "RNG1:F"):
            for verb in ("MEASURE", "FETCH"):
                self._values(verb, query)

    def _try_calculator(self) -> None:
        self.configure(Measurement(Quantity.ENERGY_ERROR, pulses=Pulses(10, 1000.0, 1.0)))

    def _fields(self, raw: str, name: str, unit: str, count: int) -> list[str]:
        """The numbers of one item of a reply, found by name since the order is not fixed."""
        values = ",".join([_VALUE] * count)
        return self.link.match(rf"(?:.*;)?{name}:\[{unit}\]:({values});.*", raw)[1].split(",")

    def _error_calculator(self) -> ErrorCalculator:
        if self._calculator is None:
            raise self.error("its error calculator needs the item's constant and a number of pulses")
        return self._calculator

    def _set_range(self, channels: list[str], levels: list[float | None], unit: str) -> None:
        """The smallest range in the meter's catalogue that holds `levels`; the largest if one is None."""
        level = None if None in levels else max(abs(x or 0) for x in levels)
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


def _query(measurement: Measurement) -> str:
    return _ITEMS[measurement.quantity].query.format(n=_phases(measurement)[0])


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
