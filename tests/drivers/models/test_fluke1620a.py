import socket
import threading
from contextlib import closing

import pytest
from pyvisa import ResourceManager

from calbench_acquisition.bench.instruments import InstrumentEntry
from calbench_drivers.clock import SystemClock, Timer
from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.roles import Measurement, Quantity
from tests.drivers.dialogue import dialogue, read

TEMPERATURE, HUMIDITY = Measurement(Quantity.TEMPERATURE), Measurement(Quantity.HUMIDITY)
NO_ERROR, ATTACHED = ("*STB?", "0"), ("STAT:MEAS:COND?", "16")
OPEN = [("*IDN?", "HART,1620,A63,1.10"), NO_ERROR, "FORM:TDST:STAT 1", NO_ERROR]
NEW = ("MEAS? 1", "1,1,25.629,C,29.32,%,2003,9,16,11,2,38")
OLD = ("MEAS? 1", "0,1,25.629,C,29.32,%,2003,9,16,11,2,38")
NEXT = ("MEAS? 1", "1,1,25.576,C,29.30,%,2003,9,16,11,2,40")


def monitor(*script):
    return dialogue("fluke-1620a", [*OPEN, *script], gpib=False)


def test_one_reply_serves_each_quantity_once():
    with monitor(ATTACHED, NEW, ATTACHED, NO_ERROR, OLD, NEXT, ATTACHED, NO_ERROR) as room:
        room.open()
        room.configure(TEMPERATURE)
        assert read(room, TEMPERATURE) == (25.629, NEW[1])
        assert read(room, HUMIDITY) == (29.32, NEW[1])
        assert read(room, HUMIDITY).value == 29.30


def test_the_unused_half_of_a_reply_does_not_keep():
    with monitor(NEW, ATTACHED, NO_ERROR, NEXT, ATTACHED, NO_ERROR) as room:
        room.open()
        read(room, TEMPERATURE)
        room.link.timer.sleep(60)
        assert read(room, HUMIDITY).value == 29.30


def test_fahrenheit_on_the_second_channel():
    reply = ("MEAS? 2", "1,2,77.000,F,37.96,%,2003,9,16,11,2,38")
    with monitor(reply, ("STAT:MEAS:COND?", "32"), NO_ERROR) as room:
        room.open()
        assert read(room, Measurement(Quantity.TEMPERATURE, channel=2)).value == pytest.approx(25)


def test_a_monitor_that_has_stopped_measuring():
    with monitor(*[OLD] * 41) as room, pytest.raises(InvalidReadingError, match="no new value"):
        room.open()
        read(room, TEMPERATURE)


def test_a_missing_sensor_gives_no_reading_however_plausible():
    with monitor(NEW, ("STAT:MEAS:COND?", "32")) as room:
        room.open()
        with pytest.raises(InvalidReadingError, match="no sensor is attached to channel 1"):
            read(room, TEMPERATURE)


@pytest.mark.parametrize("humidity", ["0.00", "120.00", "nan", ""])
def test_an_impossible_humidity(humidity):
    with monitor(("MEAS? 1", NEW[1].replace("29.32", humidity)), ATTACHED, NO_ERROR) as room:
        room.open()
        with pytest.raises(InvalidReadingError, match="humidity"):
            read(room, HUMIDITY)


def test_the_plain_reply_is_refused_for_it_names_no_unit():
    with monitor(("MEAS? 1", "25.576,29.30")) as room, pytest.raises(LinkError, match="malformed"):
        room.open()
        read(room, TEMPERATURE)


def test_the_error_queue_is_read_when_the_status_byte_says_so():
    errors = [("*STB?", "4"), ("SYST:ERR?", '-113,"Undefined header"'), ("SYST:ERR?", '0,"No error"')]
    with monitor(NEW, ATTACHED, *errors) as room, pytest.raises(InstrumentError, match="-113"):
        room.open()
        read(room, TEMPERATURE)


def test_on_a_real_socket_with_the_optional_line_feed():
    replies = dict([OPEN[0], NO_ERROR, ATTACHED, NEW])

    def answer(server):
        with server.accept()[0] as connection:
            pending = b""
            while received := connection.recv(100):
                *commands, pending = (pending + received).split(b"\r")
                connection.sendall(
                    "".join(f"{replies[x]}\r\n" for x in map(bytes.decode, commands) if x in replies).encode()
                )

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, args=(server,), daemon=True).start()
        entry = InstrumentEntry(
            model="1620A", address=f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        )
        with closing(
            entry.connect("room", 50.0, ResourceManager("@py"), Timer(SystemClock()), lambda *_: None)
        ) as room:
            room.open()
            assert read(room, TEMPERATURE) == (25.629, NEW[1])
