"""Monte Carlo of P = V·I·cos φ with ten inputs and a million trials."""

import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import calbench
from benchmarks.comparison import Comparison, medians, seconds
from calbench_acquisition.files.documents import as_yaml, read_document
from calbench_analysis.formulas.budget_file import BudgetFile
from calbench_analysis.uncertainty.coverage import STUDENT_95
from calbench_analysis.uncertainty.result import state

_TRIALS = 1_000_000
_MODEL = "V*(1 + a1 + a2 + a3)*C*(1 + b1 + b2 + b3)*cos(phi + d)"
#: value, standard uncertainty, and whether it is rectangular
_INPUTS = {
    "V": (230.0, 1e-3, False),
    "C": (5.0, 3e-5, False),
    "phi": (1.047, 1e-5, False),
    **dict.fromkeys(("a1", "a2", "a3", "b1", "b2", "b3", "d"), (0.0, 7e-6, True)),
}


def monte_carlo(folder: Path) -> Iterator[Comparison]:
    import suncal

    peer, inputs = suncal.Model(f"P = {_MODEL}"), {}
    for name, (value, u, is_rectangular) in _INPUTS.items():
        inputs[name] = {"value": value, "u": u, "distribution": "rectangular" if is_rectangular else "normal"}
        peer.var(name).measure(value).typeb(
            **({"dist": "uniform", "a": u * math.sqrt(3)} if is_rectangular else {"std": u})
        )
    path = folder / "budget.yaml"
    path.write_text(as_yaml({"format": 1, "model": _MODEL, "inputs": inputs}), encoding="utf-8")

    # Each gives the estimate, its uncertainty and a 95 % interval.
    def ours() -> float:
        return float(calbench.budget(path, monte_carlo=_TRIALS)["monte_carlo"]["u"])

    def theirs() -> float:
        result = peer.monte_carlo(samples=_TRIALS)
        result.expand("P", conf=0.95)
        return float(result.uncertainty["P"])

    # Suncal is handed its model ready made, while `ours` also reads a file and checks the linearity.
    model, _ = read_document(path).validate(BudgetFile).build()

    def ours_from_the_model() -> object:
        return state(model, STUDENT_95, trials=_TRIALS)

    assert math.isclose(ours(), theirs(), rel_tol=0.01)
    ours_s, theirs_s, ready_s, our_cpu_s, their_cpu_s = medians(
        *(partial(seconds, task) for task in (ours, theirs, ours_from_the_model)),
        *(partial(seconds, task, time.process_time) for task in (ours, theirs)),
        rounds=21,
    )
    yield Comparison("Monte Carlo, 10 inputs, 10⁶ trials", ours_s * 1e3, "Suncal", theirs_s * 1e3, "ms", 0.3)
    yield Comparison("from a ready model", ready_s * 1e3, "Suncal", theirs_s * 1e3, "ms", None)
    # We sample on all cores, and Suncal on one.
    yield Comparison("its CPU time", our_cpu_s * 1e3, "Suncal", their_cpu_s * 1e3, "ms", None)
