"""Pictures of wirings: that of a prompt, and a job's whole set."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Query, Response

from calbench.console.context import Console
from calbench.console.errors import MissingError
from calbench.jobs import checked_procedure, load_job
from calbench.reports.wiring_picture import wiring_svg
from calbench.reports.wiring_sheets import write_sheets
from calbench.running.simulation import Simulation
from calbench.stored_jobs import stored_job_file
from calbench_acquisition.bench.benches import BenchFile, load_bench, parse_bench
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.procedure.rewiring import sheets
from calbench_acquisition.store import queries
from calbench_acquisition.store.records import Prompted

router = APIRouter()


@router.get("/run/wiring")
def picture(console: Console, run: str, prompt: Annotated[int, Query(ge=1, lt=2**62)]) -> Response:
    with console.served.run(run).reading() as reader:
        found = [x.event for x in queries.latest_records(reader, prompt + 1, 1, but=()) if x.id == prompt]
    if not (found and isinstance(found[0], Prompted) and "leads" in found[0].detail):
        raise MissingError("that is no question with a picture", run)
    return Response(wiring_svg(found[0].detail), media_type="image/svg+xml")


@router.get("/wirings")
def of_job(console: Console, job: str, bench: str | None = None) -> Response:
    served = console.served
    return _printed(load_job(served.job(job)), load_bench(served.bench(bench)) if bench else None)


@router.get("/run/wirings")
def of_run(console: Console, run: str) -> Response:
    folder = console.served.run(run)
    history = folder.history()
    if history.bench_text is None:
        raise MissingError("holds analysed readings, so it has no wirings", run)
    return _printed(stored_job_file(history, folder), parse_bench(history.bench_text, "bench.yaml"))


def _printed(job_file: JobFile, bench_file: BenchFile | None) -> Response:
    bench_file = bench_file or Simulation(job_file.job, seed=1).bench_file()
    with TemporaryDirectory(prefix="calbench-") as folder:
        path = Path(folder, "wirings.pdf")
        write_sheets(list(sheets(bench_file.bench, checked_procedure(job_file, bench_file))), path)
        disposition = {"Content-Disposition": f'attachment; filename="{path.name}"'}
        return Response(path.read_bytes(), headers=disposition, media_type="application/pdf")
