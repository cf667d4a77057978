"""Monte Carlo of P = V·I·cos φ with ten inputs and a million trials."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import calbench
from benchmarks.comparison import Measured, medians, seconds
from calbench_acquisition.files.documents import as_yaml

_TRIALS = 1_000_000
_MODEL = "V*(1 + a1 + a2 + a3)*C*(1 + b1 + b2 + b3)*cos(phi + d)"
#: value, standard uncertainty, and whether it is rectangular
_INPUTS = {
    "V": (230.0, 1e-3, False),
    "C": (5.0, 3e-5, False),
    "phi": (1.047, 1e-5, False),
    **dict.fromkeys(("a1", "a2", "a3", "b1", "b2", "b3", "d"), (0.0, 7e-6, True)),
}


def monte_carlo(folder: Path) -> Iterator[Measured]:
    inputs = {
        name: {"value": value, "u": u, "distribution": "rectangular" if is_rectangular else "normal"}
        for name, (value, u, is_rectangular) in _INPUTS.items()
    }
    path = folder / "budget.yaml"
    path.write_text(as_yaml({"format": 1, "model": _MODEL, "inputs": inputs}), encoding="utf-8")
    task = partial(calbench.budget, path, monte_carlo=_TRIALS)
    real_s, cpu_s = medians(partial(seconds, task), partial(seconds, task, time.process_time), rounds=21)
    yield Measured("Monte Carlo, 10 inputs, 10⁶ trials", real_s * 1e3, "ms")
    yield Measured("its CPU time", cpu_s * 1e3, "ms")
