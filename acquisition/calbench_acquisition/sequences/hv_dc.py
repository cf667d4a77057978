"""The hv-dc procedure: at each point one self-heating series, which counts whole or not at all."""

import math
from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.blocks import Block, Cycle
from calbench_acquisition.procedure.proof import at_level
from calbench_acquisition.procedure.session import Probe, Session
from calbench_acquisition.sequences.wirings.hv_dc import wiring
from calbench_analysis.methods.hv_dc.job import Divider, HvDcJob, HvPoint
from calbench_analysis.methods.hv_dc.models import END, START
from calbench_analysis.schema import RefusalError
from calbench_drivers.families.ramping import RampedOutput, RampingSupply
from calbench_drivers.instrument import smallest_range
from calbench_drivers.roles import Measurement, Quantity

_DECADES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
#: Voltmeters overload at 120 % of range; the rest is room for the errors of supply and divider.
_USABLE = 1.15
_CHECK_SHARE = 0.1
_ALLOWED_SHARE = 0.1
#: A supply is set and read back to about this share of the highest point.
_ALLOWED_SHARE_OF_TOP = 0.001
#: The check's level is at least this many times what a reading may be off, so that no signal cannot pass.
_CHECK_OVER_ALLOWED = 3
_SWITCHING_AND_DISCHARGE_S = 30.0


def blocks(job: HvDcJob, bench: Bench) -> Iterator[Block]:
    source = bench.instruments.get("source")
    if source and (source.model == OPERATOR or not issubclass(source.driver, RampingSupply)):
        cause = f"{source.model} cannot ramp under a current limit and confirm that it is discharged"
        raise RefusalError(("instruments", "source", "model"), cause)
    reference, item = bench.instruments.get("reference"), bench.instruments.get("item")
    if reference and item and item.model != OPERATOR and reference.location == item.location:
        cause = "the two dividers are read at the same time, so each needs a voltmeter of its own"
        raise RefusalError(("instruments", "item", "address"), cause)
    for index, point in enumerate(job.points):
        yield _Series(job, bench, point, rest_s=job.cool_down_time if index else 0.0).block()


class _Series:
    def __init__(self, job: HvDcJob, bench: Bench, point: HvPoint, rest_s: float) -> None:
        self._job = job
        self._bench = bench
        self._point = point
        self._rest_s = rest_s
        self._output = RampedOutput(point.voltage, job.current_limit, ramp_v_per_s=job.ramp_rate)
        self._dividers: dict[str, Divider] = {"reference": job.standards.reference, "item": job.item}
        self._measurements = {role: self._measurement(divider) for role, divider in self._dividers.items()}
        self._typed = [
            role
            for role in self._dividers
            if role in bench.instruments and bench.instruments[role].model == OPERATOR
        ]

    def block(self) -> Block:
        job, bench = self._job, self._bench
        reading_s = {role: bench.duration_s(role, x) for role, x in self._measurements.items()}
        remote_s = max((x for role, x in reading_s.items() if role not in self._typed), default=0.0)
        pair_s = max(remote_s, sum(reading_s[role] for role in self._typed))
        ramp_s = bench.duration_s("source", self._output) + pair_s + _SWITCHING_AND_DISCHARGE_S
        return Block(
            self._point.name,
            "self-heating series",
            wiring(job, bench),
            self._start,
            1,
            self._rest_s,
            ramp_s + job.settling_time + 2 * job.repeats * pair_s + job.self_heating_time,
            [("source", self._output), *self._measurements.items()],
        )

    def _measurement(self, divider: Divider) -> Measurement:
        # One range for all points: a voltmeter's input resistance, and so the ratio, changes with range.
        top_v = self._job.top_v / divider.ratio
        return Measurement(
            Quantity.DC_VOLTAGE,
            self._point.voltage / divider.ratio,
            divider.voltmeter_range or smallest_range(_DECADES_V, top_v, _USABLE) or top_v,
            integration_s=self._job.nplc / self._bench.mains_frequency,
        )

    def _start(self, session: Session) -> Cycle:
        job = self._job
        # A series that was broken off has warmed the dividers, so its next start would be no start.
        rest_s = max(job.cool_down_time, job.self_heating_time) if session.is_repeat else self._rest_s
        session.rest(rest_s - session.off_for_s, "cool down")
        probes = [session.probe(role, role, x) for role, x in self._measurements.items()]
        return lambda _number: self._measure(session, probes)

    def _measure(self, session: Session, probes: list[Probe]) -> dict[int, dict[str, float | str]]:
        job = self._job
        self._check_wiring(session, probes)
        session.step(f"ramp to {self._point.describe()}")
        session.apply("source", self._output)
        session.wait(job.settling_time)
        rows = self._pairs(session, probes, START)
        session.step(f"hold for {job.self_heating_time / 60:.3g} min of self-heating")
        session.wait(job.self_heating_time)
        rows += self._pairs(session, probes, END)
        session.step("switch off and discharge")
        return dict(enumerate(rows, 1))

    def _check_wiring(self, session: Session, probes: list[Probe]) -> None:
        """Find an open divider or a wrong ratio before the full voltage does.

        Neither the supply nor the dividers can show a level that is safe to touch, so this one is armed too.
        """
        point_v = self._point.voltage
        least_v = _CHECK_OVER_ALLOWED * self._allowed_v(0.0)
        level_v = math.copysign(min(max(_CHECK_SHARE * abs(point_v), least_v), abs(point_v)), point_v)
        checks = [at_level(x, f"{x.name}_check", level_v / self._dividers[x.role].ratio) for x in probes]
        if level_v:
            with session.proving():
                session.step(f"check the dividers at {level_v / 1000:g} kV")
                session.apply("source", self._output.with_values("V", lambda _: level_v))
                self._read(session, checks, level_v)

    def _pairs(self, session: Session, probes: list[Probe], stage: str) -> list[dict[str, float | str]]:
        rows: list[dict[str, float | str]] = []
        for number in range(1, self._job.repeats + 1):
            session.step(f"{stage} of self-heating: pair {number} of {self._job.repeats}")
            rows.append({"stage": stage, **self._read(session, probes, self._point.voltage)})
            if not self._job.item.resolution:
                rows[-1].update(next(x for x in probes if x.role == "item").typed_step())
        return rows

    def _read(self, session: Session, probes: list[Probe], level_v: float) -> dict[str, float]:
        readings_v = dict(zip((probe.role for probe in probes), session.read(*probes), strict=True))
        allowed_v = self._allowed_v(level_v)
        for role in sorted(readings_v, key=lambda role: role == "item"):
            voltage_v = self._dividers[role].ratio * readings_v[role]
            session.expect(f"the {role}'s voltage in V", voltage_v, level_v, allowed_v, role)
        return readings_v

    def _allowed_v(self, level_v: float) -> float:
        of_level_v = max(_ALLOWED_SHARE * abs(level_v), _ALLOWED_SHARE_OF_TOP * self._job.top_v)
        return of_level_v + (self._job.step_v or 0.0) / 2
