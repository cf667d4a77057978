"""Rows of a certificate that go by load. Nothing is interpolated between them."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import Field, model_validator

from calbench_analysis.jobs.loads import LoadPoint, Phases, PowerFactorAngle, power_factor_text, with_phases
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Amperes, Hertz, Key, Section, Volts
from calbench_analysis.standards.certified import Certified
from calbench_analysis.standards.transformers import BehindTransformers


class Load(NamedTuple):
    """What a standard has at its own terminals. None is not known."""

    phases: int | None = None
    voltage: float | None = None
    current: float | None = None
    phase_deg: float | None = None
    frequency: float | None = None

    def behind(self, standard: BehindTransformers) -> "Load":
        return self._replace(
            voltage=self.voltage and self.voltage / standard.voltage_ratio,
            current=self.current and self.current / standard.current_ratio,
        )

    def describe(self) -> str:
        if self.voltage is None or self.current is None or self.phase_deg is None:
            return "a point that names no load"
        times, factor = "3×" * (self.phases == 3), power_factor_text(self.phase_deg)
        return f"{times}{self.voltage:g} V, {times}{self.current:g} A, PF {factor}, {self.frequency:g} Hz"


def load_of(point: LoadPoint) -> Load:
    return Load(getattr(point, "phases", 1), point.voltage, point.current, point.phase_deg, point.frequency)


class AtLoad(Section):
    """Holds at every load that agrees with the keys that it gives."""

    phases: Phases | None = None
    voltage: Annotated[Volts | None, Key(common=True)] = None
    current: Annotated[Amperes | None, Key(common=True)] = None
    phase_deg: Annotated[
        PowerFactorAngle | None,
        Key(
            "Power factor",
            "A row holds at every load that agrees with what it gives.",
            example="0.5L",
            common=True,
        ),
    ] = Field(default=None, validation_alias="power_factor")
    frequency: Hertz | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_phases(cls, fields: Any) -> Any:
        return with_phases(fields)

    @property
    def conditions(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in Load._fields if getattr(self, key) is not None}

    def holds_at(self, load: Load) -> bool:
        return all(
            getattr(load, key) is not None and math.isclose(getattr(load, key), x, rel_tol=1e-6)
            for key, x in self.conditions.items()
        )


class ErrorAtLoad(AtLoad, Certified):
    """A standard's error at a load, with the uncertainty of that figure."""


_Row = TypeVar("_Row", bound=AtLoad)


def row_at(table: Sequence[_Row], load: Load) -> _Row | None:
    """The row that says most about this load."""
    rows = [row for row in table if row.holds_at(load)]
    if not rows:
        return None
    most = max(len(row.conditions) for row in rows)
    best, *others = (row for row in rows if len(row.conditions) == most)
    if any(other != best for other in others):
        raise ValueError(f"has {len(others) + 1} different rows for {load.describe()}")
    return best


def uncorrected(table: Sequence[AtLoad], load: Load, standard: str) -> tuple[Notice, ...]:
    """A note, where a certificate's table passes this load by."""
    if not table or row_at(table, load):
        return ()
    return (Notice.of("note.no_row_for_load", standard=standard),)
