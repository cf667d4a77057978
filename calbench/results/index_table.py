"""The index: one SQLite table of answers about runs and files, so that each is opened once.

It is a cache. It lies in the user's own cache folder, so no search writes to a laboratory's folder or locks a
file on a share. Each row has a checksum over its answer, the size and time of the files behind it, and
calbench's own source. A row that is damaged, out of date or made by other code fails that one check, and its
answer is worked out again.
"""

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

Answer = dict[str, Any]
#: Returns plain JSON data about a path, and whether that holds for as long as the files stay as they are.
Question = Callable[[Path], tuple[Answer, bool]]
#: Stamps whatever else an answer about a path rests on. None if that cannot be told yet.
Outside = Callable[[Path, Answer], str | None]
#: Is told how many paths have been opened, and how many there are to open.
Progress = Callable[[int, int], None]

#: A file's time may be this coarse (FAT), so a file that is newer could change again unseen.
SETTLED_AFTER_S = 2.0
_SAVE_EVERY = 100
_OUTSIDE = "outside"
_PACKAGES = ("calbench", "calbench_acquisition", "calbench_analysis")


def index_file() -> Path:
    return user_cache_path("calbench") / "index.sqlite"


@cache
def code_digest() -> str:
    """Return a hash of all the source and data that can shape an answer."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted(Path(str(files(package))).rglob("*")):
            if path.suffix in (".py", ".yaml", ".json"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


class IndexTable:
    def __init__(self) -> None:
        # Taken now, because a console goes on with its old code after an upgrade.
        self._code = code_digest()
        #: By key and stamp, the answer of each row that has been checked or written.
        self._known: dict[tuple[str, str | None], Answer] = {}

    def answers(
        self,
        question: Question,
        paths: Sequence[Path],
        parts: Sequence[str] = (),
        progress: Progress | None = None,
        outside: Outside | None = None,
    ) -> list[Answer]:
        """Answer `question` for each path. For folders, `parts` names the files on which an answer rests."""
        name, here = question.__qualname__, f"{Path.cwd()}{os.sep}"
        keys = [ascii(f"{name} {'' if path.is_absolute() else here}{path}") for path in paths]
        wanted = [(key, stamp_of(str(path), parts)) for key, path in zip(keys, paths, strict=True)]
        self._load({key: stamp for key, stamp in wanted if stamp and (key, stamp) not in self._known})
        found = [self._known.get(entry) for entry in wanted]
        stale = [
            number
            for number, answer in enumerate(found)
            if answer is None or (outside and answer.get(_OUTSIDE) != outside(paths[number], answer))
        ]
        unsaved = []
        for done, number in enumerate(stale, 1):
            (key, stamp), (answer, is_lasting) = wanted[number], question(paths[number])
            if outside:
                answer = answer | {_OUTSIDE: outside(paths[number], answer)}
                is_lasting = is_lasting and answer[_OUTSIDE] is not None
            text = json.dumps(answer)
            found[number] = answer = json.loads(text)  # A new answer has the same types as a stored one.
            if is_lasting and stamp:
                self._known[key, stamp] = answer
                unsaved.append((key, self._checksum(key, stamp, text), text))
            if unsaved and (len(unsaved) == _SAVE_EVERY or done == len(stale)):
                with suppress(sqlite3.Error, OSError), _database() as database:
                    database.executemany("REPLACE INTO answers VALUES (?, ?, ?)", unsaved)
                unsaved = []
            if progress:
                progress(done, len(stale))
        return [answer or {} for answer in found]

    def _load(self, stamps: dict[str, str]) -> None:
        """Take in the rows of these keys whose checksums hold."""
        if not stamps:
            return
        query = "SELECT key, checksum, answer FROM answers WHERE key IN (SELECT value FROM json_each(?))"
        with suppress(sqlite3.Error, OSError), _database() as database:
            for key, checksum, text in database.execute(query, [json.dumps(list(stamps))]).fetchall():
                if key in stamps and checksum == self._checksum(key, stamps[key], text):
                    self._known[key, stamps[key]] = json.loads(text)

    def _checksum(self, key: str, stamp: str, text: str) -> str:
        return hashlib.sha256(f"{self._code} {key} {stamp} {text}".encode()).hexdigest()


def stamp_of(path: str, parts: Sequence[str]) -> str | None:
    """Return the sizes and times of the files, or None if one has only just been written."""
    stamp, now_s = "", time.time()
    for name in [f"{path}{os.sep}{part}" for part in parts] or [path]:
        try:
            status = os.stat(name)  # noqa: PTH116 (a Path for each would double the time)
        except (OSError, ValueError):
            stamp += "-,"
            continue
        if not status.st_size:  # Readers touch a store's empty log.
            stamp += "-,"
        elif abs(now_s - status.st_mtime) < SETTLED_AFTER_S:
            return None
        else:
            stamp += f"{status.st_size} {status.st_mtime_ns},"
    return stamp


@contextmanager
def _database() -> Iterator[sqlite3.Connection]:
    """Open one transaction. A file that fails is deleted, unless it is merely locked by another process."""
    path = index_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=0.2)) as database, database:
            database.execute("CREATE TABLE IF NOT EXISTS answers (key TEXT PRIMARY KEY, checksum, answer)")
            yield database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
            path.unlink()
        raise
