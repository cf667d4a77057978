"""The laboratory's country, as the code of ISO 3166-1 that a DCC must have."""

import re
from functools import cache
from importlib.resources import files

from calbench_analysis.jobs.paperwork import Laboratory

#: What addresses say, where the table has another name.
_OTHER_NAMES = {
    "AT": ("Österreich",),
    "CH": ("Schweiz", "Suisse"),
    "CN": ("中国", "PR China", "People's Republic of China"),
    "CZ": ("Czechia",),
    "DE": ("Deutschland",),
    "GB": ("UK", "United Kingdom", "Great Britain", "England", "Scotland", "Wales", "Northern Ireland"),
    "KR": ("South Korea", "Republic of Korea"),
    "NL": ("The Netherlands",),
    "RU": ("Russian Federation", "Россия", "Российская Федерация"),
    "TR": ("Türkiye",),
    "UA": ("Україна", "Украина"),
    "US": ("USA", "United States of America"),
}
#: An address in the United States may end in one of these, as its state or its town.
_AMBIGUOUS = ("georgia", "jamaica", "lebanon")


def country_of(laboratory: Laboratory | None) -> str | None:
    """Return the code that the laboratory gives, or else that of the country in which its address ends."""
    if laboratory is None:
        return None
    codes = _codes_by_name()
    if laboratory.country in codes.values():
        return laboratory.country
    last = re.split(r"[,;\n，]", (laboratory.address or "").strip(" ,.\n"))[-1]
    names = (_letters(laboratory.country or ""), _letters(last))
    return next((codes[x] for x in names if x in codes and x not in _AMBIGUOUS), None)


@cache
def _codes_by_name() -> dict[str, str]:
    table = files("tzdata").joinpath("zoneinfo", "iso3166.tab").read_text(encoding="utf-8")
    rows = [line.split("\t")[:2] for line in table.splitlines() if line and not line.startswith("#")]
    rows += [[code, name] for code, names in _OTHER_NAMES.items() for name in names]
    return {_letters(name): code for code, name in rows}


def _letters(name: str) -> str:
    """A postal code may stand beside the name."""
    return "".join(filter(str.isalpha, name)).casefold()
