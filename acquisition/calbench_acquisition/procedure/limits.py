"""Set points against limits and ratings. They are refused, never clipped."""

from collections.abc import Iterator, Sequence

from calbench_acquisition.bench.benches import SWITCH, Bench, BenchFile
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.procedure.blocks import Block, Part, Sequencer, Wiring
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.schema import RefusalError
from calbench_drivers.roles import Measurement, Output, Source, Switch

_UNITS = {"voltage": "V", "current": "A"}


def excess(bench: Bench, wiring: Wiring | None, output: Output) -> tuple[str, str] | None:
    """The quantity of `output` that is too high for this wiring, and why; None if all is well."""
    for stress, level in (("voltage", output.voltage_v), ("current", output.current_a)):
        if level is None:
            continue
        unit = _UNITS[stress]
        for what, most in _ceilings(bench, wiring, stress):
            if most is None:
                return stress, f"{what} is not stated, so {level:g} {unit} cannot be checked against it"
            if not abs(level) <= most * (1 + 1e-12):
                return (
                    stress,
                    f"the source may be set to {abs(level):.6g} {unit}, above {what} of {most:g} {unit}",
                )
    return None


def checked_procedure(sequencer: Sequencer, job_file: JobFile, bench_file: BenchFile) -> list[Block]:
    """The job's blocks. Raises `InputError` unless this bench can run every one of them safely."""
    try:
        blocks = list(sequencer(job_file.job, bench_file.bench))
    except RefusalError as error:
        is_bench_key = bool(error.place) and error.place[0] in Bench.model_fields
        raise (bench_file if is_bench_key else job_file).document.error(error.place, str(error)) from error
    check_procedure(blocks, job_file, bench_file)
    return blocks


def check_procedure(blocks: Sequence[Block], job_file: JobFile, bench_file: BenchFile) -> None:
    bench = bench_file.bench
    indices = {point.name: index for index, point in enumerate(job_file.job.points)}
    if SWITCH in bench.instruments:
        entry = bench.instruments[SWITCH]
        if entry.model == OPERATOR or not issubclass(entry.driver, Switch):
            raise bench_file.document.error(
                ("instruments", SWITCH, "model"), f"{entry.model} is not a switch"
            )
    for block in blocks:
        place = ("points", indices[block.point]) if block.point else ("standards",)
        for role, request in block.requests:
            if role != BY_HAND:
                _check_role(bench_file, role, request)
            if isinstance(request, Output) and (found := excess(bench, block.wiring, request)):
                raise job_file.document.error((*place, found[0]), found[1])
            if role == BY_HAND:
                continue
            entry = bench.instruments[role]
            if entry.model != OPERATOR and (
                cause := entry.driver.refusal(entry.settings(bench.mains_frequency), request)
            ):
                raise job_file.document.error(place, f"the {role} ({entry.model}) cannot do this: {cause}")


def _check_role(bench_file: BenchFile, role: str, request: Output | Measurement) -> None:
    entry = bench_file.bench.instruments.get(role)
    if entry is None:
        raise bench_file.document.error(
            ("instruments",), f"this job needs an instrument in the role '{role}'"
        )
    place = ("instruments", role, "model")
    if isinstance(request, Output):
        if entry.model == OPERATOR or not issubclass(entry.driver, Source):
            raise bench_file.document.error(
                place, f"{entry.model} is not a source that calbench can switch off"
            )
    elif entry.model != OPERATOR and request.quantity not in entry.driver.quantities:
        raise bench_file.document.error(place, f"{entry.model} does not measure {request.quantity}")


def _ceilings(bench: Bench, wiring: Wiring | None, stress: str) -> Iterator[tuple[str, float | None]]:
    yield f"the bench's limits.{stress}", getattr(bench.limits, stress)
    if wiring is None:
        return
    relays = [Part("relays", "voltage"), Part("relays", "current")] if bench.routes.get(wiring.name) else []
    for part in (*wiring.parts, *relays):
        if part.stress == stress:
            bench_rating = getattr(bench.ratings.get(part.name), stress, None)
            if part.job_rating is not None:
                yield f"the job's rating for {part.name}", part.job_rating
            if part.job_rating is None or bench_rating is not None:
                yield f"the bench's ratings.{part.name}.{stress}", bench_rating
