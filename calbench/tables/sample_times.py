"""What a record's own times, row numbers and settings say of its sampling. They are believed."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from calbench.tables.cells import Content, Title, content_of, is_number
from calbench.tables.delimited import BLANKS
from calbench.tables.grid import Lines
from calbench.tables.log import Log
from calbench.tables.numbers import numbers_in
from calbench.tables.table import CellTable
from calbench.tables.units import unit_named_by
from calbench_analysis.quantities.parsing import (
    FREQUENCY,
    TIME,
    QuantityError,
    parse_quantity,
    split_quantity,
)
from calbench_analysis.series.arrays import Array

#: The share by which a stated rate may differ from the file's, as a calibrated or a rounded one does.
_SAME_RATE = 2e-4
#: The share of a step by which times may stray, beyond their rounding.
_EVEN = 2e-3
#: Times that give the rate less well than this need a stated one.
_COARSEST = 1e-3
#: What times without a unit may be counted in.
_USUAL_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_TIMES = re.compile(r"t|x|xaxis|xvalue|.*(?:time|zeit|время|час|时间).*|column\d+")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_STEP_SETTING = re.compile(r"sampl(?:e|ing)(?:interval|period)|x?incr?(?:ement)?|delta[xt]|dt")
_RATE_SETTING = re.compile(r"sampl(?:e|ing)(?:rate|frequency)|fs")
_SETTINGS_ROWS = 100


@dataclass(frozen=True)
class Axis:
    """A column of times or row numbers."""

    log: Log
    name: str
    lines: Lines
    values: Array
    #: None where the column has no unit of time.
    unit_s: float | None

    @cached_property
    def step(self) -> float:
        return float(np.polyfit(np.arange(len(self.values)), self.values - self.values[0], 1)[0])

    @cached_property
    def last_digit(self) -> float:
        """Return how coarsely the values may be rounded, to decimal places or to significant digits."""
        largest = np.abs(self.values).max()
        top = math.floor(math.log10(largest))
        upper = self.values[np.abs(self.values) >= 10.0**top / 2]
        for digit in 10.0 ** np.arange(top, top - 15, -1):
            coarse = np.where(np.abs(upper) >= 10.0**top, digit, digit / 10)
            if np.abs(upper - np.round(upper / coarse) * coarse).max() <= 4 * np.spacing(largest):
                return float(digit)
        return 0.0

    @property
    def rounding(self) -> float:
        """Return the share by which the step may be off."""
        return self.last_digit / float(np.ptp(self.values))

    def require_even(self, rate_hz: float | None) -> None:
        steps, digit, mean = np.diff(self.values), self.last_digit, self.step
        usual = float(np.median(steps))
        if rate_hz and self.unit_s and math.isclose(mean * self.unit_s * rate_hz, 1, rel_tol=0.01):
            usual = 1 / rate_hz / self.unit_s
        elif np.mean(np.isclose(steps, usual, rtol=1e-3, atol=0)) < 0.95 or not usual:
            usual = mean
        rounded_up = math.ceil(usual / digit - 1e-3) * digit * 1.001 if digit else 0
        is_odd = (steps < 0) | (steps > max(1.5 * usual, rounded_up))
        is_odd |= (steps == 0) & (digit <= usual * 1.001)
        if 0 < is_odd.sum() <= max(2, len(steps) // 20):
            at = int(is_odd.argmax())
            fault = "are missing" if steps[at] > 0 else "are repeated, or another record begins"
            jump = f"{self.values[at]:.15g} is followed by {self.values[at + 1]:.15g}"
            cause = f"{jump}, where the usual step is {usual:.6g}: samples {fault}"
            raise self.log.table.error(cause, int(self.lines[at + 1]), self.name)
        since = self.values - self.values[0]
        astray = np.ptp(since - mean * np.arange(len(since)))
        # Oscilloscopes keep their times in single precision.
        noise = since[-1] * 2.4e-7 + 4 * np.spacing(np.abs(self.values).max())
        if is_odd.any() or astray > 1.25 * digit + _EVEN * mean + noise:
            cause = (
                f"the steps are uneven, from {steps.min():.6g} to {steps.max():.6g}; export the record with "
                "a fixed time step or, if only this column is uneven and the samples are not, delete it"
            )
            raise self.log.table.error(cause, self.log.layout.header_line, self.name)


def axis_columns(log: Log) -> list[int]:
    """Return the columns that can be no periodic signal: they are titled as times or rise all the way."""
    layout = log.layout
    found = [index for index, content in enumerate(layout.contents) if content is Content.TIME]
    for index in log.numeric:
        if _unit_s(unit_named_by(layout.title(index))):
            found.append(index)
        elif _rises(np.array(list(_numbers_at(layout.rows, index)))):
            lines = log.table.lines[layout.start :]
            numbers, _ = numbers_in(log.table, lines, index)
            if numbers and _rises(max(numbers, key=lambda x: len(x.lines)).values()):
                found.append(index)
    return found


def sampling_rate_hz(log: Log, columns: list[int], lines: Lines, stated_hz: float | None) -> float:
    """Return the rate of the samples on `lines`. A wrong one fits as well, so only the file can tell."""
    axes = [axis for index in columns if len(lines) > 2 and (axis := _axis(log, index, lines))]
    for axis in axes:
        axis.require_even(stated_hz)
    times = [x for x in axes if x.unit_s]
    bare = [x for x in axes if _TIMES.fullmatch(Title(x.name).key) and not math.isclose(x.step, 1)]
    units: tuple[float, ...] = (1,)
    rounding, is_exact = 0.0, True
    if times:
        best = min(times, key=lambda x: x.last_digit / x.step)
        own_hz, source = 1 / best.step / (best.unit_s or 1), "the file's times give"
        rounding, is_exact = best.rounding, bool(np.ptp(np.diff(best.values)) < best.step * 1e-6)
    elif setting_hz := next(_rates_in_settings(log.table), None):
        own_hz, source = setting_hz, "the file's settings give"
    elif bare:
        own_hz, units, rounding = 1 / bare[0].step, _USUAL_UNITS_S, bare[0].rounding
        source = f"if '{bare[0].name}' holds times in seconds, they give"
    elif stated_hz:
        return stated_hz
    else:
        raise log.table.error('this table has no times, so give its sampling rate, such as --rate "10 kHz"')
    own = f"{source} a rate of {own_hz:.7g} Hz"
    if stated_hz is None:
        if len(units) > 1 or (rounding > _COARSEST and not is_exact):
            raise log.table.error(f"{own}, but not for certain; give the rate with --rate")
        return float(f"{own_hz:.12g}")
    if not any(math.isclose(stated_hz * x, own_hz, rel_tol=_SAME_RATE + rounding) for x in units):
        raise log.table.error(f"{own}, but --rate is {stated_hz:.7g} Hz; correct whichever is wrong")
    return stated_hz


def rate_in_hz(text: str) -> str:
    """Respell samples a second, as in `10 kSa/s`."""
    return re.sub(r"(?i:(?:s|sa|samples)/s(?:ec)?|sps)$", "Hz", text.strip())


def _axis(log: Log, index: int, lines: Lines) -> Axis | None:
    """Return None where the column is mostly empty, or does not advance."""
    title, values = log.layout.title(index), np.full(lines[-1] + 1, np.nan)
    unit_s = _unit_s(unit_named_by(title))
    if log.layout.contents[index] is Content.TIME:
        unit_s = 1.0
        for text, alike in log.table.by_cell(lines, index).items():
            if clock := _CLOCK.search(text):
                values[alike] = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        # Midnight, or one o'clock on a clock of twelve hours.
        timed = np.flatnonzero(~np.isnan(values))
        values[timed] = np.unwrap(values[timed], period=12 * 3600)
    else:
        numbers, _ = numbers_in(log.table, lines, index)
        sizes = [_unit_s(part.unit) or unit_s for part in numbers]
        unit_s = min(filter(None, sizes), default=None)
        for part, size in zip(numbers, sizes, strict=True):
            values[part.lines] = part.values() * (size / unit_s if size and unit_s else 1)
    values = values[lines]
    is_missing = np.isnan(values)
    if is_missing.mean() > 0.5 or not np.ptp(values[~is_missing]):
        return None
    for line in lines[is_missing]:
        raise log.table.error("this sample has no time or number, unlike the others", int(line), title.name)
    return Axis(log, title.name, lines, values, unit_s)


def _unit_s(unit: str) -> float | None:
    with suppress(QuantityError):
        return parse_quantity(f"1 {unit}", TIME)
    return None


def _numbers_at(rows: list[list[str]], index: int) -> Iterator[float]:
    for cells in rows:
        if index < len(cells) and is_number(cells[index]):
            yield float(split_quantity(cells[index], decimal_comma=True)[0])


def _rises(values: Array) -> bool:
    """A signal falls as often as it rises. Times fall only where a further record begins."""
    steps = np.diff(values)
    return bool((steps > 0).sum() > max(1, 20 * (steps < 0).sum()) and (steps < 0).sum() <= 1)


def _rates_in_settings(table: CellTable) -> Iterator[float]:
    """Yield the rate from each setting whose figure stands after its name, beside it or under it."""
    rows = table.sample[:_SETTINGS_ROWS]
    for cells, below in pairwise([[" ".join(x)] for x in rows] if table.separator == BLANKS else rows):
        for index, cell in enumerate(cells):
            name, *after = re.split(r"\s*[:=]\s*", cell.lstrip("#/%;! "), maxsplit=1)
            title = Title.parse(name)
            is_rate = _RATE_SETTING.fullmatch(title.key)
            if not (is_rate or _STEP_SETTING.fullmatch(title.key)):
                continue
            beside = [x for x in (*after, *cells[index + 1 : index + 3]) if x]
            if not (beside and re.search(r"\d", beside[0])):
                beside = below[index : index + 1] if title.key == "increment" else []
            with suppress(QuantityError, ZeroDivisionError, IndexError):
                number, unit = split_quantity(re.sub(r"^CH\d:", "", beside[0]))
                own = [x for x in beside[1:2] if content_of(x) is Content.TEXT]
                unit = rate_in_hz(unit or title.unit or "".join(own))
                if is_rate and number > 0:
                    yield parse_quantity(f"{number} {unit or 'Hz'}", FREQUENCY)
                elif number > 0 and (unit or number < 1):
                    yield 1 / parse_quantity(f"{number} {unit or 's'}", TIME)
