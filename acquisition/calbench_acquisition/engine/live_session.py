"""What a sequence can do at the bench. Everything passes the safety limits and goes on record here."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from calbench_acquisition.bench.benches import ROOM, SWITCH, Bench
from calbench_acquisition.bench.rack import Rack
from calbench_acquisition.engine.control import Control
from calbench_acquisition.errors import Interrupted, MeasurementError, StopError
from calbench_acquisition.procedure.blocks import BY_HAND, Block, Wiring
from calbench_acquisition.procedure.limits import excess
from calbench_acquisition.procedure.operator import Operator, OperatorMeter, Prompt, is_yes
from calbench_acquisition.procedure.session import Probe
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_drivers.clock import Timer
from calbench_drivers.roles import Measurement, Meter, Output, Quantity, Switch

_WATCH_EVERY_S = 30.0
_FIRST_WATCH_S = 5.0
_ROOM_EVERY_S = 300.0
#: A look at the interlocks must be over before the wait is, or it would lengthen a step.
_WATCH_TAKES_S = 12.0


class LiveSession:
    def __init__(
        self, bench: Bench, rack: Rack, writer: Writer, timer: Timer, control: Control, operator: Operator
    ) -> None:
        self.bench = bench
        self.timer = timer
        #: Whether this block was begun before and broken off, so that things may still be warm.
        self.is_repeat = False
        #: The record that opened the present cycle. Readings whose attempt ends in no cycle are superseded.
        self.attempt: int | None = None
        #: How often the operator has changed the wiring.
        self.rewirings = 0
        self._rack = rack
        self._writer = writer
        self._control = control
        self._operator = operator
        self._point: str | None = None
        self._wiring: Wiring | None = None
        #: What may be on, for the record; and the sources that are known to have come on.
        self._live: dict[str, str] = {}
        self._operating: set[str] = set()
        self._switch_off_by_hand: Callable[[], None] = self._ask_to_switch_off
        self._watched: dict[str, Probe] = {}
        self._room: list[Probe] = []
        self._watch_due_s = math.inf
        self._room_due_s = -math.inf

    # What sequences use.

    def step(self, text: str) -> None:
        """Say what is going on. It reaches the disk before the next output, wait or reading."""
        self._writer.append("step", {"text": text})

    def warn(self, text: str) -> None:
        self._writer.record("warning", text=f"{self._point}: {text}" if self._point else text)

    def depart(self, text: str) -> None:
        self._writer.record("departure", text=f"{self._point}: {text}" if self._point else text)

    def note(self, name: str, value: float, unit: str = "") -> None:
        """Keep a derived figure, such as a measured exponent."""
        self._writer.record("note", point=self._point, name=name, value=value, unit=unit)

    def apply(self, role: str, output: Output) -> None:
        """Switch a source on, or move it, and wait until it says that it has settled."""
        if found := excess(self.bench, self._wiring, output):
            raise StopError(f"refused: {found[1]}")
        self.confirm_sources()
        # On record first: after a crash, an output must never be on that the store calls off.
        self._set_live({**self._live, role: str(output)})
        self._operating.discard(role)
        self._rack.sources[role].apply(output)
        self._operating.add(role)

    def standby(self) -> None:
        """All outputs off, confirmed; by the operator, for one that was switched on by hand."""
        self._operating.clear()
        for source in self._rack.sources.values():
            source.standby()
        self._set_live({role: text for role, text in self._live.items() if role == BY_HAND})
        if BY_HAND in self._live:
            self._switch_off_by_hand()

    def switched_by_hand(
        self, output: Output | str | None, switch_off: Callable[[], None] | None = None
    ) -> None:
        """Keep track of an output that only the operator can switch, so that every display shows it.

        `standby` calls `switch_off`, which must end by passing None here.
        """
        if isinstance(output, Output) and (found := excess(self.bench, self._wiring, output)):
            raise StopError(f"refused: {found[1]}")
        self._switch_off_by_hand = switch_off or self._ask_to_switch_off
        others = {role: text for role, text in self._live.items() if role != BY_HAND}
        self._set_live(others | ({BY_HAND: str(output)} if output else {}))

    def probe(self, role: str, name: str, measurement: Measurement) -> Probe:
        """Set a meter up. If an interlock has this name, the meter is also read during waits."""
        measurement = replace(
            measurement, channel=self.bench.instruments[role].channel or measurement.channel
        )
        meter = self._rack.instruments.get(role) or OperatorMeter(role, self.ask)
        assert isinstance(meter, Meter)
        meter.configure(measurement)
        probe = Probe(role, name, measurement, meter)
        if role != ROOM and role in self._rack.instruments and self.bench.interlocks.watches(name):
            self._watched[name] = probe
            self._watch_due_s = self.timer.now_s() + _FIRST_WATCH_S
        return probe

    def read(self, *probes: Probe) -> list[float]:
        """Read these meters at the same time. The values are on disk before they are returned."""
        self._writer.commit_news()
        for probe in probes:
            probe.meter.arm(probe.measurement)
        for probe in probes:
            probe.meter.start(probe.measurement)
        values = [self._fetch(probe) for probe in probes]
        self._writer.commit_news()
        if self._watched.keys() <= {probe.name for probe in probes}:
            self._watch_due_s = self.timer.now_s() + _WATCH_EVERY_S
        for probe, value in zip(probes, values, strict=True):
            self.bench.interlocks.check(probe.name, value, probe.measurement.quantity.unit)
        self.confirm_sources()
        return values

    def wait(self, duration_s: float) -> None:
        """Wait, with an eye on the sources, the interlocks and the room."""
        end_s = self.timer.now_s() + duration_s
        self._writer.commit_news()
        while (left_s := end_s - self.timer.now_s()) > _WATCH_TAKES_S + 1:
            until_watch_s = min(max(0.0, self._watch_due_s - self.timer.now_s()), _WATCH_EVERY_S)
            if until_watch_s > left_s - _WATCH_TAKES_S:
                break
            self.timer.sleep(until_watch_s)
            self.read(*self._watched.values())
            self.log_room()
        self.timer.sleep(max(0.0, end_s - self.timer.now_s()))

    def expect(self, what: str, value: float, nominal: float, allowed: float) -> None:
        """A reading this far from nominal means wrong wiring or a wrong setting, not an error to certify."""
        if not abs(value - nominal) <= allowed:
            raise MeasurementError(f"{what} is {value:.7g}, but {nominal:.7g} is expected; check the wiring")

    def ask(self, prompt: Prompt) -> str:
        detail = prompt.detail | (self._operator.offer(prompt) or {})
        number = self._writer.record("prompt", kind=prompt.kind, text=prompt.text, detail=detail)
        mailbox, answer = self._control.mailbox, None
        while answer is None:
            self._control.checkpoint()
            answer = mailbox.take_answer(number) if mailbox else None
            answer = self._operator.poll() if answer is None else answer
        self._writer.record("answer", prompt=number, text=answer)
        return answer

    def confirm(self, text: str, **detail: Any) -> None:
        """Have the operator do something."""
        self._require_yes(Prompt("confirm", text, detail))

    # What the engine uses.

    def enter(self, block: Block, *, is_repeat: bool) -> None:
        self.standby()
        self._point, self.is_repeat, self.attempt = block.point, is_repeat, None
        self._watched.clear()
        self._writer.record("block", block=block.key, point=block.point)
        if block.wiring:
            self._connect(block.wiring)

    def disconnect(self) -> None:
        """Outputs off and all relays open."""
        self.standby()
        self._point, self.attempt = None, None
        self._watched.clear()
        if any(self.bench.routes.values()):
            self._route([])
            self._wiring = None if self._wiring and self._wiring.name in self.bench.routes else self._wiring

    def make_safe(self) -> dict[str, str]:
        """Switch off, come what may. Returns, by role, why a source is not confirmed off."""
        self._operating.clear()
        with self._control.shielded():
            failures = self._rack.make_safe()
        by_hand = {role: text for role, text in self._live.items() if role == BY_HAND}
        self._live = by_hand | dict.fromkeys(failures, NOT_CONFIRMED)
        self._writer.append("outputs", {"live": self._live})
        self._room.clear()
        return failures

    def confirm_sources(self) -> None:
        """Raise if a source that was on has switched itself off."""
        for role in self._operating:
            self._rack.sources[role].confirm_on()

    def forget_wiring(self) -> None:
        """Have the wiring made again before the next block."""
        self._wiring = None

    def log_room(self) -> None:
        if ROOM not in self._rack.instruments or self.timer.now_s() < self._room_due_s:
            return
        self._room_due_s = self.timer.now_s() + _ROOM_EVERY_S
        if not self._room:
            wanted = {Quantity.TEMPERATURE, Quantity.HUMIDITY} & self._rack.instruments[ROOM].quantities
            self._room = [self.probe(ROOM, f"room_{x}", Measurement(x)) for x in sorted(wanted, reverse=True)]
        self.read(*self._room)

    def _ask_to_switch_off(self) -> None:
        self.confirm(f"Switch off the output that was set by hand ({self._live[BY_HAND]}).")
        self.switched_by_hand(None)

    def _fetch(self, probe: Probe) -> float:
        value, raw = probe.meter.fetch(probe.measurement)
        where = {"point": self._point, "attempt": self.attempt, "role": probe.role, "name": probe.name}
        self._writer.append(
            "reading", {**where, "value": value, "unit": probe.measurement.quantity.unit, "raw": raw}
        )
        return value

    def _set_live(self, live: dict[str, str]) -> None:
        if live != self._live:
            self._live = live
            self._writer.record("outputs", live=live)

    def _connect(self, wiring: Wiring) -> None:
        # Relays are set afresh each time: they may have moved while the switch was out of reach.
        if any(self.bench.routes.values()):
            self._route(self.bench.routes.get(wiring.name, []))
        if wiring.name not in self.bench.routes and wiring != self._wiring:
            self._wiring = None
            self.rewirings += 1
            self._require_yes(
                Prompt("wiring", f"The outputs are off. {wiring.instruction}", {"wiring": wiring.name})
            )
        self._wiring = wiring

    def _route(self, closed: list[int]) -> None:
        if self._live:
            raise StopError(f"refused: relays must not move while an output is on ({', '.join(self._live)})")
        switch = self._rack.instruments[SWITCH]
        assert isinstance(switch, Switch)
        switch.route(closed, {relay for relays in self.bench.routes.values() for relay in relays})

    def _require_yes(self, prompt: Prompt) -> None:
        while not is_yes(answer := self.ask(prompt)):
            if answer.strip().lower() in ("n", "no", "stop", "q", "quit"):
                raise Interrupted("the operator declined a prompt")
