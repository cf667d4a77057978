"""The laboratory's logo and template. A run keeps them, so that it gives its certificate on any machine."""

import base64
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from calbench_acquisition.files.documents import Document, as_yaml
from calbench_acquisition.files.own_files import write_own
from calbench_acquisition.store.records import Header

_SUFFIXES = {"logo": (".png", ".jpg", ".jpeg", ".svg"), "template": (".typ",)}
_MOST_BYTES = 5_000_000


def letterhead_header(job: Document, bench: Document | None = None) -> Header:
    """Return the laboratory's files, and the time zone of its dates, for a run's first record."""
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


def copy_with_letterhead(document: Document, letterhead: Mapping[str, str], path: Path) -> None:
    """Write a job or a bench to `path`, with its logo and template, given in Base64, in files beside it."""
    section = document.data.get("laboratory") or {}
    names = {
        key: f"{path.stem}.{key}{Path(section[key].strip()).suffix}" for key in _SUFFIXES if section.get(key)
    }
    for key in names.keys() & letterhead.keys():
        write_own(path.with_name(names[key]), base64.b64decode(letterhead[key]), "copy")
    text = as_yaml(document.data | {"laboratory": section | names}) if names else document.text
    write_own(path, text, "copy")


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
