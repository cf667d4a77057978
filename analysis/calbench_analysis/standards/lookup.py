"""The limit that a specification gives for one setting. Outside its tables it gives none."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from calbench_analysis.notices import Notice, amount
from calbench_analysis.quantities.prefixes import prefixed
from calbench_analysis.schema import RefusalError
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.specification import (
    NO_NULL,
    PER_KELVIN,
    Addition,
    Entry,
    Evidence,
    Interval,
    Specification,
    Table,
    interval_days,
)

#: A range is not chosen for a value this close to its overload.
_HEADROOM = 0.99
#: Where a meter's test current is not known, it is taken to give this much on a full range.
_ASSUMED_TEST_V = 0.1


class NotSpecifiedError(ValueError):
    """`key` is the part of the setting, or of the conditions, that lies outside the specification."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Setting:
    """In SI units. With no range, the one that suits the value."""

    function: Function
    value: float
    range: float | None = None
    frequency: float | None = None
    #: Of a signal whose frequency is measured.
    amplitude: float | None = None
    wires: int | None = None
    resolution: float | None = None
    #: What the meter at the other end drives through a source's resistance, and the range it is on.
    test_current: float | None = None
    meter_range: float | None = None
    #: Those of the specification's options that the bench brings in here.
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Conditions:
    interval: str = "1 y"
    options: Collection[str] = ()
    #: The least and the greatest of the room. Unknown, it is taken to be within the band.
    room_c: tuple[float, float] | None = None
    calibrated_at_c: float = 23.0
    #: At a frequency that two bands share, a standard takes the wider and an item the tighter.
    is_standard: bool = False
    #: An item may have been read at the end of the room's span that is nearest to its band.
    is_item: bool = False


@dataclass(frozen=True)
class SpecifiedLimit:
    half_width: float
    range: float | None
    resolution: float | None
    interval: str
    #: The band, in words.
    temperature: str
    source: str
    evidence: Evidence
    confidence: float | None
    k: float | None
    is_relative: bool
    #: The factory's, as a share of the value.
    traceability: float | None
    assumes_zero: bool
    test_current: float | None
    after_s: float
    #: Conditions of the table that this setting does not meet, or is not known to.
    caveats: tuple[Notice, ...]
    notes: tuple[str, ...]
    #: The band, in numbers.
    band_c: tuple[float, float] = (-math.inf, math.inf)
    #: What the limit assumes and calbench cannot know.
    condition: str | None = None
    #: Where two bands meet and this is the wider: the other's.
    tighter_half_width: float | None = None
    #: Two bands with different limits meet at this frequency.
    is_on_edge: bool = False
    #: By the temperature coefficient.
    is_widened: bool = False
    #: Of a source's resistance: the top of the window of test currents for which it is specified.
    most_test_current: float | None = None
    #: Where it assumes a zero: what a reading that was not nulled has more.
    more_without_null: float = 0.0
    is_offset_compensated: bool = False

    @property
    def is_unconfirmed(self) -> bool:
        return self.evidence is Evidence.UNCONFIRMED


def table_of(spec: Specification, function: Function, conditions: Conditions) -> Table:
    if unknown := [name for name in conditions.options if name not in (*spec.options, NO_NULL)]:
        known = f"its options are {', '.join(spec.options)}" if spec.options else "it has none"
        raise NotSpecifiedError("options", f"the {spec.model} has no option '{unknown[0]}'; {known}")
    tables = [x for x in spec.tables if x.function is function and set(x.options) <= set(conditions.options)]
    if not tables:
        known = ", ".join(spec.functions)
        cause = f"the specification of the {spec.model} has no {function.label}; it has {known}"
        raise NotSpecifiedError("function", cause)
    if fitting := [table for table in tables if conditions.interval in table.columns]:
        return max(fitting, key=lambda table: len(table.options))
    known = ", ".join(dict.fromkeys(x for table in tables for x in table.columns if x != PER_KELVIN))
    cause = f"the {spec.model} has no figures for {function.label} over {conditions.interval}; it has {known}"
    raise NotSpecifiedError("interval", cause)


def interval_covering(spec: Specification, function: Function, conditions: Conditions) -> str:
    """The interval asked for. Where only other functions have it, the next longer, which holds sooner too."""
    wanted = conditions.interval
    own = {x for table in spec.tables if table.function is function for x in table.columns} - {PER_KELVIN}
    if wanted in own or not any(wanted in table.columns for table in spec.tables):
        return wanted
    return min(
        (x for x in own if interval_days(x) > interval_days(wanted)), key=interval_days, default=wanted
    )


def limit_of(spec: Specification, setting: Setting, conditions: Conditions) -> SpecifiedLimit:
    """Raises `NotSpecifiedError`."""
    conditions = replace(conditions, options=(*conditions.options, *setting.options))
    limit = _chosen_limit(spec, setting, conditions)
    if not limit.assumes_zero:
        return limit
    without = _chosen_limit(spec, setting, replace(conditions, options=(*conditions.options, NO_NULL)))
    return replace(limit, more_without_null=without.half_width - limit.half_width)


def _chosen_limit(spec: Specification, setting: Setting, conditions: Conditions) -> SpecifiedLimit:
    table = table_of(spec, setting.function, conditions)
    if setting.value < 0 and not setting.function.is_signed:
        raise NotSpecifiedError("value", f"{setting.function.label} cannot be negative")
    entries = _entries(spec, table, setting)
    try:
        limits = [_limit(spec, table, entry, setting, conditions) for entry in entries]
    except RefusalError as error:
        cause = f"the limit of the {spec.model} counts digits, so it needs the resolution"
        raise NotSpecifiedError("resolution", cause) from error
    tighter, wider = (end(limits, key=lambda limit: limit.half_width) for end in (min, max))
    if wider.half_width == tighter.half_width:
        return tighter
    if conditions.is_standard:
        return replace(wider, tighter_half_width=tighter.half_width, is_on_edge=True)
    return replace(tighter, is_on_edge=True)


def _entries(spec: Specification, table: Table, setting: Setting) -> list[Entry]:
    """The row that holds; two at a frequency where bands meet."""
    function, level = setting.function, abs(setting.value)
    entries = _on_range(spec, table, setting)
    range = entries[0].range
    name = f"the {function.text(range)} range of the {spec.model}" if range else f"the {spec.model}"

    def keep(kept: Iterable[Entry], key: str, cause: str) -> list[Entry]:
        if found := list(kept):
            return found
        raise NotSpecifiedError(key, f"{name} {cause}")

    if function.is_ac and not setting.frequency:
        raise NotSpecifiedError(
            "frequency", f"the limit of {function.label} depends on the frequency; give it"
        )
    if bands := [x.row.band for x in entries if x.row.band]:
        frequency = setting.frequency if function.is_ac and setting.frequency else level
        ends = min(band.bottom() for band in bands), max(band.top() for band in bands)
        entries = keep(
            (x for x in entries if x.row.band and x.row.band.holds(frequency)),
            "frequency" if function.is_ac else "value",
            f"has no limit at {prefixed(frequency, 'Hz')}; its bands run from "
            + " to ".join(prefixed(end, "Hz") for end in ends),
        )
        if table.most_volt_hertz and level * frequency > table.most_volt_hertz * (1 + 1e-9):
            most = prefixed(table.most_volt_hertz / level, "Hz", 4)
            raise NotSpecifiedError("frequency", f"{name} ends at {most} for {function.text(level)}")
    if setting.wires or any(x.row.wires != 2 for x in entries):
        wires = setting.wires or 4
        entries = keep(
            (x for x in entries if x.row.wires in (None, wires)), "wires", f"has no {wires}-wire limit"
        )
    unmet = [span.text for x in entries for span in x.holds if not span.holds(level, range)]
    entries = keep(
        (x for x in entries if all(span.holds(level, range) for span in x.holds)),
        "value",
        f"has no limit at {function.text(level)}; it is specified {' and '.join(dict.fromkeys(unmet))}",
    )
    if table.amplitude and setting.amplitude and not table.amplitude.holds(setting.amplitude):
        raise NotSpecifiedError("amplitude", f"{name} is specified for signals {table.amplitude.text}")
    return keep((x for x in entries if not x.row.typical), "range", "has typical figures only, and no limit")


def _on_range(spec: Specification, table: Table, setting: Setting) -> list[Entry]:
    function, level = setting.function, abs(setting.value)
    ranges = list(dict.fromkeys(x.range for x in table.entries if x.range))
    if not ranges:
        return table.entries
    listed = ", ".join(map(function.text, ranges))
    reaching = [x for x in table.entries if x.reach.holds(level, x.range)]
    if chosen := setting.range:
        own = [x for x in table.entries if math.isclose(x.range or 0.0, chosen)]
        if not own:
            cause = f"the {spec.model} has no {function.text(chosen)} range for {function.label}"
            raise NotSpecifiedError("range", f"{cause}; it has {listed}")
        if found := [x for x in own if x in reaching]:
            return found
        cause = f"{function.text(level)} is outside the {function.text(chosen)} range of the {spec.model}"
        raise NotSpecifiedError("value", f"{cause}, which goes {own[0].reach.text}")
    if not reaching:
        cause = f"the {spec.model} has no {function.label} range for {function.text(level)}"
        raise NotSpecifiedError("value", f"{cause}; it has {listed}")
    if not level:
        reaching = [x for x in reaching if not x.row.typical] or reaching
    roomy = [
        x
        for x in reaching
        if spec.kind == "source" or level <= (x.range or 0.0) or level <= _HEADROOM * x.reach.top(x.range)
    ]
    return [x for x in reaching if x.range == (roomy or reaching)[0].range]


def _limit(
    spec: Specification, table: Table, entry: Entry, setting: Setting, conditions: Conditions
) -> SpecifiedLimit:
    level, row, column = abs(setting.value), entry.row, entry.limits[conditions.interval]
    interval = table.intervals.get(conditions.interval) or spec.intervals[conditions.interval]
    step = setting.resolution or (entry.resolution.at(level, entry.range) if entry.resolution else None)
    additions = [x for x in table.additions if _applies(x, entry, setting, conditions)]
    current_a, caveats = _test_current(spec, table, entry, setting, additions)

    half_width = column.at(level, entry.range, step)
    if row.test_currents and current_a and current_a < (least_a := row.test_currents.bottom()):
        floor_v = (table.low_current_voltage or 0.0) + table.floor_scales * column.absolute * least_a
        half_width += floor_v * (1 / current_a - 1 / least_a)
    if beyond_k := _beyond_band_k(spec, interval, conditions):
        if interval.extends and PER_KELVIN in entry.limits:
            half_width += beyond_k * entry.limits[PER_KELVIN].at(level, entry.range, step)
        elif interval.extends and spec.share_per_kelvin:
            half_width *= 1 + beyond_k * spec.share_per_kelvin
        else:
            cause = (
                f"the {conditions.interval} figures of the {spec.model} hold at {_band(interval, conditions)}"
            )
            raise NotSpecifiedError("temperature", f"{cause}, and the room is {beyond_k:.3g} K beyond that")
    for addition in additions:
        note = addition.footnote
        if addition.limits:
            half_width += addition.limits[conditions.interval].at(level, entry.range, step)
        if addition.value:
            half_width += note.of_excess * (level - addition.value.bottom(entry.range))
        if note.over_test_current and current_a:
            half_width += note.over_test_current / current_a
        half_width += note.square * level * (level / addition.at) ** 2
    half_width *= math.prod(addition.footnote.times for addition in additions)

    assumes_zero = table.zero == "always" or (table.zero == "2-wire" and setting.wires == 2)
    if assumes_zero and NO_NULL in conditions.options:
        assumes_zero = False
        if not any(NO_NULL in note.options for note in table.footnotes):
            caveats.append(Notice.of("specification.not_zeroed", model=spec.model))
    most_a = row.test_currents.top() if row.test_currents else math.inf
    stated, condition = table if table.confidence else spec, table.condition or spec.condition
    return SpecifiedLimit(
        half_width=float(f"{half_width:.13g}"),
        range=entry.range,
        resolution=step and float(f"{step:.12g}"),
        interval=conditions.interval,
        temperature=_band(interval, conditions),
        source=table.source or spec.source,
        evidence=evidence_of(spec, table, entry),
        confidence=stated.confidence,
        k=stated.k,
        is_relative=interval.relative,
        traceability=table.traceability,
        assumes_zero=assumes_zero,
        test_current=row.test_current,
        most_test_current=most_a if math.isfinite(most_a) else None,
        is_offset_compensated=table.offset_compensated,
        after_s=row.after,
        caveats=tuple(caveats),
        notes=(*row.notes, *table.notes, *spec.notes, *[f"It holds {condition}."] * bool(condition)),
        band_c=_ends_c(interval, conditions),
        condition=condition,
        is_widened=bool(beyond_k),
    )


def evidence_of(spec: Specification, table: Table, entry: Entry) -> Evidence:
    """A file that is unconfirmed as a whole stays so, whatever the tables that it took over say."""
    if spec.evidence is Evidence.UNCONFIRMED:
        return spec.evidence
    return entry.row.evidence or table.evidence or spec.evidence


def _applies(addition: Addition, entry: Entry, setting: Setting, conditions: Conditions) -> bool:
    note, options = addition.footnote, set(conditions.options)
    return (
        (not addition.ranges or entry.range in addition.ranges)
        and (not addition.value or addition.value.holds(abs(setting.value), entry.range))
        and (not note.band or note.band.holds(setting.frequency or abs(setting.value)))
        and (
            not note.amplitude or (setting.amplitude is not None and note.amplitude.holds(setting.amplitude))
        )
        and note.wires in (None, setting.wires or entry.row.wires or 4)
        and options >= set(note.options)
        and options.isdisjoint(note.without)
    )


def _test_current(
    spec: Specification, table: Table, entry: Entry, setting: Setting, additions: Sequence[Addition]
) -> tuple[float | None, list[Notice]]:
    current_a, window = setting.test_current, entry.row.test_currents
    if current_a is None and setting.wires == 2 and any(x.footnote.over_test_current for x in additions):
        current_a = _ASSUMED_TEST_V / (setting.meter_range or setting.value or entry.range or 1.0)
        current = amount(float(f"{current_a:.2g}"), "A")
        return current_a, [Notice.of("specification.test_current_assumed", model=spec.model, current=current)]
    if current_a and window and not window.holds(current_a):
        if (table.floor_scales or table.low_current_voltage) and current_a < window.bottom():
            return current_a, []
        code, current = "specification.other_test_current", amount(current_a, "A")
        return current_a, [Notice.of(code, model=spec.model, window=window.text, current=current)]
    return current_a, []


def _ends_c(interval: Interval, conditions: Conditions) -> tuple[float, float]:
    if interval.temperature:
        return interval.temperature.bottom(), interval.temperature.top()
    within = interval.within or 0.0
    return conditions.calibrated_at_c - within, conditions.calibrated_at_c + within


def _band(interval: Interval, conditions: Conditions) -> str:
    return " to ".join(f"{end:g} °C" for end in _ends_c(interval, conditions))


def _beyond_band_k(spec: Specification, interval: Interval, conditions: Conditions) -> float:
    if conditions.room_c is None:
        return 0.0
    if spec.operating and not all(map(spec.operating.holds, conditions.room_c)):
        raise NotSpecifiedError(
            "temperature", f"the {spec.model} is specified from {spec.operating.text} only"
        )
    low, high = _ends_c(interval, conditions)
    coldest, warmest = conditions.room_c[:: -1 if conditions.is_item else 1]
    return round(max(low - coldest, warmest - high, 0.0), 9)
