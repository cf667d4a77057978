"""A run's event log, a page at a time from its end."""

import json
from typing import Any

from calbench.console.wire import Document
from calbench_acquisition.store.run_folder import RunFolder

PAGE = 200
_EVENTS = """SELECT id, time_us / 1e6, kind, body FROM records
    WHERE id < ? AND kind != 'bus' AND kind NOT IN ('reading', 'attempt', 'truth')
    AND (? OR kind NOT IN ('step', 'outputs', 'cycle')) ORDER BY id DESC LIMIT ?"""
_WORDING = {
    "run": "created by calbench {calbench}",
    "bench": "another bench file is used from here on",
    "started": "started",
    "instrument": "{role}: {identity}",
    "block": "{block}",
    "cycle": "{block}, cycle {cycle} is done",
    "note": "{name}: {value:.6g} {unit}",
    "table": "readings taken from {file}",
    "exclusion": "{point}, row {row}: {reason}",
}


def events(folder: RunFolder, before: int, *, steps: bool) -> Document:
    with folder.reading() as reader:
        rows = list(reader.select(_EVENTS, before, steps, PAGE + 1))
    page = [
        {"id": number, "time_s": time_s, "kind": kind, "text": _text(kind, json.loads(body))}
        for number, time_s, kind, body in rows[:PAGE]
    ]
    return {"events": page, "older": page[-1]["id"] if len(rows) > PAGE else None}


def _text(kind: str, body: dict[str, Any]) -> str:
    if kind in _WORDING:
        return _WORDING[kind].format_map(body).strip()
    if kind == "outputs":
        return "; ".join(f"{role}: {text}" for role, text in body["live"].items()) or "all off"
    if kind == "finished":
        return ": ".join(filter(None, (body["status"], body.get("cause"))))
    if "text" in body:
        return str(body["text"]) or "confirmed"
    return ", ".join(f"{key}: {value}" for key, value in body.items())
