"""The laboratory's logo and template. A run keeps them, so that it gives its certificate on any machine."""

import base64
from datetime import datetime
from pathlib import Path

from calbench_acquisition.files.documents import Document
from calbench_acquisition.store.records import Header

_SUFFIXES = {"logo": (".png", ".jpg", ".jpeg", ".svg"), "template": (".typ",)}
_MOST_BYTES = 5_000_000


def letterhead_header(job: Document, bench: Document | None = None) -> Header:
    """For a run's first record: the laboratory's files, and the time zone in which its days are counted."""
    source = job if bench is None or job.data.get("laboratory") else bench
    offset = datetime.now().astimezone().utcoffset()
    return {"stationery": read_letterhead(source), "utc_offset_s": offset.total_seconds() if offset else 0}


def read_letterhead(document: Document) -> dict[str, str]:
    """The files that a valid `laboratory` section names, by their key and in Base64."""
    section = document.data.get("laboratory") or {}
    return {
        key: base64.b64encode(_read(document, key, section[key].strip())).decode("ascii")
        for key in _SUFFIXES
        if section.get(key)
    }


def _read(document: Document, key: str, name: str) -> bytes:
    path, place = Path(document.name).parent / name.replace("\\", "/"), ("laboratory", key)
    if path.suffix.lower() not in _SUFFIXES[key]:
        raise document.error(place, f"expected a file ending in {', '.join(_SUFFIXES[key])}")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise document.error(place, f"{path} is larger than {_MOST_BYTES // 10**6} MB")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise document.error(place, f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
