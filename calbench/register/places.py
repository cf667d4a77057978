"""Where a standard can stand in a job, and what the results of its certificate become there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from calbench.register.rows import LOAD, SHARE, ResultRow
from calbench_analysis.methods.power_standard.standards import Shunt
from calbench_analysis.schema import Place
from calbench_analysis.standards.functions import Function

Keys = dict[str, Any]


class FromRow(dict[str, Any]):
    """Keys that come from one row of a certificate, so that an error in them can name its line."""

    row: ResultRow


class UnfitError(ValueError):
    def __init__(self, row: ResultRow, cause: str) -> None:
        super().__init__(cause)
        self.row = row


@dataclass(frozen=True)
class Offer:
    """What a certificate has for one place."""

    rows: Sequence[ResultRow]
    #: Those that the register and the job give beside the results.
    keys: Mapping[str, Any]
    #: The limit of a row's drift, in its error or else in its true value. Asked of the rows that are taken.
    drift_of: Callable[[ResultRow, bool], float | None]

    def of(self, *quantities: str) -> list[ResultRow]:
        return [row for row in self.rows if row.quantity in quantities]

    def only(self, quantity: str) -> ResultRow | None:
        rows = self.of(quantity)
        if len(rows) > 1:
            key = next(
                (x for x in rows[1].conditions if rows[0].conditions.get(x) != rows[1].conditions[x]), None
            )
            example = f", as in at: {{{key}: {getattr(rows[1], key)}}}" if key else ""
            cause = f"this place takes one result for {quantity}, and there are {len(rows)}"
            raise UnfitError(rows[1], f"{cause}; choose in the job{example}")
        return rows[0] if rows else None

    def stated(
        self,
        row: ResultRow,
        error_key: str | None = "error",
        conditions: Sequence[str] = (),
        *,
        per: float | None = None,
        is_artefact: bool = False,
        **more: Any,
    ) -> FromRow:
        """The row in a job's keys. With `per`, its amounts are shares of that."""
        if per == 0:
            raise UnfitError(row, "this place takes relative figures, and there are none at zero")
        figures = row.figures
        factor, unit = (1e6 / per, SHARE) if per else (1.0, figures.unit)
        keys = FromRow(more | {key: getattr(row, key) for key in conditions if key in row.conditions})
        keys.row = row
        if error_key:
            keys[error_key] = _text(figures.error * factor, unit)
        keys[row.size_key] = _text(abs(figures.size * factor), unit)
        keys |= row.model_dump(include={"k", "dof", "distribution"}, exclude_none=True, mode="json")
        if (limit := self.drift_of(row, is_artefact)) is not None:
            keys["drift"] = {"limit": _text(abs(limit * factor), unit, 4)}
        return keys


def _text(number: float, unit: str, digits: int = 10) -> str:
    return f"{number + 0.0:.{digits}g} {unit}".strip()


def _true_level(row: ResultRow) -> float:
    """What a relative error is a share of. Without an indication, `value` is near enough."""
    return (row.figures.true_value if row.indication else row.level) or 0.0


def _table(rows: list[FromRow], key: str = "table") -> Keys:
    return {key: rows} if rows else {}


def _by_load(quantity: str, error_key: str | None = "error", key: str = "table") -> Callable[[Offer], Keys]:
    return lambda offer: _table([offer.stated(row, error_key, LOAD) for row in offer.of(quantity)], key)


def _n_point(offer: Offer) -> Keys:
    conditions = ("value", "range", "frequency", "wires")
    rows = [row for row in offer.of(*Function) if row.value is not None]
    return _table([offer.stated(row, "error", conditions, function=row.quantity) for row in rows], "rows")


def _divider(offer: Offer) -> Keys:
    if rows := [row for row in offer.of("dc_voltage") if row.level]:
        return _table([offer.stated(row, per=_true_level(row), voltage=row.value) for row in rows])
    if any(row.voltage for row in offer.of("ratio")):
        return _table([offer.stated(row, "error", ["voltage"]) for row in offer.of("ratio")])
    return {"ratio_error": offer.stated(row, "value")} if (row := offer.only("ratio")) else {}


def _voltmeter(offer: Offer) -> Keys:
    return offer.stated(row, per=_true_level(row)) if (row := offer.only("dc_voltage")) else {}


def _dvm(offer: Offer) -> Keys:
    """One gain error a range: that of the highest positive voltage on it."""
    highest = {}
    for row in sorted(offer.of("dc_voltage"), key=lambda row: row.level or 0.0):
        if (row.level or 0.0) > 0:
            if row.range is None:
                raise UnfitError(row, "the DVM's results go by range; give this one's `range`")
            highest[row.conditions["range"]] = row
    return _table([offer.stated(row, "error", ["range"], per=_true_level(row)) for row in highest.values()])


def _voltage_standard(offer: Offer) -> Keys:
    if not (row := offer.only("dc_voltage")):
        return {}
    true_v = row.figures.true_value or 0.0
    return offer.stated(row, None, per=true_v, is_artefact=True, value=_text(true_v, "V", 12))


def _shunt(offer: Offer) -> Keys:
    def stated(row: ResultRow, resistance_ohm: float, *conditions: str) -> FromRow:
        text = _text(resistance_ohm, "ohm", 12)
        return offer.stated(row, None, conditions, per=resistance_ohm, is_artefact=True, resistance=text)

    rows = offer.of("resistance")
    if len(rows) > 1 and all(row.current for row in rows):
        table = [stated(row, row.figures.true_value or 0.0, "current", "temperature") for row in rows]
        nominal = {} if "resistance" in offer.keys else {"resistance": rows[0].value or rows[0].true_value}
        return nominal | _table(table)
    if not (row := offer.only("resistance")):
        return {}
    return stated(row, _at_20_degrees_ohm(row, offer.keys))


def _at_20_degrees_ohm(row: ResultRow, keys: Mapping[str, Any]) -> float:
    true_ohm = row.figures.true_value or 0.0
    if not (coefficients := {key: keys[key] for key in ("alpha", "beta") if key in keys}):
        return true_ohm
    if row.temperature is None:
        raise UnfitError(row, "alpha and beta need the `temperature` at which this resistance holds")
    try:
        shunt = Shunt.model_validate({"resistance": f"{true_ohm!r} ohm", "u": "0"} | coefficients)
    except ValueError:
        return true_ohm  # The job's own check says what is wrong with them.
    return 2 * true_ohm - shunt.resistance_ohm(float(row.conditions["temperature"]))


def _converter(level: str) -> Callable[[Offer], Keys]:
    def keys(offer: Offer) -> Keys:
        rows = [offer.stated(row, "difference", (level, "frequency")) for row in offer.of("ac_dc_difference")]
        is_single = len(rows) == 1 and {level, "frequency"}.isdisjoint(rows[0])
        return rows[0] if is_single else _table(rows)

    return keys


def _thermometer(offer: Offer) -> Keys:
    return offer.stated(row) if (row := offer.only("temperature")) else {}


def _phase_meter(offer: Offer) -> Keys:
    return _table([offer.stated(row, phase=row.value) for row in offer.of("phase")], "rows")


def _power_factor(offer: Offer) -> Keys:
    relative = [row for row in offer.of("power_factor") if row.figures.unit]
    keys = _table([offer.stated(row, "error", LOAD) for row in relative])
    at_zero = Offer([row for row in offer.rows if not row.figures.unit], offer.keys, offer.drift_of)
    if len(rows := at_zero.of("power_factor")) > 1:
        keys["at_zero"] = _envelope(offer, rows)
    elif rows:
        keys["at_zero"] = offer.stated(rows[0])
    return keys | ({"angle": offer.stated(row)} if (row := offer.only("phase")) else {})


def _envelope(offer: Offer, rows: Sequence[ResultRow]) -> FromRow:
    """One figure must serve for 0L and 0C. Nothing is corrected, and the largest error counts as a limit."""
    u = max((row.figures.error**2 / 3 + row.figures.standard_uncertainty**2) ** 0.5 for row in rows)
    keys = FromRow(u=_text(u, "", 4))
    keys.row = rows[0]
    if limits := [limit for row in rows if (limit := offer.drift_of(row, False)) is not None]:
        keys["drift"] = {"limit": _text(max(limits), "", 4)}
    return keys


def _transformer(offer: Offer) -> Keys:
    found = {"ratio_error": offer.only("ratio"), "phase_error": offer.only("phase")}
    return {key: offer.stated(row, "value") for key, row in found.items() if row}


def _sampling(error_key: str) -> Callable[[Offer], Keys]:
    def keys(offer: Offer) -> Keys:
        is_a_meter = error_key == "gain_error"
        found = {error_key: offer.only("ratio"), "phase_error": None if is_a_meter else offer.only("phase")}
        stated: Keys = {key: offer.stated(row, "value") for key, row in found.items() if row}
        at = [row for row in found.values() if row and row.frequency and not is_a_meter]
        if len({row.conditions["frequency"] for row in at}) > 1:
            raise UnfitError(at[1], "this place takes both errors at one frequency")
        return stated | ({"frequency": at[0].frequency} if at else {})

    return keys


class Spot(NamedTuple):
    #: None where no certified figure enters the method.
    keys_from: Callable[[Offer], Keys] | None
    #: The job has a list of rows here, and no keys of the standard as a whole.
    is_table: bool = False


_SAMPLING_PAIR = {
    "sampling_pair.voltage_meter": Spot(_sampling("gain_error")),
    "sampling_pair.current_meter": Spot(_sampling("gain_error")),
    "sampling_pair.divider": Spot(_sampling("ratio_error")),
    "sampling_pair.shunt": Spot(_sampling("resistance_error")),
}
#: Below `standards`. A star is any key or any item of a list.
_SPOTS: dict[str, dict[str, Spot]] = {
    "n-point": {"reference": Spot(_n_point)},
    "hv-dc": {"reference": Spot(_divider), "reference.voltmeter": Spot(_voltmeter)},
    "power-factor": {"reference": Spot(_power_factor), **_SAMPLING_PAIR},
    "energy-meter": {
        "reference": Spot(_by_load("energy", "reference_error", "rows"), is_table=True),
        "higher_standard": Spot(_by_load("energy", None, "rows"), is_table=True),
    },
    "three-wattmeter": {
        "wattmeters.*": Spot(_by_load("power")),
        "energy_meter": Spot(_by_load("energy")),
        "ammeter": Spot(None),
        "voltmeter": Spot(None),
    },
    "power-standard": {
        "voltage_standard": Spot(_voltage_standard),
        "dvm": Spot(_dvm),
        "thermal_converters.voltage": Spot(_converter("voltage")),
        "thermal_converters.current": Spot(_converter("current")),
        "shunts.*": Spot(_shunt),
        "thermometer": Spot(_thermometer),
        "phase_meter": Spot(_phase_meter, is_table=True),
        **_SAMPLING_PAIR,
    },
}


def spot_at(method: str, place: Place) -> Spot | None:
    """`place` begins with `standards`."""
    parts = [str(part).lower() for part in place[1:]]
    if not parts:
        return None
    spots = _SPOTS.get(method, {})
    found = spots.get(".".join(parts)) or spots.get(".".join([*parts[:-1], "*"]))
    is_transformer = parts[-1] in ("voltage_transformer", "current_transformer")
    return found or (Spot(_transformer) if is_transformer else None)
