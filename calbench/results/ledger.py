"""The ledger of certificate numbers: a line of JSON for the format, then one for each number ever given."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from platformdirs import user_data_path

from calbench_acquisition.errors import InputError, NewerFormatError
from calbench_acquisition.files.whole_files import retry_on_lock, write_whole
from calbench_analysis.notices import Notice

LEDGER_FORMAT = 1
FILE_NAME = "certificate-numbers.jsonl"
#: Before the run has its record, and after.
RESERVED, ISSUED = "reserved", "issued"
_WAIT_S = 120

Entry = dict[str, Any]


def default_ledger() -> Path:
    return user_data_path("calbench") / FILE_NAME


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path, self.is_new = path, not path.exists()
        lines: list[Entry] = [{"format": LEDGER_FORMAT}] if self.is_new else _read(path)
        self._head, self.entries = lines[0], lines[1:]

    def enter(self, *news: Entry) -> None:
        """On disk when this returns. Each takes the place of the earlier entry of the same certificate."""
        renewed = set(map(identity, news))
        entries = [*(x for x in self.entries if identity(x) not in renewed), *news]
        text = "".join(f"{json.dumps(x, ensure_ascii=False)}\n" for x in (self._head, *entries))
        try:
            write_whole(self.path, text)
        except OSError as error:
            raise InputError(f"the ledger cannot be written: {error.strerror}", self.path) from error
        self.entries = entries


def identity(entry: Entry) -> tuple[str, str]:
    """With the hash, since an earlier release could give a number twice, and both must stay on record."""
    return entry["number"].casefold(), str(entry.get("hash"))


def with_number(entries: Iterable[Entry], number: str | None, key: str = "number") -> list[Entry]:
    """Letter case does not tell two numbers apart."""
    return [x for x in entries if number and str(x.get(key)).casefold() == number.casefold()]


@contextmanager
def holding_ledger(named: Path | None, *, may_begin: bool = False) -> Iterator[Ledger]:
    """One process at a time. The system frees the lock of one that dies."""
    path = (named or default_ledger()).expanduser().resolve()
    if named and not may_begin and not path.exists():
        # A share that is not mounted must not start the series again.
        raise InputError(Notice.of("ledger.missing"), path)
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_name(f"{path.name}.lock"), timeout=_WAIT_S, mode=0o666))
        except Timeout:
            raise InputError("another process does not let go of the ledger; try again", path) from None
        except OSError as error:
            raise InputError(f"the ledger cannot be written: {error.strerror}", path) from error
        yield Ledger(path)


def _read(path: Path) -> list[Entry]:
    try:
        lines = retry_on_lock(lambda: path.read_text(encoding="utf-8-sig")).split("\n")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(
            f"the ledger cannot be read: {getattr(error, 'strerror', 'not UTF-8')}", path
        ) from error
    found: list[Entry] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            entry = None
        key, kind = ("number", str) if found else ("format", int)
        if not isinstance(entry, dict) or not isinstance(entry.get(key), kind):
            cause = f"the ledger is damaged: expected one line of JSON with `{key}`. Mend it, or restore it"
            raise InputError(cause, path, number)
        if not found and entry["format"] > LEDGER_FORMAT:
            raise NewerFormatError(entry["format"], LEDGER_FORMAT, path, number)
        found.append(entry)
    if not found:
        raise InputError("the ledger is empty, so its numbers may be lost; restore it", path)
    return found
