"""A replaced run says so wherever it is shown."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import calbench
from calbench.cli.main import build_app
from calbench.reports import write_report
from calbench.reports.signing.issuing import issue
from calbench.results import index_table
from calbench.results.amending import amend
from calbench.results.calibration import analyse
from calbench.results.exclusion import exclude_row
from calbench.results.given_numbers import Numbers
from calbench.results.recall import used
from calbench.results.run_index import indexed, search
from calbench_acquisition.errors import InputError
from tests.calbench.console.serving import finished_run, staged_run
from tests.calbench.reports.documents import LABORATORY, analysed_run, complete_job
from tests.calbench.reports.signing.material import READINGS, small_job
from tests.support import write

REPLACED = "K/001 is already replaced, by K/002"


def typed(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def as_json(*arguments):
    return json.loads(typed(*arguments, "--json").stdout)


def new_run(lab, name, **keys):
    job = small_job(**keys)
    del job["laboratory"]
    job["standards"]["reference"]["serial"] = "REF-1"
    return analysed_run(lab, job, write(lab / "readings.csv", READINGS), name)


def found_laboratory(lab, **keys):
    section = LABORATORY | {"numbering": {"pattern": "K/{n:3}"}} | keys
    write(lab / "laboratory.yaml", json.dumps({"format": 1, "laboratory": section}))


@pytest.fixture(scope="module")
def kept(tmp_path_factory, key):
    """K/001 is replaced by K/002, which is kept inside its original's folder."""
    lab = tmp_path_factory.mktemp("lab")
    found_laboratory(lab)
    issue(new_run(lab, "old"), key, "R")
    amend(lab / "old", {"customer.name": "Another"}, "Misspelt", lab / "old" / "new")
    issue(lab / "old" / "new", key, "R")
    return lab


@pytest.fixture
def lab(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(index_table, "SETTLED_AFTER_S", 0)
    monkeypatch.chdir(shutil.copytree(kept, tmp_path / "lab"))
    return tmp_path / "lab"


def test_show_tells_the_four_stages(lab):
    def stage(run):
        shown = calbench.show(run)
        return shown["stage"], shown["replaced_by"]

    assert (stage("old"), stage("old/new")) == (("replaced", "K/002"), ("issued", None))
    assert "REPLACED by K/002" in typed("show", "old").stdout
    assert "eplaced" not in typed("show", "old/new").output
    run = new_run(lab, "other")
    assert stage(run) == ("draft", None)
    write_report(run)
    assert stage(run) == ("reviewed", None)
    found_laboratory(lab, address="3 Other Road")
    assert stage(run) == ("draft", None)


@pytest.mark.parametrize(
    "arguments",
    [
        ["show", "old"],
        ["verify", "old"],
        ["verify", "old/report/issued-K-001.pdf"],
        ["verify", "sent.xml"],
        ["export", "old", "out.csv"],
        ["exclude", "old", "P1", "1", "--reason", "Noise"],
        ["amend", "old", "operator=Other", "--reason", "Wrong"],
        ["standards", "import", "sent.xml"],
    ],
    ids=" ".join,
)
def test_a_command_says_so_and_does_its_work(lab, arguments):
    shutil.copy("old/report/certificate.xml", "sent.xml")
    done = typed(*arguments)
    assert (done.exit_code, done.stderr.count(REPLACED)) == (0, 1)


def test_the_other_views_say_so(lab, tmp_path):
    assert as_json("verify", "old")["replaced_by"] == "K/002"
    assert as_json("verify", "old/report/certificate.pdf")["replaced_by"] == "K/002"
    assert as_json("verify", "old/new/report/certificate.pdf")["replaced_by"] is None
    assert as_json("compare", "old", "old/new")["warnings"] == ["old is REPLACED by K/002"]
    assert REPLACED in CliRunner().invoke(build_app(), ["supplement", "old", "operator=Other"]).stderr
    mailed = shutil.copy("old/report/certificate.pdf", tmp_path)
    with pytest.raises(InputError, match="is replaced by K/002, so no calibration may rest on it"):
        typed("standards", "import", mailed, "--into", "standards")
    assert not (lab / "standards").exists()


def test_another_laboratory_may_have_the_same_number(lab, issued):
    assert issued.number == "K/001"
    assert as_json("verify", shutil.copy(issued.files[0], lab))["replaced_by"] is None


def test_used_finds_an_amendment_inside_its_original_and_follows_the_ledger(lab, key, monkeypatch):
    def uses():
        runs = used("REF-1", lab).as_json()["runs"]
        return [(x["certificate"] if x["issued"] else None, x["replaced_by"]) for x in runs]

    amend(lab / "old" / "new", {"operator": "Other"}, "Wrong", lab / "newer")
    assert uses() == [("K/001", "K/002"), ("K/002", None), (None, None)]
    issue(lab / "newer", key, "R")
    looks, known = [], Numbers.known
    monkeypatch.setattr(Numbers, "known", lambda x, **keys: looks.append(x) or known(x, **keys))
    assert uses() == [("K/001", "K/002"), ("K/002", "K/003"), ("K/003", None)]
    assert len(looks) == 1
    assert "REPLACED by K/003" in typed("used", "REF-1").stdout


def test_history_takes_the_valid_certificate_and_marks_a_change(lab):
    def entry():
        (only,) = as_json("history", "0123")["series"][0]["entries"]
        return only["run"], only["remarks"]

    amend(lab / "old" / "new", {"operator": "Other"}, "Wrong", lab / "newer")
    assert entry() == ("old/new", [])
    said = typed("exclude", "old/new", "P1", "1", "--reason", "Noise").stderr
    assert "K/002 is issued, so this change makes an amendment" in said
    assert entry() == ("old/new", ["changed since K/002, not issued"])
    for name in ("old/new", "newer"):
        shutil.rmtree(name)
    assert entry() == ("old", ["REPLACED by K/002"])


def test_history_knows_of_an_adjustment_before_it_is_issued(lab):
    new_run(lab, "scratch")
    shutil.rmtree("scratch")
    analyse(lab / "scratch.yaml", lab / "readings.csv", lab / "left", as_found=lab / "old" / "new")
    entries = as_json("history", "0123")["series"][0]["entries"]
    assert [(x["run"], x["part"], x["certificate"]) for x in entries] == [
        ("old/new", "as found", "K/002"),
        ("left", "as left", None),
    ]


@pytest.mark.parametrize("name", ["certificate.pdf", "certificate.xml"])
def test_verify_fails_on_the_signed_file_of_another_run(lab, name):
    shutil.copy(f"old/report/{name}", "old/new/report")
    done = typed("verify", "old/new")
    assert (done.exit_code, f"{name} is not the signed file of K/002" in done.stdout) == (1, True)
    write_report(lab / "old" / "new")
    assert typed("verify", "old/new").exit_code == 0


def test_a_run_that_is_going_on_is_shown_without_a_search(lab, monkeypatch):
    monkeypatch.delattr(Numbers, "known")
    with staged_run(lab / "live"):
        assert calbench.show("live")["stage"] == "draft"


def test_the_index_follows_the_laboratory_and_the_run_as_found(lab):
    def verdict(name):
        return next(x.verdict for x in search(lab) if x.path.name == name)

    new_run(lab, "found", tolerance="0.2 %", decision_rule="guard-band")
    assert verdict("found") == "pass"
    found_laboratory(lab, scope=[{"function": "power_factor", "U": "1 %"}])
    assert verdict("found") == calbench.show("found")["verdict"] != "pass"

    def states():
        return next(len(x.life["lineage"]["states"]) for x in indexed(lab).runs if x.path.name == "left")

    analyse(lab / "found.yaml", lab / "readings.csv", lab / "left", as_found=lab / "found")
    before = states()
    exclude_row(lab / "found", "P1", 1, "Noise")
    assert states() == before + 1


def test_remeasure_says_first_that_it_makes_an_amendment(lab, key):
    job = complete_job("power-factor") | {"points": small_job()["points"]}
    run = finished_run(lab / "dry", json.dumps(job))
    number = issue(run, key, "R").number
    done = typed("remeasure", run, "P1", "--reason", "Noise")
    assert done.exit_code == 0
    assert done.stderr.startswith(f"warning: {number} is issued, so this change makes an amendment")
