"""The instruments of a bench, for a script or a notebook."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any

from calbench_acquisition.bench.benches import ROOM, BenchFile
from calbench_acquisition.bench_control.scripted_proof import ScriptedProof
from calbench_acquisition.bench_control.scripted_session import ScriptedSession
from calbench_acquisition.errors import BenchError, InputError, StopError
from calbench_acquisition.procedure.danger import dangerous_v, voltage_text
from calbench_acquisition.procedure.duty_cycle import USUAL_ROOM_C
from calbench_acquisition.procedure.wiring import Wiring
from calbench_analysis.quantities.parsing import TEMPERATURE, Kind, QuantityError, parse_quantity
from calbench_drivers.families.ramping import RampedOutput, RampingSupply
from calbench_drivers.roles import Measurement, Meter, Output, Quantity

#: A number in the SI unit (degrees for a phase), or text with its unit.
Value = float | str


class Connected:
    """The instrument in one role."""

    def __init__(self, role: str, session: ScriptedSession) -> None:
        self._role, self._bench, self._session = role, session.bench, session
        self._proof = ScriptedProof(session)
        self._instrument = session.rack.instruments[role]

    @property
    def identity(self) -> str | None:
        return self._instrument.identity

    def apply(
        self,
        *,
        voltage: Value | None = None,
        current: Value | None = None,
        frequency: Value = 0.0,
        phase: Value = 0.0,
        proof: Callable[[], Value] | None = None,
    ) -> None:
        """Switch on, and return once it has settled. For a high-voltage supply, `current` is the limit.

        Before a dangerous level, a voltmeter of the bench must follow a low one. Or else `proof` must: it
        reads a voltmeter of the script's own.
        """
        sources = self._session.rack.sources
        role = next((role for role, source in sources.items() if source is self._instrument), None)
        if role is None:
            raise InputError("is not a source", key=self._role)
        if voltage is None and current is None:
            raise InputError("give a voltage, a current or both", key=self._role)
        if not (proof is None or callable(proof)):
            raise InputError("must be a function that returns a voltmeter's reading", key="proof")
        output = Output(
            _number("voltage", voltage, "V"),
            _number("current", current, "A"),
            _number("frequency", frequency, "Hz") or 0.0,
            _number("phase", phase, "deg") or 0.0,
        )
        if isinstance(self._instrument, RampingSupply):
            output = RampedOutput(channels=output.channels)
        outputs, level_v = self._session.outputs, dangerous_v([output])
        self._refuse(outputs.excess(output) or self._instrument.objection(self._instrument.settings, output))
        if not outputs.gate.is_armed_for(level_v):
            self._refuse(
                f"{voltage_text(level_v)} is dangerous, and needs connect(..., arm_high_voltage=True)"
            )
        self._refuse(self._session.rest_needed(role, output))
        with self._session.using():
            self._session.enter(role, output)
            if level_v:
                # The script may have had the leads moved whenever no such level was on.
                if not outputs.is_dangerous(role):
                    self._proof.prove(role, output, partial(_own_reading_v, proof) if proof else None)
                self._proof.make_ready(output)
            outputs.apply(role, output)

    def standby(self) -> None:
        """Switch every source off, and return once that is confirmed."""
        with self._session.using():
            self._session.standby()

    def read(
        self,
        quantity: str,
        *,
        expected: Value | None = None,
        range: Value | None = None,
        integration: Value = 1.0,
        name: str | None = None,
    ) -> float:
        """One reading, in the SI unit. With `name`, the bench's interlock of that name applies."""
        meter, session = self._instrument, self._session
        if not isinstance(meter, Meter) or quantity not in meter.quantities:
            known = ", ".join(sorted(meter.quantities)) or "nothing"
            raise InputError(f"does not measure '{quantity}'; it measures {known}", key=self._role)
        interlocks = self._bench.interlocks.by_name()
        if name is not None and name not in interlocks:
            raise InputError(f"the bench has the interlocks {', '.join(interlocks) or 'none'}", key="name")
        (measured,) = (x for x in meter.quantities if x == quantity)
        unit = measured.unit
        measurement = Measurement(
            measured,
            _number("expected", expected, unit),
            _number("range", range, unit),
            # Power and phase need the ranges of both signals. A DC voltmeter may be behind a shunt.
            load=None
            if measured in (Quantity.DC_VOLTAGE, Quantity.DC_CURRENT)
            else session.outputs.last_applied,
            integration_s=_number("integration", integration, "s") or 1.0,
            channel=self._bench.instruments[self._role].channel,
        )
        self._refuse(meter.refusal(meter.settings, measurement))
        with session.using():
            value = _reading(meter, measurement)
            if name:
                interlocks[name].check(name, value, unit)
            session.outputs.confirm_on()
        return value

    def route(self, name: str) -> None:
        """Go to standby, then have the switch close the relays of one of the bench's `routes`."""
        if name not in self._bench.routes:
            raise InputError(
                f"the bench has the routes {', '.join(self._bench.routes) or 'none'}", key="route"
            )
        with self._session.using():
            self._session.standby()
            self._session.outputs.connect(Wiring(name, ()))

    def _refuse(self, cause: str | None) -> None:
        if cause:
            raise InputError(cause, key=self._role)


@contextmanager
def connected(bench_file: BenchFile, *, is_armed: bool) -> Iterator[Mapping[str, Connected]]:
    session = ScriptedSession(bench_file, is_armed=is_armed)
    try:
        with session.using():
            if unsafe := session.outputs.make_safe():
                raise StopError("; ".join(unsafe.values()))
            for instrument in session.rack.distinct().values():
                instrument.open()
            session.room_c = _room_c(session)
        yield {role: Connected(role, session) for role in session.rack.instruments}
    finally:
        session.end("the with block has ended")
        for role, why in session.unsafe.items():
            warnings.warn(f"THE {role.upper()} MAY STILL BE ON: {why}", RuntimeWarning, stacklevel=4)
    if session.unsafe:
        raise BenchError(f"standby is not confirmed for the {', '.join(session.unsafe)}")


def _reading(meter: Meter, measurement: Measurement) -> float:
    for stage in (meter.configure, meter.arm, meter.start):
        stage(measurement)
    return meter.fetch(measurement).value


def _own_reading_v(proof: Callable[[], Value]) -> float:
    if (reading_v := _number("proof", proof(), "V")) is None:
        raise InputError("returned None; it must return a voltmeter's reading", key="proof")
    return reading_v


def _room_c(session: ScriptedSession) -> float:
    """A warmer room shortens a source's duty cycle."""
    meter = session.rack.instruments.get(ROOM)
    if not (isinstance(meter, Meter) and Quantity.TEMPERATURE in meter.quantities):
        return USUAL_ROOM_C
    measurement = Measurement(Quantity.TEMPERATURE, channel=session.bench.instruments[ROOM].channel)
    return max(USUAL_ROOM_C, _reading(meter, measurement))


def _number(name: str, given: Any, unit: str) -> float | None:
    if given is None:
        return None
    if isinstance(given, Real):
        if not math.isfinite(given):
            raise InputError(f"{given} is not a finite number", key=name)
        return float(given)
    try:
        return parse_quantity(str(given), TEMPERATURE if unit == "degC" else Kind(f"a value in {unit}", unit))
    except QuantityError as error:
        raise InputError(str(error), key=name) from None
