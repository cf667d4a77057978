"""Drivers from other packages. The meter is the manual's own example."""

import re
import sys

import pytest

from calbench.running.dry_run import DryRun
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.errors import InputError
from calbench_drivers.clock import Timer
from calbench_drivers.links.link import Link
from calbench_drivers.registry import driver_named
from calbench_drivers.roles import Measurement, Quantity
from calbench_sim.clock import VirtualClock
from tests.drivers.dialogue import ScriptedPort, read
from tests.support import ROOT, edit_bench, setting, small_job

MANUAL = (ROOT / "docs" / "adding-a-driver.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]

#: Uses only what the first release offered, and has none of the later hooks.
FIRST_SOURCE = """
import math

from calbench.driver_api import Instrument, SourceTrippedError


class Dv1(Instrument):
    models = {"acme-dv1": "FLUKE,5522A,"}
    error_query = "ERR?"

    def preamble(self):
        return ("STBY",)

    def initialise(self):
        self.send("*RST", "CUR_POST A20")

    def apply(self, output):
        levels = [f"{x:.9g} {unit}" for x, unit in ((output.voltage_v, "V"), (output.current_a, "A")) if x]
        self.send(f"OUT {', '.join(levels)}, {output.frequency_hz:g} HZ")
        if len(levels) == 2:
            self.send(f"DPF {math.cos(math.radians(output.phase_deg)):.8f},LAG")
        self.send("OPER")
        self.link.timer.sleep(5)
        self.check_errors()

    def is_on(self):
        return int(self.query_number("ISR?")) & 1

    def confirm_on(self):
        if not self.is_on():
            raise SourceTrippedError(self.link.name, "went off")

    def begin_standby(self):
        self.send("STBY")

    def standby(self):
        if not self.link.in_step:
            self.identify()
        self.send("STBY")
        if self.is_on():
            raise self.error("is still on")
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(source, name="acme-dv1"):
        metadata = tmp_path / "acme_drivers-1.0.dist-info"
        metadata.mkdir()
        for path, text in (
            (metadata / "METADATA", "Metadata-Version: 2.1\nName: acme-drivers\nVersion: 1.0\n"),
            (metadata / "entry_points.txt", f"[calbench.drivers]\n{name} = acme_drivers:Dv1\n"),
            (tmp_path / "acme_drivers.py", source),
        ):
            path.write_text(text, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    sys.modules.pop("acme_drivers", None)
    driver_named.cache_clear()


def entry_for(model):
    text = f'format: 1\ninstruments:\n  dvm: {{model: {model}, address: "GPIB0::1::INSTR"}}'
    return parse_bench(text, "bench.yaml").bench.instruments["dvm"]


def test_a_registered_driver_takes_a_reading(install):
    install(EXAMPLE)
    entry, clean = entry_for("ACME DV1"), ("SYST:ERR?", '0,"No error"')
    script = [
        ("*IDN?", "ACME,DV1,7,1"),
        clean,
        "*RST",
        clean,
        "RANGE 10",
        ("RANGE?", "10"),
        ("READ?", "9.5"),
        clean,
    ]
    port = ScriptedPort(entry.driver.framing, script, is_gpib=True)
    meter = entry.driver(Link("dvm", port, Timer(VirtualClock())), entry.settings(50.0))
    measurement = Measurement(Quantity.DC_VOLTAGE, 9, range=10)
    meter.open()
    meter.configure(measurement)
    assert read(meter, measurement).value == 9.5
    assert not port.script


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed_anywhere", "cannot be loaded: ModuleNotFoundError"),
        ("class Dv1: pass", "is not a subclass"),
        (EXAMPLE.replace("def initialise", "def initialize"), "lacks initialise"),
        (EXAMPLE.replace('"acme-dv1"', '"acme-dv2"'), "does not have 'acme-dv1'"),
        (EXAMPLE.replace("def arm", "def prepare"), "lacks one of a meter's methods"),
        (EXAMPLE + "\n    def apply(self, output): pass\n", "lacks one of a source's methods"),
    ],
    ids=["import", "class", "abstract", "name", "meter", "source"],
)
def test_a_broken_one_is_explained_and_troubles_no_other_bench(install, source, cause):
    install(source)
    assert entry_for("hp-3458a").driver.__module__ == "calbench_drivers.models.hp3458a"
    assert "acme_drivers" not in sys.modules
    with pytest.raises(InputError, match=f"bench.yaml:3: instruments.dvm.model: the driver .* {cause}"):
        entry_for("acme-dv1")


def test_none_can_replace_one_of_our_own(install):
    install(EXAMPLE.replace("acme-dv1", "hp-3458a"), name="hp-3458a")
    assert entry_for("hp-3458a").driver.__module__ == "calbench_drivers.models.hp3458a"


def test_a_source_written_for_the_first_release_does_a_whole_run(install):
    install(FIRST_SOURCE)
    dry_run = DryRun(small_job(setting("warm_up_time: 1 min")))
    edit_bench(dry_run, lambda bench: bench["instruments"]["source"].update(model="acme-dv1", options={}))
    history = dry_run.run().history
    assert (history.status, history.departures, history.live_outputs) == ("complete", [], {})
    assert history.instruments["source"].model == "acme-dv1"
    assert not dry_run.simulation.bench.rig.drives
