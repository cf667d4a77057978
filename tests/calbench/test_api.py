import json
import subprocess
import sys

import numpy
import pytest

import calbench
from tests.support import CASES, ROOT, assert_matches_case


def test_import_loads_nothing_else():
    code = "import calbench, sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"numpy", "pydantic", "calbench_analysis", "calbench.api"} & set(done.stdout.split())


def test_public_names_are_not_hidden_by_modules():
    assert not [name for name in calbench.__all__ if (ROOT / "calbench" / f"{name}.py").exists()]
    assert all(callable(getattr(calbench, name)) for name in calbench.__all__)


@pytest.mark.parametrize("method", sorted(path.name for path in CASES.iterdir()))
def test_every_method_gives_monte_carlo_results_that_agree_with_its_budget(method):
    document = calbench.analyse(
        CASES / method / "job.yaml", str(CASES / method / "readings.csv"), monte_carlo=5e4
    )
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert_matches_case(method, document["results"])
    for result in document["results"]:
        # A scaled t has the variance u²·ν/(ν − 2).
        widening = sum(
            row["share"] * (row["dof"] / (row["dof"] - 2) if row["distribution"] == "t" else 1)
            for row in result["budget"]
        )
        assert result["monte_carlo"]["value"] == pytest.approx(result["value"], abs=0.03 * result["u"])
        assert result["monte_carlo"]["u"] == pytest.approx(result["u"] * widening**0.5, rel=0.02)


def test_stats_of_numbers():
    found = calbench.stats(x for x in (1, numpy.nan, 2, 9.9e37, 3, -numpy.inf))
    assert [found[key] for key in ("n", "skipped", "mean", "s")] == [3, 3, 2, 1]


def test_budget_takes_numpy_values_and_tuples():
    inputs = {"a": {"observations": numpy.array([1, 2, 3])}, "b": {"value": numpy.float32(2), "u": 1}}
    result = calbench.budget({"model": "a + b", "inputs": inputs, "correlations": (("a", "b", 0),)})
    assert (result["value"], result["u"]) == pytest.approx((4, (4 / 3) ** 0.5))


@pytest.mark.parametrize(
    "call",
    [
        lambda: calbench.stats([]),
        lambda: calbench.stats(["one", "two"]),
        lambda: calbench.stats([[1, 2], [3, 4]]),
        lambda: calbench.stats([1, 2], column=1),
        lambda: calbench.budget("no-such-file.yaml"),
        lambda: calbench.budget({"format": 2}),
        lambda: calbench.budget({"model": "a", "inputs": {"a": 1}}, monte_carlo=10),
        lambda: calbench.budget({"model": "a", "inputs": {"a": 1}}, seed=-1),
        lambda: calbench.show("no-such-run"),
    ],
)
def test_bad_input_raises_input_error(call):
    with pytest.raises(calbench.InputError):
        call()
