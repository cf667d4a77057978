"""Proving a wiring at a harmless level, before a dangerous one comes on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.errors import MeasurementError
from calbench_acquisition.procedure.danger import dangerous_v
from calbench_acquisition.procedure.operator import OperatorMeter
from calbench_acquisition.procedure.session import Probe, Session
from calbench_analysis.notices import Notice
from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.roles import Output

#: Safe to touch as AC and as DC, and well above what a meter on its 1000 V range takes for no signal.
PROOF_V = 20.0
#: Beyond this share of the level, and so many steps of the display, a reading shows no working connection.
FAR_OFF, COUNTS_OFF = 0.2, 3
SETTLING_S = 2.0
#: A meter that averages for long, or has a slow filter, needs more than one look to follow the source.
_MOST_LOOKS = 5


def allowance(level: float, step: float = 0.0) -> float:
    """Return how far a reading may be from `level`. It is never so far that a reading of zero would pass."""
    return min(FAR_OFF * abs(level) + COUNTS_OFF * step, abs(level) / 2)


def harmless(output: Output) -> Output:
    """Return the same set point with voltages that are safe to touch, also from one line to another."""
    level_v = PROOF_V if output.phases == 1 else PROOF_V / 2
    return output.with_values("V", lambda volts: math.copysign(level_v, volts or 1.0))


def is_wanted(session: Session, output: Output) -> bool:
    return bool(dangerous_v([output])) and not session.is_proved


def duration_s(bench: Bench, source: str, output: Output, reading_s: float) -> float:
    """Return the time that `show` takes, or 0 if `output` needs no proof."""
    if not dangerous_v([output]):
        return 0.0
    return bench.duration_s(source, harmless(output)) + SETTLING_S + reading_s


def show(session: Session, source: str, output: Output, readings: Sequence[tuple[Probe, float]]) -> None:
    """Apply the harmless `output`, and require each meter to give its reading. Call it within `proving`.

    The meters stay on the ranges that the dangerous level will meet.
    """
    session.step(f"prove the wiring at {output}")
    session.apply(source, output)
    probes = [at_level(probe, "proof", level) for probe, level in readings]
    for _ in range(1 if any(isinstance(x.meter, OperatorMeter) for x in probes) else _MOST_LOOKS):
        session.wait(SETTLING_S)
        try:
            # A meter may give only one of its channels at a time.
            by_channel = groupby(
                probes, lambda probe: probe.measurement.channel if output.phases > 1 else None
            )
            values = [value for _, together in by_channel for value in session.read(*together)]
        except InvalidReadingError as error:
            raise MeasurementError(Notice.of("reading.miswired", cause=str(error))) from error
        if all(abs(x - level) <= allowance(level) for x, (_, level) in zip(values, readings, strict=True)):
            return
    # The item comes last, since it is not to blame for a level that another meter misses too.
    for (probe, level), value in sorted(
        zip(readings, values, strict=True), key=lambda x: x[0][0].role == "item"
    ):
        unit = probe.measurement.quantity.unit
        what = f"at {output}, the {probe.role}'s reading in {unit}"
        session.expect(what, value, level, allowance(level), probe.role)


def at_level(probe: Probe, name: str, level: float) -> Probe:
    """Return the same probe for a lower level. A person is told of the level; a meter keeps its range."""
    is_typed = isinstance(probe.meter, OperatorMeter)
    measurement = replace(probe.measurement, expected=level) if is_typed else probe.measurement
    return replace(probe, name=name, measurement=measurement)
