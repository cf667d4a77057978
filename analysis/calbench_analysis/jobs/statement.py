"""The keys with which a job chooses how its uncertainty is stated."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.capability import Capability
from calbench_analysis.jobs.extra_budget import ExtraRow
from calbench_analysis.jobs.paperwork import JobDetails
from calbench_analysis.schema import Key, Place, Ratio, RefusalError, Section
from calbench_analysis.spelling import spelt_as, suggestion
from calbench_analysis.uncertainty.coverage import Coverage, CoverageRule
from calbench_analysis.uncertainty.monte_carlo import MOST_TRIALS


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
        for index, row in enumerate(self.cmc):
            self._require_fit(("cmc", index), row, row.require_fit)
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


def _require_known(place: Place, what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known, f"the job has {', '.join(known)}")
        raise RefusalError(place, f"unknown {what} '{name}'{hint}")
