"""Tests the uncertainty statement: how often value ± U holds the truth, over many simulated benches."""

import multiprocessing
import os
import signal
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy

from calbench.jobs import checked_procedure, parse_job
from calbench.running.dry_run import DryRun
from calbench.running.simulation import Simulation
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.records import Status
from calbench_analysis.series.statistics import mean, standard_deviation
from calbench_analysis.uncertainty.result import Result
from calbench_analysis.uncertainty.sampling import Sampler

#: How far coverage may lie below the stated probability: 93.5 % will do for "about 95 %".
_ALLOWED_SHORTFALL = 0.015


class _Trial(NamedTuple):
    quantity: str
    is_covered: bool
    #: (value − truth)/u; None where u is zero.
    deviation: float | None
    coverage_probability: float


#: A bench's trials, and why its run did not complete.
_Bench = tuple[list[_Trial], str | None]


@dataclass(frozen=True)
class QuantityCheck:
    results: int
    coverage: float
    #: Clopper–Pearson at 95 %. A bench counts as one trial, since its points share their standards' errors.
    interval: tuple[float, float]
    mean: float | None
    spread: float | None
    #: False if even the top of the interval falls short of the stated coverage probability.
    ok: bool


@dataclass(frozen=True)
class Validation:
    benches: int
    quantities: dict[str, QuantityCheck]
    #: By seed, why a run did not complete.
    unfinished: dict[int, str]

    @property
    def ok(self) -> bool:
        return not self.unfinished and all(check.ok for check in self.quantities.values())

    def as_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "benches": self.benches,
            "ok": self.ok,
            "coverage": {name: check.coverage for name, check in self.quantities.items()},
            "quantities": {name: vars(check) for name, check in self.quantities.items()},
            "unfinished": [{"seed": seed, "cause": cause} for seed, cause in self.unfinished.items()],
        }


def validate(
    job_file: JobFile,
    seeds: Sequence[int],
    *,
    workers: int | None = None,
    advance: Callable[[], None] = lambda: None,
) -> Validation:
    """One bench for each seed, on all cores unless `workers` says otherwise."""
    checked_procedure(job_file, Simulation(job_file.job, seed=0).bench_file())
    trials, unfinished = defaultdict(list), {}
    with closing(_run_benches(job_file, seeds, min(workers or _cores(), len(seeds)))) as benches:
        for seed, (found, cause) in zip(seeds, benches, strict=True):
            for trial in found:
                trials[trial.quantity].append(trial)
            if cause:
                unfinished[seed] = cause
            advance()
    return Validation(
        len(seeds), {name: _check(found, len(seeds)) for name, found in trials.items()}, unfinished
    )


def _run_benches(job_file: JobFile, seeds: Sequence[int], workers: int) -> Generator[_Bench, None, None]:
    """No pool: the standard ones hang on a second Ctrl-C or a dead worker, or outlive a killed parent."""
    if workers == 1:
        yield from (_run_bench(job_file, seed) for seed in seeds)
        return
    # Spawned as on Windows: a fork would copy the progress bar's thread in mid-step.
    context, processes, pipes = multiprocessing.get_context("spawn"), [], []
    try:
        for first in range(workers):
            pipe, far_end = context.Pipe(duplex=False)
            share = job_file.document.text, seeds[first::workers], far_end
            with far_end:
                (process := context.Process(target=_work, args=share, daemon=True)).start()
            processes.append(process)
            pipes.append(pipe)
        for number in range(len(seeds)):
            try:
                yield pipes[number % workers].recv()
            except (EOFError, OSError):
                yield [], "the process that was to run it has died"
    finally:
        for process in processes:
            process.kill()
            process.join()


def _work(job_text: str, seeds: Sequence[int], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    job_file = parse_job(job_text, "the job")
    with suppress(BrokenPipeError):  # the parent is gone
        for seed in seeds:
            pipe.send(_run_bench(job_file, seed))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_bench(job_file: JobFile, seed: int) -> _Bench:
    calibration, trials = DryRun(job_file, seed).run(), []
    if calibration.history.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    rng = numpy.random.default_rng(abs(seed))
    for result in calibration.evaluation.results:
        if (truth := calibration.true_value(result)) is not None:
            error, u = result.value + _unsimulated(result, rng) - truth, result.budget.standard_uncertainty
            is_covered = abs(error) <= result.expanded_uncertainty
            trials.append(
                _Trial(result.quantity, is_covered, error / u if u else None, result.coverage_probability)
            )
    return trials, calibration.history.cause


def _unsimulated(result: Result, rng: numpy.random.Generator) -> float:
    """A draw of the laboratory's extra rows. No rig has their effects, so they would hide a budget's gaps."""
    terms = [term for term in result.budget.terms if term.input.name in result.model.extra_inputs]
    if not terms:
        return 0.0
    model = replace(result.model, inputs=tuple(term.input for term in terms), correlations=())
    draws = Sampler(model).draw(rng, 1)
    return sum(term.sensitivity * float(draws[term.input.name].sum()) for term in terms)


def _check(trials: list[_Trial], benches: int) -> QuantityCheck:
    from scipy.special import betaincinv

    coverage = sum(trial.is_covered for trial in trials) / len(trials)
    held, missed = coverage * benches, (1 - coverage) * benches
    low = float(betaincinv(held, missed + 1, 0.025)) if held else 0.0
    high = float(betaincinv(held + 1, missed, 0.975)) if missed else 1.0
    deviations = [trial.deviation for trial in trials if trial.deviation is not None]
    centre = mean(deviations) if deviations else None
    spread = standard_deviation(deviations) if len(deviations) > 1 else None
    wanted = mean([trial.coverage_probability for trial in trials]) - _ALLOWED_SHORTFALL
    return QuantityCheck(len(trials), coverage, (low, high), centre, spread, high >= wanted)
