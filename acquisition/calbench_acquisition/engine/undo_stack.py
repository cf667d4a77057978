"""Undo after a slip: the typed readings that the operator can still take back."""

from dataclasses import replace
from typing import NamedTuple

from calbench_acquisition.procedure.operator import Prompt
from calbench_acquisition.store.records import CycleDone, Event, TakenBack, Warned
from calbench_analysis.notices import Notice


class Typed(NamedTuple):
    #: The reading and where it belongs, in words.
    text: str
    #: The cycle that holds it, once that is finished.
    cycle: CycleDone | None = None

    def withdrawal(self) -> list[Event]:
        remark = Warned(Notice.of("operator.took_back", reading=self.text))
        if (cycle := self.cycle) is None or cycle.point is None:
            return [remark]
        cells = [(number, list(values)) for number, values in cycle.rows]
        return [TakenBack(cycle.block, cycle.point, cycle.cycle, cells), remark]


class WentBack(BaseException):
    """Ends the present step as a stop does, so that no sequence takes it for a fault."""


class UndoStack:
    """The typed readings that can be taken back.

    It reaches no further than the last finished cycle, so the wiring is at most one change away.
    """

    def __init__(self) -> None:
        self._typed: list[Typed] = []

    def add(self, text: str) -> None:
        self._typed.append(Typed(text))

    def end_cycle(self, cycle: CycleDone) -> None:
        is_own = self._typed and self._typed[-1].cycle is None and cycle.point is not None
        self._typed = [Typed(self._typed[-1].text, cycle)] if is_own else []

    def offered_with(self, prompt: Prompt) -> Prompt:
        """`arm` takes one word only, and a value that is shown back is simply typed over."""
        if not self._typed or prompt.kind == "arm" or "typed" in prompt.detail:
            return prompt
        return replace(prompt, detail=prompt.detail | {"back": self._typed[-1].text})

    def take(self) -> Typed:
        return self._typed.pop()

    def close(self) -> None:
        self._typed.clear()
