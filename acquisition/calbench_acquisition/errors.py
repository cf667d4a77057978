"""Why something was refused, or why a run did not go on."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `--help` imports this module, and need not wait for the catalogue.
    from calbench_analysis.notices import Notice


class InputError(Exception):
    """Bad input, found before any output was switched on. The message names the place and the cause."""

    def __init__(
        self, cause: "str | Notice", file: Path | str | None = None, line: int | None = None, key: str = ""
    ) -> None:
        where = f"{file}:{line}" if file and line else str(file or "")
        super().__init__(": ".join(part for part in (where, key, str(cause)) if part))
        self.cause, self.file, self.key = str(cause), file, key
        #: The cause as data, where a caller can react to it.
        self.notice = None if isinstance(cause, str) else cause
        #: Whether the file has nothing at `key`. A form keeps quiet about what is not filled in yet.
        self.is_absent = False
        #: What else is wrong in the same file, for a form that can show it all at once.
        self.others: list[InputError] = []


class NewerFormatError(InputError):
    """A later calbench wrote this file."""

    def __init__(
        self, found: object, newest: int, file: Path | str, line: int | None = None, key: str = ""
    ) -> None:
        super().__init__(
            f"format {found} is newer than this calbench reads ({newest}); upgrade calbench", file, line, key
        )


class MeasurementError(Exception):
    """The readings make no sense. The cycle is worth another try."""


class ItemError(MeasurementError):
    """The item does not follow its input: the wiring is wrong, or the item is faulty."""


class OverloadShownError(ItemError):
    """The operator has read an overload on the item's display, and confirmed it."""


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


def notice_of(error: BaseException) -> "Notice":
    """Return the notice that an error was raised with, or else one that holds the error's own words."""
    from calbench_analysis.notices import Notice

    if error.args and isinstance(error.args[0], Notice):
        return error.args[0]
    return Notice.of("end.error", cause=str(error))
