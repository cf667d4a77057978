"""A reading whose decimal error equals its tolerance passes, whatever binary arithmetic makes of it."""

import pytest

from calbench.jobs import evaluate, parse_job
from calbench_analysis.jobs.readings import Row
from calbench_analysis.verdicts import judge
from tests.support import HIGH_VOLTAGE

POWER_FACTOR = """\
format: 1
method: power-factor
item: {{resolution: 0.00001}}
points: [{{voltage: 230 V, current: 5 A, power_factor: {}}}]
standards: {{reference: {{systematic: {{limit: 0.001 %}}, random: {{u: 0.001 %}}}}}}
"""


def verdict(text, rows):
    job = parse_job(text, "job.yaml").job
    return judge(job, evaluate(job, [Row("P1", n, x) for n, x in enumerate(rows, 1)])).overall


@pytest.mark.parametrize("counts", [*range(-9, 0), *range(1, 10)])
def test_a_power_factor(counts):
    text = POWER_FACTOR.format("0.5L") + f"tolerance: {abs(counts) * 0.02:.2f} %"
    assert verdict(text, [{"reference": 0.5, "item": (5000 + counts) / 1e4}] * 4) == "pass"
    assert verdict(text, [{"reference": 0.5, "item": (5000 + 1.001 * counts) / 1e4}] * 4) == "fail"


@pytest.mark.parametrize("volts", [*range(21, 30)])
def test_a_high_voltage(volts):
    cells = {"reference": 9.0, "item": (900000 + volts) / 1e5}
    rows = [cells | {"stage": x} for x in ("start", "start", "end", "end")]
    text = (
        HIGH_VOLTAGE.format(90)
        .replace("30 ppm", "1 ppm")
        .replace("100 ppm", "1 ppm")
        .replace("20 ppm", "1 ppm")
    )
    assert verdict(text + f"tolerance: {volts / 10} V", rows) == "pass"
