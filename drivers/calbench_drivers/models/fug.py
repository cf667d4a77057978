"""FuG high-voltage supplies with the Probus V interface, which answers every command."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import LinkError, SourceTrippedError
from calbench_drivers.families.ramping import USUAL_RAMP_V_PER_S, RampedOutput, RampingSupply
from calbench_drivers.families.recalling import RecallingSource
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Channel, LastState, Measurement, Output
from calbench_drivers.sourcing import OutputFacts, Terminals

#: Below this the output counts as discharged.
DISCHARGED_V = 50.0
_DISCHARGE_TIMEOUT_S = 180.0
_SETTLING_TIMEOUT_S = 30.0
_POLARITY_TIMEOUT_S = 15.0
_POLL_S = 1.0
#: The monitor is no reference: it only has to show that the voltage has arrived.
_NEAR_SHARE = 0.02
_NO_RAMP, _RAMP_BOTH_WAYS_AND_ZERO_WHEN_OFF = 0, 4
_WENT_OFF = "its output went off; is the safety interlock open?"
_IN_CURRENT_LIMIT = "it is in current limit: a flashover, a short, or a limit too low for the dividers"
_ERRORS = {
    "E2": "unknown register",
    "E4": "bad argument",
    "E5": "out of range",
    "E6": "read-only",
    "E7": "too long",
}


class Fug(RampingSupply, RecallingSource):
    models: ClassVar = {"fug-probus-v": r"\bFUG\b"}
    options: ClassVar = {
        "polarity": ("switchable", "positive", "negative"),
        "negative_is": ("1", "0"),
        "ending": ("lf", "crlf"),
    }
    error_query = None
    harmless_queries = r">(S[01][ABRS]?|M[01]|DON|DVR|DIR|BX|DX)\?"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        if self.option("ending") == "crlf":
            link.port.framing = replace(link.port.framing, write_termination="\r\n")
        self._off_is_unanswered = False

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Output):
            return None
        if request.frequency_hz or request.voltage_v is None:
            return "it gives DC voltage only"
        if not (request.current_a or 0) > 0:
            return "it is never switched on without a current limit"
        polarity = settings.options.get("polarity")
        if request.voltage_v * {"positive": 1, "negative": -1}.get(str(polarity), 0) < 0:
            return f"its polarity is {polarity}"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return abs(request.voltage_v or 0) / _ramp_v_per_s(request) if isinstance(request, Output) else 0.0

    @classmethod
    def output_facts(
        cls, settings: Settings, output: Output, channel: Channel, first: Output | None = None
    ) -> OutputFacts:
        return OutputFacts(Terminals("high-voltage output", "return"))

    def preamble(self) -> tuple[str, ...]:
        # A new connection may find the output on, so switching off comes before even the identity.
        return ("F0",)

    def asking_preamble(self) -> tuple[str, ...]:
        return (">DON?", ">DIR?", "F0")

    def state_in(self, replies: Sequence[str]) -> LastState:
        is_on, is_limited, _ = ["", "", "", *(x.replace(" ", "") for x in replies)][-3:]
        if is_on == "DON:0":
            return LastState(was_on=False)
        if (is_on, is_limited) == ("DON:1", "DIR:1"):
            return LastState(was_on=False, errors=(_IN_CURRENT_LIMIT,))
        return LastState(True if (is_on, is_limited) == ("DON:1", "DIR:0") else None)

    def initialise(self) -> None:
        self.standby()

    def commissioning_checks(self) -> Sequence[Check]:
        def read_registers() -> str:
            flags = (f"{x} {self._flag(x):d}" for x in ("DON", "DVR", "DIR", "S0S"))
            return ", ".join(
                [*flags, *(f"{x} {self._register(x):g}" for x in ("S0A", "S0R", "S0B", "S1", "M0"))]
            )

        senses = ("negative", "positive") if self.option("polarity") == "switchable" else ()
        return (
            Check("every register that a run reads", read_registers),
            *(
                Check(
                    f"the reversing switch goes to {sense}, with the output off",
                    partial(self._set_polarity, is_negative=sense == "negative"),
                    look=f"the panel shows {sense} polarity (if not, change the option negative_is)",
                )
                for sense in senses
            ),
        )

    def apply(self, output: Output) -> None:
        self.require(output)
        self.forget_last_state()
        signed_v, ramp_v_per_s = output.voltage_v or 0.0, _ramp_v_per_s(output)
        if signed_v and self.option("polarity") == "switchable":
            self._set_polarity(is_negative=signed_v < 0)
        self._set("S1", output.current_a or 0.0)
        self._set("S0R", ramp_v_per_s)
        self._set("S0B", _RAMP_BOTH_WAYS_AND_ZERO_WHEN_OFF)
        if not self._flag("DON"):
            if self.should_be_on:
                self.should_be_on = False
                raise SourceTrippedError(self.link.name, _WENT_OFF)
            self._switch_on_at_zero()
        ramp_s = abs(abs(signed_v) - abs(self._register("S0A"))) / ramp_v_per_s
        self._set("S0", abs(signed_v))
        timeout_s = 1.2 * ramp_s + _SETTLING_TIMEOUT_S
        if not self.link.timer.wait_for(lambda: self._has_reached(abs(signed_v)), timeout_s, _POLL_S):
            raise self.error(f"did not reach {signed_v:g} V within {timeout_s:.0f} s")

    def confirm_on(self) -> None:
        if not self._flag("DON"):
            raise SourceTrippedError(self.link.name, _WENT_OFF)
        if self._flag("DIR"):
            raise SourceTrippedError(self.link.name, _IN_CURRENT_LIMIT)

    def begin_standby(self) -> None:
        if self.link.in_step:
            self.link.ask("F0")
            self._off_is_unanswered = True
        else:
            self.link.write("F0")

    def standby(self) -> None:
        is_unanswered, self._off_is_unanswered = self._off_is_unanswered, False
        with suppress(LinkError):
            if is_unanswered and not self.link.in_step:
                self.link.answer()
            if self.link.in_step:
                return self._standby()
        self.identify()
        return self._standby()

    def _standby(self) -> None:
        self.should_be_on = False
        self._command("F0")
        self._command(">S0 0")
        timer = self.link.timer
        if not timer.wait_for(lambda: not self._flag("DON"), 3):
            raise self.error("is still on after F0")
        if not timer.wait_for(lambda: self._monitor_v() < DISCHARGED_V, _DISCHARGE_TIMEOUT_S, _POLL_S):
            raise self.error(
                f"is off but NOT DISCHARGED: {self._monitor_v():.0f} V after {_DISCHARGE_TIMEOUT_S:g} s"
            )

    def _set_polarity(self, *, is_negative: bool) -> None:
        wanted = is_negative == (self.option("negative_is") == "1")
        # BX only repeats the command. DX is where the switch stands.
        if self._flag("BX") != wanted or self._flag("DX") != wanted:
            self._standby()
            self._command(f"P{wanted:d}")
            if not self.link.timer.wait_for(lambda: self._flag("DX") == wanted, _POLARITY_TIMEOUT_S, 0.5):
                raise self.error(f"its reversing switch did not move within {_POLARITY_TIMEOUT_S:g} s")

    def _switch_on_at_zero(self) -> None:
        self._set("S0", 0)
        if self._register("S0A"):
            # The last user's ramp may still be on its way down.
            self._set("S0B", _NO_RAMP)
            self._set("S0B", _RAMP_BOTH_WAYS_AND_ZERO_WHEN_OFF)
            if self._register("S0A"):
                raise self.error("its ramp is not at zero, so the output would jump")
        self.should_be_on = True
        self._command("F1")
        if not self.link.timer.wait_for(lambda: self._flag("DON"), 3):
            raise SourceTrippedError(self.link.name, "does not switch on; is the safety interlock open?")

    def _has_reached(self, target_v: float) -> bool:
        self.confirm_on()
        if self._flag("S0S") or not self._flag("DVR"):
            return False
        return abs(self._monitor_v() - target_v) <= max(_NEAR_SHARE * target_v, DISCHARGED_V)

    def _monitor_v(self) -> float:
        return abs(self._register("M0"))

    def _command(self, command: str) -> None:
        code = self.link.match(r"E\d+", self.link.query(command))[0]
        if code != "E0":
            raise self.error(f"refused {command}: {code} ({_ERRORS.get(code, 'see its manual')})")

    def _set(self, register: str, value: float) -> None:
        self._command(f">{register} {value:.7g}")
        if not math.isclose(found := self._register(register), value, rel_tol=1e-3):
            raise self.error(f">{register}? gives {found:g}, not {value:g}: the setting was refused or lost")

    def _register(self, name: str, form: str = NUMBER) -> float:
        number, code = self.link.match(
            rf"{name}:\s*({form})|(E[1-9]\d*)", self.link.query(f">{name}?")
        ).groups()
        if code:
            raise self.error(f"refused >{name}?: {code} ({_ERRORS.get(code, 'see its manual')})")
        return float(number)

    def _flag(self, name: str) -> bool:
        return bool(self._register(name, "[01]"))


def _ramp_v_per_s(output: Output) -> float:
    return output.ramp_v_per_s if isinstance(output, RampedOutput) else USUAL_RAMP_V_PER_S


DRIVER = Fug
