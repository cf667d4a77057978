"""What keeps a certificate a draft or reaches it as a doubt, and how a draft is finished."""

import json
from datetime import date

import pytest

import calbench
from calbench.jobs import load_job, parse_job
from calbench.laboratory import in_its_laboratory
from calbench.methods import example_folder, method_names
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.supplement import supplement
from calbench.results import serials
from calbench.results.calibration import analyse, open_run
from calbench.results.examples import example_doubts, example_warnings
from calbench.results.item_history import item_history
from calbench.results.listed_standards import standards_of
from calbench.results.serials import vetted
from calbench.running.dry_run import DryRun
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.errors import InputError, StopError
from calbench_acquisition.files.documents import read_document
from calbench_acquisition.store.history import History
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.records import Identified, Record, Status, Warned
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.wording import Wording
from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.doubts import Doubt, Weight
from tests.calbench.reports.documents import all_text, analysed_run, changes_of, complete_job, write_job
from tests.support import CASES, ROOT, calbench_json, case_job, setting, small_job, write

ZERA = "ZERA GmbH Koenigswinter, COM5003, 050059467, 2.8.7"


def certificate(run):
    return read_certificate(run, None, None)


def append(run, *events):
    with RunFolder.existing(run).writing() as writer:
        for event in events:
            writer.record(event)


def on_days(*days, issued="2031-06-01", **keys):
    return complete_job("hv-dc", certificate={"calibrated": list(days), "issued": issued}, **keys)


@pytest.mark.parametrize(
    ("first", "last", "is_overdue"),
    [
        ("2031-05-04", "2031-05-06", False),
        ("2031-05-05", "2031-05-07", True),
        ("2031-05-08", "2031-05-09", True),
    ],
)
def test_a_standard_must_hold_until_the_last_day(tmp_path, first, last, is_overdue):
    found = certificate(analysed_run(tmp_path, on_days(first, last)))
    assert found.days_text == f"{first} to {last}"
    for texts in (found.missing, found.departures, found.calibration.warnings):
        assert sum("past its due date, 2031-05-06" in text for text in texts) == is_overdue


def test_a_reason_makes_an_overdue_standard_a_departure_also_after_an_amendment(tmp_path):
    job, run = write_job(tmp_path / "job.yaml", on_days("2031-05-05", "2031-05-07")), tmp_path / "first"
    analyse(job, CASES / "hv-dc" / "readings.csv", run, overdue_reason="checked in house")
    amended = analysed_run(tmp_path, on_days("2031-05-05", "2031-05-07", issued="2031-07-01"), run)
    for found in map(certificate, (run, amended)):
        assert (found.missing, len(found.departures)) == ([], 1)
        assert "Used anyway: checked in house" in found.departures[0]
    earlier = on_days("2031-05-05", "2031-05-07", issued="2031-08-01")
    earlier["standards"]["reference"]["due"] = "2030-01-01"
    assert "2030-01-01" in certificate(analysed_run(tmp_path, earlier, run, "third")).missing[0]


def test_a_dry_runs_overdue_standard_is_stated_once_when_its_reason_is_added(tmp_path):
    job = complete_job("hv-dc") | {"repeats": 2, "points": ["10 kV"], "certificate": {}}
    job["standards"]["reference"]["due"] = "2020-01-01"
    calbench.run(write_job(tmp_path / "job.yaml", job), sim=True, out=tmp_path / "run")
    supplement(tmp_path / "run", [], overdue_reason="checked in house")
    found = certificate(tmp_path / "run")
    for texts in (found.departures, found.calibration.warnings):
        assert ["checked in house" in text for text in texts if "past its due date" in text] == [True]


@pytest.mark.parametrize("years", [(2031, 2033), (2033, 2031)])
def test_a_table_is_due_with_its_earliest_row(years):
    job = complete_job("power-standard")
    for row, year in zip(job["standards"]["phase_meter"], years, strict=False):
        row["due"] = f"{year}-01-01"
    listed = standards_of(parse_job(json.dumps(job), "job.yaml").job)
    assert [x.due for x in listed if x.key == "standards.phase_meter"] == [date(2031, 1, 1)]


@pytest.mark.parametrize("method", method_names())
def test_every_example_is_known_for_one(method):
    job, bench = (
        load_job(example_folder(method) / "job.yaml"),
        load_bench(example_folder(method) / "bench.yaml"),
    )
    (warning,) = example_warnings(in_its_laboratory(job, bench), bench.document.data)
    assert all(
        key in warning.text for key in ("laboratory.name", "customer.address", ".due", "signatory.name")
    )


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"customer": {"name": "EXAMPLE  utility ltd", "contact": "x"}}, "customer.name"),
        ({"laboratory": {"name": "Ours", "address": "2 Example Road, Exampletown"}}, "laboratory.address"),
        ({"certificate": {"signatory": "Example Signatory"}}, "certificate.signatory"),
        ({"item": {"manufacturer": "Example Instruments"}}, "item.manufacturer"),
        ({"item": {"manufacturer": "ZERA"}}, None),
    ],
)
def test_one_detail_of_an_example_makes_a_draft(tmp_path, keys, named):
    found = certificate(analysed_run(tmp_path, complete_job("hv-dc", **keys)))
    assert [text.split()[3] for text in found.missing] == ([named] if named else [])
    assert [text.split()[-1] for text in found.calibration.warnings] == ([named] if named else [])


def test_the_last_releases_figures_are_noticed_under_a_new_certificate():
    figures = {"ratio": "20000", "rating": "180 kV", "random": {"u": "0.005 %"}, "transfer": {"u": "0.004 %"}}
    reference = figures | {"systematic": {"limit": "0.02 %"}, "certificate": "EX-401"}

    def doubts(**keys):
        return list(
            example_doubts({"standards": {"reference": reference | keys}}, None, is_room_measured=True)
        )

    assert [(x.weight, "own?" in x.warning) for x in doubts()] == [(Weight.DRAFT, True)]
    assert [(x.weight, "standards.reference" in x.text) for x in doubts(certificate="K-1")] == [
        (Weight.ADVICE, True)
    ]
    assert doubts(certificate="K-1", ratio="20001") == []


def test_plan_warns_of_an_examples_details():
    assert (
        "example's: customer" in plan(small_job(setting("customer: Example Utility Ltd")), None).warnings[-1]
    )


def with_serial(serial):
    return small_job(setting(f'item: {{serial: "{serial}"}}'))


@pytest.mark.parametrize(
    ("serial", "identity", "differs"),
    [
        ("99999", ZERA, True),
        ("5005 9467", ZERA, False),
        ("my123", "Maker,Model,MY123,1.0", False),
        ("99999", "HEWLETT-PACKARD,34420A,0,3.0", False),
        ("99999", "HP3458A", False),
    ],
)
def test_serial_numbers_are_compared_as_people_write_them(serial, identity, differs):
    history = History()
    history.apply(Record.of(Identified("item", identity, "any", "ASRL1::INSTR", None)))
    assert bool(vetted(with_serial(serial).job, history, "", None, is_dry_run=True)) == differs


def test_roles_that_share_an_instrument_share_its_serial_number():
    job = case_job("three-wattmeter", ("wattmeters:\n  - {", "wattmeters:\n  - {serial: A1, ")).job
    history, bench = History(), "instruments: {ammeter: {address: X}, wattmeter1: {address: X}}"
    history.apply(Record.of(Identified("ammeter", "Maker,Model,B2,1", "any", "X", None)))
    with pytest.raises(StopError, match=r"A1 in the job \(standards.wattmeters\[1\].serial\).* reports B2"):
        vetted(job, history, bench, None, is_dry_run=False)


def test_the_dividers_serial_numbers_are_not_the_voltmeters():
    job = parse_job(json.dumps(complete_job("hv-dc")), "job.yaml").job
    assert vetted(job, History(), "instruments: {item: {serial: B2}}", None, is_dry_run=False) == []


def test_the_bench_files_serial_number_is_compared_before_the_run(tmp_path):
    text = DryRun(small_job()).bench_file.document.text.replace("item: {model", "item: {serial: B2, model")
    with pytest.raises(InputError, match=r"99999 .* the bench file gives B2.*--allow-serial-mismatch"):
        Launch(with_serial("99999"), parse_bench(text, "bench.yaml"), tmp_path / "run", RunOptions())


def test_a_dry_run_only_warns_of_a_serial_number(tmp_path):
    assert Launch(with_serial("99999"), None, tmp_path, RunOptions()).go().status is Status.COMPLETE
    found = certificate(tmp_path)
    assert any("99999" in text and "050059467" in text for text in found.warnings)
    assert not any("99999" in text for text in (*found.missing, *found.departures))


def test_a_stored_mismatch_is_a_draft_until_it_is_amended(tmp_path):
    run = analysed_run(tmp_path, complete_job("power-factor"))
    append(run, Identified("item", ZERA, "zera-com5003", "ASRL1::INSTR", None))
    unchanged = analysed_run(tmp_path, complete_job("power-factor"), run, "unchanged")
    for draft in (run, unchanged):
        (lack,) = certificate(draft).missing
        assert "0123" in lack
        assert "050059467" in lack
    corrected = complete_job("power-factor", item={"serial": "50059467"})
    assert certificate(analysed_run(tmp_path, corrected, unchanged, "corrected")).missing == []


def test_each_doubt_goes_as_far_as_its_weight(tmp_path, monkeypatch):
    doubts = [Doubt(f"doubt {weight.name}", weight, "give a key") for weight in Weight]
    monkeypatch.setattr(type(case_job("hv-dc").job), "doubts", lambda _: doubts)
    run = analysed_run(tmp_path, complete_job("hv-dc"))
    append(
        run,
        Warned(Notice.in_words("the converter moved").at("P2")),
        Warned(Notice.of("computer.not_kept_awake")),
    )
    report = write_report(run)
    assert report.missing == ["doubt DRAFT; give a key"]
    assert {"doubt ADVICE; give a key", Notice.of("computer.not_kept_awake").warning} <= set(report.warnings)
    for text in all_text(run):
        assert all(words in text for words in ("Doubt STATED.", "P2: the converter moved"))
        assert not any(words in text for words in ("ADVICE", "awake"))


def test_a_row_that_was_commented_out_and_an_outlier_reach_the_certificate(tmp_path):
    lines = [f"P1,{0.010 + 0.001 * (n % 3):.3f}" for n in range(12)]
    readings = write(
        tmp_path / "readings.csv", "\n".join(["point,error [%]", *lines, "P1,0.04", "# P1,0.09"])
    )
    job = complete_job()
    found = certificate(analysed_run(tmp_path, job | {"points": job["points"][:1]}, readings))
    assert "line 15" in found.departures[0]
    assert any("row 13" in text for text in found.reservations)


@pytest.fixture
def draft(tmp_path):
    analyse(CASES / "hv-dc" / "job.yaml", CASES / "hv-dc" / "readings.csv", tmp_path / "run")
    return tmp_path / "run"


def test_added_details_pass_into_amendments_unless_the_job_speaks_of_another(draft, tmp_path):
    details = ["laboratory.name=Ours", "laboratory.address=Road", "customer=They", "customer.address=Street"]
    details += ["customer.order=007", "item.model=HV", "item.serial=1", "certificate.signatory=A"]
    details += ["standards.reference.certificate=K-1", "standards.reference.due=2031-01-01"]
    supplement(draft, [*details, "room.temperature=23 °C", "certificate.calibrated=2025-03-04"])
    job = read_document(draft / "job.yaml").data
    job["item"] = job.get("item", {}) | {"serial": "2"}
    second = analysed_run(tmp_path, job, draft, "second")
    found = certificate(second)
    assert (found.missing, changes_of(second)) == ([], ["Item's serial number: 1 → 2"])
    assert (found.job.customer.order, found.laboratory.name) == ("007", "Ours")

    job["customer"] = "Others"
    job["standards"]["reference"]["certificate"] = "K-2"
    third = certificate(analysed_run(tmp_path, job, second, "third"))
    assert (third.job.item.model, third.job.customer.order) == ("HV", None)
    assert (third.job.customer.address, third.job.standards.reference.due) == (None, None)


def test_a_draft_is_finished_in_its_own_run(draft):
    before = open_run(draft).as_json()["results"]
    first = [
        "laboratory.name=Ours",
        "laboratory.address=1 Road, Town",
        "customer=They",
        "customer.contact=a=b",
    ]
    first += ["item.model=HV", "item.serial=007", "standards.reference.certificate=EX-401"]
    assert calbench_json("supplement", draft, *first)["draft"]
    supplement(draft, ["standards.reference.certificate=K-1", "standards.reference.due=2025-03-04"])
    rest = [
        "room.temperature=[22 °C, 23 °C]",
        "certificate.signatory=A",
        "certificate.calibrated=[2025-03-04, 2025-03-05]",
    ]
    supplement(draft, rest)
    assert ["due date" in text for text in certificate(draft).missing] == [True]
    supplement(draft, [], overdue_reason="checked in house")

    found = certificate(draft)
    assert (found.missing, found.job.item.serial, found.job.customer.contact) == ([], "007", "a=b")
    assert (found.replaces, found.room[0].text) == (None, "22 °C to 23 °C")
    assert not any("draft" in text for text in found.calibration.warnings)
    assert open_run(draft).as_json()["results"] == before
    assert not verify(RunFolder(draft)).problems
    assert item_history("007", [draft]).series


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("item.ratio=1000", "not a detail"),
        ("tolerance=1 %", "not a detail"),
        ("standards.reference.random=1 %", "not a detail"),
        ("item.seriall=1", "did you mean 'item.serial'"),
        ("room.temperature=230 °C", "not plausible"),
        ("item.model=B", "twice"),
        ("item.condition", "not KEY=VALUE"),
        ("standards.reference.due=03/04/2027", "^standards.reference.due: .* is ambiguous"),
    ],
)
def test_a_supplement_that_is_refused_adds_nothing(draft, entry, message):
    supplement(draft, ["item.serial=1"])
    before = verify(RunFolder(draft)).hash
    with pytest.raises(InputError, match=message):
        supplement(draft, ["item.model=A", entry])
    assert verify(RunFolder(draft)).hash == before


@pytest.mark.parametrize("method", ["power-standard", "three-wattmeter", "energy-meter"])
def test_each_standard_can_be_supplemented_under_the_key_that_the_draft_names(tmp_path, method):
    analyse(CASES / method / "job.yaml", CASES / method / "readings.csv", tmp_path / "run")
    keys = [standard.key for standard in certificate(tmp_path / "run").standards]
    supplement(tmp_path / "run", [f"{key}.{x}" for key in keys for x in ("certificate=K", "due=2031-01-01")])
    assert not any("standards." in text for text in certificate(tmp_path / "run").missing)


def test_the_written_template_and_wording_are_the_built_in_ones(draft, tmp_path):
    calbench_json("template", tmp_path / "own")
    own = read_certificate(draft, tmp_path / "own" / "laboratory.yaml", None)
    assert (own.wording, list(own.letterhead)) == (Wording(), ["template"])
    manual = (ROOT / "docs" / "certificates.md").read_text(encoding="utf-8")
    assert [key for key in Wording.model_fields if f"`{key}`" not in manual] == []


def test_a_bench_stops_at_a_serial_number_before_any_output_unless_there_is_a_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(serials, "vetted", lambda *given, is_dry_run: vetted(*given, is_dry_run=False))
    heard = []
    outcome = Launch(with_serial("99999"), None, tmp_path, RunOptions()).go(heard.append)
    assert (outcome.status, "99999" in outcome.cause, "050059467" in outcome.cause) == ("stopped", True, True)
    assert not any(record.kind == "block" or record.body.get("live") for record in heard)
    assert Launch.resuming(tmp_path, None, RunOptions(serial_reason="new board")).go().status == "complete"
    assert any(text.endswith("Used anyway: new board") for text in certificate(tmp_path).departures)
