"""One result of a standard's certificate, in a form that belongs to no method."""

from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import ValidationError, model_validator

from calbench_analysis.jobs.loads import phase_of_power_factor_deg
from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, parse_quantity, split_quantity
from calbench_analysis.schema import Key, RefusalError, Section, Uncertainty
from calbench_analysis.uncertainty.model import Distribution

Quantity = Literal[
    "dc_voltage",
    "ac_voltage",
    "dc_current",
    "ac_current",
    "resistance",
    "frequency",
    "temperature",
    "phase",
    "power",
    "energy",
    "power_factor",
    "ratio",
    "ac_dc_difference",
]


class _Form(NamedTuple):
    #: Of its `value`. None where it has none, and its figures are relative.
    kind: Kind | None
    conditions: tuple[str, ...]


LOAD = ("phases", "voltage", "current", "power_factor", "frequency")
FORMS: dict[str, _Form] = {
    "dc_voltage": _Form(parsing.VOLTAGE, ("value", "range")),
    "ac_voltage": _Form(parsing.VOLTAGE, ("value", "range", "frequency")),
    "dc_current": _Form(parsing.CURRENT, ("value", "range")),
    "ac_current": _Form(parsing.CURRENT, ("value", "range", "frequency")),
    "resistance": _Form(parsing.RESISTANCE, ("value", "range", "wires", "current", "temperature")),
    "frequency": _Form(parsing.FREQUENCY, ("value", "range")),
    "temperature": _Form(parsing.TEMPERATURE, ("value",)),
    "phase": _Form(parsing.ANGLE, ("value", "voltage", "current", "frequency")),
    "power": _Form(None, LOAD),
    "energy": _Form(None, LOAD),
    "power_factor": _Form(None, LOAD),
    "ratio": _Form(None, ("voltage", "current", "frequency")),
    "ac_dc_difference": _Form(None, ("voltage", "current", "frequency")),
}
_CONDITION_KINDS = {
    "voltage": parsing.VOLTAGE,
    "current": parsing.CURRENT,
    "frequency": parsing.FREQUENCY,
    "temperature": parsing.TEMPERATURE,
}
CONDITIONS = ("value", "range", *LOAD, "wires", "temperature", "channel")
SIZES = ("limit", "u", "U")
_STATEMENTS = ("error", "correction", "true_value")
#: The unit of a relative figure.
SHARE = "ppm"


class Figures(NamedTuple):
    """A row's amounts as numbers, all in `unit`."""

    unit: str
    #: Indicated, or nominal, minus true.
    error: float
    #: Its `limit`, `u` or `U`, whichever it gives.
    size: float
    standard_uncertainty: float
    drift: float | None
    true_value: float | None


class StatedDrift(Section):
    limit: str


class ResultRow(Section):
    """Amounts stay the texts that they were written as: what they mean depends on `quantity`."""

    quantity: Quantity
    value: Annotated[str | None, Key(example="10 V", common=True)] = None
    range: str | None = None
    phases: str | None = None
    voltage: str | None = None
    current: str | None = None
    power_factor: str | None = None
    frequency: Annotated[str | None, Key(help="For AC.", common=True)] = None
    wires: str | None = None
    temperature: str | None = None
    #: Which element of an instrument that has several.
    channel: Annotated[str | None, Key(help="Which element of an instrument that has several.")] = None
    #: What it showed or stated, where that was not `value`.
    indication: Annotated[str | None, Key(help="What it showed, where that was not the value.")] = None
    error: Annotated[str | None, Key(help="Indicated minus true.", common=True)] = None
    correction: Annotated[str | None, Key(help="True minus indicated.")] = None
    true_value: str | None = None
    limit: Annotated[str | None, Key("Limit ±")] = None
    u: Annotated[str | None, Key("Standard uncertainty u")] = None
    U: Annotated[str | None, Key("Expanded uncertainty U", common=True)] = None
    k: Annotated[str | None, Key("Coverage factor k", example="2", common=True)] = None
    dof: Annotated[str | None, Key("Degrees of freedom")] = None
    distribution: Distribution | None = None
    #: In place of what its history would give.
    drift: Annotated[StatedDrift | None, Key(help="In place of what its history would give.")] = None

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        form = FORMS[self.quantity]
        allowed = {*form.conditions, "channel", *(("indication", "true_value") if form.kind else ())}
        for key in (*CONDITIONS, "indication", "true_value"):
            if getattr(self, key) is not None and key not in allowed:
                raise RefusalError((key,), f"a result for {self.quantity} has no {key}")
        given = [key for key in _STATEMENTS if getattr(self, key) is not None]
        if len(given) != 1:
            raise RefusalError(tuple(given[1:2]), "give exactly one of error, correction and true_value")
        if form.kind and self.value is None and self.true_value is None and self.quantity not in _ANY_LEVEL:
            raise RefusalError(("value",), "this key is missing")
        if self.quantity.startswith("ac_") and form.kind and self.frequency is None:
            raise RefusalError(("frequency",), "this key is missing")
        if self.true_value is not None and self.quantity in _ANY_LEVEL and self.value is None:
            raise RefusalError(("value",), "this key is missing")
        if sum(getattr(self, key) is not None for key in SIZES) != 1:
            raise ValueError("state the uncertainty in exactly one way: limit, u, or U with k")
        _ = self.conditions, self.figures
        return self

    @cached_property
    def conditions(self) -> dict[str, float | str]:
        texts = {key: text for key in CONDITIONS if (text := getattr(self, key)) is not None}
        return {key: self.condition(key, text) for key, text in texts.items()}

    def condition(self, key: str, text: str) -> float | str:
        """As a number that is equal for equal conditions, however they are written."""
        if key == "channel":
            return text.strip().casefold()
        try:
            if key == "power_factor":
                return round(phase_of_power_factor_deg(text), 5)
            kind = FORMS[self.quantity].kind if key in ("value", "range") else _CONDITION_KINDS.get(key)
            return float(f"{parse_quantity(text, kind or parsing.RATIO):.10g}")
        except ValueError as error:
            raise RefusalError((key,), str(error)) from error

    @property
    def level(self) -> float | None:
        return None if self.value is None else float(self.conditions["value"])

    @property
    def size_key(self) -> str:
        return next(key for key in SIZES if getattr(self, key) is not None)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """The same for the same point on two certificates. The room differs a little each time."""
        kept = {key: x for key, x in self.conditions.items() if key != "temperature" or self.value is None}
        return (self.quantity, self.figures.unit, *kept.items())

    def describe(self) -> str:
        words = {"range": "{} range", "power_factor": "PF {}", "wires": "{}-wire", "phases": "{}-phase"}
        words["channel"] = "channel {}"
        parts = [words.get(key, "{}").format(getattr(self, key)) for key in self.conditions]
        return ", ".join([self.quantity, *parts])

    @cached_property
    def figures(self) -> Figures:
        kind, unit = self._amounts
        size = self._amount((self.size_key,), getattr(self, self.size_key), kind, is_size=True)
        drift = self._amount(("drift", "limit"), self.drift.limit, kind, is_size=True) if self.drift else None
        form = self.model_dump(include={"k", "dof", "distribution"}, exclude_none=True)
        u = _standard_uncertainty({self.size_key: size} | form)
        own_kind = FORMS[self.quantity].kind
        shown, true = (
            None if (text := getattr(self, key)) is None or not own_kind else _read((key,), text, own_kind)
            for key in ("indication", "true_value")
        )
        shown = self.level if shown is None else shown
        if true is not None:
            error = (shown or 0.0) - true
        else:
            key, sign = ("error", 1) if self.error is not None else ("correction", -1)
            error = sign * self._amount((key,), getattr(self, key), kind) + 0.0
            true = None if shown is None else shown - error
        return Figures(unit, error, size, u, drift, true)

    @property
    def _amounts(self) -> tuple[Kind, str]:
        """The kind and the unit of the error and the uncertainty."""
        kind = FORMS[self.quantity].kind
        if kind is parsing.TEMPERATURE:
            kind = parsing.TEMPERATURE_DIFFERENCE
        elif self.quantity == "power" and str(self.error or self.correction).strip().endswith("W"):
            kind = parsing.POWER
        elif self.quantity == "power_factor" and abs(float(self.conditions.get("power_factor", 0))) == 90:
            return _BARE, ""
        return (kind, kind.unit) if kind else (parsing.RATIO, SHARE)

    def _amount(self, place: tuple[str, ...], text: str, kind: Kind, *, is_size: bool = False) -> float:
        text = text.strip().lstrip("±") if is_size else text
        try:
            number, unit = split_quantity(text)
        except ValueError as error:
            raise RefusalError(place, str(error)) from error
        if is_size and number < 0:
            raise RefusalError(place, "this cannot be negative")
        if not number:
            return 0.0
        if not unit and kind is not _BARE:
            raise RefusalError(place, f"'{text}' has no unit; write it like '{text} {kind.unit or SHARE}'")
        if kind is parsing.RATIO:
            return _read(place, text, kind) * 1e6
        try:
            return _read(place, text, parsing.RATIO if kind is _BARE else kind)
        except RefusalError as error:
            if not self.level or self.quantity in _ANY_LEVEL:
                raise
            try:
                share = parse_quantity(text, parsing.RATIO) * self.level
            except ValueError:
                raise error from None
            return abs(share) if is_size else share


#: Their figures are differences, which may hold at any level and are never a share of one.
_ANY_LEVEL = ("temperature", "phase")
_BARE = Kind("a plain number", "")


class _Size(Uncertainty):
    kind = _BARE


def _standard_uncertainty(fields: dict[str, object]) -> float:
    try:
        return _Size.model_validate(fields).standard_uncertainty
    except ValidationError as error:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error", first["msg"])
        raise RefusalError(getattr(cause, "place", first["loc"]), str(cause)) from None


def _read(place: tuple[str, ...], text: str, kind: Kind) -> float:
    try:
        return parse_quantity(text, kind)
    except ValueError as error:
        raise RefusalError(place, str(error)) from error
