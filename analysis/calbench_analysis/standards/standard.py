"""One of the laboratory's standards: who it is, and what its certificate says."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, computed_field, model_validator

from calbench_analysis.schema import Key, Place, RefusalError, Section, sections_in
from calbench_analysis.schema.dates import read_date
from calbench_analysis.schema.limits import Scale
from calbench_analysis.schema.stated import UnfitError
from calbench_analysis.standards.certificate import CertificateRows
from calbench_analysis.standards.certified import DRIFT, Certified, Drifting, StatedDrift
from calbench_analysis.standards.results import ResultRow
from calbench_analysis.standards.rows import CONDITIONS, DIFFERENCES, CertificateRow, CertifiedFigure

#: What a certificate lists of a standard.
DETAILS = ("description", "serial", "certificate", "due")
#: In `Standard.certifies`, this stands for a figure among the standard's own keys.
OWN_KEYS = ""
#: In `Standard.certifies`, this stands for the quantity that each figure names as its `function`.
BY_FUNCTION = "by function"

Date = Annotated[date, BeforeValidator(read_date)]
#: Why a certificate is not a valid one.
Mark = Literal["simulated", "draft"]
Marks = Annotated[Sequence[Mark], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class Standard(Section):
    """A standard's certificate is written as `results`, or under the keys that its class names.

    Either way it becomes the rows of `certified`, which is all that a method asks.
    """

    #: By key, the quantity of the figure, or of the list of figures, that the key holds.
    certifies: ClassVar[Mapping[str, str]] = {}
    #: The conditions along which its rows are interpolated.
    axes: ClassVar[tuple[str, ...]] = ()
    #: It shows nothing, so what drifts is its true value and not an error.
    is_artefact: ClassVar[bool] = False
    #: The entries of its list are rows of one standard's certificate: details on one row hold for all.
    is_table_row: ClassVar[bool] = False
    #: The quantities for which its own class or limit stays in the budget beside its certificate's rows.
    specified_for: ClassVar[tuple[str, ...]] = ()

    description: Annotated[str | None, Key(common=True, rank=-1)] = None
    serial: Annotated[str | None, Key("Serial number", common=True, rank=-1)] = None
    certificate: Annotated[str | None, Key("Certificate number", common=True, rank=-1)] = None
    due: Annotated[Date | None, Key("Due on", "When it must be calibrated again.", common=True, rank=-1)] = (
        None
    )
    calibrated: Annotated[
        Date | None, Key("Calibrated on", "A specification's interval counts from that day.", rank=-1)
    ] = None
    #: For each figure that states none of its own.
    drift: Annotated[StatedDrift | None, DRIFT] = None
    #: It was taken from the register, so no publication's budget speaks for it.
    registered: Annotated[bool, Key(hidden=True)] = False
    #: The last adjustment up to its certificate, and the first after it. The certificate holds between them.
    adjusted_before: Annotated[Date | None, Key(hidden=True)] = None
    adjusted_after: Annotated[Date | None, Key(hidden=True)] = None
    #: The marks of its certificate pass on to every certificate that rests on it.
    marks: Annotated[Marks, Key(hidden=True)] = ()
    #: How the limits of its drift were found. The certificate prints it.
    drift_method: Annotated[str | None, Key(hidden=True)] = None
    results: Annotated[Sequence[ResultRow], Key(hidden=True)] = ()

    @model_validator(mode="after")
    def _rows_agree(self) -> Self:
        try:
            from_results = {id(row.stated) for row in self.taken(x.row for x in self.results)}
            for index, result in enumerate(self.results):
                if id(result) not in from_results:
                    raise RefusalError(("results", index), f"this place takes no {result.describe()}")
            for row in self.certified:
                if row.level is not None:
                    row.at()
                elif row.is_relative or row.quantity in DIFFERENCES:
                    row.require_plausible(relative=row.is_relative)
            self._require_each_figure_once()
            if self.axes:
                self.certified.require_a_table(self.axes)
        except UnfitError as error:
            raise error.within(self) from error
        return self

    def _require_each_figure_once(self) -> None:
        single = {id(getattr(self, key) if key else self) for key in self.certifies}
        listed = {row.quantity for row in self.certified if id(row.stated) not in single}
        for key in self.keys_stating(listed):
            if getattr(self, key) is not None:
                raise UnfitError(self, (key,), "the rows of its certificate give this, so leave it out here")

    @classmethod
    def keys_stating(cls, quantities: Collection[str]) -> Iterator[str]:
        """Yield the fields that hold a single figure of one of these quantities."""
        for key, quantity in cls.certifies.items():
            if quantity not in quantities:
                continue
            if key == OWN_KEYS:
                names = [*Certified.model_fields, *(() if cls.is_table_row else ("value",))]
                yield from (name for name in names if name in cls.model_fields and name != "drift")
            elif cls.model_fields[key].default != ():
                yield key

    @classmethod
    def taken(cls, rows: Iterable[CertificateRow]) -> list[CertificateRow]:
        """Return those results of a certificate that are of use where this standard stands."""
        return [row for row in rows if row.quantity in cls.certifies.values()]

    @property
    def may_be_unstated(self) -> bool:
        return bool(self.results or getattr(self, "table", ()))

    @cached_property
    def certified(self) -> CertificateRows:
        rows = self.taken(x.row for x in self.results)
        if self.is_table_row and (own := self.conditions):
            rows = [replace(row, conditions={**own, **row.conditions}) for row in rows]
        for key, quantity in self.certifies.items():
            given = getattr(self, key) if key else self
            for stated in given if isinstance(given, Sequence) else [given]:
                if isinstance(stated, Drifting) and stated.is_stated:
                    rows.append(CertificateRow.read(str(getattr(stated, "function", quantity)), stated))
        return CertificateRows(row.drifting(self.drift, self) for row in rows)

    @property
    def lacks_drift(self) -> bool:
        """Whether nothing allows for the time since one of its figures was certified."""
        return any(row.lacks_drift and row.quantity not in self.specified_for for row in self.certified)

    @property
    def conditions(self) -> dict[str, Any]:
        """Those of its own keys at which it holds as a row of a table."""
        return {key: x for key in CONDITIONS if (x := getattr(self, key, None)) is not None}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def certified_rows(self) -> list[dict[str, Any]]:
        """The rows as the simulator gets them."""
        return [row.as_plain() for row in self.certified]

    def at(
        self, quantity: str, scale: Scale | None = None, *, relative: bool | None = None
    ) -> CertifiedFigure | None:
        """Return its one figure for a quantity, or None where its certificate has none."""
        row = self.certified.of(quantity).row_at({})
        return row.at(scale, relative=relative) if row else None

    def figure(
        self, quantity: str, scale: Scale | None = None, *, relative: bool | None = None
    ) -> CertifiedFigure:
        """Return a figure that its class requires."""
        found = self.at(quantity, scale, relative=relative)
        assert found
        return found

    def require_figures(self, *, optional: bool = False) -> None:
        """Check a standard each of whose figures holds at every point."""
        for key, quantity in self.certifies.items():
            try:
                if not (self.at(quantity) or optional):
                    raise RefusalError((key,), "this key is missing")
            except UnfitError as error:
                raise error.within(self) from error


def called(place: Place, standard: Standard) -> str:
    return standard.serial or standard.description or str(place[1])


def standards_in(section: Section | None, place: Place) -> Iterator[tuple[Place, Standard]]:
    return ((where, x) for where, x in sections_in(section, place) if isinstance(x, Standard))


def rows_of(table: Iterable[Standard]) -> CertificateRows:
    """Return the certificate of a standard that a job writes as a list of rows."""
    return CertificateRows(row for entry in table for row in entry.certified)
