"""Real transports through pyvisa-py: sockets, a Prologix adapter, and a serial port on a pseudo-terminal."""

import socket
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from calbench.cli.commands.sim import serve
from calbench.running.simulation import served_hands
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.bench.rack import Rack, visa_manager
from calbench_acquisition.errors import InputError, Interrupted
from calbench_drivers.clock import SystemClock, Timer
from calbench_drivers.errors import LinkError
from calbench_drivers.roles import Measurement, Output, Quantity
from calbench_sim.faults import Fault, FaultKind
from calbench_sim.links import pseudo_terminal
from tests.drivers.dialogue import read
from tests.served import serving
from tests.support import SMALL_JOB, write

TEMPERATURE = Measurement(Quantity.TEMPERATURE)


def rack_of(served, checkpoint=lambda: None):
    bench = load_bench(served.bench).bench
    return closing(Rack(bench, visa_manager(bench), Timer(SystemClock(), checkpoint)))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
@pytest.mark.parametrize("role", ["thermometer", "dvm"])
def test_serial_port(tmp_path, role):
    with serving(tmp_path, SMALL_JOB, adapter=True, serial=True) as served, rack_of(served) as rack:
        entry, meter = load_bench(served.bench).bench.instruments[role], rack.instruments[role]
        assert (entry.adapter if role == "dvm" else entry.address).startswith("ASRL/dev/")
        measurement = Measurement(Quantity.DC_VOLTAGE, 1.0) if role == "dvm" else TEMPERATURE
        meter.open()
        meter.configure(measurement)
        served.sim.bus.planted.append(Fault(FaultKind.CUT, 0))
        with pytest.raises(LinkError):
            read(meter, measurement)
        meter.open()
        meter.configure(measurement)
        assert read(meter, measurement).value == pytest.approx(0 if role == "dvm" else 23, abs=0.5)


def test_serial_lines_are_refused_where_there_are_none(tmp_path, monkeypatch):
    monkeypatch.setattr(pseudo_terminal, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(InputError, match="--serial: Windows has no pseudo-terminals"):
        serve(write(tmp_path / "job.yaml", SMALL_JOB), tmp_path / "bench.yaml", serial=True)


def test_an_adapter_waits_for_a_reading_slower_than_its_own_three_seconds(tmp_path):
    with serving(tmp_path, SMALL_JOB, speed=1, adapter=True) as served, rack_of(served) as rack:
        dvm, source = rack.instruments["dvm"], rack.instruments["source"]
        slow = Measurement(Quantity.DC_VOLTAGE, 1.0, integration_s=1.6)
        for instrument in (dvm, source):
            instrument.open()
        dvm.configure(slow)
        dvm.start(slow)
        # Meanwhile the bus is free for others, and an exponent's plus sign reaches them.
        source.send("OUT 1.5E+00 V, +50 HZ")
        assert source.link.query("OUT?").startswith("1.5000000E+00,V")
        assert dvm.fetch(slow).value == pytest.approx(0, abs=1e-5)


def test_after_a_timeout_no_query_passes_until_the_link_is_in_step_again(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served, rack_of(served) as rack:
        dvm = rack.instruments["dvm"]
        dvm.open()
        served.sim.bus.planted.append(Fault(FaultKind.LATE, 0, any_reply=True))
        with pytest.raises(LinkError, match="no reply"):
            dvm.link.query("REV?", timeout_s=0.05)
        with pytest.raises(LinkError, match="may still be under way"):
            dvm.link.query("TERM?")
        dvm.identify()
        assert dvm.link.query("TERM?") == "1"


@pytest.mark.parametrize("adapter", [False, True])
def test_a_stop_cuts_into_a_long_reading_and_the_source_still_goes_off(tmp_path, adapter):
    stop_at_s = [float("inf")]

    def checkpoint():
        if time.monotonic() > stop_at_s[0]:
            stop_at_s[0] = float("inf")
            raise Interrupted

    with (
        serving(tmp_path, SMALL_JOB, speed=1, adapter=adapter) as served,
        rack_of(served, checkpoint) as rack,
    ):
        dvm, long = rack.instruments["dvm"], Measurement(Quantity.DC_VOLTAGE, 1.0, integration_s=20)
        for role in ("source", "dvm"):
            rack.instruments[role].open()
        dvm.configure(long)
        rack.sources["source"].apply(Output(1.0))
        assert served_hands(load_bench(served.bench).bench.served.port)("harm", {})["live"] == ["source"]
        dvm.start(long)
        stop_at_s[0] = time.monotonic() + 0.1
        with pytest.raises(Interrupted):
            dvm.link.answer(60)
        assert (rack.make_safe(), served.rig.drives) == ({}, {})


def test_nagle_is_off(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served, rack_of(served) as rack:
        rack.instruments["dvm"].open()
        resource = rack.instruments["dvm"].link.port._resource
        assert resource.visalib.sessions[resource.session].interface.getsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY
        )


def test_off_gpib_a_served_calibrator_ignores_commands_until_it_is_told_remote(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served, rack_of(served) as rack:
        source = rack.instruments["source"]
        source.preamble = lambda: ()
        source.identify()
        assert not source.status() & 2048
        source.send("REMOTE")
        assert source.status() & 2048
