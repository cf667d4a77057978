"""The three-wattmeter procedure: at each point load on, sets of readings, the disc's time, load off."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from calbench_acquisition.bench.benches import Bench, Rating
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure import proof
from calbench_acquisition.procedure.blocks import Block, Cycle, Request
from calbench_acquisition.procedure.loads import SOURCE, secondary
from calbench_acquisition.procedure.operator_source import CONFIRM_S, Instructions
from calbench_acquisition.procedure.session import Probe, Session
from calbench_acquisition.procedure.set_points import source_for
from calbench_acquisition.sequences.wirings.three_wattmeter import rated_parts, wiring
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob, WattmeterPoint
from calbench_analysis.methods.three_wattmeter.models import POWER_COLUMNS, models
from calbench_analysis.notices import Notice
from calbench_analysis.pace.cycles import stopping_rule
from calbench_analysis.schema import Place, RefusalError
from calbench_drivers.roles import Measurement, Output, Quantity

_WATTMETERS = ("wattmeter1", "wattmeter2", "wattmeter3")
_COLUMNS = {
    "ammeter": "current",
    "voltmeter": "voltage",
    **dict(zip(_WATTMETERS, POWER_COLUMNS, strict=True)),
}
_STOPWATCH = Measurement(Quantity.TIME)
#: A load set by hand is only roughly what the job says. Beyond this, a lead is reversed or on another phase.
_ALLOWED_SHARE = 0.15
_ALLOWED_SHARE_OF_RANGE = 0.02
#: A disc that would take longer than this is all but standing still.
_LONGEST_TIMING_S = 3600.0


def blocks(job: ThreeWattmeterJob, bench: Bench) -> Iterator[Block]:
    _check_shared_instruments(bench)
    for index, point in enumerate(job.points):
        yield _Load(job, bench, point, ("points", index)).block()


def _check_shared_instruments(bench: Bench) -> None:
    first_roles: dict[str, str] = {}
    elements: dict[tuple[str, int], str] = {}
    for role, entry in bench.instruments.items():
        if role not in _COLUMNS or entry.model == OPERATOR:
            continue
        other = first_roles.setdefault(entry.location, role)
        if other != role and not getattr(entry.driver, "reads_together", False):
            cause = f"'{other}' has this address too, but {entry.model} gives one value at a time"
            raise RefusalError(("instruments", role, "address"), cause)
        if role in _WATTMETERS:
            other = elements.setdefault((entry.location, entry.channel or 1), role)
            if other != role:
                cause = f"'{other}' reads this element too; give each wattmeter a channel of its own"
                raise RefusalError(("instruments", role, "channel"), cause)


class _Load:
    def __init__(self, job: ThreeWattmeterJob, bench: Bench, point: WattmeterPoint, place: Place) -> None:
        self._job = job
        self._bench = bench
        self._point = point
        self._parts = rated_parts(job)
        named = [Output(x.voltage_v, x.current_a, point.frequency, x.phase_deg) for x in point.loads]
        #: For each phase, its load; where the point names none, the most that it may be.
        self._phases = named or [self._most_allowed()] * len(_WATTMETERS)
        self._source, self._output = source_for(bench, SOURCE, self._phases[0]), Output.of_lines(self._phases)
        if self._source != source_for(bench, SOURCE, self._output):
            if len(set(named)) != 1:
                cause = "the bench's source feeds all phases alike, so the point must name a balanced load"
                raise RefusalError(place, cause)
            self._output = named[0]
        elif self._source != BY_HAND and not named:
            raise RefusalError(place, "the bench's source sets the load, so the point must name it")
        self._measurements = self._measurements_by_role()
        self._is_enough = stopping_rule(job, point, models, job.repeats, "Scatter")
        #: The last set that is sure to be taken.
        self._timed_set = job.least_repeats if self._is_enough else job.repeats

    def block(self) -> Block:
        job, bench = self._job, self._bench
        source, told = self._source, self._instructions()
        requests: list[Request] = [(source, self._output), *self._measurements.items()]
        prompts = [told.on, told.switch_off] if source == BY_HAND else []
        switching_s = CONFIRM_S * len(prompts) + bench.duration_s(source, self._output)
        cycle_s = self._set_s(self._measurements)
        if job.standards.energy_meter:
            requests.append(("stopwatch", _STOPWATCH))
            prompts.insert(1, self._timing_text())
            cycle_s += (CONFIRM_S + bench.duration_s("stopwatch", _STOPWATCH)) / job.repeats
        return Block(
            self._point.name,
            "power",
            wiring(job, bench, source, self._output),
            self._start,
            job.repeats,
            switching_s + job.settling_time,
            cycle_s,
            requests,
            tuple(prompts),
            proof_s=0.0
            if source == BY_HAND
            else proof.duration_s(bench, source, self._output, self._set_s(_WATTMETERS)),
            arms_by_hand=False,
            is_enough=self._is_enough,
        )

    def _most_allowed(self) -> Output:
        standards = self._job.standards
        ratings = [self._bench.limits, *(self._bench.ratings.get(part, Rating()) for part in self._parts)]
        volts = [standards.voltmeter.range if standards.voltmeter else None, *(x.voltage for x in ratings)]
        amperes = [standards.ammeter.range if standards.ammeter else None, *(x.current for x in ratings)]
        # With nothing stated this is zero, and the check before the run names what is missing.
        most_v, most_a = (min(filter(None, levels), default=0.0) for levels in (volts, amperes))
        return Output(most_v, most_a, self._point.frequency)

    def _measurements_by_role(self) -> dict[str, Measurement]:
        standards = self._job.standards
        first = secondary(self._phases[0], standards.wattmeters[0])
        found = {}
        # These come first, so that on a shared element the wattmeter's ranges are the ones that stay.
        if standards.ammeter:
            found["ammeter"] = Measurement(Quantity.AC_CURRENT, first.current_a, load=first)
        if standards.voltmeter:
            found["voltmeter"] = Measurement(Quantity.AC_VOLTAGE, first.voltage_v, load=first)
        for n, (role, meter) in enumerate(zip(_WATTMETERS, standards.wattmeters, strict=True)):
            expected_w = self._point.loads[n].behind(meter).power_w if self._point.loads else None
            found[role] = Measurement(
                Quantity.POWER, expected_w, meter.range, secondary(self._phases[n], meter)
            )
        channels = {role: entry.channel for role, entry in self._bench.instruments.items()}
        return {
            role: replace(x, expected=x.expected if self._point.loads else None, channel=channels.get(role))
            for role, x in found.items()
        }

    def _set_s(self, roles: Iterable[str]) -> float:
        """A person reads one meter after another. Instruments are armed in turn, then read together."""
        typed_s, by_location = 0.0, {}
        for role in roles:
            entry = self._bench.instruments.get(role)
            duration_s = self._bench.duration_s(role, self._measurements[role])
            if entry and entry.model != OPERATOR:
                by_location[entry.location] = duration_s
            else:
                typed_s += duration_s
        return sum(by_location.values()) / 2 + max(typed_s, max(by_location.values(), default=0.0) / 2)

    def _instructions(self) -> Instructions:
        most, point = self._phases[0], self._point
        name = (
            point.describe() or f"{point.name}, at most {most.voltage_v:g} V and {most.current_a:g} A a phase"
        )
        return Instructions(name, f"Switch the load on: {name}.", detail={"point": point.name})

    def _timing_text(self) -> str:
        return f"Time {self._job.revolutions} revolutions of the energy meter's disc, then confirm."

    def _start(self, session: Session) -> Cycle:
        job = self._job
        probes = [session.probe(role, _COLUMNS[role], x) for role, x in self._measurements.items()]
        if self._source != BY_HAND and proof.is_wanted(session, self._output):
            with session.proving():
                self._prove(session, probes)
        session.step("switch the load on")
        session.apply(self._source, self._output, self._instructions())
        session.wait(job.settling_time)

        def cycle(number: int) -> dict[int, dict[str, float]]:
            session.step(f"reading {number} of {job.repeats}")
            row = dict(zip((probe.name for probe in probes), session.read(*probes), strict=True))
            self._expect_load(session, row)
            if number == self._timed_set:
                meters = zip(POWER_COLUMNS, job.standards.wattmeters, strict=True)
                row |= self._time_disc(session, sum(row[column] * x.power_ratio for column, x in meters))
            return {number: row}

        return cycle

    def _prove(self, session: Session, probes: list[Probe]) -> None:
        """Prove the wiring at unity power factor, where a wattmeter that lacks a signal reads far off."""
        channels = proof.harmless(self._output).channels
        low = Output(channels=(replace(x, phase_deg=0.0) if x.function.unit == "A" else x for x in channels))
        by_role, meters = {probe.role: probe for probe in probes}, self._job.standards.wattmeters
        readings = [
            (by_role[role], (low.voltage_v or 0.0) * (line.current_a or 0.0) / meter.power_ratio)
            for role, meter, line in zip(_WATTMETERS, meters, self._phases, strict=True)
        ]
        proof.show(session, self._source, low, readings)

    def _expect_load(self, session: Session, row: dict[str, float]) -> None:
        for n, primary in enumerate(self._point.loads):
            load = primary.behind(self._job.standards.wattmeters[n])
            allowed_w = (
                _ALLOWED_SHARE * load.voltage_v * load.current_a
                + _ALLOWED_SHARE_OF_RANGE * self._job.standards.wattmeters[n].range
            )
            session.expect(f"the power of phase {n + 1} in W", row[POWER_COLUMNS[n]], load.power_w, allowed_w)

    def _time_disc(self, session: Session, power_w: float) -> dict[str, float]:
        meter, revolutions = self._job.standards.energy_meter, self._job.revolutions
        if meter is None:
            return {}
        if meter.energy_j(revolutions) > abs(power_w) * _LONGEST_TIMING_S:
            session.warn(Notice.of("energy.not_timed", revolutions=revolutions))
            return {}
        session.step("time the energy meter's disc")
        expected_s = meter.energy_j(revolutions) / abs(power_w)
        stopwatch = session.probe("stopwatch", "time", replace(_STOPWATCH, expected=expected_s))
        session.confirm(self._timing_text(), revolutions=revolutions)
        (time_s,) = session.read(stopwatch)
        session.expect("the disc's time in s", time_s, expected_s, 0.9 * expected_s)
        # Power that flows back turns the disc backwards.
        return {"revolutions": revolutions if power_w > 0 else -revolutions, "time": time_s}
