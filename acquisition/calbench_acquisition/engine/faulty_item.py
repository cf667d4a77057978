"""Telling a faulty item from a wrong wiring. Only a person at the bench can, unless it shows an overload.

Nothing here switches on, and nothing makes a failed proof count: a faulty item ends its point.
"""

from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.errors import ItemError, OverloadShownError, notice_of
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.danger import dangerous_v, voltage_text
from calbench_acquisition.procedure.operator import Prompt
from calbench_acquisition.procedure.session import ItemOverloadError
from calbench_acquisition.procedure.wiring import Wiring
from calbench_analysis.conformity.findings import Fault, fault_written
from calbench_analysis.notices import Notice
from calbench_drivers.roles import Output

#: The first failure has the wiring made again, and one overload may be a disturbance.
_LEAST_FAILURES = 2


class FaultFinder:
    def __init__(self, session: LiveSession, *, is_attended: bool) -> None:
        self._session = session
        self._is_attended = is_attended
        #: The wiring that the operator has last called right.
        self._vouched_for: Wiring | None = None
        # Of the present failures in a row:
        self._overloads = 0
        self._was_proved = False
        self._highest_v = 0.0

    def after_failure(self, block: Block, error: Exception, failures: int) -> Notice | None:
        """Return the item's fault if this failure settles that it has one. Every instrument must be off."""
        session = self._session
        if failures == 1:
            self._overloads, self._was_proved, self._highest_v = 0, bool(session.proved), 0.0
        applied = session.outputs.last_applied
        self._highest_v = max(self._highest_v, abs(dangerous_v([applied])) if applied else 0.0)
        overload = next((x for x in (error, error.__cause__) if isinstance(x, ItemOverloadError)), None)
        if isinstance(error, OverloadShownError):
            return self._found(block, error, Fault.OVERLOAD)
        if overload and not self._may_be_open(block, overload):
            self._overloads += 1
            is_lasting = self._overloads >= max(session.bench.attempts, _LEAST_FAILURES)
            return self._found(block, error, Fault.OVERLOAD) if is_lasting else None
        is_due = failures >= min(session.bench.attempts, _LEAST_FAILURES) or self._is_vouched_for(block)
        if not (is_due and self._is_attended and (overload or isinstance(error, ItemError))):
            return None
        is_last = failures >= session.bench.attempts
        return self._ask(block, error, "gives up" if is_last else "tries again")

    def may_be_a_fuse(self, block: Block) -> bool:
        """Return whether to ask about a trip: an open current input overloads a source of current alone."""
        outputs = [x for _, x in block.requests if isinstance(x, Output)]
        is_current_alone = bool(outputs) and all(x.current_a and not x.voltage_v for x in outputs)
        return self._is_attended and is_current_alone and block.point is not None

    def after_trip(self, block: Block, error: Exception) -> Notice | None:
        """Every instrument must be off."""
        return self._ask(block, error, "ends the run", ", as with a blown fuse")

    def _may_be_open(self, block: Block, overload: ItemOverloadError) -> bool:
        """An open lead overloads an ohmmeter too, and nobody is asked to check a permanent wiring."""
        is_permanent = block.wiring is None or block.wiring.name in self._session.bench.routes
        return overload.is_like_open_lead and is_permanent and not self._was_proved

    def _is_vouched_for(self, block: Block) -> bool:
        return block.wiring is not None and block.wiring == self._vouched_for

    def _ask(self, block: Block, error: Exception, otherwise: str, example: str = "") -> Notice | None:
        self._session.outputs.standby()  # a source that is set by hand is still on
        failing = block.point or "every point"
        text = (
            f"{block.key}: {notice_of(error).text.removesuffix('.')}. The outputs are off.\n"
            f"If the wiring is right and the item is faulty{example}, type {Fault.FAULTY}: "
            f"{failing} then fails, and nothing more is applied for it. Enter {otherwise}."
        )
        answer = self._session.ask(Prompt("confirm", text, {"faulty": True}))
        if not (fault := fault_written(answer)):
            self._vouched_for = None
            return None
        self._vouched_for = block.wiring
        return self._found(block, error, fault)

    def _found(self, block: Block, error: Exception, fault: Fault) -> Notice:
        is_withheld = self._highest_v < abs(block.dangerous_v)
        withheld = [Notice.of("item.level_withheld", level=voltage_text(block.dangerous_v))] * is_withheld
        code = "item.overloaded" if fault is Fault.OVERLOAD else "item.called_faulty"
        said = {"block": block.key, "cause": notice_of(error), "withheld": withheld}
        return Notice.of(code, block.point, fault=str(fault), **said)
