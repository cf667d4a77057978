"""Three-phase power from three wattmeters and from an energy meter, with their budgets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calbench_analysis.jobs.readings import Column, ReadingsError, Row, rows_with
from calbench_analysis.methods.three_wattmeter.job import WATT, ThreeWattmeterJob, WattmeterPoint
from calbench_analysis.methods.three_wattmeter.standards import EnergyMeter, Indicator
from calbench_analysis.quantities.parsing import CURRENT, POWER, RATIO, TIME, VOLTAGE
from calbench_analysis.series.statistics import mean
from calbench_analysis.uncertainty.model import PERCENT, Figure, Input, Model, Unit

POWER_COLUMNS = ("p1", "p2", "p3")
_TIMING_COLUMNS = ("revolutions", "time")
COLUMNS = (
    *(Column(name, POWER) for name in POWER_COLUMNS),
    Column("current", CURRENT, required=False),
    Column("voltage", VOLTAGE, required=False),
    Column("revolutions", RATIO, required=False),
    Column("time", TIME, required=False),
)

_SECOND = Unit("s")
#: No meter shows this multiple of its range: the number or its unit was mistyped.
_IMPOSSIBLE_OVER_RANGE = 2.0
_WHY_PUBLISHED_DIFFERS = (
    "The publication adds the meters' relative errors in quadrature, which is the rule for a product and "
    "not for a sum, so it overstates the uncertainty."
)


def models(job: ThreeWattmeterJob, _point: WattmeterPoint, rows: Sequence[Row]) -> Iterator[Model]:
    meters: dict[str, Indicator] = dict(zip(POWER_COLUMNS, job.standards.wattmeters, strict=True))
    _check_whole(rows, POWER_COLUMNS)
    _check_whole(rows, _TIMING_COLUMNS)
    timings = rows_with(rows, *_TIMING_COLUMNS, at_least=0)
    energy_meter = job.standards.energy_meter
    if timings and not energy_meter:
        raise ReadingsError("revolutions were timed, but the job has no standards.energy_meter", timings[0])
    notes = _beyond_range(meters | job.standards.auxiliaries, rows)
    if energy_meter and not timings:
        notes.append("The energy meter was not timed at this point, so there is no cross-check.")
    yield _by_wattmeters(meters, job.standards.auxiliaries, rows, notes)
    if energy_meter and timings:
        yield _by_energy_meter(energy_meter, timings)


def _by_wattmeters(
    meters: Mapping[str, Indicator],
    auxiliaries: Mapping[str, Indicator],
    rows: Sequence[Row],
    notes: list[str],
) -> Model:
    sets = rows_with(rows, *POWER_COLUMNS, at_least=1)
    totals_w = [math.fsum(row[column] for column in POWER_COLUMNS) for row in sets]
    power_w = mean(totals_w)
    errors = [
        Input.from_limit(f"Wattmeter {n}, {cause}", limit_w, WATT)
        for n, meter in enumerate(meters.values(), 1)
        for cause, limit_w in (("class", meter.instrument_limit), ("reading", meter.reading_limit))
    ]
    scatter = [Input.from_series("Scatter", totals_w, WATT)] if len(sets) > 1 else []

    def power(x: Mapping[str, Any]) -> Any:
        return (x["Scatter"] if scatter else power_w) - sum(x[error.name] for error in errors)

    as_published, why = _as_published(power_w, {**meters, **auxiliaries}, rows)
    return Model(
        "power",
        "Active power",
        WATT,
        (*errors, *scatter),
        power,
        series={"power": totals_w},
        series_rows={"power": [row.number for row in sets]},
        series_step=max(meter.division for meter in meters.values()),
        figures=tuple(
            Figure(column, f"Phase {n}", mean([row[column] for row in sets]), "W")
            for n, column in enumerate(POWER_COLUMNS, 1)
        ),
        as_published=as_published,
        notes=(*notes, why),
    )


def _as_published(
    power_w: float, meters: Mapping[str, Indicator], rows: Sequence[Row]
) -> tuple[tuple[Figure, ...], str]:
    """The publication's figures and why they differ; or none, and why not."""
    shares = []
    for column, meter in meters.items():
        readings = [row[column] for row in rows if column in row.values]
        if not readings:
            return (), f"The publication's figures are left out: they need readings of the {column}."
        # Readings of both signs may cancel but for a binary residue.
        if abs(mean(readings)) < 1e-12 * meter.range:
            return (), f"The publication's figures are left out: they divide by {column}, which reads zero."
        shares.append(math.hypot(meter.instrument_limit, meter.reading_limit) / mean(readings))
    limit_w = abs(power_w) * math.hypot(*shares)
    figures = (
        Figure("error_limit", "limit of error", limit_w, "W"),
        Figure("U", "U", 2 * limit_w / math.sqrt(3), "W"),
    )
    return figures, _WHY_PUBLISHED_DIFFERS


def _by_energy_meter(meter: EnergyMeter, timings: Sequence[Row]) -> Model:
    for row in timings:
        if row["time"] <= 0 or not row["revolutions"]:
            cause = f"{row['revolutions']:g} revolutions in {row['time']:g} s give no power"
            raise ReadingsError(cause, row)
    powers_w = [meter.energy_j(row["revolutions"]) / row["time"] for row in timings]
    time_s = mean([row["time"] for row in timings])
    registration = Input.from_limit("Energy meter, class", meter.accuracy_class, PERCENT)
    # One person with one stopwatch errs alike each time, so repeats do not reduce this term.
    timing = meter.timing.as_input("Timing", _SECOND)
    scatter = [Input.from_series("Scatter", powers_w, WATT)] if len(timings) > 1 else []

    def power(x: Mapping[str, Any]) -> Any:
        registered_w = x["Scatter"] if scatter else powers_w[0]
        return registered_w / (1 + x[registration.name]) * time_s / (time_s - x[timing.name])

    return Model(
        "power_by_energy_meter",
        "Active power by the energy meter",
        WATT,
        (registration, timing, *scatter),
        power,
        series={"power by the energy meter": powers_w},
        series_rows={"power by the energy meter": [row.number for row in timings]},
        cross_check="power",
    )


def _check_whole(rows: Sequence[Row], columns: Sequence[str]) -> None:
    for row in rows:
        missing = [column for column in columns if column not in row.values]
        if 0 < len(missing) < len(columns):
            raise ReadingsError(f"{missing[0]} is missing: {', '.join(columns)} go together", row)


def _beyond_range(meters: Mapping[str, Indicator], rows: Sequence[Row]) -> list[str]:
    notes = []
    for column, meter in meters.items():
        beyond = [row for row in rows if column in row.values and abs(row[column]) > meter.range]
        for row in beyond:
            if abs(row[column]) > _IMPOSSIBLE_OVER_RANGE * meter.range:
                raise ReadingsError(f"{column} is {row[column]:g}, but its range is {meter.range:g}", row)
        if beyond:
            notes.append(f"{column} reads beyond its meter's range, where the class may not hold.")
    return notes
