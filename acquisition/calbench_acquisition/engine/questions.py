"""Puts a run's questions to the operator, and keeps each on record with its answer."""

from collections.abc import Callable
from dataclasses import replace

from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.undo_stack import UndoStack, WentBack
from calbench_acquisition.errors import Interrupted, StopError
from calbench_acquisition.procedure.operator import MOST_TRIES, Operator, Prompt, is_back, is_no, is_yes
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.records import Answered, Prompted
from calbench_analysis.notices import Notice

_SLIP = "To stop the run, type stop"


class Questions:
    """`visited` hears of every prompt but ARM, before it is shown."""

    def __init__(
        self, writer: Writer, control: Control, operator: Operator, visited: Callable[[Prompt], None]
    ) -> None:
        self.undo_stack = UndoStack()
        #: The last answer was a reading, and nothing at the bench has changed since.
        self.is_typing = False
        self._writer = writer
        self._control = control
        self._operator = operator
        self._visited = visited

    def ask(self, prompt: Prompt, whom: Operator | None = None) -> str:
        """Return the answer. Raises `Interrupted` for a stop, and `WentBack` if a reading is taken back."""
        if prompt.kind != "arm":
            self._visited(prompt)
        prompt, whom = self.undo_stack.offered_with(prompt), whom or self._operator
        answer = self._put(prompt, whom)
        # The key for `n` lies beside the one for `b`.
        if is_no(answer) and len(answer.strip()) == 1 and (prompt.is_reading or "back" in prompt.detail):
            answer = self._put(
                replace(prompt, text=f"{_SLIP}. {prompt.text}", detail=prompt.detail | {"problem": _SLIP}),
                whom,
            )
        if is_no(answer):
            raise Interrupted(Notice.of("operator.declined"))
        if is_back(answer) and "back" in prompt.detail:
            self.is_typing = False
            raise WentBack
        return answer

    def require_yes(self, prompt: Prompt) -> None:
        if not any(is_yes(self.ask(prompt)) for _ in range(MOST_TRIES)):
            raise StopError(
                Notice.of("operator.no_answer", tries=MOST_TRIES, question=prompt.text.splitlines()[0])
            )

    def _put(self, prompt: Prompt, whom: Operator) -> str:
        if prompt.is_reading and self.is_typing and "problem" not in prompt.detail:
            prompt = replace(prompt, detail=prompt.detail | {"type_ahead": True})
        self.is_typing = prompt.is_reading
        detail = prompt.detail | (whom.offer(prompt) or {})
        number = self._writer.record(Prompted(prompt.kind, prompt.text, detail))
        mailbox, answer = self._control.mailbox, None
        while answer is None:
            self._control.checkpoint()
            answer = mailbox.take_answer(number) if mailbox else None
            answer = whom.poll() if answer is None else answer
        self._writer.record(Answered(number, answer))
        return answer
