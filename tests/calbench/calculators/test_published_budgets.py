"""Worked budgets of JCGM 100:2008 (H.1, H.2), JCGM 101:2008 (9.2 to 9.4) and EA-4/02 M:2022 (S9)."""

import json
from decimal import Decimal

import pytest

import calbench
from tests.support import ROOT

#: The publications' own choices, where they are not Student's t at 95 %.
COVERAGE = {
    "GUM H.1": {"probability": 0.99, "truncate_dof": True},
    "EA-4/02 S9": {"rule": "rectangular"},
}


def as_printed(figure):
    """Within one unit of the last digit."""
    return pytest.approx(figure, abs=1.0001 * 10.0 ** Decimal(str(figure)).as_tuple().exponent)


@pytest.mark.parametrize("number", range(15))
def test_published_budget(number):
    case = json.loads((ROOT / "tests" / "data" / "published-budgets.json").read_text(encoding="utf-8"))[
        number
    ]
    published, recomputed = case["published"], case["recomputed"]
    file = {key: case[key] for key in ("model", "inputs", "correlations")}
    file["coverage"] = next((c for name, c in COVERAGE.items() if case["name"].startswith(name)), {})
    result = calbench.budget(file, monte_carlo=2_000_000 if "monte_carlo" in published else None)

    for key in published.keys() & {"value", "u", "dof", "k", "U", "u_second_order"}:
        assert result[key] == as_printed(published[key]), key
    for key in ("value", "u", "dof"):
        assert (result[key] or 0) == pytest.approx(recomputed[key] or 0, rel=1e-6, abs=1e-9), key
    if printed := published.get("monte_carlo"):
        found, u = result["monte_carlo"], printed["u"]
        # The printed figures are one Monte Carlo run too, rounded to two or three digits.
        assert found["value"] == pytest.approx(printed["value"], abs=0.01 * u)
        assert found["u"] == pytest.approx(u, rel=0.01)
        key, allowed = (
            ("interval", 0.01) if printed["interval_kind"] == "symmetric" else ("shortest_interval", 0.05)
        )
        assert found[key] == pytest.approx(printed["interval"], abs=allowed * u)
        # Of these examples, JCGM 101 validates first order in 9.2.2 and 9.2.3 alone.
        assert found["first_order_holds"] is any(part in case["name"] for part in ("9.2.2", "9.2.3"))


@pytest.mark.parametrize(
    ("model", "value", "u"),
    [("V/I*cos(phi)", 127.732, 0.071), ("V/I*sin(phi)", 219.847, 0.295), ("V/I", 254.26, 0.236)],
)
def test_gum_h2_from_its_observations(model, value, u):
    observations = {
        "V": [f"{x} V" for x in (5.007, 4.994, 5.005, 4.990, 4.999)],
        "I": [f"{x} mA" for x in (19.663, 19.639, 19.640, 19.685, 19.678)],
        "phi": [f"{x} rad" for x in (1.0456, 1.0438, 1.0468, 1.0428, 1.0433)],
    }
    result = calbench.budget(
        {
            "model": model,
            "inputs": {name: {"observations": series} for name, series in observations.items()},
            "correlations": [[a, b, "observed"] for a, b in (("V", "I"), ("V", "phi"), ("I", "phi"))],
        }
    )
    assert (result["value"], result["u"], result["unit"]) == (as_printed(value), as_printed(u), "Ω")
    assert result["dof"] == pytest.approx(4)
    assert [r for _, _, r in result["correlations"]] == pytest.approx([-0.36, 0.86, -0.65], abs=0.005)
    assert sum(row["share"] for row in result["budget"]) == pytest.approx(1)
    assert "Welch–Satterthwaite does not apply" in result["notes"][0]
