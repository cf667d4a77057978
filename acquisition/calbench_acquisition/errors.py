"""Why something was refused, or why a run did not go on."""

from pathlib import Path


class InputError(Exception):
    """Bad input, found before any output was switched on. The message names the place and the cause."""

    def __init__(
        self, cause: str, file: Path | str | None = None, line: int | None = None, key: str = ""
    ) -> None:
        where = f"{file}:{line}" if file and line else str(file or "")
        super().__init__(": ".join(part for part in (where, key, cause) if part))
        self.cause, self.file, self.key = cause, file, key
        #: What else is wrong in the same file, for a form that can show it all at once.
        self.others: list[InputError] = []


class MeasurementError(Exception):
    """The readings make no sense. The cycle is worth another try."""


class StopError(Exception):
    """The run must not go on: an interlock, a refusal, or nobody to answer a prompt."""


class InterlockError(StopError):
    """A reading is beyond a safety limit."""


class StoreError(StopError):
    """Records cannot be written."""


class BenchError(Exception):
    """For scripts: an instrument failed, an interlock was passed, or the bench was stopped."""


class Interrupted(BaseException):
    """Somebody asked for the run to stop. Not an `Exception`, so that nothing swallows it on the way."""
