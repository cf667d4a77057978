"""A small register, and jobs that name its standards."""

from calbench.jobs import evaluate, load_job
from calbench.tables.readings import read_readings
from tests.support import CASES, case_text, replaced, write

METER = """\
format: 1
serial: M-1
description: Reference meter
certificates:
- certificate: K-23
  date: 2023-01-01
  due: 2024-01-01
  results:
  - {quantity: dc_voltage, value: 10 V, error: 10 uV, U: 8 uV, k: 2}
- certificate: K-24
  date: 2024-01-01
  due: 2025-01-01
  results:
  - {quantity: dc_voltage, value: 10000 mV, error: 4 ppm, U: 8 uV, k: 2}
- certificate: K-25
  date: 2025-01-01
  due: 2025-07-01
  results:
  - {quantity: dc_voltage, value: 10 V, correction: -50 uV, U: 6 uV, k: 2}
"""
JOB = """\
format: 1
method: n-point
item: {serial: I-1}
certificate: {calibrated: 2025-03-01}
points:
- {function: dc_voltage, value: 10 V}
standards:
  reference: M-1
"""
READINGS = "point,item,reference\nP1,10.00011,10\nP1,10.00009,10\nP1,10.00010,10\n"


def register(folder, text=METER, *changes, name="meter.yaml"):
    (folder / "standards").mkdir(exist_ok=True)
    return write(folder / "standards" / name, replaced(text, changes))


def job(folder, *changes):
    return write(folder / "job.yaml", replaced(JOB, changes)), write(folder / "readings.csv", READINGS)


def with_standards(method, standards, *changes):
    """A case's job, with these in place of its own standards."""
    return f"{case_text(method, *changes).partition('standards:')[0]}standards:\n{standards}\n"


def case_results(path, method):
    loaded = load_job(path).job
    return evaluate(loaded, read_readings(CASES / method / "readings.csv", loaded).rows).results


def terms(result):
    """Each row's contribution, in the unit of the result."""
    return {x.input.key: abs(x.contribution) for x in result.budget.terms}
