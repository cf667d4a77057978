"""What `report` last wrote for review. It is kept beside the run's records, whose hash it must not change."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from calbench_acquisition.errors import NewerFormatError

PREVIEW_FORMAT = 1
NAMES = ("certificate.pdf", "certificate.xml", "results.xlsx")
#: The files of a run, beside its records, that tell whether it is reviewed.
PREVIEW_FILES = ("preview.json", f"report/{NAMES[0]}")


@dataclass(frozen=True)
class Preview:
    #: Of the run's records; of its results alone; and of all that the certificate rests on.
    hash: str
    figures: str
    content: str
    is_draft: bool
    #: Where it could be signed on paper: it was no draft, and its number was not provisional.
    number: str | None
    #: By name, the hash of each file.
    files: dict[str, str]

    def as_file(self, run: Path) -> dict[Path, bytes]:
        return {_path(run): json.dumps({"format": PREVIEW_FORMAT, **asdict(self)}).encode()}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def report_path(run: Path, name: str = NAMES[0]) -> Path:
    return run / "report" / name


def digest_of_file(run: Path, name: str) -> str | None:
    try:
        return digest(report_path(run, name).read_bytes())
    except OSError:
        return None


def last_preview(run: Path) -> Preview | None:
    """One that is lost or damaged counts as none, and then no report counts as reviewed."""
    try:
        stored = json.loads(_path(run).read_bytes())
        if (found := stored.pop("format")) > PREVIEW_FORMAT:
            raise NewerFormatError(found, PREVIEW_FORMAT, _path(run))
        return Preview(**stored)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _path(run: Path) -> Path:
    return run / PREVIEW_FILES[0]
