import pytest

from calbench.running.dry_run import DryRun
from calbench_acquisition.engine.control import Control, Mailbox
from calbench_acquisition.procedure.operator import OperatorMeter
from calbench_drivers.roles import Measurement, Quantity
from tests.support import small_job


@pytest.mark.parametrize(
    ("answers", "value"),
    [
        (["555", ""], 555),
        (["0,55 kW", "yes"], 550),
        (["545", "554", ""], 554),  # a slip, typed over
        (["five", "555 V", "555", ""], 555),
        (["5550", "555", ""], 555),  # implausible, and corrected
        (["5550", "", "555", ""], 555),  # Enter does not wave it through
        (["5550", "5550.0"], 5550),  # implausible, and meant
    ],
)
def test_typed_readings(answers, value):
    meter = OperatorMeter("wattmeter", lambda _prompt: answers.pop(0))
    assert meter.fetch(Measurement(Quantity.POWER, expected=550)).value == value
    assert answers == []


def test_a_pause_comes_after_the_cycle_with_the_outputs_off_and_repeats_none(tmp_path):
    dry_run, mailbox, drives_while_paused = DryRun(small_job()), Mailbox(tmp_path), []
    dry_run.surroundings.control = Control(mailbox)

    def operate(record):
        if record.kind == "attempt" and (record.body["block"], record.body["cycle"]) == ("P1: voltage", 2):
            mailbox.request_pause()
        if record.kind == "paused":
            drives_while_paused.append(dict(dry_run.simulation.bench.rig.drives))
            mailbox.request_continue()

    dry_run.writer.listeners.append(operate)
    assert dry_run.run().history.status == "complete"
    assert drives_while_paused == [{}]
    assert [r.body["cycle"] for r in dry_run.records if r.kind == "attempt"] == [1, 2, 3] * 3
