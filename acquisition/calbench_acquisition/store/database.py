"""The run's SQLite file: one append-only table of records, chained by hash."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from calbench_acquisition.errors import InputError, NewerFormatError, StoreError
from calbench_acquisition.store.records import Event, Record, Sampled, TableRead

RUN_FORMAT = 2
#: The kind of a message to or from an instrument.
BUS = "bus"
#: The kinds that no listener hears and no view reads.
BULK = (BUS, Sampled.stored_as)
SETTINGS = """
PRAGMA page_size = 2048;  -- of a new file. A commit writes whole pages; smaller ones are slow to read
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA fullfsync = ON;  -- macOS flushes the drive's cache only if asked
PRAGMA wal_autocheckpoint = 2000;  -- pages, so SQLite's usual 4 MB of log
"""
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    id INTEGER PRIMARY KEY, time_us INTEGER NOT NULL,
    kind TEXT NOT NULL, body TEXT NOT NULL, hash BLOB NOT NULL
);
CREATE TRIGGER no_update BEFORE UPDATE ON records BEGIN SELECT RAISE(ABORT, 'records are append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON records BEGIN SELECT RAISE(ABORT, 'records are append-only'); END;
PRAGMA user_version = {RUN_FORMAT};
COMMIT;
"""
_EXPECTS_LOG = b"\x02\x02"
_INSERT = "INSERT INTO records VALUES (?, ?, ?, ?, ?)"


def _encoder() -> Callable[[dict[str, Any]], str]:
    """`JSONEncoder.encode` would build CPython's encoder anew for each record."""
    usual = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
    with suppress(AttributeError, TypeError):  # Where it is missing or differs, the usual one will do.
        make, text = vars(json.encoder).get("c_make_encoder"), json.encoder.encode_basestring_ascii
        pieces = make(None, usual.default, text, None, ":", ",", False, False, False)  # type: ignore[misc]
        return lambda body: "".join(pieces(body, 0))
    return usual.encode


_encode = _encoder()


def _encode_table(body: dict[str, Any]) -> str:
    """Pydantic writes the same numbers, with the same digits, in a sixth of the time."""
    with suppress(ValueError):  # a file's name that is not Unicode
        text = to_json(body, ensure_ascii=True).decode()
        if "NaN" not in text and "Infinity" not in text:
            return text
    return _encode(body)


def chained_hash(previous: bytes, number: int, time_us: int, kind: str, body: str) -> bytes:
    return hashlib.sha256(previous + f"{number}|{time_us}|{kind}|{body}".encode()).digest()


class Writer:
    """Appends records. Listeners hear of one only after it is on disk. With no path, all stays in memory."""

    def __init__(self, path: Path | None, utc_s: Callable[[], float]) -> None:
        self.listeners: list[Callable[[Record], None]] = []
        self.utc_s = utc_s
        #: Listeners do not hear bus messages, so in memory nobody would ever read them.
        self._keeps_bus = path is not None
        self._pending: list[tuple[int, int, str, str, bytes]] = []
        self._unheard: list[Record] = []
        try:
            self._database = sqlite3.connect(
                path or ":memory:", isolation_level=None, timeout=2, check_same_thread=bool(path)
            )
            self._database.executescript(SETTINGS)
            if not (version := self._database.execute("PRAGMA user_version").fetchone()[0]):
                self._database.executescript(_SCHEMA)
            elif version < RUN_FORMAT:  # It is about to get records that its own release would misread.
                self._database.execute(f"PRAGMA user_version = {RUN_FORMAT}")
            last = self._database.execute("SELECT id, hash FROM records ORDER BY id DESC LIMIT 1").fetchone()
        except sqlite3.Error as error:
            raise StoreError(f"cannot write {path}: {error}") from error
        self._cursor = self._database.cursor()
        #: The number and hash of the last record on disk.
        self.head: tuple[int, bytes] = last or (0, b"")
        self._last = self.head

    def append(self, event: Event) -> int:
        """Queue a record for the next commit, and return its number. This cannot fail on a full disk."""
        record = Record.of(event, self._last[0] + 1, self.utc_s())
        self._queue(record.time_s, record.kind, record.body)
        self._unheard.append(record)
        return record.id

    def log_bus(self, role: str, direction: str, text: str) -> None:
        if self._keeps_bus:
            self._queue(self.utc_s(), BUS, {"role": role, direction: text})

    def log_samples(self, make: Callable[[], Sampled]) -> int:
        """Queue them for the next commit, and return their number; 0 where nobody could ever read them."""
        if not self._keeps_bus:
            return 0
        self._queue(self.utc_s(), *make().stored())
        return self._last[0]

    def record(self, event: Event) -> int:
        number = self.append(event)
        self.commit()
        return number

    def _queue(self, time_s: float, kind: str, body: dict[str, Any]) -> None:
        number, time_us = self._last[0] + 1, round(time_s * 1e6)
        text = _encode_table(body) if kind == TableRead.stored_as else _encode(body)
        self._last = (number, chained_hash(self._last[1], number, time_us, kind, text))
        self._pending.append((number, time_us, kind, text, self._last[1]))

    def commit_news(self) -> None:
        """Commit, unless only bus messages are waiting: those can go with the next record."""
        if self._unheard:
            self.commit()

    def commit(self) -> None:
        """Sync what is queued to disk. If that fails it stays queued."""
        if not self._pending:
            return
        try:
            if len(self._pending) == 1:
                self._cursor.execute(_INSERT, self._pending[0])
            else:
                self._database.execute("BEGIN")
                self._database.executemany(_INSERT, self._pending)
                self._database.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                self._database.rollback()
            raise StoreError(f"records cannot be written: {error}") from error
        self.head, self._pending = self._last, []
        heard, self._unheard = self._unheard, []
        for record in heard:
            for listener in self.listeners:
                listener(record)

    def limit_size(self, more_pages: int | None) -> None:
        """Make SQLite report a full disk after so many more pages; None lifts that. For fault drills."""
        used = self._database.execute("PRAGMA page_count").fetchone()[0]
        self._database.execute(
            f"PRAGMA max_page_count = {2**30 if more_pages is None else used + more_pages}"
        )

    def close(self) -> None:
        # Out of WAL mode the run is one file, which opens from read-only media too.
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA busy_timeout = 200")
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()


class Reader:
    """Reads a store, also while a run writes to it."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def records(
        self, *, after: int = 0, only: Collection[str] = (), but: Collection[str] = ()
    ) -> Iterator[Record]:
        kinds = tuple(only or but)
        query = f"""SELECT id, time_us, kind, body FROM records
            WHERE id > ? AND kind {"IN" if only else "NOT IN"} ({",".join("?" * len(kinds))}) ORDER BY id"""
        for number, time_us, kind, body in self._database.execute(query, (after, *kinds)):
            yield Record(number, time_us / 1e6, kind, json.loads(body))

    def count(self, kind: str) -> int:
        return int(
            self._database.execute("SELECT count(*) FROM records WHERE kind = ?", (kind,)).fetchone()[0]
        )

    def head(self) -> tuple[int, float, bytes]:
        """The last record's number, time in seconds, and hash."""
        query = "SELECT id, time_us / 1e6, hash FROM records ORDER BY id DESC LIMIT 1"
        return self._database.execute(query).fetchone() or (0, 0.0, b"")

    def select(self, query: str, *parameters: object) -> Iterator[Any]:
        return iter(self._database.execute(query, parameters))


@contextmanager
def read_store(path: Path) -> Iterator[Reader]:
    """One consistent view of the store."""
    try:
        # Not as_uri(): SQLite takes the host of a Windows share only as part of the path.
        address = "file:" + path.resolve().as_uri().removeprefix("file:").replace(
            "//", "////", _is_share(path)
        )
        # SQLite would put an empty log in place of a missing one, and so hide the loss.
        mode = "immutable=1" if lacks_its_log(path) else "mode=ro"
        with closing(
            sqlite3.connect(f"{address}?{mode}", uri=True, timeout=5, isolation_level=None)
        ) as database:
            database.execute("BEGIN")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > RUN_FORMAT:
                raise NewerFormatError(version, RUN_FORMAT, path)
            yield Reader(database)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise InputError(f"cannot be read as a run: {error}", path) from error


def lacks_its_log(path: Path) -> bool:
    """Whether the store's header expects a write-ahead log, and there is none."""
    # The log is looked for first: closing any handle on the store would drop this process's locks on it.
    if path.with_name(f"{path.name}-wal").exists():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(20)[18:] == _EXPECTS_LOG
    return False


def _is_share(path: Path) -> bool:
    return path.resolve().drive.startswith("\\\\")
