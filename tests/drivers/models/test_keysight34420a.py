import pytest

from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.roles import Measurement, Output, Quantity
from tests.drivers.dialogue import dialogue, read

IDENTITY = ("*IDN?", "HEWLETT-PACKARD,34420A,0,3.0-5.0-2.0")
CLEAN = ("SYST:ERR?", '+0,"No error"')
SET_INPUT = ["ROUT:TERM FRON1", "INP:FILT:STAT OFF", "TRIGGER:SOURCE IMM", "SAMPLE:COUNT 1", CLEAN]
READ_BACK = [
    ("ROUT:TERM?", "FRON"),
    ("INP:FILT:STAT?", "0"),
    ("TRIGGER:SOURCE?", "IMM"),
    ("SAMPLE:COUNT?", "+1"),
]
EMF = Measurement(Quantity.DC_VOLTAGE, 0.0077, integration_s=0.4)
READING = ("READ?", "+7.01234567E-03")


def identified(*script):
    return dialogue("keysight-34420a", [IDENTITY, *script])


def test_from_opening_to_a_reading():
    script = [
        *(CLEAN, "*RST", *SET_INPUT, *READ_BACK, CLEAN),
        *(*SET_INPUT, *READ_BACK),
        *("SENS:VOLT:DC:RANG:AUTO OFF", "SENS:VOLT:DC:RANG 0.01", "SENS:VOLT:DC:NPLC 20", CLEAN),
        *(("SENS:VOLT:DC:RANG?", "+1.00000000E-02"), ("SENS:VOLT:DC:NPLC?", "+2.00000000E+01")),
        *(READING, ("SENS:VOLT:DC:RANG:AUTO?", "0"), CLEAN),
    ]
    with identified(*script) as detector:
        detector.open()
        detector.configure(EMF)
        assert read(detector, EMF) == (0.00701234567, READING[1])
        assert detector.link.port.timeouts_s[-3] == pytest.approx(4.2)


def test_a_serial_link_needs_remote_first():
    with dialogue("keysight-34420a", ["SYST:REM", IDENTITY], gpib=False) as detector:
        detector.identify()
        assert detector.identity == IDENTITY[1]


@pytest.mark.parametrize(
    "read_back", [[("ROUT:TERM?", "FRON2")], [READ_BACK[0], ("INP:FILT:STAT?", "1")]], ids=["input", "filter"]
)
def test_a_setting_that_it_did_not_take(read_back):
    with (
        identified(*SET_INPUT, *read_back) as detector,
        pytest.raises(InstrumentError, match="refused or lost"),
    ):
        detector.identify()
        detector.configure(EMF)


@pytest.mark.parametrize(
    ("script", "error", "cause"),
    [
        ([("READ?", "+9.90000000E+37")], InvalidReadingError, "overload"),
        ([("READ?", "567E-03")], LinkError, "malformed"),
        ([("READ?", "+7.01234567E-03,+7.01234567E-03")], LinkError, "malformed"),
        ([READING, ("SENS:VOLT:DC:RANG:AUTO?", "1")], InstrumentError, "refused or lost"),
    ],
    ids=["overload", "cut", "two readings", "restart"],
)
def test_what_is_no_reading(script, error, cause):
    with identified(*script) as detector, pytest.raises(error, match=cause):
        detector.identify()
        read(detector, EMF)


def test_the_peak_of_an_ac_signal_counts_against_its_input():
    connected = Measurement(Quantity.DC_VOLTAGE, 100, load=Output(100, frequency_hz=50))
    with dialogue("keysight-34420a", []) as dvm, pytest.raises(InstrumentError, match=r"141\.42 V peak"):
        dvm.configure(connected)
