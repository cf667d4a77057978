"""Ready procedures: points for every range of a specification, as far as the standard reaches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from calbench_acquisition.sequences.n_point.stations import is_the_point, output_for
from calbench_analysis.methods.n_point.connection import Connection, Meter
from calbench_analysis.methods.n_point.item import has_two_terminals
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.quantities.parsing import parse_quantity
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.lookup import (
    Conditions,
    NotSpecifiedError,
    Setting,
    SpecifiedLimit,
    limit_of,
    table_of,
)
from calbench_analysis.standards.specification import NO_NULL, PER_KELVIN, Entry, Specification, interval_days
from calbench_drivers.instrument import Settings
from calbench_drivers.registry import known_drivers

#: For each input, the usual frequency and a second. Calibrators' current bands meet at 1 kHz.
_TONES_HZ = {"voltage": (1e3, 50e3), "current": (400.0, 50.0)}
_MAINS_HZ = 50.0
_FREQUENCIES_HZ = (100.0, 1e3, 100e3)
#: The share used of a range that does not read beyond its name, so that an error cannot overload it.
_BELOW_TOP = 0.9
_K_95 = 1.96
_LINEARITY = (0.1, 0.5)


class Party(NamedTuple):
    """An instrument by its specification."""

    spec: Specification
    is_standard: bool = False

    @property
    def options(self) -> Sequence[str]:
        return self.spec.usual_options if self.is_standard else ()

    @property
    def model(self) -> str | None:
        """Return the name of the instrument's driver, if it has one."""
        return next((x for x in known_drivers() if x.endswith(f"-{self.spec.model.lower()}")), None)

    @property
    def interval(self) -> str:
        """A year, or else its longest."""
        own = {column for table in self.spec.tables for column in table.columns} - {PER_KELVIN}
        return "1 y" if "1 y" in own else max(own, key=interval_days)

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.interval, self.options)

    def entries(self, function: Function) -> list[Entry]:
        try:
            return [x for x in table_of(self.spec, function, self.conditions).entries if not x.row.typical]
        except NotSpecifiedError:
            return []

    def limit(self, point: NPoint, *, on_its_range: bool) -> SpecifiedLimit:
        """Raises `NotSpecifiedError`."""
        range = point.range if on_its_range and self.spec.kind == "meter" else None
        setting = Setting(
            point.function, point.value, range, point.frequency, point.amplitude_v, point.wire_count
        )
        return limit_of(self.spec, replace(setting, options=(NO_NULL,) * bool(point.input)), self.conditions)

    def objection(self, point: NPoint, *, on_its_range: bool) -> str | None:
        try:
            limit = self.limit(point, on_its_range=on_its_range)
        except NotSpecifiedError as error:
            return str(error)
        if on_its_range and limit.range != point.range:
            return f"the {self.spec.model} makes it on another range"
        if self.spec.kind == "source" and self.model:
            wanted = output_for(point)
            made = known_drivers()[self.model].nearest_output(Settings(self.model), wanted)
            if not made or not is_the_point(made, wanted):
                return f"the {self.spec.model} cannot make it"
        return None


@dataclass(frozen=True)
class Choice:
    wanted: NPoint
    #: None where nothing on that range is within reach.
    point: NPoint | None
    #: Why it is not the point wanted.
    cause: str | None = None


def choose_points(item: Party, others: Sequence[Party]) -> list[Choice]:
    """`others` are the standard, and the common source if there is one."""

    def objection(point: NPoint) -> str | None:
        found = (x.objection(point, on_its_range=False) for x in ([] if point.input else others))
        return item.objection(point, on_its_range=True) or next(filter(None, found), None)

    choices: list[Choice] = []
    for wanted in sorted(dict.fromkeys((*_makers_points(item), *_own_points(item))), key=_order):
        if item.objection(wanted, on_its_range=True):
            continue
        if (cause := objection(wanted)) is None:
            choices.append(Choice(wanted, wanted))
            continue
        possible = (x for x in _near(wanted, [item, *others]) if objection(x) is None)
        choices.append(Choice(wanted, min(possible, key=lambda x: _distance(wanted, x), default=None), cause))
    return choices


def can_judge(point: NPoint, item: Party, standard: Party) -> bool:
    """Whether the U that the standard alone gives, or the short, is within the item's tolerance."""
    if point.input:
        own, usual = item.limit(point, on_its_range=True), Connection()
        meter = Meter(own.range, own.resolution, own.test_current, own.is_offset_compensated)
        found = (
            usual.at_open_input(meter)
            if point.input == "open"
            else usual.at_zero(point.function, point.wires, meter)
        )
        return _K_95 * math.hypot(*(x.input.standard_uncertainty for x in found)) <= own.half_width
    limit = standard.limit(point, on_its_range=False)
    half_width = limit.half_width + limit.is_relative * (limit.traceability or 0.0) * abs(point.value)
    return _K_95 * half_width / (limit.k or math.sqrt(3)) <= item.limit(point, on_its_range=True).half_width


def _order(point: NPoint) -> tuple[int, float, float, bool, float]:
    functions = list(Function)
    return (
        functions.index(point.function),
        point.range or 0,
        abs(point.value),
        point.value < 0,
        point.frequency or 0,
    )


def _point(
    item: Party,
    function: Function,
    value: float,
    range: float | None,
    frequency: float | None = None,
    amplitude: float | None = None,
) -> NPoint:
    wires = None
    if function.takes("wires"):
        entries = [x for x in item.entries(function) if x.range == range]
        steps = [x.resolution.at(value, range) for x in entries if x.resolution]
        is_hand_held = has_two_terminals(range or 0.0, steps[0] if steps else None)
        wires = next((x.row.wires for x in entries if x.row.wires), 2 if is_hand_held else 4)
    is_zero = not value and item.spec.kind == "meter"
    return NPoint.model_construct(
        name="",
        function=function,
        value=float(f"{value:.9g}"),
        range=range,
        frequency=frequency,
        amplitude=amplitude,
        wires=wires,
        input=function.traits.zero if is_zero else None,
    )


def _makers_points(item: Party) -> Iterator[NPoint]:
    for x in item.spec.points:
        value, range = (text and parse_quantity(text, x.function.kind) for text in (x.value, x.range))
        yield _point(item, x.function, value or 0.0, range or None, x.frequency, x.amplitude)


def _own_points(item: Party) -> Iterator[NPoint]:
    for function in item.spec.functions:
        entries = item.entries(function)
        ranges = list(dict.fromkeys(x.range for x in entries if x.range))
        if function.traits.carrier and not ranges:
            for tone_hz in {_within(x, entries) for x in _FREQUENCIES_HZ if entries}:
                yield _point(item, function, tone_hz, None)
            continue
        for range in ranges:
            own = [x for x in entries if x.range == range]
            for value, hertz in _on_range(
                item, function, range, own, is_middle=range == ranges[len(ranges) // 2]
            ):
                yield _point(item, function, value, range, hertz)


def _on_range(
    item: Party, function: Function, range: float, entries: Sequence[Entry], *, is_middle: bool
) -> Iterator[tuple[float, float | None]]:
    reach, is_meter = entries[0].reach, item.spec.kind == "meter"
    is_fixed = reach.bottom(range) > _BELOW_TOP * range
    has_room = reach.holds(1.01 * range, range) if is_meter else is_fixed
    top = range if has_room else float(f"{_BELOW_TOP * min(range, reach.top(range)):.2g}")
    if function.traits.carrier:
        yield _within(top, entries) if entries[0].row.band else top, None
        return
    if function.is_ac:
        usual_hz, other_hz = (_within(hertz, entries) for hertz in _TONES_HZ[function.traits.terminals])
        yield from ((top, usual_hz), (top, other_hz))
        if is_middle:
            yield from ((top, _within(_MAINS_HZ, entries)), (_LINEARITY[0] * range, usual_hz))
        return
    yield top, None
    if (is_meter and function.traits.zero) or (
        function.is_signed and range == item.entries(function)[0].range
    ):
        yield 0.0, None
    if function is Function.DC_VOLTAGE or (function.is_signed and is_middle):
        yield -top, None
    if function is Function.DC_VOLTAGE and is_middle and is_meter:
        yield from ((share * range, None) for share in _LINEARITY)


def _within(hertz: float, entries: Sequence[Entry]) -> float:
    ends = [min(max(hertz, x.row.band.bottom()), x.row.band.top()) for x in entries if x.row.band]
    return min(ends, key=lambda end: abs(end - hertz))


def _near(wanted: NPoint, parties: Sequence[Party]) -> Iterator[NPoint]:
    """The same range, with a level and a frequency at the edges of what the instruments can do."""
    levels, hertz = {abs(wanted.value)}, {wanted.frequency}
    for party in parties:
        for entry in party.entries(wanted.function):
            spans = (entry.reach, *entry.holds)
            levels |= {entry.range or 0.0, *(end(entry.range) for x in spans for end in (x.bottom, x.top))}
            if party.spec.kind == "meter":
                # At the very top, any error would overload it.
                levels -= {top for x in spans if (top := x.top(entry.range)) > (entry.range or 0.0)}
            if entry.row.band and wanted.frequency:
                hertz |= {entry.row.band.bottom(), entry.row.band.top()}
        for table in party.spec.tables:
            if table.function is wanted.function and table.most_volt_hertz:
                hertz.add(table.most_volt_hertz / wanted.value // 1e3 * 1e3)
    # A level near the bottom of a range says little about the range.
    least = min(abs(wanted.value), 0.05 * (wanted.range or 0.0))
    # Round figures first: a fixed resistor goes by its name, not by the ends of its span.
    for level in {
        float(f"{x:.3g}") for x in levels if least <= x < math.inf and bool(x) == bool(wanted.value)
    }:
        for frequency in hertz:
            for wires in {wanted.wires, wanted.wires and 2}:
                changes = {
                    "value": math.copysign(level, wanted.value),
                    "frequency": frequency,
                    "wires": wires,
                }
                yield wanted.model_copy(update=changes)


def _distance(wanted: NPoint, other: NPoint) -> tuple[float, bool, float]:
    """The level decides the range's error most, so the frequency gives way first."""
    pairs = ((wanted.value, other.value), (wanted.frequency, other.frequency))
    of_level, of_frequency = (abs(math.log(b / a)) if a and b else 0.0 for a, b in pairs)
    return round(3 * of_level + of_frequency, 9), wanted.wires != other.wires, abs(other.value)
