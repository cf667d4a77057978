"""The job's serial numbers against those of the instruments that were used."""

from collections import defaultdict
from collections.abc import Iterator

from calbench.results.examples import is_example_serial
from calbench_acquisition.bench.benches import BenchFile, parse_bench
from calbench_acquisition.errors import StopError
from calbench_acquisition.files.documents import key_of, parse_document
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Departed, Event, Warned
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.standards.sampling_pair import FOLLOWER


def serials_used(history: History, bench_text: str | None) -> list[tuple[str, str, str]]:
    """Return the role, the number and the source (`bench_files` or `instruments`) of each known serial."""
    if not bench_text and "serials" in (amends := history.header.get("amends", {})):
        return [(role, serial, source) for role, serial, source in amends["serials"]]
    entries = parse_document(bench_text, "bench.yaml").data["instruments"] if bench_text else {}
    entries = entries or {role: vars(known) for role, known in history.instruments.items()}
    # Of the roles that share an instrument, only the first is on record.
    first_roles = {entries[role].get("address"): role for role in history.instruments if role in entries}
    found = []
    for role, entry in entries.items():
        if entry.get("serial"):
            found.append((role, entry["serial"], "bench_files"))
        if serial := entries.get((entry.get("sampling") or {}).get("follower"), {}).get("serial"):
            found.append((FOLLOWER, serial, "bench_files"))
        known = history.instruments.get(role) or history.instruments.get(
            first_roles.get(entry.get("address"), "")
        )
        if known and (reported := _reported(known.identity)):
            found.append((role, reported, "instruments"))
    return found


def unexplained(job: Job, history: History, bench_text: str | None) -> list[Notice]:
    """Return the serial numbers that differ from the job's, with no reason on record."""
    allowed = [x.parameters["mismatch"] for x in history.departures if x.code == "serial.allowed"]
    return [x for x in _mismatches(job, history, bench_text) if x not in allowed]


def _mismatches(job: Job, history: History, bench_text: str | None) -> Iterator[Notice]:
    stated = defaultdict(list)
    for role, place, serial in job.serials():
        if serial and serial.strip():
            stated[role].append(((*place, "serial"), serial.strip()))
    for role, found, source in serials_used(history, bench_text):
        if stated[role] and all(_significant(serial) != _significant(found) for _, serial in stated[role]):
            place, serial = stated[role][0]
            if not (history.simulated and is_example_serial(serial)):
                yield Notice.of(
                    f"serial.not_the_{source}", role=role, stated=serial, key=key_of(place), found=found
                )


def vetted(
    job: Job, history: History, bench_text: str, reason: str | None, *, is_dry_run: bool
) -> list[Event]:
    """What a run must record of its serial numbers. Raises `StopError` where it may not go on."""
    found = unexplained(job, history, bench_text)
    if reason:
        return [Departed(Notice.of("serial.allowed", mismatch=x, reason=reason)) for x in found]
    if found and not is_dry_run:
        raise StopError(Notice.of("serial.refused", mismatches=found))
    warnings = (Notice.of("serial.in_dry_run", mismatch=x) for x in found)
    return [Warned(x) for x in warnings if x not in history.notices]


def require_same(bench_file: BenchFile, history: History) -> None:
    """Some instruments, the 3458A among them, do not tell their serial number. Only the bench file does."""
    before = parse_bench(str(history.bench_text), "the run's bench").bench.instruments
    for role, entry in bench_file.bench.instruments.items():
        old = before[role].serial if role in before else None
        if old and not are_same(old, entry.serial):
            cause = f"this is {entry.serial or 'not given'}, but the run was made with {old} as its {role}"
            raise bench_file.document.error(("instruments", role, "serial"), f"{cause}; start a new run")


def are_same(first: str | None, second: str | None) -> bool:
    return _significant(first or "") == _significant(second or "")


def _reported(identity: str | None) -> str | None:
    """The third of IEEE 488.2's four fields, which is 0 where the instrument does not know it."""
    fields = [field.strip() for field in (identity or "").split(",")]
    return fields[2] if len(fields) >= 4 and _significant(fields[2]) else None


def _significant(serial: str) -> str:
    """Looser than the register's comparison: an instrument pads its number in its own way."""
    return "".join(serial.casefold().split()).lstrip("0")
