"""A sampling pair's divider, shunt and trigger cable; and whether job and bench mean the same pair."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.sampling import DIVIDER, SHUNT, Sampling, most_peak_v
from calbench_acquisition.procedure import devices
from calbench_acquisition.procedure.devices import meter_input, socket, through_divider
from calbench_acquisition.procedure.wiring import Ceiling, Lead, Port, parallel
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.jobs.loads import LoadPoint
from calbench_analysis.methods.power_standard.job import PowerPoint
from calbench_analysis.schema import RefusalError
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.standards.transformers import BehindTransformers
from calbench_drivers.roles import Quantity

_NOMINAL_WITHIN = 0.01
#: Below this share of the range, the meter's noise looks like a disturbed record.
_LEAST_SHARE = 0.005


def sampling_in(bench: Bench, role: str) -> Sampling | None:
    return bench.instruments[role].sampling if role in bench.instruments else None


def check_pair(
    bench: Bench,
    role: str,
    stated: SamplingPair | None,
    behind: BehindTransformers,
    points: Sequence[LoadPoint | PowerPoint],
) -> None:
    """Refuse a sampling pair that does not suit the job.

    Without `stated`, the pair counts as any other meter with a certificate of its own.
    """
    plan = sampling_in(bench, role)
    if plan is None:
        if stated and role in bench.instruments:
            cause = f"the job's standards are a sampling_pair, so the {role} needs the key sampling"
            raise RefusalError(("instruments", role), cause)
        return
    ratio, ohm = bench.ratings[DIVIDER].ratio or 1.0, bench.ratings[SHUNT].resistance or 1.0
    if stated:
        own = ("instruments", role, "sampling")
        for place, here, there, unit, within in (
            ((*own, "aperture"), plan.aperture * 1e6, stated.aperture * 1e6, " µs", 1e-9),
            ((*own, "voltage_range"), plan.voltage_range, stated.voltage_meter.range, " V", 1e-9),
            ((*own, "current_range"), plan.current_range, stated.current_meter.range, " V", 1e-9),
            (("ratings", DIVIDER, "ratio"), ratio, stated.divider.ratio, "", _NOMINAL_WITHIN),
            (("ratings", SHUNT, "resistance"), ohm, stated.shunt.resistance, " Ω", _NOMINAL_WITHIN),
        ):
            if not math.isclose(here, there, rel_tol=within):
                cause = f"this is {here:g}{unit}, but the job's sampling_pair is known for {there:g}{unit}"
                raise RefusalError(place, cause)
    for index, point in enumerate(points):
        levels_v = point.voltage / behind.voltage_ratio / ratio, point.current / behind.current_ratio * ohm
        for key, level_v, range_v in zip(("voltage", "current"), levels_v, plan.ranges_v, strict=True):
            if level_v < _LEAST_SHARE * range_v:
                cause = f"its sampling meter gets {level_v:.3g} V, too little for the {range_v:g} V range"
                raise RefusalError(("points", index, key), cause)


def pair_shunt(bench: Bench, stated: SamplingPair | None) -> Port:
    rating = stated.shunt.rating if stated else None
    return devices.shunt(bench, "phase shunt", rated_as=SHUNT, job_rating=rating)


def pair_leads(
    bench: Bench,
    role: str,
    stated: SamplingPair | None,
    behind: BehindTransformers,
    voltage: Port,
    shunt: Port,
) -> Iterator[Lead]:
    plan = sampling_in(bench, role)
    assert plan
    rating = stated.divider.rating if stated else None
    leader = meter_input(bench, role, Quantity.AC_VOLTAGE)
    if behind.voltage_transformer:
        primary = Secondaries().ahead_of(leader, behind)
        yield from parallel(voltage, primary)
        voltage = primary.out
    yield from through_divider(bench, DIVIDER, voltage, leader, rating)
    follower = meter_input(bench, plan.follower, Quantity.DC_VOLTAGE)
    on_range = Ceiling("its sampling range", most_peak_v(plan.current_range), is_peak=True)
    yield from parallel(shunt.out, replace(follower, ceilings=(*follower.ceilings, on_range)))
    yield from parallel(socket(bench, role, "EXT OUT"), socket(bench, plan.follower, "EXT TRIG"))
    if plan.clock == "external":
        generator = Port(f"{plan.rate:g} Hz generator", ("TTL output",))
        yield from parallel(generator, socket(bench, role, "EXT TRIG"))
