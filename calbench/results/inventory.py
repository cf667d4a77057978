"""Every standard below a folder: when it is due, and how it has drifted."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from calbench.register import naming
from calbench.register.files import Register, RegisterEntry, nearest_register, plain_serial, read_standard
from calbench.results.run_index import Index, Progress, indexed
from calbench.results.standards_written import Written
from calbench_acquisition.errors import InputError
from calbench_analysis.quantities.prefixes import prefix_for, symbol_of
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.standards.drift import CertificateHistory, DriftSeries

INVENTORY_FORMAT = 1
#: The sources that are named for one standard. A working one is in thousands of runs.
_MOST_SOURCES = 5


@dataclass
class Held:
    """One standard, with the certificate that counts today."""

    current: Written
    today: date
    entry: RegisterEntry | None = None
    #: What jobs and runs say of it, each with where.
    mentions: dict[Written, list[Path]] = field(default_factory=dict)

    @property
    def is_retired(self) -> bool:
        return bool(self.entry and self.entry.standard.retired)

    @property
    def days_left(self) -> int | None:
        due = self.current.due
        return (date.fromisoformat(due) - self.today).days if due and not self.is_retired else None

    def drift_series(self) -> list[DriftSeries]:
        """Return the series of each result that is on two or more certificates since the last adjustment."""
        if not self.entry:
            return []
        newest = self.entry.standard.in_force[-1]
        history = CertificateHistory(self.entry.standard, newest)
        return [series for row in newest.results if len((series := history.series(row)).samples) > 1]

    def as_json(self) -> dict[str, Any]:
        standard = self.entry.standard if self.entry else None
        certificates = {
            x.certificate: {
                "certificate": x.certificate,
                "date": x.date.isoformat(),
                "due": x.due and x.due.isoformat(),
                "marks": list(x.marks),
            }
            for x in (standard.in_force if standard else ())
        }
        for x in sorted(self.mentions, key=lambda x: x.due or ""):
            if x.certificate:
                certificates.setdefault(
                    x.certificate, {"certificate": x.certificate, "date": None, "due": x.due, "marks": []}
                )
        sources = list(
            dict.fromkeys(path for paths in self.mentions.values() for path in paths[:_MOST_SOURCES])
        )
        return self.current._asdict() | {
            "overdue": (self.days_left or 0) < 0,
            "days_left": self.days_left,
            "registered": standard is not None,
            "retired": self.is_retired,
            "marks": certificates.get(self.current.certificate or "", {}).get("marks", []),
            "file": self.entry and self.entry.path.as_posix(),
            "sources": [path.as_posix() for path in sources[:_MOST_SOURCES]],
            "certificates": list(certificates.values()),
            "drift_in_budget": bool(standard and standard.drift != "none"),
            "drift": [_series_json(series) for series in self.drift_series()],
        }


def _series_json(series: DriftSeries) -> dict[str, Any]:
    (slope, u), unit, fastest = series.slope_a_year(), series.unit, series.largest_change_a_year
    prefix, power = prefix_for(max(abs(slope), 2 * u)) if unit in ("V", "A", "ohm", "W", "Hz") else ("", 0)
    size, symbol = 10.0**power, prefix + symbol_of(unit)
    return {
        "result": series.result.describe(),
        "of": "true_value" if series.is_of_true_value else "error",
        "unit": unit,
        "certificates": [x.certificate.certificate for x in series.samples],
        "values": [x.figure for x in series.samples],
        "per_year": slope,
        "U": 2 * u,
        "largest_change_per_year": fastest,
        "text": {
            "per_year": f"{' ± '.join(stated(slope / size, 2 * u / size))} {symbol}".strip(),
            "largest_change_per_year": f"{fastest / size:.3g} {symbol}".strip(),
        },
    }


@dataclass(frozen=True)
class Inventory:
    #: The soonest due first.
    standards: list[Held]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        standards = [x.as_json() for x in self.standards]
        return {"format": INVENTORY_FORMAT, "standards": standards, "warnings": self.warnings}


def inventory(folder: Path, day: date | None = None, progress: Progress | None = None) -> Inventory:
    index, today = indexed(folder, progress), day or naming.today()
    warnings = [f"left out: {path}: {cause}" for path, cause in index.gaps.items()]
    warnings += [f"left out: {error}" for error in index.unreadable.values()]
    held: dict[object, Held] = {}
    for path in _register_files(index, folder):
        try:
            entry = read_standard(path)
        except InputError as error:
            warnings.append(f"left out: {error}")
            continue
        standard = entry.standard
        if (other := held.get(plain_serial(standard.serial))) and other.entry:
            warnings.append(f"{other.entry.path} and {path} both have the serial number {standard.serial}")
        now = standard.valid_on(today) or standard.in_force[0]
        current = Written(
            standard.description, standard.serial, now.certificate, now.due.isoformat() if now.due else None
        )
        held[path if other else plain_serial(standard.serial)] = Held(current, today, entry)
    mentions: dict[Written, list[Path]] = defaultdict(list)
    jobs = [x for x in index.files if x.kind == "job"]
    for path, standards in (
        *((x.path, x.standards) for x in jobs),
        *((x.path, x.standards) for x in index.runs),
    ):
        for written in standards:
            mentions[written].append(path)
    for written, paths in mentions.items():
        key = plain_serial(written.serial) or (
            written.description,
            written.description or written.certificate,
        )
        one = held.setdefault(key, Held(written, today))
        one.mentions[written] = paths
        if not one.entry and (written.due or "") > (one.current.due or ""):
            one.current = written
    for job in jobs:
        for written in job.standards:
            newest = held.get(plain_serial(written.serial))
            if newest and written.due and written.due < (newest.current.due or ""):
                text = f"{job.path} does not have the newest certificate of {written.serial}"
                warnings += [text] if text not in warnings else []
    order = sorted(held.values(), key=lambda x: (x.days_left is None, x.days_left, x.current.serial or ""))
    return Inventory(order, warnings)


def _register_files(index: Index, folder: Path) -> Iterator[Path]:
    """Those below the folder, and those of the register above it that its jobs would use."""
    yield from (x.path for x in index.files if x.kind == "standard")
    above = nearest_register(folder)
    if above and not above.resolve().is_relative_to(folder.resolve()):
        inside = {x.path.resolve() for x in index.files if x.kind == "standard"}
        yield from (x for x in Register(above).paths if x.resolve() not in inside)
