"""The job's standards, as a certificate lists them."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from calbench_analysis.jobs.job import Job
from calbench_analysis.schema import Place
from calbench_analysis.standards.standard import Standard


@dataclass(frozen=True)
class ListedStandard:
    #: Its place in the job: `standards.wattmeters[2]`.
    key: str
    name: str
    serial: str | None
    certificate: str | None
    due: date | None
    #: Only the run from before an adjustment used it.
    is_as_found: bool = False

    def may_be(self, other: "ListedStandard") -> bool:
        """Return whether the other is this one, perhaps with details that this one lacks."""
        is_alike = all(getattr(self, x) in (None, getattr(other, x)) for x in ("serial", "certificate"))
        return is_alike and (self.name == other.name or (self.key == other.key and not self.certificate))


def standards_of(job: Job) -> list[ListedStandard]:
    """One entry a standard. The rows of a table make one entry for each certificate that they name."""
    tables: dict[Place, list[Standard]] = {}
    for place, standard in job.standards_listed():
        is_row = standard.is_table_row and isinstance(place[-1], int)
        tables.setdefault(place[:-1] if is_row else place, []).append(standard)
    listed = []
    for place, rows in tables.items():
        for number in dict.fromkeys(row.certificate for row in rows if row.certificate) or [None]:
            own = [row for row in rows if row.certificate in (number, None)]
            description, serial = (_first(own, key) or _first(rows, key) for key in ("description", "serial"))
            due = min((row.due for row in own if row.due), default=None)
            listed.append(ListedStandard(_key(place), description or _name(place), serial, number, due))
    return listed


def _first(rows: list[Standard], key: str) -> Any:
    return next((text for row in rows if (text := (getattr(row, key) or "").strip())), None)


def _key(place: Place) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


def _name(place: Place) -> str:
    words = ", ".join(str(part + 1 if isinstance(part, int) else part) for part in place[1:] or place)
    return "DVM" if words == "dvm" else words[0].upper() + words[1:].replace("_", " ")
