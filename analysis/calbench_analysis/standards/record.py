"""What the register keeps of a standard: every certificate that it has had."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from calbench_analysis.schema import Key, Name, RefusalError, Section, Uncertainty
from calbench_analysis.standards.certified import KEYS, KEYS_OR_WORD, WORD
from calbench_analysis.standards.results import ResultRow
from calbench_analysis.standards.standard import DETAILS, Date, Marks

MOST_ROWS = 4000
#: What the register itself says of a standard, wherever it stands.
HEADING = (
    *(*DETAILS, "calibrated", "marks", "drift_method", "results"),
    *("registered", "adjusted_before", "adjusted_after"),
)

DriftMethod = Annotated[
    Annotated[Literal["none", "largest-change"], WORD] | Annotated[Uncertainty, KEYS], KEYS_OR_WORD
]


class _WithKeys(Section):
    #: As a job would give them where the standard stands. They are checked there.
    keys: Annotated[
        dict[str, Any],
        Key(
            "Further figures",
            "What a job would say of it, such as a ratio or a rating. They are checked where a job names it.",
            rank=1,
        ),
    ] = Field(default={})

    @model_validator(mode="after")
    def _keys_leave_the_heading(self) -> Self:
        for key in self.keys:
            if key.lower() in HEADING:
                raise RefusalError(("keys", key), "this does not belong under 'keys'")
        return self


class StandardCertificate(_WithKeys):
    certificate: Annotated[Name, Key("Certificate number")]
    #: The day of calibration, from which it holds.
    date: Annotated[Date, Key("Calibrated on")]
    due: Annotated[Date | None, Key("Due on", common=True)] = None
    laboratory: Annotated[str | None, Key("Issued by", common=True)] = None
    #: The number of one that it takes the place of.
    replaces: Annotated[Name | None, Key("Replaces certificate")] = None
    #: The standard was adjusted or repaired first, so earlier certificates say nothing of its drift.
    adjusted: Annotated[
        bool, Key("Adjusted or repaired first", "Then earlier certificates say nothing of its drift.")
    ] = False
    marks: Annotated[Marks, Key(hidden=True)] = ()
    results: Annotated[
        Sequence[ResultRow],
        Key(help="One row for each result. Give its error, its correction or its true value.", common=True),
    ] = Field(default=(), max_length=MOST_ROWS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.due and self.due < self.date:
            raise RefusalError(("due",), "this is before the certificate's date")
        if self.replaces == self.certificate:
            raise RefusalError(("replaces",), "a replacement needs a number of its own")
        seen: dict[object, int] = {}
        for index, row in enumerate(self.results):
            if (first := seen.setdefault(row.identity, index)) != index:
                raise RefusalError(("results", index), f"row {first + 1} is for {row.describe()} too")
        return self

    def follows_adjustment(self, earlier: "StandardCertificate") -> bool:
        """A correction holds for one ratio, so a new ratio is an adjustment."""
        return self.adjusted or self.keys.get("ratio") != earlier.keys.get("ratio")


class StandardFile(_WithKeys):
    format: Annotated[int, Key(hidden=True)]
    serial: Annotated[Name, Key("Serial number")]
    description: Annotated[str | None, Key(common=True)] = None
    drift: Annotated[
        DriftMethod | None,
        Key(
            help="If left empty: the largest change over three certificates, or else its specification.",
            common=True,
        ),
    ] = None
    #: Out of use, and so never due.
    retired: Annotated[bool, Key(help="Out of use, and so never due.")] = False
    certificates: Annotated[
        Sequence[StandardCertificate], Key(help="Add each new one, and keep the old ones.")
    ] = Field(min_length=1)

    @model_validator(mode="after")
    def _certificates_differ(self) -> Self:
        numbers = [x.certificate for x in self.certificates]
        for index, number in enumerate(numbers):
            if number in numbers[:index]:
                raise RefusalError(("certificates", index, "certificate"), f"'{number}' is here twice")
        if not self.in_force:
            raise RefusalError(("certificates",), "these replace one another, so none is left")
        return self

    @property
    def in_force(self) -> list[StandardCertificate]:
        """The certificates that no other replaces, oldest first.

        On equal dates, the certificate after an adjustment sorts last, and otherwise the later in the file.
        """
        replaced = {x.replaces for x in self.certificates}
        return sorted(
            (x for x in self.certificates if x.certificate not in replaced),
            key=lambda x: (x.date, x.adjusted),
        )

    def adjustments_around(self, certificate: StandardCertificate) -> tuple[date | None, date | None]:
        """Return the day of the last adjustment up to this certificate, and that of the first after it."""
        in_force = self.in_force
        end = 1 + next(n for n, x in enumerate(in_force) if x is certificate)
        days = [(n, x.date) for n, x in enumerate(in_force) if x.follows_adjustment(in_force[max(0, n - 1)])]
        before, after = [day for n, day in days if n < end], [day for n, day in days if n >= end]
        return max(before, default=None), min(after, default=None)

    def valid_on(self, day: date) -> StandardCertificate | None:
        """Return the newest certificate by that day. It may be overdue."""
        return next((x for x in reversed(self.in_force) if x.date <= day), None)
