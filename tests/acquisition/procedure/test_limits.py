"""Set points are refused before anything is switched on."""

import pytest

from calbench.jobs import checked_procedure, load_job
from calbench.methods import example_folder, method_names
from calbench.running.dry_run import DryRun
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.sequences.power_standard.transfer import TransferPlan
from tests.support import replaced, small_job

BENCH = (example_folder("power-standard") / "bench.yaml").read_text(encoding="utf-8")
ROOMY = (("{voltage: 250 V, current: 11 A}", "{voltage: 2 kV, current: 30 A}"), ("300 V", "2 kV"))
TYPED_ITEM = ('zera-com5003, address: "ASRL2::INSTR"', "operator")


@pytest.mark.parametrize("method", method_names())
def test_each_example_job_suits_its_example_bench(method):
    folder = example_folder(method)
    assert checked_procedure(load_job(folder / "job.yaml"), load_bench(folder / "bench.yaml"))


@pytest.mark.parametrize(
    ("job_changes", "bench_changes", "message"),
    [
        ([("120 V", "260 V")], [], r"job.yaml:5: points\[1\].voltage: .* limits.voltage of 250 V"),
        ([("120 V", "250 V")], [], "may be set to 251.25 V"),
        ([("5 A", "7 A")], [], "ratings.R01.current of 6 A"),
        ([("limit: 16 ppm", "limit: 16 ppm, rating: 2 A")], [], "job's rating for current_converter of 2 A"),
        (
            [],
            [("voltage_converter: {voltage: 300 V}", "voltage_converter: {voltage: 100 V}")],
            "voltage_converter",
        ),
        ([], [("current: 16 A", "current: 1 A")], "ratings.relays.current of 1 A"),
        ([], [("  R01: {current: 6 A}\n", "")], "ratings.R01.current is not stated"),
        ([], [("{voltage: 250 V, current: 11 A}", "{voltage: 250 V}")], "limits.current is not stated"),
        (
            [("120 V", "800 V")],
            [*ROOMY, TYPED_ITEM],
            "1131.4 V peak on the DVM .* rated input of 1000 V peak",
        ),
        ([("120 V", "600 V")], ROOMY, "item .* 480 V"),
        ([], [("  detector:", "  detektor:")], r"bench.yaml:\d+: instruments: .* role 'detector'"),
        ([], [("fluke-1502a", "keysight-34420a")], "does not measure temperature"),
        ([], [("fluke-5522a", "operator")], "not a source"),
    ],
)
def test_refusals(job_changes, bench_changes, message):
    with pytest.raises(InputError, match=message):
        checked_procedure(small_job(*job_changes), parse_bench(replaced(BENCH, bench_changes), "bench.yaml"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("current/R1: [103]", "current/R1: [102]"), "closes the same relays as 'voltage'"),
        (("GPIB0::7::INSTR", "GPIB::22"), "'dvm' has this address too"),
        (("GPIB0::7::INSTR", "seven"), "expected a VISA address"),
        (("hp-3458a", "hp-3548a"), "did you mean 'hp-3458a'"),
        (("terminals: front", "terminals: side"), "front, rear"),
        (
            ("converter_emf: {max: 12 mV}", "room_humidity: {max: 70 %}"),
            "needs an instrument in the role 'room'",
        ),
        (("  detector:", "  room: {model: operator}\n  detector:"), "logged by an instrument only"),
        (("format: 1", "format: 2"), "newer than this calbench"),
    ],
)
def test_bad_benches(change, message):
    with pytest.raises(InputError, match=rf"bench.yaml:\d+: .*{message}"):
        parse_bench(replaced(BENCH, [change]), "bench.yaml")


def test_a_set_point_that_a_sequence_did_not_declare_is_refused_at_the_moment(monkeypatch):
    dry_run, output = DryRun(small_job()), TransferPlan.output
    dry_run.writer.listeners.append(
        lambda _: monkeypatch.setattr(
            TransferPlan, "output", lambda plan, level, hz=0: output(plan, 2 * level, hz)
        )
    )
    assert dry_run.run().history.cause.startswith("refused: the source may be set to 237.6 V")
    assert dry_run.simulation.bench.rig.drives == {}
