"""What each kind of link does to an unwary client, on the simulated VISA library and a silent gateway."""

import itertools
import socket
import threading
from contextlib import closing

import pytest
import pyvisa
from pyvisa.constants import ControlFlow, Parity, StopBits

from calbench_acquisition.bench.instruments import InstrumentEntry
from calbench_acquisition.errors import Interrupted
from calbench_drivers.clock import SystemClock, Timer
from calbench_drivers.errors import LinkError, WrongInstrumentError
from calbench_drivers.links.port import Framing, VisaPort
from calbench_drivers.roles import Measurement, Output, Quantity
from calbench_sim.clock import VirtualClock
from calbench_sim.faults import Bus
from calbench_sim.links.prologix import UsbAdapter
from calbench_sim.links.visa import resource_manager
from calbench_sim.models import known_models
from tests.drivers.dialogue import read
from tests.drivers.links.lan_servers import PROTOCOLS, Talker, on_lan
from tests.drivers.simulated import PlainRig

SERIAL, SOCKET, GPIB = "ASRL1::INSTR", "TCPIP0::127.0.0.1::1::SOCKET", "GPIB0::7::INSTR"
VXI11, HISLIP = "TCPIP0::127.0.0.1::inst0::INSTR", "TCPIP0::127.0.0.1::hislip0::INSTR"
GATEWAY, USB = "TCPIP0::127.0.0.1::gpib0,7::INSTR", "USB0::0x2A8D::0x0101::MY1::0::INSTR"
AR488 = "behind an AR488"
EVERY_WAY = [SERIAL, SOCKET, GPIB, VXI11, HISLIP, GATEWAY, USB, AR488]
VOLTS = Measurement(Quantity.DC_VOLTAGE, 5.0)


class Wired:
    """A simulated `model` at `address`, and a driver for it."""

    def __init__(self, address, model="keysight-34420a", **keys):
        self.clock = VirtualClock()
        self.rig = PlainRig({}, self.clock, seed=1)
        self.simulator = known_models()[model](model, "it", self.rig)
        far_ends, place = {address: self.simulator}, {"address": address}
        if address == AR488:
            self.adapter = UsbAdapter({7: self.simulator}, Bus(self.rig, [self.simulator]), self.clock)
            far_ends, place = {SERIAL: self.adapter}, {"address": GPIB, "adapter": SERIAL}
        entry = InstrumentEntry(**{"model": keys.pop("driver", model)} | place | keys)
        manager = resource_manager(far_ends, self.clock)
        self.driver = entry.connect("it", 50.0, manager, Timer(self.clock), lambda _direction, _text: None)
        self.link = self.driver.link

    def answers(self, *chunks):
        """The next query gets these bytes, each chunk a number of seconds from now."""

        def receive(_message):
            del self.simulator.receive
            self.simulator.outbox.extend((self.clock.monotonic_s() + s, data) for s, data in chunks)

        self.simulator.receive = receive


@pytest.mark.parametrize("address", EVERY_WAY)
def test_a_meter_opens_without_errors_and_reads_over_every_link(address):
    wired = Wired(address)
    for _ in range(2):
        assert wired.driver.open() == []
    wired.driver.configure(VOLTS)
    assert read(wired.driver, VOLTS).value == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize("delay_s", [0, 0.099, 0.1, 2.5])
@pytest.mark.parametrize("reply", ["-60.00E+00", "1150.0E+00"])
def test_a_serial_port_loses_no_byte(delay_s, reply):
    wired = Wired(SERIAL)
    wired.driver.identify()
    wired.answers((delay_s, reply[:3].encode()), (delay_s + 0.4, reply[3:].encode() + b"\n"))
    assert wired.link.query("READ?") == reply


@pytest.mark.parametrize("address", [SERIAL, SOCKET])
def test_half_a_line_after_the_identity_is_not_taken_for_silence(address):
    wired = Wired(address)
    receive = wired.simulator.receive

    def receive_and_babble(message):
        receive(message)
        if "IDN" in message:
            wired.simulator.outbox.append((0.0, b"-1"))

    wired.simulator.receive = receive_and_babble
    with pytest.raises(LinkError, match="cut short"):
        wired.driver.identify()


@pytest.mark.parametrize("address", [SERIAL, SOCKET, GPIB])
def test_an_empty_line_is_no_reply(address):
    wired = Wired(address)
    wired.driver.identify()
    wired.answers((0, b"\r\n"), (0.5, b"\n"), (1, b"+1.5\r\n"))
    assert wired.link.query("READ?") == "+1.5"


def test_a_long_command_reaches_a_slow_serial_port_in_pieces_that_fit_its_timeout():
    wired = Wired(SERIAL, baud_rate=1200)
    wired.driver.identify()
    library, pieces = wired.link.port._resource.visalib, []
    write = library.write
    library.write = lambda session, data: pieces.append(data) or write(session, data)
    assert wired.link.query("SYST:ERR?").startswith("+0")
    assert b"".join(pieces) == b"SYST:ERR?\n"
    # A character takes at most 12 bits.
    assert max(map(len, pieces)) * 12 / 1200 < wired.link.port._resource.timeout / 1000


@pytest.mark.parametrize("address", [VXI11, HISLIP, USB, GPIB])
def test_the_wrong_instrument_is_not_left_with_an_error(address):
    wired = Wired(address, driver="keysight-34970a")
    with pytest.raises(WrongInstrumentError):
        wired.driver.identify()
    assert not [error for error in wired.simulator.errors if "-420" in error]


def test_a_read_with_nothing_asked_ends_on_hislip():
    wired = Wired(HISLIP)
    wired.driver.identify()
    with pytest.raises(TimeoutError):
        wired.link.port.read_line(1)


def profile(**keys):
    return {"identity": "34420A", "readings": {"dc_voltage": {"query": "READ?"}}} | keys


@pytest.mark.parametrize("address", [GPIB, VXI11, HISLIP, USB, AR488])
def test_eoi_alone_ends_a_reply_where_the_profile_says_so(address):
    wired = Wired(address, driver="profile", profile=profile(read_termination="none"))
    wired.simulator.reply_ending = ""
    wired.driver.open()
    wired.answers((1, b"-1.25"))
    assert read(wired.driver, VOLTS).value == -1.25


def test_otherwise_it_is_a_cut_reply_and_the_message_names_the_key():
    wired = Wired(GPIB, driver="profile", profile=profile())
    wired.simulator.reply_ending = ""
    with pytest.raises(LinkError, match=r"cut short.*read_termination: none"):
        wired.driver.open()


@pytest.mark.parametrize("address", [SERIAL, SOCKET])
def test_there_is_no_eoi_on_a_stream(address):
    with pytest.raises(ValueError, match="no EOI"):
        InstrumentEntry(model="profile", address=address, profile=profile(read_termination="none"))


@pytest.mark.parametrize("address", [GPIB, GATEWAY, AR488])
def test_a_held_write_is_waited_for(address):
    wired = Wired(address)
    wired.driver.identify()
    wired.simulator.hold_bus(8)
    wired.driver.send("*RST")
    assert wired.driver.drain_errors() == []
    assert wired.clock.monotonic_s() > 8
    wired.simulator.hold_bus(60)
    with pytest.raises(LinkError):
        wired.driver.drain_errors()


def test_an_ar488_is_restarted_once_and_switches_a_source_off():
    wired = Wired(AR488, "fluke-5522a")
    wired.driver.open()
    wired.driver.apply(Output(1.0))
    assert wired.rig.drives
    # An answer that never comes puts the adapter out of step.
    wired.adapter.instruments, instruments = {}, wired.adapter.instruments
    with pytest.raises(LinkError):
        wired.driver.confirm_on()
    wired.adapter.instruments = instruments
    wired.driver.standby()
    assert (wired.rig.drives, wired.adapter.restarts) == ({}, 1)


def test_serial_settings_of_the_bench_file_reach_the_port():
    line = {"baud_rate": 4800, "data_bits": 7, "parity": "Even", "stop_bits": 2, "flow_control": "DTR/DSR"}
    wired = Wired(SERIAL, driver="profile", profile=profile(), **line)
    wired.driver.identify()
    port = wired.link.port._resource
    found = (port.baud_rate, port.data_bits, port.parity, port.stop_bits, port.flow_control)
    assert found == (4800, 7, Parity.even, StopBits.two, ControlFlow.dtr_dsr)


@pytest.mark.parametrize(
    ("keys", "flow"), [({}, ControlFlow.rts_cts), ({"flow_control": "none"}, ControlFlow.none)]
)
def test_the_bench_file_overrides_the_flow_control_of_a_driver(keys, flow):
    wired = Wired(SERIAL, "fluke-1502a", **keys)
    wired.driver.identify()
    assert wired.link.port._resource.flow_control == flow


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"address": GPIB, "parity": "even"}, "only a serial port"),
        ({"address": SERIAL, "parity": "mark"}, "'none', 'even' or 'odd'"),
        ({"address": SERIAL, "stop_bits": 3}, "less than or equal to 2"),
    ],
)
def test_serial_settings_that_cannot_be_met_are_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        InstrumentEntry(model="keysight-34420a", **keys)


@pytest.mark.parametrize("address", ["TCPIP0::gpib-room::3490::SOCKET", "ASRL/dev/gpib_lab::INSTR"])
def test_a_name_with_gpib_in_it_is_not_gpib(address):
    # A calibrator that is taken for one on GPIB gets no REMOTE, and then ignores STBY.
    assert not VisaPort(None, address, Framing(), Timer(VirtualClock())).is_gpib


class Failing:
    def __init__(self, message):
        self.message = message

    def open_resource(self, _address, **_options):
        raise ValueError(self.message)


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ({"address": GPIB}, ['visa: "@ivi"', "adapter:"]),
        ({"address": USB}, ["PyUSB", "libusb"]),
        ({"address": SERIAL}, ["calbench find", "another program"]),
        ({"address": SOCKET}, ["port number", "one connection"]),
        ({"address": GATEWAY}, ["gateway"]),
        ({"address": HISLIP}, ["calbench find --host 127.0.0.1"]),
        ({"address": GPIB, "adapter": SERIAL}, ["adapter", "calbench find"]),
    ],
)
def test_a_failed_connection_says_what_to_try(place, words):
    entry = InstrumentEntry(model="keysight-34420a", **place)
    meter = entry.connect("it", 50.0, Failing("no backend"), Timer(VirtualClock()), lambda _d, _t: None)
    with pytest.raises(LinkError, match="no backend") as failure:
        meter.open()
    assert [word for word in words if word not in str(failure.value)] == []


def test_a_silent_serial_port_names_its_settings():
    wired = Wired(SERIAL, baud_rate=4800, parity="even", data_bits=7, stop_bits=2)
    wired.simulator.reply = lambda _text: None
    with pytest.raises(LinkError, match=r"no reply.*4800 baud, 7E2"):
        wired.driver.open()


@pytest.mark.parametrize(("ending", "key"), [(b"\n", "lf"), (b"\r\n", "lf"), (b"", "none")])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_through_pyvisa_py_itself(protocol, ending, key):
    talker = Talker({b"*IDN?": b"ACME,34420A,0,1" + ending, b"READ?": b"-1.25" + ending})
    with on_lan(protocol, talker) as address:
        entry = InstrumentEntry(model="profile", address=address, profile=profile(read_termination=key))
        manager, timer = pyvisa.ResourceManager("@py"), Timer(SystemClock())
        with closing(entry.connect("it", 50.0, manager, timer, lambda _d, _t: None)) as meter:
            for _ in range(2):
                meter.open()
                assert [read(meter, VOLTS).value for _ in range(2)] == [-1.25, -1.25]
    assert talker.unasked_reads == 0


def stopping_after(checkpoints):
    count = itertools.count(1)

    def checkpoint():
        if next(count) == checkpoints:
            raise Interrupted

    return Timer(SystemClock(), checkpoint)


@pytest.mark.parametrize("form", ["127.0.0.1,{}::gpib0,7", "127.0.0.1::hislip0,{}"])
def test_a_silent_gateway_keeps_neither_the_pulse_nor_a_stop_waiting(form):
    with socket.create_server(("127.0.0.1", 0)) as gateway:
        address = f"TCPIP0::{form.format(gateway.getsockname()[1])}::INSTR"
        port = VisaPort(pyvisa.ResourceManager("@py"), address, Framing(), stopping_after(4))
        with closing(port), pytest.raises(Interrupted):
            port.reset()


def test_a_write_that_was_given_up_is_not_overtaken():
    release, arrived = threading.Event(), []

    class Holding:
        def open_resource(self, _address, **_options):
            return self

        def write_raw(self, data):
            assert data != b"OPER\n" or release.wait(30)
            arrived.append(data)

        clear = close = lambda _self: None

    timer = Timer(SystemClock())
    with closing(VisaPort(Holding(), GPIB, Framing(), timer)) as port:
        port.reset()
        timer.checkpoint = stopping_after(1).checkpoint
        with pytest.raises(Interrupted):
            port.write("OPER")
        threading.Timer(0.2, release.set).start()
        port.reset()
        port.write("STBY")
    assert arrived == [b"OPER\n", b"STBY\n"]


def test_a_socket_that_its_peer_has_closed_says_so():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with closing(
            VisaPort(pyvisa.ResourceManager("@py"), address, Framing(), Timer(SystemClock()))
        ) as port:
            port.reset()
            server.accept()[0].close()
            with pytest.raises(ConnectionError, match="closed the connection"):
                port.read_line(2)
