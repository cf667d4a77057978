"""The standards in a job's plain data. No schema is asked, so that a faulty job cannot hide one."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from calbench_analysis.schema.dates import read_date

_DETAILS = ("description", "serial", "certificate", "due")
#: Each entry of these lists is an instrument. Those of any other are the rows of one.
_INSTRUMENTS = ("wattmeters",)


class Written(NamedTuple):
    description: str | None
    serial: str | None
    certificate: str | None
    #: An ISO date.
    due: str | None


def standards_written(*sections: Any) -> list[Written]:
    return list(dict.fromkeys(x for section in sections for x in _below(section, "")))


def _below(node: Any, key: str) -> Iterator[Written]:
    if isinstance(node, list) and key.lower() in _INSTRUMENTS:
        for child in node:
            yield from _below(child, "")
    elif isinstance(node, list):
        yield from _of_rows([_details(row) for row in node])
    elif isinstance(node, dict) and not any(x.lower() == "from_register" for x in node):
        tables = [x for name, x in node.items() if name.lower() in ("rows", "table") and isinstance(x, list)]
        yield from _of_rows([_details(node), *(_details(row) for table in tables for row in table)])
        for name, child in node.items():
            if not any(child is table for table in tables):
                yield from _below(child, name)


def _details(node: Any) -> dict[str, str]:
    entries = {key.lower(): x for key, x in node.items()} if isinstance(node, dict) else {}
    found = {key: x.strip() for key in _DETAILS if isinstance(x := entries.get(key), str) and x.strip()}
    return {} if "from_register" in entries else found


def _of_rows(rows: list[dict[str, str]]) -> Iterator[Written]:
    """Details on one row hold for the others, unless these have their own."""
    rows = [row for row in rows if row]
    for serial in dict.fromkeys(row["serial"] for row in rows if "serial" in row) or ([None] if rows else []):
        its = [row for row in rows if row.get("serial") in (serial, None)]
        description = next((row["description"] for row in its if "description" in row), None)
        for number in dict.fromkeys(row["certificate"] for row in its if "certificate" in row) or [None]:
            dues = (_iso(row.get("due")) for row in its if row.get("certificate") in (number, None))
            yield Written(description, serial, number, min(filter(None, dues), default=None))


def _iso(text: str | None) -> str | None:
    with suppress(ValueError):
        return read_date(text).isoformat()
    return None
