"""The results of a run or of a readings table. They are always worked out again from what is stored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from acquisition.history import History, Status
from acquisition.jobs import load_job, parse_job
from acquisition.run_folder import RunFolder
from acquisition.store import Record
from analysis.evaluation import Evaluation, evaluate
from analysis.job import Job
from analysis.readings import ReadingsError
from analysis.result import Result
from calbench.tables.readings import read_readings

RESULTS_FORMAT = 1


@dataclass(frozen=True)
class Calibration:
    job: Job
    history: History
    evaluation: Evaluation

    @property
    def simulated(self) -> bool:
        return bool(self.history.header.get("simulated"))

    @property
    def warnings(self) -> list[str]:
        return [*self.history.warnings, *self.evaluation.warnings]

    def true_value(self, result: Result) -> float | None:
        return self.history.truth.get(str(result.point), {}).get(result.quantity)

    def as_json(self) -> dict[str, Any]:
        results = []
        for result in self.evaluation.results:
            true_value = self.true_value(result)
            results.append(result.as_json() | ({} if true_value is None else {"true_value": true_value}))
        return {
            "format": RESULTS_FORMAT,
            "method": self.job.method,
            "status": str(self.history.status),
            "cause": self.history.cause,
            "simulated": self.simulated,
            "readings": self.history.readings,
            "warnings": self.warnings,
            "results": results,
        }


def stored_job(history: History, folder: RunFolder) -> Job:
    """The job as the run's first record has it, whatever has become of the copy beside it."""
    return parse_job(history.header["job"], str(folder.path / "job.yaml")).job


def open_run(path: Path, *, trials: int | None = None) -> Calibration:
    folder = RunFolder.existing(path)
    history = folder.history()
    job = stored_job(history, folder)
    return Calibration(job, history, evaluate(job, history.rows(), trials=trials))


def analyse(
    job_path: Path, readings_path: Path, out: Path | None = None, *, trials: int | None = None
) -> Calibration:
    """Results from recorded or typed readings. With `out`, they are kept as a run folder."""
    job_file = load_job(job_path)
    if out:
        RunFolder.require_unused(out)
    table = read_readings(readings_path, job_file.job)
    try:
        evaluation = evaluate(job_file.job, table.rows, strict=True, trials=trials)
    except ReadingsError as error:
        raise InputError(str(error), readings_path, table.line_of(error.row)) from error
    missing = f"no readings for {', '.join(evaluation.unfinished)}" if evaluation.unfinished else None
    rows = [[row.point, row.number, row.values, row.excluded] for row in table.rows]
    records: list[tuple[str, dict[str, Any]]] = [
        ("table", {"file": readings_path.name, "rows": rows}),
        *([("warning", {"text": missing})] if missing else []),
        ("finished", {"status": Status.INCOMPLETE if missing else Status.COMPLETE, "cause": missing}),
    ]
    history = History()
    for kind, body in records:
        history.apply(Record(0, 0.0, kind, body))
    if out:
        with RunFolder.create(out, job_file.document.text, None).writing() as writer:
            for kind, body in records:
                writer.append(kind, body)
            writer.commit()
    return Calibration(job_file.job, history, evaluation)
