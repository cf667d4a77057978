"""A job or a bench means the same in another encoding or letter case."""

import re

import pytest

import calbench
from calbench.jobs import load_job, parse_job
from calbench.methods import example_folder, method_names
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml, read_document
from tests.support import SMALL_JOB, write

#: Below these the keys are the laboratory's own names.
NAMES = ("shunts", "ratings", "routes", "specifications")
CHOICES = ("method", "distribution", "rule", "decision_rule", "coverage", "kind", "function", "energy")


def recased(node, case, parent=""):
    if isinstance(node, list):
        return [recased(child, case, parent) for child in node]
    if not isinstance(node, dict):
        return case(node) if parent in CHOICES and isinstance(node, str) else node
    return {
        key if parent in NAMES or key in ("u", "U") else case(key): recased(child, case, key)
        for key, child in node.items()
    }


@pytest.mark.parametrize("case", [str.upper, str.title])
@pytest.mark.parametrize("method", method_names())
def test_the_examples_in_capitals(tmp_path, method, case):
    for name, load, parse in (("job", load_job, parse_job), ("bench", load_bench, parse_bench)):
        usual = load(example_folder(method) / f"{name}.yaml")
        path = tmp_path / f"{name}.yaml"
        path.write_text(as_yaml(recased(usual.document.data, case)), encoding="utf-16")
        found = load(path)
        assert getattr(found, name) == getattr(usual, name)
        assert getattr(parse(found.document.text, name), name) == getattr(usual, name)


def test_a_budget_in_capitals(tmp_path):
    text = "FORMAT: 1\nModel: a + A\nCoverage: Student\nINPUTS:\n"
    text += "  a: {Value: 1, u: 3}\n  A: {VALUE: 2, U: 8, K: 2}"
    result = calbench.budget(write(tmp_path / "b.yaml", text))
    assert (result["value"], result["u"]) == (3, 5)


def test_a_key_in_two_cases_is_refused_on_its_line(tmp_path):
    with pytest.raises(InputError, match=r"job\.yaml:4: Repeats"):
        load_job(write(tmp_path / "job.yaml", SMALL_JOB.replace("repeats: 3", "repeats: 3\nRepeats: 4")))
    with pytest.raises(InputError, match=r"job\.yaml:5: points\[1\]\.voltage"):
        load_job(write(tmp_path / "job.yaml", SMALL_JOB.replace("voltage: 120 V", "Voltage: 120 A")))


@pytest.mark.parametrize("text", ["KX #4172", "#4172", "KX # 4172", "KX #A17 left"])
def test_a_number_sign_in_a_serial_number(tmp_path, text):
    job = f"{SMALL_JOB}item:\n  serial: {text}\n"
    with pytest.raises(InputError, match=re.escape("item.serial: YAML takes '#") + f'.*"{text}" in quotes'):
        read_document(write(tmp_path / "job.yaml", job))
    assert parse_job(job, "as a run has stored it")


@pytest.mark.parametrize(
    "line", ["serial: 7  #4172", "serial: 7 # new in 2024", "serial: '7' #1", "repeats: 7 #10"]
)
def test_a_comment_stays_one(tmp_path, line):
    assert list(read_document(write(tmp_path / "job.yaml", line)).data.values()) == ["7"]


def test_ratings_and_routes_are_found_in_any_case_but_a_shunt_only_by_its_name():
    text = """format: 1
instruments: {dvm: {model: operator}}
ratings: {Voltage_Converter: {voltage: 300 V}, R1: {current: 1 A}}
routes: {CURRENT/R1: []}"""
    bench = parse_bench(text, "bench.yaml").bench
    assert (bench.ratings.get("voltage_converter").voltage, bench.ratings.get("r1")) == (300, None)
    assert (bench.routes["current/R1"], "current/r1" in bench.routes) == ([], False)


def test_a_standard_uncertainty_never_passes_for_an_expanded_one():
    assert parse_job(f"{SMALL_JOB}CMC: [{{U: 10 ppm}}]", "job.yaml").job.cmc[0].U.number == 10
    with pytest.raises(InputError, match=r"cmc\[1\]\.u: unknown key"):
        parse_job(f"{SMALL_JOB}CMC: [{{u: 10 ppm}}]", "job.yaml")
