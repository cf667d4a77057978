"""The laboratory's series of certificate numbers."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Self

from pydantic import StringConstraints, field_validator, model_validator

from calbench_analysis.schema import Key, RefusalError, Section

_COUNT = re.compile(r"\{n(?::0?([1-9]))?\}")
_DATES = {"{year}": "%Y", "{yy}": "%y", "{month}": "%m", "{day}": "%d"}
_FULL_PATH = re.compile(r"[/\\]|~[/\\]|[A-Za-z]:[/\\]")
_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=50)]


class Numbering(Section):
    #: The count starts again whenever the rest of the number changes.
    pattern: Annotated[
        _Text | None, Key(help="{n:4} counts, with four digits.", example="K-{year}-{n:4}")
    ] = None
    after: Annotated[_Text | None, Key(help="The last number that was given by other means.")] = None
    ledger: Annotated[str | None, Key(help="The full path of the file that lists the numbers given.")] = None

    @field_validator("pattern")
    @classmethod
    def _has_one_count(cls, pattern: str | None) -> str | None:
        if pattern is not None:
            rest, counts = _COUNT.subn("", _dated(pattern, date.min))
            if counts != 1 or "{" in rest or "}" in rest or not rest.isprintable():
                raise ValueError(
                    f"expected one {{n}}, or {{n:4}} for four digits, and any of {', '.join(_DATES)}"
                )
        return pattern

    @field_validator("ledger")
    @classmethod
    def _is_a_full_path(cls, ledger: str | None) -> str | None:
        if ledger is not None and (not _FULL_PATH.match(ledger) or "\0" in ledger):
            raise ValueError("give the full path, so that every run finds the same ledger")
        return ledger

    @model_validator(mode="after")
    def _continues_its_own_series(self) -> Self:
        if self.after is not None:
            form = re.escape(_COUNT.sub("{n}", self.pattern or ""))
            for name in (*_DATES, "{n}"):
                form = form.replace(re.escape(name), "[0-9]+")
            if not re.fullmatch(form, self.after, re.IGNORECASE):
                raise RefusalError(("after",), "this number does not fit the pattern")
        return self

    def next_after(self, given: Iterable[str], day: date) -> str:
        """One more than the highest count so far, so that a gap is never filled."""
        before, width, behind = _COUNT.split(_dated(self.pattern or "{n}", day))
        form = re.compile(f"{re.escape(before)}([0-9]{{1,30}}){re.escape(behind)}", re.IGNORECASE)
        counts = [int(found[1]) for x in (*given, self.after or "") if (found := form.fullmatch(x))]
        return f"{before}{max(counts, default=0) + 1:0{width or 1}d}{behind}"


def _dated(pattern: str, day: date) -> str:
    for name, form in _DATES.items():
        pattern = pattern.replace(name, f"{day:{form}}")
    return pattern
