"""Dates as certificates and stickers spell them."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from calbench_analysis.quantities.parsing import plain_text

#: How each month's name begins in English, German, Russian and Ukrainian.
_MONTHS = (
    "jan|jän|янв|січ",
    "feb|фев|лют",
    "mar|mär|mrz|мар|бер",
    "apr|апр|кві",
    "may|mai|ма[йя]|тра",
    "jun|июн|чер",
    "jul|июл|лип",
    "aug|авг|сер",
    "sep|сен|вер",
    "oct|okt|окт|жов",
    "nov|ноя|лис",
    "dec|dez|дек|гру",
)
_YEAR, _DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NUMBER, _NAME, _GAP = r"(?P<month>\d\d?)", r"(?P<month>[^\W\d]{3,9})", r"[-/., ]{0,2}"
_FORMS = (
    rf"{_YEAR}[-/.年]{_NUMBER}[-/.月]{_DAY}日?",
    rf"{_DAY}\. ?{_NUMBER}\. ?{_YEAR}",
    rf"{_DAY}[-/]{_NUMBER}[-/]{_YEAR}",
    rf"{_DAY}(?: of)?{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_NUMBER}[-/]{_DAY}[-/]{_YEAR}",
)
#: A spreadsheet adds midnight, and Russian and Ukrainian the word for "year".
_AFTER = r"(?:[t ]0?0:00(?::00)?| ?[гр]\.?)?"


def read_date(text: Any) -> date:
    """Parse any spelling that can mean only one day. Countries read 03/04/2027 differently."""
    days = set()
    for form in _FORMS:
        if match := re.fullmatch(form + _AFTER, plain_text(str(text)).lower()):
            with suppress(ValueError):
                days.add(date(int(match["year"]), _month(match["month"]), int(match["day"])))
    if len(days) > 1:
        raise ValueError(f"'{text}' is ambiguous; write it as year-month-day, {min(days)} or {max(days)}")
    if not days:
        raise ValueError(f"'{text}' is not a date; write it as year-month-day, like 2027-03-31")
    return days.pop()


def _month(text: str) -> int:
    return next((n for n, name in enumerate(_MONTHS, 1) if re.match(name, text)), None) or int(text)
