"""What the index keeps of one run."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from calbench.results.calibration import open_run
from calbench.results.lives import life_facts, read_life_facts
from calbench.results.provenance import provenance_of
from calbench.results.serials import serials_used
from calbench.results.standards_written import standards_written
from calbench.results.surroundings import followed
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import parse_document
from calbench_acquisition.store.history import History
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder


def facts_of_run(path: Path) -> tuple[dict[str, Any], bool]:
    """Return the fields of an `IndexedRun` or an `error`, and whether they last as long as the files do."""
    folder = RunFolder(path)
    try:
        try:
            calibration, problem = open_run(path), None
        except InputError as error:
            calibration, problem = None, f"its results cannot be worked out: {error.cause}"
        history = calibration.history if calibration else folder.history()
        facts = _as_written(history) | followed(history) | {"problem": problem}
        if calibration:
            verification, verdict = verify(folder), calibration.verdicts.overall
            provenance = provenance_of(folder, verification, calibration.job, history)
            facts |= {"certificate": provenance.number, "life": life_facts(path, calibration.job, history)}
            facts |= {"verdict": verdict and str(verdict), "numbers": [*_numbers(history), provenance.number]}
            if days := provenance.days:
                facts |= {"date": days[0].isoformat(), "last_date": days[1].isoformat(), "is_dated": True}
            if verification.problems and not history.status.is_live:
                facts["problem"] = f"it fails verification: {verification.problems[0]}"
        else:
            with suppress(InputError):
                facts["life"] = read_life_facts(path)
    except InputError as error:
        return {"error": error.cause}, False
    return facts, not history.status.is_live


def _as_written(history: History) -> dict[str, Any]:
    data = parse_document(history.job_text, "job.yaml").data
    day = datetime.fromtimestamp(history.started_s, UTC).date()
    return {
        "method": _text(data, "method"),
        "status": str(history.status),
        "simulated": history.simulated,
        "date": day.isoformat(),
        "last_date": day.isoformat(),
        "is_dated": False,
        "started_s": history.started_s,
        "item": _text(data, "item", "description") or _text(data, "item", "model"),
        "serial": _text(data, "item", "serial"),
        "asset": _text(data, "item", "asset"),
        "customer": _text(data, "customer", "name") or _text(data, "customer"),
        "verdict": None,
        "certificate": None,
        "numbers": _numbers(history),
        "life": None,
        "standards": standards_written(*_sections(history, data)),
        "instruments": sorted(
            {x for role, x, _ in serials_used(history, history.bench_text) if role != "item"}
        ),
    }


def _numbers(history: History) -> list[str]:
    return [*history.header.get("amends", {}).get("numbers", []), *(x.number for x in history.issues.all)]


def _sections(history: History, data: Any) -> Any:
    """A certificate with results as found rests on the standards of that run too."""
    found = history.header.get("as_found", {}).get("job")
    for job in (data, parse_document(found, "job.yaml").data if found else None):
        if isinstance(job, dict):
            yield job.get("standards")


def _text(data: Any, *keys: str) -> str | None:
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data.strip() or None if isinstance(data, str) else None
