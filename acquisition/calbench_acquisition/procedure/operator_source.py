"""The person at the bench as a source, for an output that no instrument of the bench can make."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from calbench_acquisition.errors import MeasurementError, StopError
from calbench_acquisition.procedure.operator import MOST_TRIES, Prompt
from calbench_analysis.notices import Notice
from calbench_drivers.roles import LastState, Output

#: What a person takes to do as asked.
CONFIRM_S = 30.0
_TRIES_AT_SETTING = 3


@dataclass(frozen=True)
class Instructions:
    """How to ask for an output, and how the meters can tell that it was done."""

    #: What every display calls the output while it may be on.
    name: str
    on: str = ""
    #: In place of the usual request to switch off.
    off: str = ""
    #: Added to the detail of both prompts.
    detail: Mapping[str, Any] = field(default_factory=dict)
    #: Returns how the output differs from the one that was asked for, if it does.
    mismatch: Callable[[], str | None] = lambda: None
    #: Returns a sentence that says why the output is not taken to be off, if it is not.
    still_on: Callable[[], str | None] = lambda: None
    #: A resistor or a decade box, which has nothing to switch off.
    is_passive: bool = False

    @property
    def switch_off(self) -> str:
        return self.off or f"Switch off the output that was set by hand ({self.name})."


def channels_detail(output: Output) -> dict[str, Any]:
    """Return the output as plain data for a prompt."""
    return {"channels": [vars(x) | {"function": str(x.function)} for x in output.channels]}


class OperatorSource:
    """Any source that a person sets. `require_yes` has them do something, and raises if they decline."""

    def __init__(self, require_yes: Callable[[Prompt], None]) -> None:
        self._require_yes = require_yes
        #: For the output that may be on, or is about to be asked for. None while it is off.
        self.instructions: Instructions | None = None

    def apply(self, output: Output) -> None:
        told, preface = self.instructions, ""
        assert told
        for _ in range(_TRIES_AT_SETTING):
            self._confirm(preface + told.on, told, output)
            if not (mismatch := told.mismatch()):
                return
            preface = f"That is not the load wanted: {mismatch}. "
        raise MeasurementError(Notice.of("load.not_as_asked", mismatch=mismatch))

    def confirm_on(self) -> None:
        """Do nothing: only the readings can show that an output set by hand has gone off."""

    def begin_standby(self) -> None:
        """A person cannot be told without waiting for the answer."""

    def standby(self) -> None:
        """Ask for the output to be switched off, and again for as long as the meters show it."""
        told, preface = self.instructions, ""
        if told is None or told.is_passive:
            self.instructions = None
            return
        for _ in range(MOST_TRIES):
            self._confirm(preface + told.switch_off, told, Output())
            if not (still_on := told.still_on()):
                self.instructions = None
                return
            preface = f"{still_on} "
        raise StopError(Notice.of("load.still_on", evidence=still_on))

    def had_switched_on(self) -> bool:
        return self.instructions is not None

    def standby_and_recall(self) -> LastState:
        self.standby()
        return LastState(was_on=None)

    def require_no_latched_trip(self) -> None:
        """The operator is not asked about trips."""

    def _confirm(self, text: str, told: Instructions, output: Output) -> None:
        self._require_yes(Prompt("confirm", text, {**channels_detail(output), **told.detail}))
