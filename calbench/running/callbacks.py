"""A run started from Python. Its callbacks have a thread of their own, so none holds up the bench."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from calbench_acquisition.procedure.operator import Prompt
from calbench_acquisition.store.records import Prompted, ReadingTaken, Record

OnReading = Callable[[dict[str, Any]], object]
OnPrompt = Callable[[dict[str, Any]], object]


class Callbacks:
    """A script's callbacks, which are also the run's operator.

    A callback that raises stops the run, and `finish` raises its error again.
    """

    def __init__(self, on_reading: OnReading | None, on_prompt: OnPrompt | None) -> None:
        self.stop: Callable[[str], None] = lambda _cause: None
        self._on_reading, self._on_prompt = on_reading, on_prompt
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._is_asking = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def hear(self, record: Record) -> None:
        match event := record.event:
            case ReadingTaken() if self._on_reading:
                reading = {"point": event.point, "role": event.role, "name": event.name}
                reading_data = reading | {"value": event.value, "unit": event.unit, "time_s": record.time_s}
                self._calls.put(partial(self._on_reading, reading_data))
            case Prompted() if self._on_prompt:
                prompt = {"kind": event.kind, "text": event.text, "detail": event.detail}
                self._calls.put(partial(self._ask, self._on_prompt, prompt, self._answers))

    def offer(self, prompt: Prompt) -> None:
        # A late answer to a prompt that the console has answered must not pass for this one's.
        self._answers = queue.SimpleQueue()

    def poll(self) -> str | None:
        with suppress(queue.Empty):
            return self._answers.get(timeout=0.1)
        return None

    def finish(self) -> None:
        """Waits for the last readings to be passed on, but not for an answer that is no longer wanted."""
        self._on_prompt = None
        self._calls.put(None)
        while self._thread.is_alive() and not self._is_asking:
            self._thread.join(0.05)
        if self._error:
            raise self._error

    def _ask(self, on_prompt: OnPrompt, prompt: dict[str, Any], answers: queue.SimpleQueue[str]) -> None:
        self._is_asking = True
        try:
            answer = on_prompt(prompt)
        finally:
            self._is_asking = False
        # A callback that forgets to answer must not confirm a wiring.
        if answer is None:
            raise TypeError(f"on_prompt returned None; return the answer to: {prompt['text']}")
        answers.put(("yes" if answer else "stop") if isinstance(answer, bool) else str(answer))

    def _work(self) -> None:
        while call := self._calls.get():
            try:
                call()
            except BaseException as error:
                self._error = error
                self.stop(f"the script's callback raised {type(error).__name__}")
                return
