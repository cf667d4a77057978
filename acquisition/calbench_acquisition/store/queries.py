"""Questions to a store that are too slow record by record. All SQL but the store's own is here."""

import json
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from calbench_acquisition.store.database import BULK, Reader
from calbench_acquisition.store.records import (
    CycleBegun,
    Event,
    Finished,
    OutputsChanged,
    ReadingTaken,
    Record,
    Started,
    Step,
)

_READING = ReadingTaken.stored_as
#: The frequent kinds of record, of which only the last tells of the present.
_FLEETING = tuple(kind.stored_as for kind in (Step, OutputsChanged, CycleBegun))
_NEWS = f"""SELECT json_group_array(id) FILTER (WHERE kind = '{_READING}'),
        json_group_array(id) FILTER (WHERE kind NOT IN {(_READING, *_FLEETING)}),
        {", ".join(f"max(id) FILTER (WHERE kind = '{kind}')" for kind in _FLEETING)}
    FROM records WHERE id > ? AND kind NOT IN {BULK}"""
_RECORDS = "SELECT id, time_us / 1e6, kind, body FROM records"
_LISTED = "(SELECT value FROM json_each(?))"


class ReadingSpan(NamedTuple):
    """The first and last time, and the extremes, of all the readings that have one name."""

    name: str
    first_s: float
    last_s: float
    least: float
    greatest: float


def reading_spans(reader: Reader) -> list[ReadingSpan]:
    query = f"""SELECT json_extract(body, '$.name'), min(time_us) / 1e6, max(time_us) / 1e6,
        min(json_extract(body, '$.value')), max(json_extract(body, '$.value'))
        FROM records WHERE kind = '{_READING}' GROUP BY 1"""
    return [ReadingSpan(*row) for row in reader.select(query)]


def reading_values(reader: Reader, numbers: Sequence[int]) -> Iterator[tuple[float, str, str, float]]:
    """Value, name, unit and time in seconds of the readings whose records have these numbers."""
    # Many readings in one row, so that SQLite works on without waiting for Python's lock after each.
    query = f"""SELECT '[' || group_concat(json_extract(body, '$.value', '$.name', '$.unit')) || ']',
        json_group_array(time_us)
        FROM (SELECT time_us, body FROM records WHERE id IN {_LISTED} ORDER BY id)"""
    row = next(reader.select(query, json.dumps(numbers)))
    for (value, name, unit), time_us in zip(*map(json.loads, row), strict=True):
        yield value, name, unit, time_us / 1e6


def news(reader: Reader, after: int) -> tuple[list[int], list[Record]]:
    """The numbers of the new readings' records, and the other new records that still tell anything."""
    readings, others, *latest = next(reader.select(_NEWS, after))
    wanted = json.dumps(json.loads(others) + latest)
    return sorted(json.loads(readings)), _records(reader, f"WHERE id IN {_LISTED} ORDER BY id", wanted)


def latest_records(reader: Reader, before: int, most: int, *, but: Collection[type[Event]]) -> list[Record]:
    """The newest first."""
    kinds = json.dumps([*BULK, *(kind.stored_as for kind in but)])
    return _records(
        reader, f"WHERE id < ? AND kind NOT IN {_LISTED} ORDER BY id DESC LIMIT ?", before, kinds, most
    )


def live_outputs(reader: Reader) -> dict[str, str]:
    last = _records(reader, "WHERE kind = ? ORDER BY id DESC LIMIT 1", OutputsChanged.stored_as)
    return OutputsChanged.from_body(last[0].body).live if last else {}


def first_time_s(reader: Reader) -> float:
    return float(next(reader.select("SELECT time_us / 1e6 FROM records ORDER BY id LIMIT 1"), (0.0,))[0])


def hash_of(reader: Reader, number: int) -> bytes:
    """Return a record's hash, which is empty where there is no such record."""
    return bytes(
        next(reader.select("SELECT CAST(hash AS BLOB) FROM records WHERE id = ?", number), (b"",))[0]
    )


def resting_hashes(reader: Reader) -> Iterator[tuple[int, str]]:
    """Yield the number and hash of each record that was the last while no run went on, and of the last."""
    query = f"""SELECT id, kind, lower(hex(hash)) FROM records
        WHERE kind NOT IN {(*BULK, _READING, *_FLEETING)} OR id = (SELECT max(id) FROM records) ORDER BY id"""
    rows, is_resting = list(reader.select(query)), False
    for number, kind, digest in rows:
        is_resting = kind == Finished.stored_as or (is_resting and kind != Started.stored_as)
        if is_resting or number == rows[-1][0]:
            yield number, digest


def chain(reader: Reader) -> Iterator[tuple[int, int, str, str, bytes]]:
    """Every row as it is stored: number, time in µs, kind, body and hash."""
    return reader.select("SELECT id, time_us, kind, body, CAST(hash AS BLOB) FROM records ORDER BY id")


def _records(reader: Reader, condition: str, *parameters: object) -> list[Record]:
    rows = reader.select(f"{_RECORDS} {condition}", *parameters)
    return [Record(number, time_s, kind, json.loads(body)) for number, time_s, kind, body in rows]
