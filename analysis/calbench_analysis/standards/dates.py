"""Whether a standard's certificate and its specification hold on the days on which it is used."""

import calendar
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from calbench_analysis.notices import Notice
from calbench_analysis.schema import Place
from calbench_analysis.standards.specification import interval_days
from calbench_analysis.standards.standard import Standard, called

_MONTHS = {"mo": 1, "y": 12}


class IntervalInUse(NamedTuple):
    """The column of a standard's specification on which budgets rest.

    Where the day of the standard's calibration is not known there is none: the job is taken at its word.
    """

    place: Place
    standard: Standard
    calibrated: date
    interval: str
    #: The columns that could take its place.
    choices: Collection[str]

    def reaches(self, day: date, interval: str | None = None) -> bool:
        return day <= _end_of(interval or self.interval, self.calibrated)

    def shortest_to(self, day: date) -> str | None:
        """Return the shortest column that holds on that day, and is no shorter than one that is stated.

        Dates cannot show that a standard was calibrated within hours, so such a column must be stated.
        """
        is_stated = "interval" in self.standard.model_fields_set
        if day < self.calibrated:
            return None
        if is_stated and self.reaches(day):
            return self.interval
        fitting = (x for x in self.choices if not x.endswith("h") and self.reaches(day, x))
        return min(fitting, key=interval_days, default=None)

    def doubts_on(self, day: date) -> Iterator[Notice]:
        if self.reaches(day):
            return
        known = {
            "standard": called(self.place, self.standard),
            "interval": self.interval,
            "calibrated": str(self.calibrated),
            "day": str(day),
        }
        if longer := self.shortest_to(day):
            yield Notice.of("standard.interval_too_short", **known, longer=longer)
        else:
            yield Notice.of("standard.specification_outlived", **known)


def doubts_of_certificate(place: Place, standard: Standard, first: date, last: date) -> Iterator[Notice]:
    """A certificate says nothing of the standard on the other side of an adjustment."""
    known = {"standard": called(place, standard), "certificate": standard.certificate or "that is named"}
    before, after = standard.adjusted_before, standard.adjusted_after
    if adjusted := (before if before and first < before else after if after and after < last else None):
        yield Notice.of("standard.adjusted_between", **known, adjusted=str(adjusted))
    elif standard.calibrated and first < standard.calibrated:
        yield Notice.of("standard.certified_later", **known, calibrated=str(standard.calibrated))


def _end_of(interval: str, start: date) -> date:
    """Months and years go by the calendar, as due dates do."""
    count, unit = interval.split()
    if unit not in _MONTHS:
        return start + min(timedelta(days=interval_days(interval)), date.max - start)
    year, month = divmod(start.year * 12 + start.month - 1 + int(count) * _MONTHS[unit], 12)
    if year > date.max.year:
        return date.max
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))
