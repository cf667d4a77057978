"""The wirings of the power-standard method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure import devices
from calbench_acquisition.procedure.devices import meter_input, part, passing_on, socket, source_ports
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel, series
from calbench_acquisition.sequences.wirings.phase_meter import phase_meter_leads, phase_shunt
from calbench_acquisition.sequences.wirings.sampling_pair import (
    check_pair,
    pair_leads,
    pair_shunt,
    sampling_in,
)
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.power_standard.job import PowerPoint, PowerStandardJob
from calbench_drivers.roles import Output, Quantity

_VOLTAGE_CONVERTER, _CURRENT_CONVERTER = "voltage converter", "current converter"
_EMF = ("EMF +", "EMF -")


def dvm_check(job: PowerStandardJob, bench: Bench) -> Wiring:
    standard = Port("voltage standard", ("output HI", "output LO"))
    leads = parallel(standard, meter_input(bench, "dvm", Quantity.DC_VOLTAGE))
    return Wiring("voltage_standard", tuple(leads), out=("source",))


def voltage(job: PowerStandardJob, bench: Bench, point: PowerPoint, highest_v: float) -> Wiring:
    stated = job.standards.thermal_converters.voltage
    name, terminal, full_v, rating = "voltage", "input", stated.rating, stated.rating
    if stated.ranges:
        full_v = min((x for x in stated.ranges if x >= highest_v), default=max(stated.ranges))
        name, terminal, rating = f"voltage/{full_v:g}V", f"{full_v:g} V range", min(full_v, rating or full_v)
    converter = part(
        bench,
        _VOLTAGE_CONVERTER,
        "voltage",
        (f"{terminal} HI", f"{terminal} LO"),
        rated_as="voltage_converter",
        job_rating=rating,
        required=True,
        resistance_ohm=full_v / stated.rated_current if full_v and stated.rated_current else None,
    )
    converter = passing_on(converter, _EMF, None, None)
    source = source_ports(bench, "source", Output(point.voltage, frequency_hz=point.frequency))
    item, dvm = (
        meter_input(bench, "item", Quantity.AC_VOLTAGE),
        meter_input(bench, "dvm", Quantity.DC_VOLTAGE),
    )
    leads = (
        *parallel(source.voltage, item, converter, dvm),
        *source.sensing(converter),
        *parallel(converter.out, meter_input(bench, "detector", Quantity.DC_VOLTAGE)),
    )
    return Wiring(name, leads, (source.voltage,), (_CURRENT_CONVERTER, "shunts", "phase meter"))


def current(job: PowerStandardJob, bench: Bench, point: PowerPoint) -> Wiring:
    stated = job.standards.thermal_converters.current
    converter = part(
        bench,
        _CURRENT_CONVERTER,
        "current",
        ("current in", "current out"),
        rated_as="current_converter",
        job_rating=stated.rating,
        required=True,
        resistance_ohm=stated.resistance,
    )
    converter, shunt = passing_on(converter, _EMF, None, None), _shunt(job, bench, point)
    source = source_ports(bench, "source", Output(current_a=point.current, frequency_hz=point.frequency))
    leads = (
        *series(source.current, meter_input(bench, "item", Quantity.AC_CURRENT), converter, shunt),
        *parallel(shunt.out, meter_input(bench, "dvm", Quantity.DC_VOLTAGE)),
        *parallel(converter.out, meter_input(bench, "detector", Quantity.DC_VOLTAGE)),
        _probe(bench, shunt),
    )
    return Wiring(f"current/{point.shunt}", leads, (source.current,), (_VOLTAGE_CONVERTER, "phase meter"))


def phase(job: PowerStandardJob, bench: Bench, point: PowerPoint, role: str) -> Wiring:
    source = source_ports(bench, role, Output(point.voltage, point.current, point.frequency, point.phase))
    item, shunt = meter_input(bench, "item", Quantity.AC_VOLTAGE), _shunt(job, bench, point)
    loop, sensed, behind = [meter_input(bench, "item", Quantity.AC_CURRENT), shunt], shunt, Secondaries()
    pair, sampling = job.standards.sampling_pair, sampling_in(bench, "phase_meter")
    check_pair(bench, "phase_meter", pair, job.standards, job.points)
    if sampling or job.standards.current_transformer:
        sensed = pair_shunt(bench, pair) if sampling else phase_shunt(bench)
        loop.append(behind.ahead_of(sensed, job.standards))
    to_phase_meter = (
        pair_leads(bench, "phase_meter", pair, job.standards, item, sensed)
        if sampling
        else phase_meter_leads(bench, item, sensed, job.standards, max(x.voltage for x in job.points))
    )
    leads = (
        *parallel(source.voltage, item),
        *series(source.current, *loop),
        *behind.leads,
        *to_phase_meter,
        _probe(bench, shunt),
    )
    is_dvm_idle = not (sampling and bench.is_one_instrument(sampling.follower, "dvm"))
    out = (
        _VOLTAGE_CONVERTER,
        _CURRENT_CONVERTER,
        *(["DVM"] if is_dvm_idle else []),
        *(["source"] if role != "source" else []),
    )
    return Wiring(f"power/{point.shunt}", leads, (source.voltage, source.current), out, last=behind.advice)


def _shunt(job: PowerStandardJob, bench: Bench, point: PowerPoint) -> Port:
    stated = job.standards.shunts[point.shunt]
    return devices.shunt(
        bench,
        f"shunt {point.shunt}",
        rated_as=point.shunt,
        job_rating=stated.rating,
        required=True,
        resistance_ohm=stated.resistance,
    )


def _probe(bench: Bench, shunt: Port) -> Lead:
    return Lead(
        Port(shunt.device, ("temperature probe",)).whole, socket(bench, "thermometer", "probe input").whole
    )
