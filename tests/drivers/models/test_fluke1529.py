import pytest

from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.roles import Measurement, Quantity
from tests.drivers.dialogue import dialogue, read

SECOND = Measurement(Quantity.TEMPERATURE, channel=2)
NO_ERROR = ("SYST:ERR?", '0,"No error"')
OPEN = [("*IDN?", "HART,1529,A09001,1.11"), NO_ERROR, "FORM:STAM ON", NO_ERROR]


def latest(fields, channel=2):
    return (f"FETC? {channel}", f"{fields},14,5,35,2000,9,5")


def readout(*script):
    return dialogue("fluke-1529", [*OPEN, *script], gpib=False)


def test_only_a_value_taken_after_arming_counts():
    script = [latest("1,2,20.0001,C"), latest("0,2,20.0001,C"), latest("1,2,23.4567,C"), NO_ERROR]
    with readout(*script) as thermometer:
        thermometer.open()
        thermometer.configure(SECOND)
        assert read(thermometer, SECOND) == (23.4567, "1,2,23.4567,C,14,5,35,2000,9,5")


def test_two_channels_can_be_read_together():
    both = [Measurement(Quantity.TEMPERATURE, channel=1), SECOND]
    armed = [latest("0,1,20.0,C", 1), latest("0,2,20.0,C")]
    with readout(*armed, latest("1,1,21.0,C", 1), NO_ERROR, latest("1,2,295.15,K"), NO_ERROR) as thermometer:
        thermometer.open()
        for step in (thermometer.arm, thermometer.start):
            for measurement in both:
                step(measurement)
        assert [thermometer.fetch(x).value for x in both] == pytest.approx([21, 22])


@pytest.mark.parametrize(
    ("fields", "error", "cause"),
    [
        ("1,2,0.0011,mV", InstrumentError, "shows mV, not a temperature"),
        ("1,2,......,C", InvalidReadingError, "open or shorted"),
        ("1,2,-273.1500,C", InvalidReadingError, "open or shorted"),
    ],
)
def test_what_is_no_temperature(fields, error, cause):
    with readout(latest(fields), latest(fields), NO_ERROR) as thermometer, pytest.raises(error, match=cause):
        thermometer.open()
        read(thermometer, SECOND)


@pytest.mark.parametrize("reply", ["0.0127", "1,3,23.4567,C,14,5,35,2000,9,5"], ids=["restart", "channel"])
def test_a_reply_of_another_form_or_channel(reply):
    with readout(("FETC? 2", reply)) as thermometer, pytest.raises(LinkError, match="malformed"):
        thermometer.open()
        read(thermometer, SECOND)


def test_there_is_no_fifth_channel():
    with dialogue("fluke-1529", []) as thermometer, pytest.raises(InstrumentError, match="channels 1 to 4"):
        thermometer.configure(Measurement(Quantity.TEMPERATURE, channel=5))


def test_replies_end_with_a_line_feed_on_gpib_only():
    for gpib, ending in ((True, "\n"), (False, "\r")):
        with dialogue("fluke-1529", [], gpib=gpib) as thermometer:
            assert thermometer.link.port.framing.read_termination == ending
