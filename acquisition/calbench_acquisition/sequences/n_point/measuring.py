"""One point at the bench: prove the connection, apply, wait until the reading has settled, read."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.errors import ItemError, MeasurementError
from calbench_acquisition.procedure.blocks import Cycle, Request
from calbench_acquisition.procedure.danger import SMALL_FUSE_A, dangerous_v, voltage_text
from calbench_acquisition.procedure.loads import REFERENCE
from calbench_acquisition.procedure.operator import Display
from calbench_acquisition.procedure.operator_source import CONFIRM_S, Instructions, channels_detail
from calbench_acquisition.procedure.proof import COUNTS_OFF, FAR_OFF, allowance
from calbench_acquisition.procedure.session import Probe, Session
from calbench_acquisition.sequences.n_point.stations import Station, StationMeter
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.methods.n_point.displays import ITEM, lacks_step, zero_column
from calbench_analysis.methods.n_point.item import ROOM_TEMPERATURE
from calbench_analysis.methods.n_point.job import ERROR, NPointJob
from calbench_analysis.notices import Notice, amount
from calbench_analysis.quantities.prefixes import prefixed
from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.roles import Output

#: The most that a zero may be: of the range, and for a pair of leads.
_ZERO_SHARE, _LEADS_OHM = 0.02, 5.0
#: A reading has settled when it moves by less than this share of the standard's uncertainty.
_SETTLED_SHARE = 0.2
_USUAL_LOOKS, _MOST_LOOKS = 3, 20
#: A tester that has no harmless level leaves only this proof.
_PROVE_BY_EYE = "See that both leads are firmly on the resistance, and on nothing else."
_END_TEST = f"End the {ITEM}'s test, and wait until it shows no voltage."


class PointRun:
    """`readers` are those that are connected: both meters, or at a resistor one after the other.

    All points of a run share `dialled`, the `dials` of the one that was last set up.
    """

    def __init__(
        self,
        job: NPointJob,
        bench: Bench,
        station: Station,
        readers: Sequence[StationMeter],
        dialled: set[str],
    ) -> None:
        self._job, self._bench, self._station, self._readers = job, bench, station, readers
        self._point, self._facts = station.point, job.facts(station.point)
        self._function = station.point.function
        self._remote = [reader for reader in readers if not reader.is_typed]
        self._dialled = dialled
        self.is_dangerous = bool(dangerous_v(filter(None, (station.output, station.test_level))))
        #: What the operator is told, to have the meters that are read by eye on this function and range.
        self.dials = [self._dial(reader) for reader in readers if reader.is_typed]

    def requests(self, *, is_zero: bool = False) -> list[Request]:
        station, found = self._station, list[Request]()
        for output in () if is_zero else (station.proof, station.output):
            if output:
                found.append((station.source, output))
        found += [(BY_HAND, station.test_level)] if station.test_level and not is_zero else []
        return found + [(reader.role, reader.measurement) for reader in self._readers]

    def prompts(self, *, proves: bool, dialled: Collection[str]) -> tuple[str, ...]:
        station = self._station
        texts = [text for text in self.dials if station.output and (proves or text not in dialled)]
        if station.output and station.source == BY_HAND:
            outputs = [station.proof] if proves and station.proof else []
            texts += [self._setting(x).on for x in (*outputs, station.output)]
            last = self._setting(station.output)
            texts += [] if station.test_level or last.is_passive else [last.switch_off]
        if station.test_level:
            texts += [_PROVE_BY_EYE, self._test(station.test_level).on, _END_TEST]
        return tuple(texts)

    def start_s(self, *, proves: bool, dialled: Collection[str], is_zero: bool = False) -> float:
        station = self._station
        looks_s = _USUAL_LOOKS * self._reading_s(self._remote)
        if is_zero or not station.output:
            return self._wait_s + looks_s
        apply_s = self._bench.duration_s(station.source, station.output)
        proof_s = apply_s + self._reading_s(self._readers) if proves and station.proof else 0.0
        prompts_s = CONFIRM_S * len(self.prompts(proves=proves, dialled=dialled))
        return prompts_s + proof_s + apply_s + self._wait_s + looks_s

    @property
    def cycle_s(self) -> float:
        return self._reading_s(self._readers)

    def start(self, session: Session) -> Cycle:
        station, output = self._station, self._station.output
        if output is None:
            return self._start_at_zero(session, {ITEM: ITEM}, {REFERENCE: 0.0})
        self._set_dials(session)
        # A resistance is no output by itself, and one that is set by hand must come before proof and arming.
        is_set = bool(station.test_level and station.source == BY_HAND)
        if is_set:
            session.confirm(self._setting(output).on, **channels_detail(output))
        if session.proved != self._function or (self.is_dangerous and not session.is_proved):
            self._prove(session)
        probes = [self._probe(session, reader, reader.role, self._point.value) for reader in self._readers]
        if station.test_level:  # arming switches off, so it comes before the resistance
            session.admit(BY_HAND, station.test_level)
        if not is_set:
            self._apply(session, output)
        if station.test_level:
            session.apply(BY_HAND, station.test_level, self._test(station.test_level))
        level = station.level_of(output)
        if station.source_column and not self._function.traits.carrier:
            level = session.read_stated(station.source, station.source_column, output)
        fixed = {station.source_column: level} if station.source_column else {}
        self._settle(session, probes, level)

        def cycle(number: int) -> Mapping[int, Mapping[str, float]]:
            values = self._read(session, probes, level)
            # A level of a few counts would pass with no connection at all.
            if abs(level) > 2 * COUNTS_OFF * (self._facts.resolution or 0.0):
                session.proved = self._function
            return {number: fixed | self._cells(session, probes, values)}

        return cycle

    def start_zero(self, session: Session) -> Cycle:
        return self._start_at_zero(session, {x.role: zero_column(x.role) for x in self._readers}, {})

    def _start_at_zero(self, session: Session, columns: Mapping[str, str], fixed: dict[str, float]) -> Cycle:
        session.step("zero")
        session.proved = None
        probes = [self._probe(session, reader, columns[reader.role], 0.0) for reader in self._readers]
        self._settle(session, probes, 0.0)

        def cycle(number: int) -> Mapping[int, Mapping[str, float]]:
            values = self._read(session, probes, 0.0)
            return {number: fixed | self._cells(session, probes, values)}

        return cycle

    def _cells(self, session: Session, probes: Sequence[Probe], values: Sequence[float]) -> dict[str, float]:
        cells = {x.name: value for x, value in zip(probes, values, strict=True)}
        for probe in probes:
            if probe.name == probe.role and lacks_step(probe.role, self._job, self._point):
                cells |= probe.typed_step()
        limit, room_c = self._facts.item_limit, session.room_c
        if (
            ITEM in cells
            and limit
            and room_c is not None
            and not limit.band_c[0] <= room_c <= limit.band_c[1]
        ):
            cells[ROOM_TEMPERATURE] = round(room_c, 1)
        return cells

    def _set_dials(self, session: Session) -> None:
        """Have the dials set before the output comes on, since the last range may not bear it."""
        known = set(self._dialled) if session.proved == self._function else set()
        self._dialled.clear()  # a dial may be turned and its prompt never confirmed
        for text, reader in zip(self.dials, (x for x in self._readers if x.is_typed), strict=True):
            if text not in known:
                session.confirm(text, dial={"role": reader.role, "range": reader.measurement.range})
        self._dialled.update(self.dials)

    def _prove(self, session: Session) -> None:
        """Prove the wiring. Where the point itself is harmless, its own readings are the proof."""
        session.proved, proof = None, self._station.proof
        if self._station.test_level:
            with session.proving():
                session.confirm(_PROVE_BY_EYE, test=False)
        if proof is None:
            return
        level, probes = self._station.level_of(proof), []
        for reader in self._readers:
            # A current's range decides the terminals, and a person is spared a turn of the dial.
            stays = reader.is_typed or self._function.traits.terminals == "current"
            own = reader.measurement
            range = (own.range or self._range_in_use(reader)) if stays else None
            measurement = replace(own, expected=level, range=range, load=own.load and proof)
            probes.append(self._probe(session, reader._replace(measurement=measurement), "proof", level))
        with session.proving():
            self._apply(session, proof, "prove the connection at")
            self._read(session, probes, level, is_proof=True)
        session.proved = self._function

    def _apply(self, session: Session, output: Output, deed: str = "set") -> None:
        session.step(f"{deed} {output}")
        session.apply(self._station.source, output, self._setting(output))

    def _settle(self, session: Session, probes: Sequence[Probe], level: float) -> None:
        """Wait until each reading stands still or has turned round, after which only noise moves it."""
        remote = [probe for probe, reader in zip(probes, self._readers, strict=True) if not reader.is_typed]
        session.wait(self._wait_s)
        if not remote:
            return
        still = _SETTLED_SHARE * math.hypot(*(x.standard_uncertainty for x in self._facts.reference.inputs))
        looks: list[list[float]] = []
        while len(looks) < _MOST_LOOKS:
            looks.append(self._read(session, remote, level))
            if all(_has_settled(series, still) for series in zip(*looks, strict=True)):
                return
        session.depart(Notice.of("reading.still_drifting", looks=_MOST_LOOKS))

    def _read(
        self, session: Session, probes: Sequence[Probe], level: float, *, is_proof: bool = False
    ) -> list[float]:
        is_proved = session.proved == self._function
        try:
            values = session.read(*probes)
        except InvalidReadingError as error:
            if is_proved:
                raise
            raise ItemError(Notice.of("reading.open_lead", cause=str(error))) from error
        for probe, value in zip(probes, values, strict=True):
            if cause := self._diagnosis(probe, value, level, is_proved=is_proved, is_proof=is_proof):
                reading, wanted = (amount(x, self._function.symbol) for x in (value, level))
                may_be_the_item = ITEM in (probe.role, self._station.source_column)
                raise (ItemError if may_be_the_item else MeasurementError)(
                    Notice.of(
                        "reading.diagnosed", role=probe.role, reading=reading, level=wanted, cause=cause
                    )
                )
        return values

    def _diagnosis(
        self, probe: Probe, value: float, level: float, *, is_proved: bool, is_proof: bool
    ) -> str | None:
        """Return what is wrong with a reading, if anything.

        On a proved connection, an item that reads wrongly gives a result, unless a lead has come off.
        """
        is_resistance = self._function.takes("wires")
        slack = COUNTS_OFF * (self._facts.resolution or 0.0)
        slack += _LEADS_OHM if is_resistance and probe.measurement.wires == 2 else 0.0
        if not level:
            range = probe.measurement.range
            is_zero = not range or abs(value) <= _ZERO_SHARE * range + slack
            return None if is_zero else "that is no zero; check the short or the leads"
        allowed = FAR_OFF * abs(level) + slack
        allowed = allowance(level, self._facts.resolution or 0.0) if is_proof else allowed
        if abs(value - level) <= allowed:
            return None
        if abs(value + level) <= allowed:
            return "the sense leads are swapped" if is_resistance else "the leads are swapped"
        if abs(value) <= FAR_OFF * abs(level):
            return "no signal arrives; a lead is open or on the wrong terminal, or a fuse has blown"
        return None if is_proved and probe.role == ITEM else "check the leads, the function and the range"

    def _probe(self, session: Session, reader: StationMeter, name: str, level: float) -> Probe:
        measurement = reader.measurement
        if not level and not measurement.range:
            # A zero belongs to the range on which the point is read.
            measurement = replace(measurement, range=self._range_in_use(reader))
        display = self._display(reader, name, level) if reader.is_typed else None
        return session.probe(reader.role, name, replace(measurement, expected=level), display=display)

    def _range_in_use(self, reader: StationMeter) -> float | None:
        if reader.is_typed:
            return None
        entry = self._bench.instruments[reader.role]
        return entry.driver.range_for(entry.settings(self._bench.mains_frequency), reader.measurement)

    def _display(self, reader: StationMeter, name: str, level: float) -> Display:
        function, range, point = self._function, reader.measurement.range, self._point
        unit = function.text(range or abs(point.value) or 1.0).split()[1]
        what = {"proof": "to prove the connection", reader.role: point.name}.get(
            name, f"the zero for {point.name}"
        )
        on_range = f" on its {function.text(range)} range" if range else ""
        at = function.text(level) + (f", {prefixed(point.frequency, 'Hz')}" if point.frequency else "")
        limits = self._job.limits_at(point).get(ERROR) if name == ITEM else None
        allowed = FAR_OFF * abs(level) if name == "proof" else 0.01 * max(abs(level), range or 0.0)
        low, high = (float(limits.lower), float(limits.upper)) if limits else (-allowed, allowed)
        question = f"Read the {reader.role}{on_range}: {function.label} at {at} ({what}), in {unit}"
        return Display(question, unit, level + low, level + high)

    def _dial(self, reader: StationMeter) -> str:
        range = reader.measurement.range
        on_range = f", on its {self._function.text(range)} range" if range else ""
        output = self._station.output or Output()
        if not range and (dangerous_v([output]) or abs(output.current_a or 0.0) > SMALL_FUSE_A):
            most = (
                voltage_text(abs(output.voltage_v))
                if output.voltage_v
                else self._function.text(abs(self._point.value))
            )
            on_range = f", on a range that takes {most}"
        if reader.role == ITEM and self._station.test_level:
            on_range += f", with a test voltage of {voltage_text(self._station.test_level.voltage_v or 0.0)}"
        elif reader.role == ITEM and self._point.test_current:
            on_range += f", with a test current of {prefixed(self._point.test_current, 'A')}"
        return f"Set the {reader.role} to {self._function.label}{on_range}."

    def _setting(self, output: Output) -> Instructions:
        job = self._job
        source = ITEM if job.item_kind == "source" else "source"
        spec = job.item_specification if source == ITEM else job.reference_specification
        functions = spec.functions if spec and spec.kind == "source" else (x.function for x in job.points)
        if all(x.traits.is_passive for x in functions):
            return Instructions(str(output), f"Set the {source} to {output}.", is_passive=True)
        return Instructions(str(output), f"Set the {source} to {output}, and switch on.")

    def _test(self, level: Output) -> Instructions:
        start = f"Start the {ITEM}'s test, which puts {level} on the leads."
        return Instructions(str(level), start, _END_TEST, {"test": True})

    @property
    def _wait_s(self) -> float:
        own, facts = self._point.settling_time, self._facts
        demanded = [limit.after_s for limit in (facts.item_limit, facts.reference_limit) if limit]
        return max([self._job.settling_time if own is None else own, *demanded])

    def _reading_s(self, readers: Sequence[StationMeter]) -> float:
        return max((self._bench.duration_s(x.role, x.measurement) for x in readers), default=0.0)


def _has_settled(series: Sequence[float], still: float) -> bool:
    moves = [after - before for before, after in pairwise(series)]
    return any(abs(move) <= still for move in moves) or any(a * b < 0 for a, b in pairwise(moves))
