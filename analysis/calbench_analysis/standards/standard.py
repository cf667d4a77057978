"""Who a standard is, and until when its certificate holds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from calbench_analysis.schema import Key, Section

_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)


def read_date(text: Any) -> date:
    """Not 03/04/2027, which is another day on either side of the Atlantic."""
    for form in _DATES:
        if match := form.fullmatch(str(text).strip()):
            with suppress(ValueError):
                return date(int(match["year"]), int(match["month"]), int(match["day"]))
    raise ValueError(f"'{text}' is not a date; write it as year-month-day, like 2027-03-31")


Date = Annotated[date, BeforeValidator(read_date)]
#: Why a certificate is not a valid one.
Mark = Literal["simulated", "draft"]
Marks = Annotated[Sequence[Mark], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class Standard(Section):
    """Identity and traceability of one of the laboratory's standards."""

    #: The entries of its list are rows of one standard's certificate: details on one row hold for all.
    is_table_row: ClassVar[bool] = False

    description: Annotated[str | None, Key(common=True, rank=-1)] = None
    serial: Annotated[str | None, Key("Serial number", common=True, rank=-1)] = None
    certificate: Annotated[str | None, Key("Certificate number", common=True, rank=-1)] = None
    due: Annotated[Date | None, Key("Due on", "When it must be calibrated again.", common=True, rank=-1)] = (
        None
    )
    #: Those of its certificate. They pass on to every certificate that rests on it.
    marks: Annotated[Marks, Key(hidden=True)] = ()
    #: How the limits of its drift were found. The certificate prints it.
    drift_method: Annotated[str | None, Key(hidden=True)] = None
