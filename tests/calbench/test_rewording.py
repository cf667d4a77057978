"""Words are only ever shown: with every message and budget label reworded, nothing else changes."""

import codecs
import json
import shutil
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from string import Formatter

import pytest

from calbench.console.drafts import open_details
from calbench.jobs import parse_job
from calbench.reports.certificate import read_certificate
from calbench.reports.supplement import supplement
from calbench.results import remarks
from calbench.results.calibration import analyse
from calbench.results.exclusion import exclude_row, superseding
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.store.records import Identified, Unknown
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices.catalogue import CATALOGUE
from calbench_analysis.uncertainty.model import Input
from tests.calbench.reports.documents import complete_job, write_job
from tests.support import CASES, ROOT, setting, small_job, write

STORED = sorted(x.parent for x in (ROOT / "tests" / "data").glob("*/*/run.sqlite"))
LATE = {"calibrated": ["2031-05-05", "2031-05-07"], "issued": "2031-06-01"}


def scrambled(template):
    """Keep a template's fields, in reverse, and none of its words, signs or first and last letters."""
    pieces = [
        "".join(filter(str.isalpha, codecs.encode(literal, "rot13"))) + (f"{{{name}:{spec}}}" if name else "")
        for literal, name, spec, _ in Formatter().parse(template)
    ]
    return f"«{'·'.join(reversed(pieces))}»" if template else ""


@contextmanager
def reworded():
    def relabel(row):
        # In reverse order of the alphabet, so that a sort by label would show too.
        object.__setattr__(row, "label", "".join(chr(0x4FFF - ord(x) % 256) for x in row.key))

    with pytest.MonkeyPatch.context() as patch:
        for code, x in CATALOGUE.items():
            words = {part: scrambled(getattr(x, part)) for part in ("text", "remedy", "brief")}
            patch.setitem(CATALOGUE, code, replace(x, **words, has_heading=False))
        patch.setattr(Input, "__post_init__", relabel)
        yield


def codes(notices):
    return [(x.code, x.point) for x in notices]


def substance(run):
    """Return all that a run's certificate says and decides, but not its words."""
    certificate = read_certificate(run, None, None)
    calibration, findings = certificate.calibration, certificate.findings
    parts = ("missing", "departures", "departures_as_found", "reservations", "warnings")
    return {
        **{part: codes(getattr(findings, part)) for part in parts},
        "lines": [len(getattr(certificate, x)) for x in ("missing", "departures", "reservations", "changes")],
        "marks": list(certificate.marks),
        "fields": [x["key"] for x in open_details(certificate)],
        "shown": codes(calibration.notices),
        "status": calibration.history.status,
        "cycles": {key: len(done) for key, done in calibration.history.cycles_done.items()},
        "verdicts": {key: x.verdict for key, x in calibration.verdicts.statements.items()},
        "results": [
            (x.value, x.expanded_uncertainty, codes(x.notes), [term.input.key for term in x.budget.terms])
            for x in calibration.evaluation.results
        ],
    }


def table(folder, name="run", job=None, **options):
    """Analyse a table with a row of totals, against a standard that is overdue."""
    text = (CASES / "power-factor" / "readings.csv").read_text(encoding="utf-8") + "Mean,0.5,0.5\n"
    job = job or complete_job("power-factor", certificate=LATE, tolerance="0.1 %")
    files = write_job(folder / f"{name}.yaml", job), write(folder / "readings.csv", text)
    analyse(*files, folder / name, **options)
    return folder / name


def overdue_with_a_reason(folder):
    return table(folder, overdue_reason="checked in house")


def overdue_then_explained_and_amended(folder):
    supplement(table(folder, "first"), [], overdue_reason="checked in house")
    exclude_row(folder / "first", "P2", 1, "a lead was touched")
    job = complete_job("power-factor", certificate=LATE | {"issued": "2031-07-01"})
    analyse(
        write_job(folder / "job.yaml", job | {"points": job["points"][:2]}), folder / "first", folder / "run"
    )
    return folder / "run"


def after_an_adjustment(folder):
    return table(folder, as_found=table(folder, "found", overdue_reason="checked in house"))


def an_example_with_another_serial_number(folder):
    job = complete_job("power-factor", customer={"name": "Example Utility Ltd"}, least_repeats=5)
    with RunFolder(table(folder, job=job | {"coverage": {"rule": "monte-carlo"}})).writing() as writer:
        writer.record(Identified("item", "Maker,Model,B2,1", "any", "X", None))
    return folder / "run"


def a_specification_with_caveats(folder):
    point = {"function": "resistance", "value": "100 ohm", "wires": 2, "tolerance": "0.1 %"}
    standards = {"reference": {"specification": "fluke-5520a"}}
    job = {"format": 1, "method": "n-point", "points": [point], "standards": standards}
    readings = write(folder / "readings.csv", "point,item,reference\nP1,100.01,100\nP1,100.03,100\n")
    analyse(write_job(folder / "job.yaml", job), readings, folder / "run")
    return folder / "run"


def a_paced_run(folder):
    job = small_job(("repeats: 3", "repeats: 10"), setting("pace: adaptive"))
    Launch(job, None, folder / "run", RunOptions()).go()
    return folder / "run"


def faults_and_a_point_measured_again(folder):
    job = complete_job("power-factor", item={"serial": "99"}, repeats=3, functional_check=False)
    job["standards"]["reference"]["due"] = "2020-01-01"
    job_file, run = parse_job(json.dumps(job | {"points": job["points"][:2]}), "job.yaml"), folder / "run"
    options = RunOptions(overdue_reason="in house", serial_reason="new board")
    Launch(job_file, None, run, replace(options, faults=["garbled:item@0s"])).go()
    assert "cycle.repeated" in dict(substance(run)["departures"])
    Launch.resuming(run, None, replace(options, again=superseding(run, "P1", "corona"))).go()
    return run


def the_last_releases_sentences(folder):
    overdue = (
        "The standard 'reference' is past its due date, 2031-05-06, on 2031-05-07. Used anyway: in house"
    )
    with RunFolder(table(folder)).writing() as writer:
        writer.record(Unknown("departure", {"text": overdue}))
        writer.record(
            Unknown("warning", {"text": "P2: the reference's constant is 2 imp/kWh on this range, not 1"})
        )
    return folder / "run"


#: Each with the codes that it must have as departures, and as reasons for a draft.
SCENES = {
    overdue_with_a_reason: (["overdue.allowed", "table.rows_passed_over"], []),
    overdue_then_explained_and_amended: (
        ["overdue.allowed", "change.point_left_out", "table.rows_passed_over", "readings.excluded"],
        [],
    ),
    after_an_adjustment: (["table.rows_passed_over", "overdue"], ["overdue.unexplained"]),
    an_example_with_another_serial_number: (
        ["table.rows_passed_over"],
        ["missing.detail", "serial.not_the_instruments", "example.detail"],
    ),
    a_specification_with_caveats: ([], ["missing.detail", "missing.of_standard"]),
    a_paced_run: ([], ["missing.detail", "missing.of_standard"]),
    faults_and_a_point_measured_again: (["overdue.allowed", "serial.allowed", "point.superseded"], []),
    the_last_releases_sentences: (["overdue.allowed", "table.rows_passed_over", "energy.other_constant"], []),
}


def in_both_wordings(scene, folder):
    """Return the substance of a scene's run for each wording in which it is made, and in which it is read."""
    found = []
    for made in (nullcontext, reworded):
        (own := folder / made.__name__).mkdir()
        with made():
            run = scene(own)
        for read in (nullcontext, reworded):
            with read():
                found.append(substance(run))
    return found


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: scene.__name__)
def test_a_new_run_is_the_same_in_any_words(tmp_path, scene):
    usual, *others = in_both_wordings(scene, tmp_path)
    assert tuple(list(dict(usual[part])) for part in ("departures", "missing")) == SCENES[scene]
    assert others == [usual] * 3
    if scene is a_paced_run:
        assert 1 < max(usual["cycles"].values()) < 10, "the series ended early"


@pytest.mark.parametrize("sample", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_run_is_the_same_in_any_words(tmp_path, sample):
    usual = substance(run := shutil.copytree(sample, tmp_path / "run"))
    with reworded():
        assert substance(run) == usual


def test_the_words_do_change(tmp_path):
    run = table(tmp_path)
    usual = read_certificate(run, None, None)
    before = [*usual.missing, *usual.departures, *usual.reservations]
    with reworded():
        other = read_certificate(run, None, None)
        assert len(before) > 2 and not {*before} & {*other.missing, *other.departures, *other.reservations}
        assert "Scatter" not in [x.input.label for x in other.calibration.evaluation.results[0].budget.terms]


def test_a_match_on_words_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(
        remarks, "on_readings", lambda _, history: [x for x in history.remarks if "row(s)" in x.text]
    )
    usual, *others = in_both_wordings(overdue_with_a_reason, tmp_path)
    assert others != [usual] * 3
