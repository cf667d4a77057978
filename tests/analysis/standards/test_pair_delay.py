"""A sampling pair's delay, as it is pasted from one sitting."""

import math

import pytest

from calbench.jobs import parse_job
from tests.support import CASES


@pytest.mark.parametrize(
    ("stated", "limit_ns"),
    [
        # The manual's bound on the difference of two meters' trigger latencies.
        ("u: 0.4 ns, dof: 9", 125),
        ("u: 0.4 ns, dof: 9, drift: {limit: 20 ns}", 20),
        ("u: 0.4 ns, dof: 9, drift: none", None),
        ("u: 15 ns, dof: 4", None),
    ],
)
def test_the_scatter_of_ten_records_is_not_all_of_its_uncertainty(stated, limit_ns):
    text = (CASES.parent / "varied" / "power-factor-sampled.yaml").read_text("utf-8")
    pair = parse_job(text.replace("u: 200 ns", stated), "job.yaml").job.standards.sampling_pair
    drift = next(x.input for x in pair.influences(50) if x.input.key == "Delay between channels").drift
    assert (drift and drift.standard_uncertainty) == (
        limit_ns and pytest.approx(limit_ns * 1e-9 / math.sqrt(3))
    )
