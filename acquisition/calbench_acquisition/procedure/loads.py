"""Puts an AC load on, by the bench's source or by the operator's hand, and confirms it from the meters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.errors import MeasurementError, StopError
from calbench_acquisition.procedure import proof
from calbench_acquisition.procedure.blocks import Request
from calbench_acquisition.procedure.danger import dangerous_v
from calbench_acquisition.procedure.operator import MOST_TRIES, OperatorMeter
from calbench_acquisition.procedure.session import Probe, Session
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.jobs.loads import power_factor_text
from calbench_analysis.schema import RefusalError
from calbench_analysis.standards.transformers import BehindTransformers
from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.roles import Measurement, Output, Quantity

SOURCE, REFERENCE = "source", "reference"
#: What a person takes to do as asked.
CONFIRM_S = 30.0

_TRIES = 3
_ALLOWED_SHARE = 0.02
_ALLOWED_DEG = 2.0
_ALLOWED_POWER_FACTOR = 0.05
_OFF_BELOW_SHARE = 0.05
_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)
_ANGLES = (Quantity.PHASE, Quantity.POWER_FACTOR)
_PROVE_BY_EYE = "Read the voltage at the {}, which proves the wiring."
_SWITCH_OFF = "Switch the voltage and the current off."


def measures(bench: Bench, role: str, quantity: Quantity) -> bool:
    """Whether an instrument in `role` gives this quantity by itself, with no person to read it."""
    entry = bench.instruments.get(role)
    return entry is not None and entry.model != OPERATOR and quantity in entry.driver.quantities


def is_read_by_hand(bench: Bench, role: str) -> bool:
    return role in bench.instruments and bench.instruments[role].model == OPERATOR


def secondary(load: Output, meter: BehindTransformers) -> Output:
    """What a meter has at its own terminals."""
    return replace(
        load,
        voltage_v=load.voltage_v and load.voltage_v / meter.voltage_ratio,
        current_a=load.current_a and load.current_a / meter.current_ratio,
    )


class _Check(NamedTuple):
    role: str
    measurement: Measurement

    @property
    def name(self) -> str:
        phase = f"_l{self.measurement.channel}" if self.measurement.channel else ""
        return f"load_{self.measurement.quantity.removeprefix('ac_')}{phase}"

    def read(self, session: Session) -> float:
        return session.read(session.probe(self.role, self.name, self.measurement))[0]

    def shown(self, value: float) -> str:
        phase = f" of L{self.measurement.channel}" if self.measurement.channel else ""
        what = self.measurement.quantity.removeprefix("ac_").replace("_", " ")
        return f"the {what}{phase} is {value:.5g} {self.measurement.quantity.unit}".strip()

    def mismatch(self, session: Session) -> str | None:
        quantity, nominal = self.measurement.quantity, self.measurement.expected or 0.0
        try:
            value = self.read(session)
        except InvalidReadingError as error:
            return str(error)
        if quantity is Quantity.PHASE:
            is_right = abs(math.remainder(value - nominal, 360)) <= _ALLOWED_DEG
        elif quantity is Quantity.POWER_FACTOR:
            is_right = abs(abs(value) - nominal) <= _ALLOWED_POWER_FACTOR
        else:
            is_right = abs(value - nominal) <= _ALLOWED_SHARE * nominal
        return None if is_right else f"{self.shown(value)}, not {nominal:.5g}"


class Load:
    """`witnesses` are the roles that may confirm it, the most trusted first.

    `at_reference` is what every witness but the item is given, where transformers make that differ.
    """

    def __init__(
        self, bench: Bench, output: Output, witnesses: Sequence[str], at_reference: Output | None = None
    ) -> None:
        self.at_reference = at_reference or output
        self._bench = bench
        self.output = output
        # No source that calbench drives has three phases.
        self.by_hand = output.phases > 1 or SOURCE not in bench.instruments or is_read_by_hand(bench, SOURCE)
        self._checks = list(self._choose_checks(witnesses))
        #: The meters that show a harmless voltage before a dangerous one; or else the angle that it makes.
        self._proofs = [
            _Check(role, Measurement(Quantity.AC_VOLTAGE, load.voltage_v, load=load))
            for role in dict.fromkeys(x for x in witnesses if x == "item" or x in dict(self._checks))
            if measures(bench, role, Quantity.AC_VOLTAGE)
            and (load := output if role == "item" else self.at_reference)
        ] or [check for check in self._checks if check.measurement.quantity in _ANGLES]
        self._proved_by_eye = REFERENCE if is_read_by_hand(bench, REFERENCE) else "item"
        self._off_checks = [
            check
            for check in self._checks
            if check.measurement.quantity in _LEVELS and not is_read_by_hand(bench, check.role)
        ]

    @property
    def requests(self) -> list[Request]:
        return [(BY_HAND if self.by_hand else SOURCE, self.output), *self._checks]

    @property
    def on_prompts(self) -> tuple[str, ...]:
        if self.by_hand:
            return (self._instruction,)
        is_by_eye = dangerous_v([self.output]) and not self._proofs
        return (_PROVE_BY_EYE.format(self._proved_by_eye),) if is_by_eye else ()

    @property
    def off_prompts(self) -> tuple[str, ...]:
        return (_SWITCH_OFF,) if self.by_hand else ()

    @property
    def on_s(self) -> float:
        setting_s = CONFIRM_S if self.by_hand else self._bench.duration_s(SOURCE, self.output)
        return setting_s + sum(self._bench.duration_s(*check) for check in self._checks)

    @property
    def proof_s(self) -> float:
        reading_s = max((self._bench.duration_s(*check) for check in self._proofs), default=CONFIRM_S)
        return 0.0 if self.by_hand else proof.duration_s(self._bench, SOURCE, self.output, reading_s)

    @property
    def off_s(self) -> float:
        checks_s = sum(self._bench.duration_s(*check) for check in self._off_checks)
        return CONFIRM_S + checks_s if self.by_hand else 0.0

    def put_on(self, session: Session) -> None:
        """The session's next standby takes it off again. Set the witnesses up afresh after this."""
        if not self.by_hand and proof.is_wanted(session, self.output):
            with session.proving():
                self._prove(session)
        # Ranges must suit the load before it comes on.
        for check in {check.role: check for check in self._checks}.values():
            session.probe(check.role, check.name, check.measurement)
        session.step(f"set {self.output}")
        if not self.by_hand:
            session.apply(SOURCE, self.output)
            if mismatch := self._mismatch(session):
                raise MeasurementError(f"{mismatch}; check the wiring")
            return
        if not set(_LEVELS) <= {check.measurement.quantity for check in self._checks}:
            session.warn("no meter on this bench confirms the voltage and the current that the operator sets")
        # On record first: the operator may switch on and never answer.
        session.switched_by_hand(self.output, partial(self._take_off, session))
        output, preface = self.output, ""
        load = [output.voltage_v, output.current_a, output.frequency_hz, output.phase_deg]
        for _ in range(_TRIES):
            session.confirm(preface + self._instruction, load=load, phases=output.phases)
            if not (mismatch := self._mismatch(session)):
                return
            preface = f"That is not the load wanted: {mismatch}. "
        raise MeasurementError(f"the load was not set as asked: {mismatch}")

    @property
    def _instruction(self) -> str:
        output, times = self.output, "3×" if self.output.phases == 3 else ""
        sense = ", current lagging" if output.phase_deg > 0 else ", current leading" * (output.phase_deg < 0)
        return (
            f"Set {times}{output.voltage_v:g} V, {times}{output.current_a:g} A, {output.frequency_hz:g} Hz, "
            f"power factor {power_factor_text(output.phase_deg)}{sense}, and switch on."
        )

    def _prove(self, session: Session) -> None:
        low, readings = proof.harmless(self.output), []
        share = proof.PROOF_V / (self.output.voltage_v or 1.0)
        for role, measurement in self._proofs:
            probe = session.probe(role, "proof", measurement)
            if measurement.quantity is Quantity.AC_VOLTAGE:
                readings.append((probe, share * (measurement.expected or 0.0)))
        if not self._proofs:
            role = self._proved_by_eye
            level_v = share * ((self.output if role == "item" else self.at_reference).voltage_v or 0.0)
            meter = OperatorMeter(role, session.ask)
            readings.append((Probe(role, "proof", Measurement(Quantity.AC_VOLTAGE), meter), level_v))
        proof.show(session, SOURCE, low, readings)
        if not readings and (
            mismatch := next(filter(None, (x.mismatch(session) for x in self._proofs)), None)
        ):
            raise MeasurementError(f"at {low}, {mismatch}; check the wiring")

    def _mismatch(self, session: Session) -> str | None:
        return next(filter(None, (check.mismatch(session) for check in self._checks)), None)

    def _take_off(self, session: Session) -> None:
        """Asks again for as long as the meters show the load."""
        preface: str | None = ""
        for _ in range(MOST_TRIES):
            session.step("the load is switched off by hand")
            session.confirm(f"{preface}{_SWITCH_OFF}", load=None)
            if (preface := self._still_on(session)) is None:
                return session.switched_by_hand(None)
        raise StopError(f"the load was not switched off. {preface}".strip())

    def _still_on(self, session: Session) -> str | None:
        for check in self._off_checks:
            try:
                value = check.read(session)
            except InvalidReadingError as error:
                return f"The load may still be on: {error}. "
            if abs(value) > _OFF_BELOW_SHARE * (check.measurement.expected or 0.0):
                return f"The load is still on: {check.shown(value)}. "
        return None

    def _choose_checks(self, witnesses: Sequence[str]) -> Iterator[_Check]:
        bench, output = self._bench, self.output
        nominals = {
            Quantity.AC_VOLTAGE: output.voltage_v,
            Quantity.AC_CURRENT: output.current_a,
            Quantity.PHASE: output.phase_deg,
            Quantity.POWER_FACTOR: math.cos(math.radians(output.phase_deg)),
            Quantity.FREQUENCY: output.frequency_hz,
        }
        readers = {q: next((x for x in witnesses if measures(bench, x, q)), None) for q in nominals}
        if readers[Quantity.PHASE]:
            del nominals[Quantity.POWER_FACTOR]
        is_typed = self.by_hand and is_read_by_hand(bench, REFERENCE)
        typed = (*_LEVELS, Quantity.POWER_FACTOR) if is_typed else ()
        for quantity, stated in nominals.items():
            role = readers[quantity]
            output = self.output if role == "item" else self.at_reference
            nominal = dict(zip(_LEVELS, (output.voltage_v, output.current_a), strict=True)).get(
                quantity, stated
            )
            if role and output.phases == 3 and quantity is not Quantity.FREQUENCY:
                if bench.instruments[role].channel:
                    raise RefusalError(
                        ("instruments", role, "channel"), "leave this out: the job has three phases"
                    )
                yield from (
                    _Check(role, Measurement(quantity, nominal, load=output, channel=n)) for n in (1, 2, 3)
                )
            elif role:
                yield _Check(role, Measurement(quantity, nominal, load=output))
            elif quantity in typed:
                yield _Check(REFERENCE, Measurement(quantity, nominal, load=output))
