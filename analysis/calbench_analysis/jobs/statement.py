"""The keys with which a job chooses how its uncertainty is stated."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.extra_budget import ExtraRow, PointNames, is_among
from calbench_analysis.jobs.paperwork import JobDetails, PointDetails
from calbench_analysis.quantities.parsing import RATIO, Kind, QuantityError
from calbench_analysis.schema import Key, Place, Ratio, RefusalError, Section
from calbench_analysis.schema.limits import AnyAmount
from calbench_analysis.spelling import spelt_as, suggestion
from calbench_analysis.uncertainty.coverage import Coverage, CoverageRule
from calbench_analysis.uncertainty.monte_carlo import MOST_TRIALS
from calbench_analysis.uncertainty.result import Result


def checked_probability(probability: float) -> float:
    if not 0.5 <= probability <= 0.9999:
        raise ValueError("a coverage probability lies between 50 % and 99.99 %: write it like 0.95 or 95 %")
    return probability


class CoverageChoice(Section):
    """`{k: 2}`, `{probability: 95 %}` or `{rule: monte-carlo}`; for short `k=2`, `95 %`, `monte-carlo`."""

    rule: Annotated[CoverageRule, Key(common=True)] = CoverageRule.STUDENT
    k: Annotated[
        Annotated[Ratio, Field(ge=1, le=100)] | None,
        Key("Coverage factor k", "For the fixed rule.", example="2", common=True),
    ] = None
    probability: Annotated[
        Ratio, AfterValidator(checked_probability), Key("Coverage probability", example="95 %", common=True)
    ] = 0.95
    truncate_dof: Annotated[bool, Key("Round the degrees of freedom down")] = False
    trials: Annotated[Annotated[int, Field(ge=10_000, le=MOST_TRIALS)] | None, Key("Monte Carlo trials")] = (
        None
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, choice: Any) -> Any:
        if isinstance(choice, str):
            if fixed := re.fullmatch(r"k\s*=(.*)", choice):
                choice = {"k": fixed[1]}
            else:
                choice = {"probability" if choice[:1].isdigit() else "rule": choice}
        if not isinstance(choice, dict):
            return choice
        rule = choice.get("rule") or (CoverageRule.STUDENT if choice.get("k") is None else CoverageRule.FIXED)
        return choice | {"rule": re.sub("[ _]", "-", str(rule).lower())}

    @model_validator(mode="after")
    def _keys_suit_rule(self) -> Self:
        if (self.k is None) == (self.rule is CoverageRule.FIXED):
            raise RefusalError(("k",), "the fixed rule needs k, and the other rules work it out")
        if self.k is not None and "probability" in self.model_fields_set:
            raise RefusalError(("probability",), "give k or a probability, since each follows from the other")
        if self.trials and self.rule is not CoverageRule.MONTE_CARLO:
            raise RefusalError(("trials",), "trials belong to 'rule: monte-carlo'")
        if self.truncate_dof and self.rule not in (CoverageRule.STUDENT, CoverageRule.FIXED):
            raise RefusalError(("truncate_dof",), f"the {self.rule} rule does not use degrees of freedom")
        if self.trials and self.trials * (1 - self.probability) < 100:
            raise RefusalError(("trials",), "too few for this coverage probability")
        return self

    def coverage(self) -> Coverage:
        trials = self.trials or min(round(1e4 / (1 - self.probability)), 10_000_000)
        chosen = Coverage(
            self.rule, probability=self.probability, truncate_dof=self.truncate_dof, trials=trials
        )
        return chosen if self.k is None else replace(chosen, k=self.k)


class Capability(Section):
    """A row of the laboratory's calibration and measurement capability: the least U that it may state."""

    U: Annotated[AnyAmount, Key("Least U", example="20 ppm")]
    quantity: Annotated[str | None, Key("Result", "All, if left empty.", common=True)] = None
    points: Annotated[PointNames, Key(help="Their names; all, if left empty.", common=True)] = ()

    def floor(self, result: Result, kind: Kind) -> float:
        """In the result's unit, and zero for a result that this row is not about."""
        if self.quantity not in (None, result.quantity) or not is_among(str(result.point), self.points):
            return 0.0
        try:
            amount, is_relative = self.amount(kind)
        except QuantityError:
            return 0.0  # The job has checked that its unit fits other points.
        if is_relative:
            return amount * abs(result.value if result.model.level is None else result.model.level)
        return float(f"{amount / result.model.unit.size:.14g}")

    def amount(self, kind: Kind) -> tuple[float, bool]:
        """Return U in the unit of `kind` or as a share of the measured level, and whether it is a share."""
        is_share = self.U.is_of(RATIO) and not self.U.is_of(kind)
        return self.U.with_unit(kind.unit).to(RATIO if is_share else kind), is_share


class StatementSettings(JobDetails):
    """Part of every job."""

    coverage: Annotated[CoverageChoice | None, Key(help="How U follows from the standard uncertainty.")] = (
        None
    )
    cmc: Annotated[
        Sequence[Capability], Key("Best capability (CMC)", "No certificate states a smaller U.", short="U")
    ] = ()
    extra_budget: Annotated[
        Sequence[ExtraRow], Key("Further budget rows", "Influences that the method does not know of.")
    ] = ()

    @field_validator("extra_budget", "cmc", mode="before")
    @classmethod
    def _quantity_in_any_case(cls, rows: Any) -> Any:
        if isinstance(rows, list):
            return list(map(cls._quantity_in_any_case, rows))
        if isinstance(rows, dict) and "quantity" in rows:
            return rows | {"quantity": spelt_as(rows["quantity"], list(cls.measurands))}
        return rows

    @field_validator("cmc", mode="before")
    @classmethod
    def _as_rows(cls, cmc: Any) -> Any:
        if isinstance(cmc, str):
            return [{"U": cmc}]
        if isinstance(cmc, dict):
            return [cmc] if "U" in cmc else [{"quantity": key, "U": value} for key, value in cmc.items()]
        return cmc

    @model_validator(mode="after")
    def _cmc_suits_results(self) -> Self:
        def check(row: Capability, measurand: Measurand) -> None:
            try:
                if row.amount(measurand.kind)[0] <= 0:
                    raise QuantityError("a CMC is greater than zero")
            except QuantityError as error:
                raise RefusalError(("U",), str(error)) from error

        for index, row in enumerate(self.cmc):
            self._require_fit(("cmc", index), row, partial(check, row))
        return self

    @model_validator(mode="after")
    def _extra_rows_suit_results(self) -> Self:
        seen = set()
        for index, row in enumerate(self.extra_budget):
            for point in self._require_fit(("extra_budget", index), row, row.gain):
                if (entry := (row.name.casefold(), row.quantity, point)) in seen:
                    cause = f"the budget of {row.quantity} at {point} already has a row '{row.name}'"
                    raise RefusalError(("extra_budget", index, "name"), cause)
                seen.add(entry)
        return self

    def _require_fit(
        self, place: Place, row: Capability | ExtraRow, check: Callable[[Measurand], object]
    ) -> list[str]:
        """The points at which a row holds. Its unit must fit each point that it names, or else any."""
        points = {point.name: point for point in getattr(self, "points", ())}
        named = [spelt_as(name, points) for name in row.points]
        for name in named:
            _require_known((*place, "points"), "point", name, points)
        if row.quantity is not None:
            _require_known((*place, "quantity"), "quantity", row.quantity, self.measurands)
        fitting, refusals = [], []
        for name in dict.fromkeys(named or points):
            try:
                for quantity in [row.quantity] if row.quantity else self.measurands:
                    check(self.measurand_at(points[name], quantity))
                fitting.append(name)
            except RefusalError as error:
                refusals.append(error)
        if refusals and (row.points or not fitting):
            raise RefusalError((*place, *refusals[0].place), str(refusals[0]))
        return fitting

    def floored(self, result: Result, point: PointDetails) -> Result:
        floors = [row.floor(result, self.measurand_at(point, result.quantity).kind) for row in self.cmc]
        return result.not_below(max(floors, default=0.0))


def _require_known(place: Place, what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known, f"the job has {', '.join(known)}")
        raise RefusalError(place, f"unknown {what} '{name}'{hint}")
