"""A report may have been signed and sent, so one that says anything else never simply overwrites it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from calbench.results.previews import digest
from calbench_acquisition.errors import InputError

EARLIER = "earlier-reports"


def earlier_copies(contents: Mapping[Path, bytes], written_hashes: Mapping[str, str]) -> dict[Path, bytes]:
    """The files that `contents` would displace, by their paths in a new folder beside `report`."""
    try:
        old = {path: path.read_bytes() for path in contents if path.is_file()}
        # A workbook holds the time of writing, so it differs each time. One that was edited is kept.
        differing = [
            path
            for path, x in old.items()
            if x != contents[path]
            and not (path.suffix == ".xlsx" and digest(x) == written_hashes.get(path.name))
            and not _is_issued(path, x)
        ]
        if not differing:
            return {}
        written = datetime.fromtimestamp(differing[0].stat().st_mtime, UTC)
    except OSError as error:
        raise InputError(
            f"cannot be read, so it is not replaced: {error.strerror}", error.filename
        ) from error
    stem = differing[0].parent.with_name(EARLIER) / f"{written:%Y%m%d-%H%M%S}"
    folder = next(x for n in count(1) if not (x := Path(f"{stem}-{n}") if n > 1 else stem).exists())
    return {folder / path.name: content for path, content in old.items()}


def _is_issued(path: Path, content: bytes) -> bool:
    return any(x.read_bytes() == content for x in path.parent.glob(f"issued-*{path.suffix}"))
