"""What a bench adds to an n-point job, and what the simulator's connections do to a budget without them."""

import pytest

from calbench.jobs import checked_procedure, load_job, parse_job
from calbench.results.calibration import analyse, open_run
from calbench.running.dry_run import DryRun
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench.running.validation import validate
from calbench.tables.export import export_readings
from calbench.views.item import set_ups_of
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.procedure.item_set_up import recorded_set_up
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.methods.n_point.connection import Connection
from calbench_sim.rigs.n_point import NPointRig
from tests.analysis.methods.test_n_point import job_text
from tests.support import small_job, write

AC_CURRENT = "{function: ac_current, value: 100 mA, range: 100 mA, frequency: 400 Hz}"
BOX = (
    "{model: Box, kind: source, source: plate, intervals: {1 y: {within: 5 K}}, "
    "tables: [{function: ohms, columns: 1 y, rows: [{range: 10 kΩ, limits: 0.01 %}]}]}"
)
BENCH = """format: 1
instruments:
  item: {{model: {}, address: "GPIB0::22::INSTR", options: {{{}}}}}
  {}: {{model: {}, address: "GPIB0::4::INSTR", options: {{{}}}}}
limits: {{voltage: 30 V, current: 1 A}}
"""


def with_options(monkeypatch, role, **options):
    usual = NPointRig.instruments
    monkeypatch.setattr(
        NPointRig, "instruments", lambda self: usual(self) | {role: usual(self)[role] | {"options": options}}
    )


def of_specification(calibration):
    (row,) = (
        x for x in calibration.evaluation.results[0].model.inputs if x.key == "Reference, specification"
    )
    return row.standard_uncertainty * 2.58


def test_load_compensation_reaches_the_run_its_amendment_and_its_successor(tmp_path, monkeypatch):
    """With LCOMP ON the 5520A's limit is 0.2 % + 100 µA."""
    job = write(tmp_path / "job.yaml", job_text(AC_CURRENT, more="item: {specification: keysight-34461a}"))
    with monkeypatch.context() as patch:
        with_options(patch, "source", lcomp="on")
        Launch(load_job(job), None, tmp_path / "run", RunOptions()).go()
    run = open_run(tmp_path / "run")
    assert "At P1, the limits of the Fluke 5520A are those with LCOMP ON." in run.job.particulars()
    analyse(job, tmp_path / "run", tmp_path / "amended")
    Launch(load_job(job), None, tmp_path / "left", RunOptions(as_found=tmp_path / "run")).go()
    left = open_run(tmp_path / "left")
    found = [of_specification(x) for x in (run, open_run(tmp_path / "amended"), left.as_found, left)]
    assert found == pytest.approx([300e-6, 300e-6, 300e-6, 60e-6])
    with pytest.raises(InputError, match="other limits than the run began with"):
        Launch.resuming(tmp_path / "run", None, RunOptions())


@pytest.mark.parametrize(
    ("point", "item", "reference", "option"),
    [
        ("ac_voltage, value: 1 V, frequency: 1 kHz", "fluke-5520a", "hp-3458a", "ac_method: analog"),
        ("dc_voltage, value: 1 V", "fluke-5520a", "hp-3458a", "autozero: 'off'"),
        ("ac_voltage, value: 1 V, frequency: 1 kHz", "keysight-34401a", "fluke-5700a", "ac_transfer: 'off'"),
    ],
)
def test_an_option_with_no_table_is_refused(point, item, reference, option):
    text = job_text(
        f"{{function: {point}}}", f"{{specification: {reference}}}", f"item: {{specification: {item}}}"
    )
    role = "reference" if reference == "hp-3458a" else "source"
    with pytest.raises(
        InputError, match=f"`{option.replace(chr(39), '')}`, for which its specification has no limit"
    ):
        plan(
            parse_job(text, "job.yaml"),
            parse_bench(BENCH.format(item, "", role, reference, option), "bench.yaml"),
        )


def test_an_option_that_the_points_do_not_use_is_let_be():
    text = job_text(reference="{specification: hp-3458a}", more="item: {specification: fluke-5520a}")
    bench = BENCH.format("fluke-5520a", "lcomp: 'on'", "reference", "hp-3458a", "ac_method: analog")
    assert plan(parse_job(text, "job.yaml"), parse_bench(bench, "bench.yaml")).expected


def recorded(text, bench):
    bench_file = parse_bench(bench, "bench.yaml")
    return recorded_set_up(checked_procedure(parse_job(text, "job.yaml"), bench_file), bench_file.bench)


def test_each_point_has_the_terminals_that_it_uses_though_one_short_serves_all():
    points = (
        "{function: dcv, value: 0 V, range: 1 V, input: short}, {function: dci, value: 1 mA}, "
        "{function: ohms, value: 0 Ω, range: 1 kΩ, wires: 4, input: short}"
    )
    found = recorded(
        job_text(points), BENCH.format("keysight-34401a", "terminals: rear", "source", "fluke-5520a", "")
    )
    assert [x["terminals"] for x in found.values()] == [
        ["rear input HI / LO"],
        ["rear input HI / LO", "rear sense HI / LO"],
        ["rear input I / LO"],
    ]


def test_a_setting_of_one_part_of_a_point_names_that_part():
    dry_run = DryRun(small_job())
    blocks = checked_procedure(dry_run.job_file, dry_run.bench_file)
    found = recorded_set_up(blocks, dry_run.bench_file.bench)["P1"]
    assert found["terminals"] == ["UL1 / N", "IL1 in / out"]
    times = [x for x in found["settings"] if x.startswith("integration")]
    assert [x.partition("(")[2] for x in times] == ["voltage, current)", "phase)"]


def test_nothing_is_recorded_of_an_item_that_a_person_sets():
    bench = BENCH.format("operator", "", "source", "fluke-5520a", "").replace(
        'address: "GPIB0::22::INSTR", ', ""
    )
    assert recorded(job_text(), bench) == {"P1": {}}


def test_a_run_is_not_resumed_on_other_terminals_than_it_has_on_record(tmp_path):
    front, rear = (
        BENCH.format("keysight-34401a", f"terminals: {x}", "source", "fluke-5520a", "")
        for x in ("front", "rear")
    )
    header = {"set_up": recorded(job_text(), front), "seed": None, "simulated": False}
    RunFolder.create(tmp_path / "run", job_text(), front, header)
    Launch.resuming(tmp_path / "run", parse_bench(front + "# moved\n", "bench.yaml"), RunOptions())
    with pytest.raises(InputError, match="sets or wires the item otherwise at P1"):
        Launch.resuming(tmp_path / "run", parse_bench(rear, "bench.yaml"), RunOptions())


def test_the_item_s_settings_are_stated_once_for_each_function(tmp_path, monkeypatch):
    with_options(monkeypatch, "item", ac_filter="by_frequency")
    tones = ", ".join(f"{{function: acv, value: 1 V, frequency: {x} Hz}}" for x in (50, 1000, 2000))
    text = job_text(f"{{function: dcv, value: 1 V}}, {{function: dcv, value: 10 V}}, {tones}")
    Launch(parse_job(text, "job.yaml"), None, tmp_path / "run", RunOptions()).go()
    run = open_run(tmp_path / "run")
    usual = "10 power line cycles, autozero on, input above 10 GΩ up to the 10 V range"
    assert set_ups_of(run) == [
        ("DC voltage", usual, "front input HI / LO", "5"),
        ("AC voltage", "at P3: 3 Hz filter; at P4, P5: 20 Hz filter", "front input HI / LO", "5"),
    ]
    analyse(tmp_path / "run" / "job.yaml", tmp_path / "run", tmp_path / "amended")
    assert set_ups_of(open_run(tmp_path / "amended")) == set_ups_of(run)


@pytest.mark.parametrize(
    ("rows", "point", "reference", "more"),
    [
        ("at_zero", "dcv, value: 0 V, range: 100 mV, input: short", "{specification: fluke-5520a}", ""),
        (
            "at_zero",
            "ohms, value: 0 Ω, range: 100 Ω, wires: 2, input: short",
            "{specification: fluke-5520a}",
            "",
        ),
        (
            "of_leads",
            "ohms, value: 100 Ω, wires: 2",
            "{specification: box, rows: [{function: ohms, value: 100 Ω, u: 1 mΩ, drift: none}]}",
            f"zero: false\nspecifications: {{box: {BOX}}}",
        ),
        (
            "of_loading",
            "acv, value: 300 mV, frequency: 1 kHz",
            "{specification: fluke-5520a, rows: [{function: acv, value: 300 mV, u: 2 µV, drift: none}]}",
            "",
        ),
    ],
)
def test_validate_finds_a_budget_without_its_connection(monkeypatch, rows, point, reference, more):
    more += "\nitem: {specification: keysight-34401a}"
    job_file = parse_job(job_text(f"{{function: {point}}}", reference, more), "job.yaml")
    assert validate(job_file, range(1, 13), workers=1).ok
    monkeypatch.setattr(Connection, rows, lambda *_: iter(()))
    assert not validate(job_file, range(1, 13), workers=1).ok


def test_a_run_keeps_the_temperature_of_a_point_beyond_the_item_s_band():
    run = DryRun(parse_job(job_text(), "job.yaml"))
    rig = run.simulation.bench.rig
    rig.room = lambda _: (31.0, 45.0)
    limits = run.run().verdicts.statements["P1", "error"].limits
    assert float(limits.upper) == pytest.approx(400e-6 + 3 * 60e-6, abs=10e-6)


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_an_exported_table_keeps_what_the_bench_does_to_u(tmp_path, monkeypatch, name):
    points = f"{AC_CURRENT}, {{function: resistance, value: 100 Ω, range: 100 Ω, wires: 2}}"
    job = write(tmp_path / "job.yaml", job_text(points, more="item: {specification: keysight-34461a}"))
    with_options(monkeypatch, "source", lcomp="on")
    Launch(load_job(job), None, tmp_path / "run", RunOptions()).go()
    run = open_run(tmp_path / "run")
    for _ in ("as a new file", "over the last"):
        export_readings(run.job, run.history.rows(), tmp_path / name)
    for again in (analyse(job, tmp_path / name, tmp_path / "again"), open_run(tmp_path / "again")):
        # With LCOMP ON the 5520A's limit is 0.2 % + 100 µA.
        assert of_specification(again) == pytest.approx(300e-6)
        found, wanted = ([x.expanded_uncertainty for x in y.evaluation.results] for y in (again, run))
        assert found == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("lcomp on", ""), "not as `export` wrote it"),
        (('"{""lcomp"": ""on""}"', ""), "not as `export` wrote it"),
        (("{}", '"{""compensates_leads"": true}"'), "from different set-ups"),
    ],
)
def test_a_set_up_that_was_edited_is_refused(tmp_path, cells, cause):
    job = write(tmp_path / "job.yaml", job_text("{function: dc_current, value: 100 mA}"))
    rows = ["point,item,reference,set_up", *(f"P1,0.10001,0.1,{cell}" for cell in cells)]
    with pytest.raises(InputError, match=cause):
        analyse(job, write(tmp_path / "table.csv", "\n".join(rows)))
