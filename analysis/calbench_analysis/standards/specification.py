"""A maker's specification as a file has it: tables of limits, with their footnotes and conditions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, QuantityError, parse_quantity, split_quantity
from calbench_analysis.schema import (
    Amperes,
    Hertz,
    Ohms,
    Place,
    Positive,
    Ratio,
    RatioLimit,
    RefusalError,
    Seconds,
    Section,
    Volts,
    quantity,
)
from calbench_analysis.schema.limits import DataSheetLimit
from calbench_analysis.schema.terms import terms_of
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.spans import Span

SPECIFICATION_FORMAT = 1
PER_KELVIN = "per K"
#: The option that stands for a meter which was not zeroed where its table assumes so.
NO_NULL = "no-null"

_T = TypeVar("_T")
_INTERVAL_UNITS = {"h": "h|hrs?|hours?", "d": "d|days?", "y": "y|yrs?|years?|a", "mo": "mo|months?"}


def interval_name(text: Any) -> str:
    """One spelling for `1y`, `1 year` and `1 Y`."""
    for symbol, words in _INTERVAL_UNITS.items():
        if found := re.fullmatch(rf"(\d{{1,4}}) ?(?:{words})", str(text).strip().lower()):
            return f"{int(found[1])} {symbol}"
    raise ValueError(f"'{text}' is not an interval; write it like '24 h', '90 d' or '1 y'")


def interval_days(name: str) -> float:
    count, symbol = name.split()
    return int(count) * {"h": 1 / 24, "d": 1, "mo": 30.4, "y": 365}[symbol]


def _column_name(text: str) -> str:
    return PER_KELVIN if re.fullmatch(r"per (K|°C|degC)", text.strip()) else interval_name(text)


def _span_of(kind: Kind) -> PlainValidator:
    return PlainValidator(lambda given: Span.read(given, kind))


_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_AS_TEXT = PlainSerializer(lambda span: span.text)
Texts = Annotated[Sequence[str], _AS_LIST]
Option = Annotated[str, AfterValidator(str.lower)]
Options = Annotated[Sequence[Option], _AS_LIST]
IntervalName = Annotated[str, BeforeValidator(interval_name)]
Band = Annotated[Span, _span_of(parsing.FREQUENCY), _AS_TEXT]
Amplitudes = Annotated[Span, _span_of(parsing.VOLTAGE), _AS_TEXT]
Currents = Annotated[Span, _span_of(parsing.CURRENT), _AS_TEXT]
Temperatures = Annotated[Span, _span_of(parsing.TEMPERATURE), _AS_TEXT]


def _two_or_four(wires: int) -> int:
    if wires not in (2, 4):
        raise ValueError("resistance is measured with 2 or 4 wires")
    return wires


Wires = Annotated[int, AfterValidator(_two_or_four)]


class Evidence(StrEnum):
    #: Read in the maker's document.
    MANUAL = "manual"
    #: The maker's table, as someone else typed it out.
    TRANSCRIBED = "transcribed"
    UNCONFIRMED = "unconfirmed"


class Interval(Section):
    """The conditions of one column."""

    temperature: Temperatures | None = None
    #: In place of `temperature`: so far on either side of that at the instrument's own calibration.
    within: Annotated[float, Field(gt=0), quantity(parsing.TEMPERATURE_DIFFERENCE)] | None = None
    #: Its figures leave out the uncertainty of the standard that the instrument was calibrated with.
    relative: bool = False
    #: The temperature coefficient carries it beyond its band.
    extends: bool = True

    @model_validator(mode="after")
    def _has_one_band(self) -> Self:
        if (self.temperature is None) == (self.within is None):
            raise ValueError("give the band, as 'temperature: 18 °C to 28 °C' or as 'within: 5 K'")
        return self


class Provenance(Section):
    """Said for the whole file, and again by a table that differs."""

    source: str | None = None
    evidence: Evidence | None = None
    #: With `k`, where the maker states it. Otherwise the limits are taken as rectangular.
    confidence: Annotated[Ratio, Field(gt=0.5, lt=1)] | None = None
    k: Annotated[Positive, Field(ge=1, le=10)] | None = None
    intervals: Mapping[IntervalName, Interval] = {}
    notes: Texts = ()
    #: What its limits assume and calbench cannot know. A certificate states it, after "It holds".
    condition: str | None = None

    @model_validator(mode="after")
    def _confidence_has_its_factor(self) -> Self:
        if self.confidence is None and self.k is not None:
            raise RefusalError(("k",), "give the confidence too, as in 'confidence: 95 %'")
        if self.confidence is not None and self.k is None:
            raise RefusalError(("confidence",), "give its factor too: k is 2 for 95 %, and 2.58 for 99 %")
        return self


class SpecificationRow(Section):
    range: Texts = ()
    band: Band | None = None
    #: One for each column, or one for all.
    limits: Annotated[Sequence[Any], _AS_LIST]
    reach: str | None = None
    holds: Texts = ()
    resolution: str | None = None
    wires: Wires | None = None
    #: What a meter drives through the resistor on this range.
    test_current: Amperes | None = None
    #: The test currents for which a source's resistance is specified.
    test_currents: Currents | None = None
    #: The limit holds from this long after the output is switched on.
    after: Seconds = 0.0
    typical: bool = False
    evidence: Evidence | None = None
    notes: Texts = ()


class Footnote(Section):
    """What is added to a limit where all of its conditions are met."""

    range: Texts = ()
    value: str | None = None
    band: Band | None = None
    amplitude: Amplitudes | None = None
    wires: Wires | None = None
    options: Options = Field(default=(), validation_alias="with")
    without: Options = ()

    add: Annotated[Sequence[Any], _AS_LIST] = ()
    #: This share of what the value lies above the start of `value`.
    of_excess: RatioLimit = 0.0
    #: This share of the value, times (value / `at`)².
    square: RatioLimit = 0.0
    at: str | None = None
    #: A voltage, which is divided by the test current.
    over_test_current: Volts | None = None
    times: Annotated[Positive, Field(ge=1)] = 1.0

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.add or self.of_excess or self.square or self.over_test_current or self.times != 1):
            raise ValueError("give add, of_excess, square, over_test_current or times")
        if self.of_excess and not self.value:
            raise RefusalError(("of_excess",), "say of what, as in 'value: above 5 A'")
        if bool(self.square) != bool(self.at):
            raise RefusalError(("square",), "square and at go together")
        return self


@dataclass(frozen=True)
class Entry:
    """A row on one of its ranges, in numbers."""

    row: SpecificationRow
    range: float | None
    #: What the range can read or make.
    reach: Span
    #: Where within that the limits hold.
    holds: tuple[Span, ...]
    limits: Mapping[str, DataSheetLimit]
    resolution: DataSheetLimit | None


@dataclass(frozen=True)
class Addition:
    """A footnote in numbers."""

    footnote: Footnote
    ranges: tuple[float, ...]
    value: Span | None
    limits: Mapping[str, DataSheetLimit]
    at: float


class Table(Provenance):
    function: Function
    options: Options = Field(default=(), validation_alias="with")
    columns: Annotated[Sequence[Annotated[str, AfterValidator(_column_name)]], _AS_LIST] = ()
    #: For the bare numbers in a cell, term by term: `% + % of range`.
    units: str | None = None
    reach: str = "up to 100 % of range"
    holds: Texts = ()
    resolution: str | None = None
    amplitude: Amplitudes | None = None
    most_volt_hertz: Positive | None = None
    #: Where the limits assume that the meter was zeroed.
    zero: Literal["always", "2-wire"] | None = None
    #: Below a row's least test current its floor grows in proportion, and the row still holds.
    floor_scales: bool = False
    #: Below a row's least test current, this voltage over the current is added, less that over the least.
    low_current_voltage: Volts | None = None
    #: An ohmmeter that reads with and without its current, and so sees no thermal voltage.
    offset_compensated: bool = False
    #: What a relative column leaves out, as a share of the value, after a calibration at the factory.
    traceability: RatioLimit | None = None
    rows: Annotated[Sequence[SpecificationRow], Field(min_length=1)]
    footnotes: Sequence[Footnote] = ()

    @model_validator(mode="after")
    def _reads_in_numbers(self) -> Self:
        if not set(self.columns) - {PER_KELVIN} or len(set(self.columns)) < len(self.columns):
            raise RefusalError(("columns",), "name each column once, as in [90 d, 1 y, per K]")
        _ = self.entries, self.additions
        return self

    @cached_property
    def entries(self) -> list[Entry]:
        """By rising range."""
        found = [entry for n, row in enumerate(self.rows) for entry in self._entries_of(row, ("rows", n))]
        return sorted(found, key=lambda entry: entry.range or 0.0)

    @cached_property
    def additions(self) -> list[Addition]:
        return [self._addition_of(note, ("footnotes", n)) for n, note in enumerate(self.footnotes)]

    def _entries_of(self, row: SpecificationRow, place: Place) -> Iterator[Entry]:
        if not row.range and self.function is not Function.FREQUENCY:
            raise RefusalError((*place, "range"), "this key is missing")
        if not row.band and (self.function.is_ac or not row.range):
            raise RefusalError((*place, "band"), "give the frequencies, as in '45 Hz to 1 kHz'")
        if row.band and not self.function.is_ac and self.function is not Function.FREQUENCY:
            raise RefusalError((*place, "band"), f"{self.function.label} has no band of frequencies")

        def own_or_tables(key: str) -> tuple[Any, Place]:
            return (own, (*place, key)) if (own := getattr(row, key)) else (getattr(self, key), (key,))

        reach = self._read(Span.read, *own_or_tables("reach")) if row.range else row.band
        holds = (
            *(self._read(Span.read, text, ("holds",)) for text in self.holds),
            *(self._read(Span.read, text, (*place, "holds")) for text in row.holds),
        )
        step, where = own_or_tables("resolution")
        resolution = self._read(_limit, step, where) if step else None
        limits = self._cells(row.limits, (*place, "limits"))
        assert reach is not None
        for range in self._ranges(row.range, place) or (None,):
            yield Entry(row, range, reach, holds, limits, resolution)

    def _addition_of(self, note: Footnote, place: Place) -> Addition:
        ranges = self._ranges(note.range, place)
        if strange := set(ranges) - {entry.range for entry in self.entries}:
            raise RefusalError(
                (*place, "range"), f"the table has no {self.function.text(min(strange))} range"
            )
        return Addition(
            note,
            ranges,
            self._read(Span.read, note.value, (*place, "value")) if note.value else None,
            self._cells(note.add, (*place, "add"), with_coefficient=False) if note.add else {},
            self._read(_above_zero, note.at, (*place, "at")) if note.at else 1.0,
        )

    def _ranges(self, texts: Sequence[str], place: Place) -> tuple[float, ...]:
        return tuple(self._read(_above_zero, text, (*place, "range")) for text in texts)

    def _cells(
        self, cells: Sequence[Any], place: Place, *, with_coefficient: bool = True
    ) -> dict[str, DataSheetLimit]:
        intervals = [column for column in self.columns if column != PER_KELVIN]
        columns = self.columns if with_coefficient and len(cells) > 1 else intervals
        if len(cells) not in (1, len(columns)):
            raise RefusalError(place, f"expected one limit, or {len(columns)}: {', '.join(columns)}")
        limits = [self._read(self._cell, cell, (*place, n)) for n, cell in enumerate(cells)]
        return dict(zip(columns, limits * len(columns), strict=False))

    def _cell(self, cell: Any, kind: Kind) -> DataSheetLimit:
        if self.units and isinstance(cell, str):
            terms, units = terms_of(cell), terms_of(self.units)
            for index, (term, unit) in enumerate(zip(terms, units, strict=False)):
                terms[index] = term if split_quantity(term)[1] else f"{term} {unit}"
            cell = " + ".join(terms)
        return _limit(cell, kind) if isinstance(cell, str) else DataSheetLimit.read(cell, kind)

    def _read(self, reader: Callable[[Any, Kind], _T], given: Any, place: Place) -> _T:
        try:
            return reader(given, self.function.kind)
        except QuantityError as error:
            raise RefusalError(place, str(error)) from error
        except RefusalError as error:
            raise RefusalError((*place, *error.place), str(error)) from error


@lru_cache(maxsize=4096)
def _limit(text: str, kind: Kind) -> DataSheetLimit:
    return DataSheetLimit.read(text, kind)


def _above_zero(text: str, kind: Kind) -> float:
    if (amount := parse_quantity(text, kind)) <= 0:
        raise QuantityError(f"'{text}' must be above zero")
    return amount


class Impedance(Section):
    """That of a source's output or of a meter's input, for a voltage."""

    function: Function
    #: The ranges that have it, if not all.
    ranges: Amplitudes | None = None
    resistance: Ohms | None = None
    #: In its place, where the maker gives a bound only, or a setting may raise it.
    least_resistance: Ohms | None = None
    capacitance: Annotated[float, Field(ge=0), quantity(Kind("a capacitance", "F"))] = 0.0

    @model_validator(mode="after")
    def _is_for_a_voltage(self) -> Self:
        if self.function.stress != "voltage":
            raise RefusalError(("function",), "loading is worked out for voltages only")
        if (self.resistance is None) == (self.least_resistance is None):
            raise ValueError("give either resistance or least_resistance")
        return self


class MakersPoint(Section):
    """A point of the maker's own verification. The job that it goes into reads its amounts."""

    function: Function
    value: str
    range: str | None = None
    frequency: Hertz | None = None
    amplitude: Volts | None = None


class Specification(Provenance):
    format: int = SPECIFICATION_FORMAT
    manufacturer: str | None = None
    model: str
    description: str | None = None
    kind: Literal["meter", "source"] = "meter"
    source: str
    evidence: Evidence = Evidence.MANUAL
    #: No coefficient carries a limit beyond these.
    operating: Temperatures | None = None
    #: For tables with no column `per K`: the share of the limit that each kelvin beyond the band adds.
    share_per_kelvin: RatioLimit | None = None
    warm_up: Seconds = 0.0
    #: What a job may choose, each with its meaning.
    options: Mapping[Option, str] = {}
    #: Those that a ready procedure takes for its standard, and of which the operator is reminded.
    usual_options: Options = ()
    tables: Annotated[Sequence[Table], Field(min_length=1)]
    impedances: Sequence[Impedance] = ()
    points: Sequence[MakersPoint] = ()

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        if self.format > SPECIFICATION_FORMAT:
            raise RefusalError(("format",), "this format is newer than this calbench reads; upgrade calbench")
        if strange := [name for name in self.usual_options if name not in self.options]:
            raise RefusalError(("usual_options",), f"'{strange[0]}' is not among the file's options")
        seen = set()
        for index, table in enumerate(self.tables):
            for column in set(table.columns) - {PER_KELVIN}:
                if column not in table.intervals and column not in self.intervals:
                    cause = f"give its temperature band, as in 'intervals: {{{column}: {{within: 5 K}}}}'"
                    raise RefusalError(("tables", index, "columns"), f"'{column}': {cause}")
                if (key := (table.function, column, frozenset(table.options))) in seen:
                    cause = f"an earlier table has {table.function.label} for {column}; make them one"
                    raise RefusalError(("tables", index), cause)
                seen.add(key)
            named = [*table.options, *(x for note in table.footnotes for x in (*note.options, *note.without))]
            if unknown := [name for name in named if name not in (*self.options, NO_NULL)]:
                raise RefusalError(("tables", index), f"'{unknown[0]}' is not among the file's options")
        return self

    def impedance_on(self, function: Function, range_v: float) -> Impedance | None:
        own = (x for x in self.impedances if x.function is function)
        return next((x for x in own if not x.ranges or x.ranges.holds(range_v)), None)

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.manufacturer, self.model)))

    @property
    def functions(self) -> list[Function]:
        return [function for function in Function if any(x.function is function for x in self.tables)]
