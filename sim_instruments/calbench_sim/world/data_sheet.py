"""What a data sheet promises at a point, worked out here from its figures and not by the analysis.

A real instrument is free to be better than this, so a term that the simulator cannot know is left out.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

Figures = Mapping[str, Any]

_DAYS = {"h": 1 / 24, "d": 1, "mo": 30.4, "y": 365}
_PER_KELVIN = "per K"
#: A meter is not left on a range within this share of its overload.
_NEAR_OVERLOAD = 0.01


class Promise(NamedTuple):
    half_width: float
    #: The coverage factor of that, or None for a bound.
    k: float | None
    range: float | None
    resolution: float | None
    assumes_zero: bool
    #: What a meter drives through a resistance.
    test_current_a: float | None
    #: For how long after a calibration it holds.
    days: float
    is_offset_compensated: bool


@dataclass(frozen=True)
class DataSheet:
    """The data sheet of one instrument, with the conditions in which that instrument is used."""

    figures: Figures
    interval: str
    options: Collection[str]
    room_c: Collection[float]
    calibrated_at_c: float
    #: The uncertainty of its own calibration as a share of the value, which overrides the factory's.
    traceability: float | Mapping[str, float] | None = None
    is_standard: bool = False
    #: An item is only held to its limit at the best temperature that the room may have had.
    is_item: bool = False

    def at(self, point: Figures) -> Promise | None:
        """Return None where nothing is promised. Where two bands meet, the error is within both limits."""
        columns = [
            (_days(column), -len(table["options"]), column, n)
            for n, table in enumerate(self.figures["tables"])
            if table["function"] == point["function"] and set(table["options"]) <= set(self.options)
            for column in table["columns"]
            if column != _PER_KELVIN and _days(column) >= _days(self.interval)
        ]
        if not columns:
            return None
        *_, column, number = min(columns)
        table, level = self.figures["tables"][number], abs(point["value"])
        promises = (
            self._promise(table, column, row, point)
            for row in self._rows_of_range(table["rows"], level, point["range"])
            if _is_within(row["band"], point["frequency"] or level)
            and all(_is_within(span, level, row["range"]) for span in row["holds"])
            and row["wires"] in (None, point["wires"])
            and not row["typical"]
        )
        return min(promises, key=lambda promise: promise.half_width, default=None)

    def _rows_of_range(self, rows: list[Figures], level: float, range: float | None) -> list[Figures]:
        rows = [x for x in rows if _is_within(x["reach"], level, x["range"]) and (level or not x["typical"])]

        def is_near_overload(row: Figures) -> bool:
            is_over_range = self.figures["kind"] == "meter" and level > row["range"]
            return is_over_range and not _is_within(row["reach"], level / (1 - _NEAR_OVERLOAD), row["range"])

        ranges = sorted((is_near_overload(x), x["range"]) for x in rows if x["range"])
        if not ranges:
            return rows
        return [x for x in rows if math.isclose(x["range"], range or ranges[0][1])]

    def _promise(self, table: Figures, column: str, row: Figures, point: Figures) -> Promise:
        level, range, current_a = abs(point["value"]), row["range"], point["test_current"]
        step = point["resolution"] or (row["resolution"] and size_of(row["resolution"], level, range))
        interval = table["intervals"][column]
        width = size_of(row["limits"][column], level, range, step)
        if table["floor_scales"] and current_a and row["test_currents"]:
            least_a = _end(row["test_currents"]["lower"], range, 0.0)
            width += row["limits"][column]["absolute"] * max(0.0, least_a / current_a - 1)
        if _PER_KELVIN in row["limits"]:
            width += self._kelvins_outside(interval) * size_of(row["limits"][_PER_KELVIN], level, range, step)
        else:
            width += self._kelvins_outside(interval) * (self.figures["share_per_kelvin"] or 0.0) * width
        notes = [note for note in table["footnotes"] if self._applies(note, range, point)]
        for note in notes:
            width += size_of(note["limits"][column], level, range, step) if note["limits"] else 0.0
            width += note["of_excess"] * (level - _end(note["value"] and note["value"]["lower"], range, 0.0))
            width += note["square"] * level**3 / note["at"] ** 2
            width += (note["over_test_current"] or 0.0) / (current_a or math.inf)
        width *= math.prod(note["times"] for note in notes)
        if interval["relative"] and self.is_standard:
            width += level * self._calibration_share(table)
        assumes_zero = table["zero"] == "always" or (table["zero"] == "2-wire" and point["wires"] == 2)
        return Promise(
            width,
            table["k"] or self.figures["k"],
            range,
            step,
            assumes_zero,
            row["test_current"],
            _days(column),
            table["offset_compensated"],
        )

    def impedance(self, point: Figures) -> Figures | None:
        """Return what it says of its input or its output, on the range that it takes for this point."""
        promise = self.at(point)
        range = promise.range if promise and promise.range else abs(point["value"])
        found = (x for x in self.figures["impedances"] if x["function"] == point["function"])
        return next((x for x in found if _is_within(x["ranges"], range)), None)

    def _calibration_share(self, table: Figures) -> float:
        own = (
            self.traceability.get(table["function"])
            if isinstance(self.traceability, Mapping)
            else self.traceability
        )
        return float(table["traceability"] if own is None else own)

    def _kelvins_outside(self, interval: Figures) -> float:
        if band := interval["temperature"]:
            low_c, high_c = _end(band["lower"], None, 0.0), _end(band["upper"], None, math.inf)
        else:
            low_c, high_c = (self.calibrated_at_c + sign * interval["within"] for sign in (-1, 1))
        outside = [max(low_c - x, x - high_c, 0.0) for x in self.room_c] or [0.0]
        if not self.is_item:
            return max(outside)
        return 0.0 if min(self.room_c, default=low_c) < low_c < max(self.room_c, default=0) else min(outside)

    def _applies(self, note: Figures, range: float | None, point: Figures) -> bool:
        level = abs(point["value"])
        return (
            (not note["ranges"] or range in note["ranges"])
            and _is_within(note["value"], level, range)
            and _is_within(note["band"], point["frequency"] or level)
            and _is_within(note["amplitude"], point["amplitude"] or math.nan)
            and note["wires"] in (None, point["wires"])
            and all(x in self.options or (x == "no-null" and point.get("input")) for x in note["options"])
            and not any(x in self.options for x in note["without"])
        )


def size_of(parts: Figures, level: float, range: float | None, step: float | None = None) -> float:
    """Add up a limit's share of the reading, its share of the range, its digits and its amount."""
    return float(
        parts["of_reading"] * level
        + parts["of_range"] * (parts["range"] or range or 0.0)
        + parts["digits"] * (parts["resolution"] or step or 0.0)
        + parts["absolute"]
    )


def _days(interval: str) -> float:
    count, unit = interval.split()
    return int(count) * _DAYS[unit]


def _end(end: Any, range: float | None, open_end: float) -> float:
    return float(end["amount"] * ((range or 0.0) if end["is_share_of_range"] else 1.0)) if end else open_end


def _is_within(span: Figures | None, amount: float, range: float | None = None) -> bool:
    if span is None:
        return True
    for end in (span["lower"], span["upper"]):
        if end and math.isclose(amount, _end(end, range, 0.0), rel_tol=1e-10):
            return bool(end["is_included"])
    return _end(span["lower"], range, -math.inf) < amount < _end(span["upper"], range, math.inf)
