"""An amendment lists just what was changed, and a run that is not issued is corrected in place."""

import shutil
from itertools import pairwise

import pytest

import calbench
from calbench.job_edits import assignments_of
from calbench.methods import method_names
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.supplement import supplement
from calbench.results.amending import amend, folder_beside
from calbench.results.calibration import analyse, open_run
from calbench.results.listed_changes import in_words, net_changes
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from tests.calbench.reports.documents import (
    LABORATORY,
    all_text,
    analysed_run,
    changes_of,
    complete_job,
    write_job,
)
from tests.support import CASES, ROOT, calbench_json, runs_below, small_text, write

DATA = ROOT / "tests" / "data"
WHY = "Reason for the amendment: a slip"
READINGS = CASES / "hv-dc" / "readings.csv"


def certificate(run):
    return read_certificate(run, None, None)


def changes(run):
    """Without the notice that an old run is recalculated."""
    return [x for x in changes_of(run) if "formulas revision" not in x]


def amended(run, *entries, **options):
    amend(run, assignments_of(entries), "a slip", out := folder_beside(run), **options)
    return out


def figures(run):
    keys = ("point", "quantity", "value", "U", "conformity")
    return [[x.get(key) for key in keys] for x in open_run(run).as_json()["results"]]


@pytest.fixture
def run(tmp_path):
    return analysed_run(tmp_path, complete_job("hv-dc"))


@pytest.mark.parametrize("method", method_names())
def test_one_detail_is_the_one_change(tmp_path, method):
    run = analysed_run(tmp_path, complete_job(method))
    (tmp_path / "run.yaml").unlink()
    new = amended(run, "customer.address=Unit #4, Dock Road")
    assert changes(new) == ["Customer's address: 1 Test Street → Unit #4, Dock Road", WHY]
    assert (figures(new), certificate(new).missing) == (figures(run), [])


@pytest.mark.parametrize("stored", runs_below(DATA), ids=lambda x: "/".join(x.parts[-2:]))
def test_every_stored_run_can_be_amended(tmp_path, stored):
    run = shutil.copytree(stored, tmp_path / "run")
    new = amended(run, "item.asset=007")
    assert changes(new) == ["Item's asset number: 007 was added", WHY]
    assert figures(new) == figures(run)
    # Where a point has lost its result, an amendment also counts as unfinished.
    before, after = ({x.code for x in certificate(x).findings.missing} - {"missing.end"} for x in (run, new))
    assert before == after


def test_a_figure_of_unclear_sign_stays_in_doubt_until_it_is_given(tmp_path):
    run = amended(shutil.copytree(DATA / "second-release" / "energy-correction", tmp_path / "run"))
    settled = amended(run, "standards.reference.reference_error=-0.015 %")
    doubted = ["reference.sign_unclear" in {x.code for x in open_run(x).notices} for x in (run, settled)]
    assert doubted == [True, False]


def test_the_command_names_its_folder_and_the_certificate_states_the_reason(run):
    write_report(run)
    shown = calbench_json("amend", run, "item.serial=0042", "--reason", "a slip")
    assert shown == calbench.show(shown["run"]) | {"run": f"{run}-amended"}
    write_report(new := run.with_name("run-amended"))
    for text in all_text(new):
        assert WHY in text
        assert "serial number: 0123 → 0042" in text
    assert folder_beside(new).name == "run-amended-2"


@pytest.mark.parametrize(
    ("entry", "listed"),
    [
        ("room.temperature=[22.8 °C, 23.3 °C]", "Room temperature: 22.5 °C to 23.5 °C → 22.8 °C to 23.3 °C"),
        ("certificate.signatory.role=Head", "Signatory's position: Head was added"),
        ("laboratory.address=3 Road", "Laboratory's address: 2 Test Road → 3 Road"),
        ("standards.reference.due=2032-01-01", "Standard (reference), due date: 2031-05-06 → 2032-01-01"),
        ("points[2].tolerance=1 %", "Point P2, tolerance: 1 % was added"),
        ("points[P1]=", "Point P1: 10 kV DC was removed"),
    ],
)
def test_a_change_is_put_in_a_customers_words(run, entry, listed):
    assert changes(amended(run, entry)) == [listed, WHY]


def test_a_removed_condition_is_printed_no_more(run):
    new = amended(amended(run, "operator=A"), "room.humidity=")
    assert [x.name for x in certificate(new).room] == ["temperature"]


def test_a_key_that_enters_the_results_changes_them(run):
    ratio = open_run(run).job.item.ratio
    assert figures(amended(run, f"item.ratio={ratio * 1.001}")) != figures(run)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("item.serial=0123", "nothing to amend"),
        ("item.seriall=1", "^item.seriall: unknown key; did you mean 'serial'"),
        ("room.temperature=230 °C", "not plausible"),
        ("certificate.calibrated=2099-01-01", "in the future"),
        ("points[P1].voltage=11 kV", "an amendment cannot change"),
    ],
)
def test_a_refused_amendment_leaves_no_folder(run, entry, message):
    with pytest.raises(InputError, match=message):
        amended(run, entry)
    assert not run.with_name("run-amended").exists()


def test_a_due_date_on_which_a_drift_rests_is_corrected_in_the_register(tmp_path):
    analyse(DATA / "stored" / "job.yaml", DATA / "stored" / "readings.csv", tmp_path / "run")
    with pytest.raises(InputError, match="correct it in the register"):
        supplement(tmp_path / "run", ["standards.reference.due=2026-01-01"])


def test_an_amendment_needs_a_reason(run):
    with pytest.raises(InputError, match="give the reason"):
        amend(run, {"operator": "A"}, " ", folder_beside(run))


def test_the_logo_comes_from_the_run(tmp_path, monkeypatch):
    logo = write(tmp_path / "logo.svg", "<svg/>")
    run = analysed_run(tmp_path, complete_job("hv-dc", laboratory=LABORATORY | {"logo": "logo.svg"}))
    logo.unlink()
    assert certificate(amended(run, "operator=A")).letterhead == {"logo": b"<svg/>"}
    monkeypatch.chdir(write(tmp_path / "new.svg", "<svg></svg>").parent)
    assert certificate(amended(run, "laboratory.logo=new.svg")).letterhead == {"logo": b"<svg></svg>"}


def test_what_the_laboratorys_file_changes_is_listed(tmp_path):
    def moved_to(address):
        section = LABORATORY | {"address": address}
        write(tmp_path / "laboratory.yaml", as_yaml({"format": "1", "laboratory": section}))

    moved_to("A")
    job = {key: x for key, x in complete_job("hv-dc").items() if key != "laboratory"}
    new = amended(analysed_run(tmp_path, job))
    assert changes(new) == [WHY]
    moved_to("B")
    assert changes(new) == ["Laboratory's address: A → B", WHY]


def change(before, after, key="operator"):
    if before and after:
        return Notice.of("change.altered", key=key, before=before, after=after)
    return Notice.of("change.added" if after else "change.removed", key=key, value=before or after)


@pytest.mark.parametrize(
    ("values", "ends"),
    [("ABC", "AC"), ("ABA", ""), (" AB", " B"), (" A ", ""), ("A B", "AB"), ("AB ", "A "), ("ABAC", "AC")],
)
def test_a_log_is_netted(values, ends):
    why, other = Notice.of("change.reason", reason="x"), change("1", "2", "item.serial")
    steps = [change(a.strip(), b.strip()) for a, b in pairwise(values)]
    expected = [change(*map(str.strip, ends))] if ends else []
    assert net_changes([why, *steps, other, why]) == [*expected, other, why]


def test_results_as_found_that_were_added_and_replaced_were_added():
    log = [
        Notice.of("change.as_found_added", run="1"),
        Notice.of("change.as_found_replaced", before="1", after="2"),
    ]
    assert net_changes(log) == [Notice.of("change.as_found_added", run="2")]


def test_any_key_has_words():
    assert in_words("standards.wattmeters[2].random.u") == "Standard (wattmeters 2, random, u)"


def test_what_was_typed_passes_on_unless_the_file_has_changed_there(tmp_path):
    job = complete_job("hv-dc", operator="Nobody")
    path, first = write_job(tmp_path / "job.yaml", job), tmp_path / "first"
    typed = {"item.serial": "7", "customer": "New", "customer.address": "Quay", "operator": ""}
    analyse(path, READINGS, first, assignments=typed | {"standards.reference.random.u": "0.01 %"})
    supplement(first, ["standards.reference.due=2032-01-01"])
    second = amended(first, "item.serial=8")

    def again(name, job, **assignments):
        analyse(write_job(path, job), second, tmp_path / name, assignments=assignments)
        return [x for x in changes(tmp_path / name) if x not in changes(second)]

    assert again("same", job) == []
    assert figures(tmp_path / "same") == figures(first)
    assert again("set", job, customer="Newer") == ["Customer's name: New → Newer"]
    assert again("operator", job | {"operator": "B"}) == ["Operator: B was added"]
    again("other", job | {"customer": job["customer"] | {"name": "Third"}})
    assert open_run(tmp_path / "other").job.customer.address == "1 Test Street"
    again("silent", {key: x for key, x in job.items() if key not in ("room", "laboratory")})
    assert changes(tmp_path / "silent") == changes(tmp_path / "same")


def test_a_copy_of_the_runs_job_can_take_back_what_was_typed(tmp_path):
    path = write_job(tmp_path / "job.yaml", complete_job("hv-dc"))
    analyse(path, READINGS, tmp_path / "run", assignments={"item.serial": "S-7"})
    copy = (
        (tmp_path / "run" / "job.yaml").read_text(encoding="utf-8").replace("serial: S-7", 'serial: "0123"')
    )
    assert analyse(write(path, copy), tmp_path / "run").job.item.serial == "0123"


def test_a_run_of_the_first_format_keeps_what_its_console_may_have_typed(tmp_path):
    run = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    old = certificate(run).job_file.document.data
    item = {key: x for key, x in old["item"].items() if key != "description"}
    job = {key: x for key, x in old.items() if key != "laboratory"} | {"item": item}
    assert changes(analysed_run(tmp_path, job, run, "new")) == []


def test_details_are_corrected_and_removed_on_record(run):
    before = figures(run)
    entries = [
        "room.temperature=23 °C",
        "room.humidity=",
        "certificate.number=N-2",
        "certificate.replaces=N-1",
    ]
    assert supplement(run, entries, reason="a slip")["room.humidity"] is None
    found = certificate(run)
    assert ([x.text for x in found.room], found.number, found.replaces) == (["23 °C"], "N-2", "N-1")
    assert (figures(run), found.missing) == (before, [])
    with RunFolder(run).reading() as reader:
        (record,) = reader.records(only=("supplement",))
    assert all(x in str(record.body["changes"]) for x in ("22.5 °C to 23.5 °C", "a slip"))


def test_a_correction_of_an_amendment_is_listed_with_its_changes(run):
    new = amended(run, "item.serial=1", "operator=A")
    supplement(new, ["item.serial=2", "operator="])
    assert changes(new) == ["Item's serial number: 0123 → 2", WHY]


def test_a_number_that_may_be_on_paper_is_not_given_to_other_details(tmp_path):
    run = analysed_run(tmp_path, complete_job("hv-dc", certificate={"number": "N-1"}, room={}))
    write_report(run)
    supplement(run, ["room.temperature=32 °C"])
    supplement(run, ["room.temperature=23 °C"])
    write_report(run)
    for entry in ("item.serial=2", "item.serial=", "certificate.remarks=Late"):
        with pytest.raises(InputError, match=r"certificate.replaces=N-1.*--unsigned"):
            supplement(run, [entry])
    supplement(run, ["item.serial=2"], is_unsigned=True)
    supplement(run, ["item.serial=3", "certificate.number=N-2"])


def test_the_room_as_left_is_settled_by_typing_it_even_if_it_is_the_same(run, tmp_path):
    job = write_job(tmp_path / "left.yaml", complete_job("hv-dc", certificate={"calibrated": "2025-03-06"}))
    room = "[22.5 °C, 23.5 °C]"
    analyse(job, READINGS, tmp_path / "left", as_found=run)
    analyse(job, READINGS, tmp_path / "set", as_found=run, assignments={"room.temperature": room})
    assert [x.code for x in certificate(tmp_path / "left").findings.missing] == ["as_left.same_room"]
    supplement(tmp_path / "left", [f"room.temperature={room}"])
    analyse(job, tmp_path / "left", tmp_path / "again")
    assert [certificate(tmp_path / x).missing for x in ("left", "set", "again")] == [[], [], []]


def test_what_the_bench_has_measured_is_not_typed_over(tmp_path):
    calbench.run(write(tmp_path / "job.yaml", small_text()), sim=True, out=tmp_path / "run")
    for change in (supplement, lambda run, entries: amended(run, *entries)):
        with pytest.raises(InputError, match="the bench has measured this"):
            change(tmp_path / "run", ["certificate.calibrated=2025-01-01"])
