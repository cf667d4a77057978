"""A run's folder: the job, the bench as used, and the store."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock, Timeout

from calbench_acquisition.errors import InputError, NewerFormatError, StoreError
from calbench_acquisition.files.own_files import require_outside_records
from calbench_acquisition.files.whole_files import read_whole, write_whole
from calbench_acquisition.store import queries
from calbench_acquisition.store.database import (
    BULK,
    RUN_FORMAT,
    Reader,
    Writer,
    lacks_its_log,
    read_store,
)
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Created, Header, ReadingTaken
from calbench_acquisition.store.reserve import free_reserve
from calbench_analysis.methods import FORMULAS

#: Each copy in the folder, and the key of the first record that holds its text.
COPIES = {"job.yaml": "job", "bench.yaml": "bench"}


class Seal(NamedTuple):
    records: int
    hash: str
    #: A writer has opened the store since, and has not closed it.
    is_open: bool = False


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.store = path / "run.sqlite"
        #: The number and hash of the last record, written whenever a writer closes.
        self.seal = path / "seal.json"
        #: The sticker. It has no hash to show that it is out of date, so each new record takes it away.
        self.label = path / "report" / "label.pdf"
        self._lock = path / "run.lock"

    @classmethod
    def existing(cls, path: Path) -> Self:
        folder = cls(path)
        if not folder.store.is_file():
            raise InputError(
                "is not a run folder: it has no run.sqlite" if path.exists() else "does not exist", path
            )
        return folder

    @classmethod
    def create(cls, path: Path, job: str, bench: str | None, more: Header | None = None) -> Self:
        """A new folder, whose first record holds the texts of the job and the bench."""
        cls.require_unused(path)
        folder = cls(path)
        first = Header(format=RUN_FORMAT, calbench=version("calbench"), job=job, bench=bench, simulated=False)
        first["formulas"] = FORMULAS
        first.update(more or {})
        try:
            path.mkdir(parents=True, exist_ok=True)
            for name, key in COPIES.items():
                if isinstance(text := first.get(key), str):
                    # Exclusive, so that of two runs started at once only one gets the folder.
                    with (path / name).open("x", encoding="utf-8", newline="") as copy:
                        copy.write(text)
                        copy.flush()
                        os.fsync(copy.fileno())
            with folder.writing() as writer:
                writer.record(Created(first))
        except (OSError, StoreError) as error:
            raise InputError(f"cannot be created: {getattr(error, 'strerror', error)}", path) from error
        return folder

    @staticmethod
    def require_unused(path: Path) -> None:
        require_outside_records(path)
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError("already exists, and a run is never overwritten; choose another folder", path)

    @contextmanager
    def writing(self, utc_s: Callable[[], float] = time.time, *, wait_s: float = 2) -> Iterator[Writer]:
        """The one writer. Its lock is also how others know that the run is alive."""
        lock = FileLock(self._lock, timeout=wait_s)
        try:
            lock.acquire()
        except Timeout:
            raise InputError("this run is going on in another process", self.path) from None
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", self.path) from error
        try:
            self._require_sealed_records()
            writer = Writer(self.store, utc_s)
            before = writer.head
            try:
                if writer.head[0]:
                    self._write_seal(*writer.head, is_open=True)
                yield writer
            finally:
                free_reserve(self.path)
                if writer.head != before:
                    self.remove_label()
                writer.close()
                self._write_seal(*writer.head)
        finally:
            lock.release()

    def has_label(self) -> bool:
        """Tell whether a sticker of calbench's lies in the report. Any other file there is a user's."""
        try:
            return b"calbench sticker" in self.label.read_bytes()
        except (OSError, ValueError):
            return False

    def remove_label(self) -> None:
        with suppress(OSError):
            if self.has_label():
                self.label.unlink()

    def reading(self) -> AbstractContextManager[Reader]:
        return read_store(self.store)

    def is_live(self, *, wait_s: float = 0.05) -> bool:
        if not self._lock.exists():
            return False
        try:
            # The short wait tells a run from another reader's look at the same lock.
            with FileLock(self._lock, timeout=wait_s, poll_interval=0.01):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def history(self, *, as_writer: bool = False) -> History:
        """A run that is unfinished and has no process counts as crashed."""
        history, was_live = History(), as_writer or self.is_live()
        with self.reading() as reader:
            for record in reader.records(but=(*BULK, ReadingTaken.stored_as)):
                try:
                    history.apply(record)
                except (LookupError, TypeError, ValueError, AttributeError) as error:
                    raise InputError(
                        f"record {record.id} is damaged; see `calbench verify`", self.store
                    ) from error
            history.readings += reader.count(ReadingTaken.stored_as)
            history.latest_s = reader.head()[1]
        if not history.header:
            raise InputError("holds no run: its first record is missing", self.store)
        if history.status.is_live and not was_live and not self.is_live():
            history.mark_crashed()
        return history

    def alarms(self) -> list[str]:
        """Return `History.alarms`, without reading the history of a run that left nothing on."""
        with suppress(ValueError, TypeError), self.reading() as reader:
            if not queries.live_outputs(reader):
                return []
        return self.history().alarms()

    def read_seal(self) -> Seal | None:
        """Return the run's seal, or None where it is missing or damaged."""
        try:
            seal = json.loads(read_whole(self.seal))
            if seal["format"] > RUN_FORMAT:
                raise NewerFormatError(seal["format"], RUN_FORMAT, self.seal)
            return Seal(int(seal["records"]), str(seal["hash"]), bool(seal.get("open")))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def missing_log(self) -> str | None:
        """Says so if this is a copy of an unclosed run, made without the file that has its last records."""
        if not lacks_its_log(self.store):
            return None
        seal = self.read_seal()
        with self.reading() as reader:
            records = reader.head()[0]
        # A store that was closed while it was being read stays marked for a log, but has everything.
        if seal and not seal.is_open and seal.records == records > 1:
            return None
        name = f"{self.store.name}-wal"
        return f"{name} is missing, and with it the latest records; copy the whole folder of this run again"

    def _require_sealed_records(self) -> None:
        """A writer ends with a new seal, which must not come to vouch for a shortened run."""
        if self.store.exists():
            if problem := self.missing_log():
                raise InputError(problem, self.path)
            records, digest, _ = self.read_seal() or Seal(0, "")
            with self.reading() as reader:
                found = queries.hash_of(reader, records).hex()
            if not found or found != digest:
                raise InputError("does not match its seal; see `calbench verify`", self.path)

    def _write_seal(self, records: int, digest: bytes, *, is_open: bool = False) -> None:
        seal = {"format": RUN_FORMAT, "records": records, "hash": digest.hex()}
        with suppress(OSError):  # on a full disk the older seal stays, and is still true
            write_whole(self.seal, json.dumps(seal | {"open": True} if is_open else seal))
