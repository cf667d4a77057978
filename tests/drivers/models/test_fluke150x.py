import pytest

from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.roles import Measurement, Quantity
from tests.drivers.dialogue import dialogue, read

IDENTITY = "HART,1502A,6A1202,1.10"
IDENTIFY = ["SA=0", "DU=H", "LF=ON", ("*IDN?", IDENTITY)]
TEMPERATURE = Measurement(Quantity.TEMPERATURE)


def thermometer_with(*script):
    return dialogue("fluke-1502a", script, gpib=False)


def test_from_opening_to_readings_that_are_never_the_same_sample():
    set_up = ["ST=OF", "FI=0", "U=C", ("T", "t:   23.455 C")]
    with thermometer_with(*IDENTIFY, *set_up, ("T", "t:   23.456 C"), ("T", "t:   -0.012 C")) as thermometer:
        thermometer.open()
        thermometer.configure(TEMPERATURE)
        assert read(thermometer, TEMPERATURE) == (23.456, "t:   23.456 C")
        first_s = thermometer.link.timer.now_s()
        assert read(thermometer, TEMPERATURE).value == -0.012
        assert thermometer.link.timer.now_s() - first_s == pytest.approx(2)


@pytest.mark.parametrize(
    "script",
    [
        [("SA=0", "t:   23.456 C", "SA=0"), ("DU=H", "DU=H"), *IDENTIFY[2:]],
        [*IDENTIFY[:3], ("*IDN?", f"SA=0\rDU=H\r{IDENTITY}")],
    ],
    ids=["with line feeds", "without"],
)
def test_echoes_and_unprompted_readings_are_not_taken_for_replies(script):
    with thermometer_with(*script) as thermometer:
        thermometer.identify()
        assert thermometer.identity == IDENTITY


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        ("t:  109.123 O", InstrumentError, "shows unit O"),
        ("t:   74.221 F", InstrumentError, "shows unit F"),
        ("t: ........ C", InvalidReadingError, "open or shorted"),
        ("t: -242.021 C", InvalidReadingError, "open or shorted"),
        ("3.456 C", LinkError, "malformed"),
        ("T", LinkError, "malformed"),
    ],
)
def test_what_is_no_reading(reply, error, cause):
    with thermometer_with(*IDENTIFY, ("T", reply)) as thermometer, pytest.raises(error, match=cause):
        thermometer.identify()
        read(thermometer, TEMPERATURE)
