"""The three-wattmeter procedure: at each point load on, sets of readings, the disc's time, load off."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from calbench_acquisition.bench.benches import Bench, Rating
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure import proof
from calbench_acquisition.procedure.blocks import Block, Cycle, Request
from calbench_acquisition.procedure.loads import secondary
from calbench_acquisition.procedure.session import Probe, Session
from calbench_acquisition.sequences.wirings.three_wattmeter import rated_parts, wiring
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob, WattmeterPoint
from calbench_analysis.methods.three_wattmeter.models import POWER_COLUMNS, models
from calbench_analysis.pace.cycles import stopping_rule
from calbench_analysis.schema import RefusalError
from calbench_drivers.roles import Measurement, Output, Quantity

_WATTMETERS = ("wattmeter1", "wattmeter2", "wattmeter3")
_COLUMNS = {
    "ammeter": "current",
    "voltmeter": "voltage",
    **dict(zip(_WATTMETERS, POWER_COLUMNS, strict=True)),
}
_STOPWATCH = Measurement(Quantity.TIME)
_CONFIRM_S = 30.0
#: A load set by hand is only roughly what the job says. Beyond this, a lead is reversed or on another phase.
_ALLOWED_SHARE = 0.15
_ALLOWED_SHARE_OF_RANGE = 0.02
#: A disc that would take longer than this is all but standing still.
_LONGEST_TIMING_S = 3600.0


def blocks(job: ThreeWattmeterJob, bench: Bench) -> Iterator[Block]:
    _check_shared_instruments(bench)
    for index, point in enumerate(job.points):
        if "source" in bench.instruments and len(set(point.loads)) != 1:
            cause = "the bench's source feeds all phases alike, so the point must name a balanced load"
            raise RefusalError(("points", index), cause)
        yield _Load(job, bench, point).block()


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
    def __init__(self, job: ThreeWattmeterJob, bench: Bench, point: WattmeterPoint) -> None:
        self._job = job
        self._bench = bench
        self._point = point
        self._is_by_hand = "source" not in bench.instruments
        self._parts = rated_parts(job)
        named = [Output(x.voltage_v, x.current_a, point.frequency, x.phase_deg) for x in point.loads]
        #: For each phase, its load; where the point names none, the most that it may be.
        self._phases = named or [self._most_allowed()] * len(_WATTMETERS)
        self._measurements = self._measurements_by_role()
        self._is_enough = stopping_rule(job, point, models, job.repeats, "Scatter")
        #: The last set that is sure to be taken.
        self._timed_set = job.least_repeats if self._is_enough else job.repeats

    def block(self) -> Block:
        job, bench = self._job, self._bench
        source = BY_HAND if self._is_by_hand else "source"
        requests: list[Request] = [
            *((source, x) for x in dict.fromkeys(self._phases)),
            *self._measurements.items(),
        ]
        prompts = [self._switch_on_text(), "Switch the load off."] if self._is_by_hand else []
        switching_s = _CONFIRM_S * len(prompts) + bench.duration_s("source", self._phases[0])
        cycle_s = self._set_s(self._measurements)
        if job.standards.energy_meter:
            requests.append(("stopwatch", _STOPWATCH))
            prompts.insert(1, self._timing_text())
            cycle_s += (_CONFIRM_S + bench.duration_s("stopwatch", _STOPWATCH)) / job.repeats
        return Block(
            self._point.name,
            "power",
            wiring(job, bench, self._phases[0]),
            self._start,
            job.repeats,
            switching_s + job.settling_time,
            cycle_s,
            requests,
            tuple(prompts),
            proof_s=0.0
            if self._is_by_hand
            else proof.duration_s(bench, source, self._phases[0], self._set_s(_WATTMETERS)),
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

    def _load_text(self) -> str:
        most = self._phases[0]
        return (
            self._point.describe()
            or f"{self._point.name}, at most {most.voltage_v:g} V and {most.current_a:g} A a phase"
        )

    def _switch_on_text(self) -> str:
        return f"Switch the load on: {self._load_text()}."

    def _timing_text(self) -> str:
        return f"Time {self._job.revolutions} revolutions of the energy meter's disc, then confirm."

    def _start(self, session: Session) -> Cycle:
        job = self._job
        probes = [session.probe(role, _COLUMNS[role], x) for role, x in self._measurements.items()]
        if not self._is_by_hand and proof.is_wanted(session, self._phases[0]):
            with session.proving():
                self._prove(session, probes)
        session.step("switch the load on")
        if self._is_by_hand:
            # On record first: the operator may switch on and never answer.
            session.switched_by_hand(self._load_text())
            session.confirm(self._switch_on_text(), load=self._point.name)
        else:
            session.apply("source", self._phases[0])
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
        """At unity power factor, where a wattmeter that lacks either signal reads far from what it should."""
        low = replace(proof.harmless(self._phases[0]), phase_deg=0.0)
        power_w = proof.PROOF_V * (low.current_a or 0.0)
        by_role, meters = {probe.role: probe for probe in probes}, self._job.standards.wattmeters
        readings = [
            (by_role[role], power_w / x.power_ratio) for role, x in zip(_WATTMETERS, meters, strict=True)
        ]
        proof.show(session, "source", low, readings)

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
            session.warn(f"the energy meter was not timed: {revolutions} revolutions would take over an hour")
            return {}
        session.step("time the energy meter's disc")
        expected_s = meter.energy_j(revolutions) / abs(power_w)
        stopwatch = session.probe("stopwatch", "time", replace(_STOPWATCH, expected=expected_s))
        session.confirm(self._timing_text(), revolutions=revolutions)
        (time_s,) = session.read(stopwatch)
        session.expect("the disc's time in s", time_s, expected_s, 0.9 * expected_s)
        # Power that flows back turns the disc backwards.
        return {"revolutions": revolutions if power_w > 0 else -revolutions, "time": time_s}
