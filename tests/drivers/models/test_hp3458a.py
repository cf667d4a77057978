import pytest

from calbench_drivers.errors import ForbiddenCommandError, InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.instrument import Settings
from calbench_drivers.models.hp3458a import Hp3458a
from calbench_drivers.roles import Measurement, Output, Quantity
from tests.drivers.dialogue import dialogue, read

CLEAN = ("ERRSTR?", '0,"NO ERROR"')
FRONT = ("TERM?", "1")
IDENTIFY = ["TARM HOLD", "END ALWAYS", "QFORMAT NORM", ("ID?", "HP3458A")]
TEN_VOLTS = Measurement(Quantity.DC_VOLTAGE, 10.0, integration_s=2.0)


def initialise(mains="50", shown=" 49.9832556E+00"):
    return [
        ("REV?", "9,1"),
        *("RESET", "PRESET NORM", "TARM HOLD", "TRIG AUTO", "END ALWAYS", "INBUF ON"),
        *(f"LFREQ {mains}", "DCV 1000", "NDIG 8"),
        *(("TARM?", "4"), ("TRIG?", "1"), ("LFREQ?", shown)),
    ]


def configure(range_v, shown_range, nplc, shown_nplc):
    return [
        *(f"DCV {range_v}", f"NPLC {nplc}", "AZERO ON", CLEAN, ("FUNC?", f"1,{shown_range}")),
        *(("ARANGE?", "0"), ("NPLC?", shown_nplc), ("AZERO?", "1"), FRONT),
    ]


def identified(*script, **options):
    return dialogue("hp-3458a", [*IDENTIFY, *script], **options)


def test_from_opening_to_a_reading():
    script = [
        *(CLEAN, *initialise(), FRONT, CLEAN),
        *configure("10", " 10.0000000E+00", 100, " 100.000000E+00"),
        *(("TARM SGL", " 1.000000014E+01"), ("END?", "2"), CLEAN),
        *(("TARM SGL", "-1.00000001E+01"), ("END?", "2"), CLEAN),
    ]
    with identified(*script) as dvm:
        assert dvm.open() == []
        assert dvm.identity == "HP3458A, revision 9,1"
        dvm.configure(TEN_VOLTS)
        assert read(dvm, TEN_VOLTS) == (10.00000014, " 1.000000014E+01")
        assert read(dvm, TEN_VOLTS).value == -10.0000001


@pytest.mark.parametrize("identity", ["HP 3458A", "Keysight 3458A"])
def test_its_other_names(identity):
    with dialogue("hp-3458a", [*IDENTIFY[:-1], ("ID?", identity)]) as dvm:
        dvm.identify()
        assert dvm.identity == identity


def test_both_error_registers_are_reported_before_the_reset_clears_them():
    held = ['209,"HARDWARE FAILURE -- internal overload: 1, 2"', '103,"SYNTAX"']
    script = [*(("ERRSTR?", x) for x in held), CLEAN, *initialise("60", " 59.9998800E+00"), FRONT, CLEAN]
    with identified(*script, mains_hz=60.0) as dvm:
        assert dvm.open() == held


def test_the_terminals_switch_must_be_where_the_bench_says():
    with (
        identified(CLEAN, *initialise(), FRONT, terminals="rear") as dvm,
        pytest.raises(InstrumentError, match="terminals switch is not set to rear"),
    ):
        dvm.open()


@pytest.mark.parametrize(
    ("expected_v", "integration_s", "sent"),
    [
        (-0.1, 0.02, ("0.1", " 100.000000E-03", 1, " 1.00000000E+00")),
        (1.18, 0.05, ("1", " 1.00000000E+00", 3, " 3.00000000E+00")),
        (119, 0.42, ("1000", " 1.00000000E+03", 30, " 30.0000000E+00")),
    ],
)
def test_ranges_are_fixed_and_nplc_is_rounded_up(expected_v, integration_s, sent):
    with identified(*configure(*sent)) as dvm:
        dvm.identify()
        dvm.configure(Measurement(Quantity.DC_VOLTAGE, expected_v, integration_s=integration_s))


def test_a_range_that_it_did_not_take():
    with identified("DCV 10", "NPLC 100", "AZERO ON", CLEAN, ("FUNC?", "1, 100.000000E+00")) as dvm:
        dvm.identify()
        with pytest.raises(InstrumentError, match="not on DCV 10"):
            dvm.configure(TEN_VOLTS)


@pytest.mark.parametrize(
    ("mains_hz", "autozero", "integration_s", "timeout_s"),
    [(50.0, "on", 2, 9), (50.0, "on", 20, 63), (60.0, "on", 100 / 60, 8), (50.0, "off", 2, 6)],
)
def test_the_timeout_follows_from_the_settings(mains_hz, autozero, integration_s, timeout_s):
    with identified(("TARM SGL",), mains_hz=mains_hz, autozero=autozero) as dvm:
        dvm.identify()
        with pytest.raises(LinkError, match="no reply"):
            read(dvm, Measurement(Quantity.DC_VOLTAGE, 10.0, integration_s=integration_s))
        assert dvm.link.port.timeouts_s[-1] == pytest.approx(timeout_s)


@pytest.mark.parametrize(
    ("script", "error", "cause"),
    [
        ([("TARM SGL", " 1.000000000E+38")], InvalidReadingError, "overload"),
        ([("TARM SGL", "-1E+38")], InvalidReadingError, "overload"),
        ([("TARM SGL", "00014E+01")], LinkError, "malformed"),
        ([("TARM SGL", " 1.000000014E+0")], LinkError, "malformed"),
        ([("TARM SGL", " 1.000000014E+01"), ("END?", "0")], InstrumentError, "refused or lost"),
        (
            [("TARM SGL", " 1.000000014E+01"), ("END?", "2"), ("ERRSTR?", '102,"TRIGGER TOO FAST"'), CLEAN],
            InstrumentError,
            "TRIGGER TOO FAST",
        ),
    ],
    ids=["overload", "short overload", "head cut", "tail cut", "restart", "error"],
)
def test_what_is_no_reading(script, error, cause):
    with identified(*script) as dvm, pytest.raises(error, match=cause):
        dvm.identify()
        read(dvm, TEN_VOLTS)


@pytest.mark.parametrize(("code", "command"), [("none", "ACAL DCV"), ("3458", "ACAL DCV,3458")])
def test_temperatures_and_autocal(code, command):
    last = ("CAL? 175", " 34.9400000E+00, acal dcv temperature valid cal value 175 ")
    with identified(("TEMP?", "36.2"), last, command, ("TEMP?", "36.2"), CLEAN, acal_code=code) as dvm:
        dvm.identify()
        assert (dvm.read_temperature_c(), dvm.read_autocal_temperature_c()) == (36.2, 34.94)
        dvm.autocalibrate()
        assert dvm.link.port.timeouts_s[-2] == 300


def test_a_failed_autocal():
    failure = ("ERRSTR?", '110,"CALIBRATION REQUIRED"')
    with identified("ACAL DCV", ("TEMP?", "36.2"), failure, CLEAN) as dvm:
        dvm.identify()
        with pytest.raises(InstrumentError, match="CALIBRATION REQUIRED"):
            dvm.autocalibrate()


@pytest.mark.parametrize(
    "message",
    [
        *("CAL 2", "cal 10", "CAL", "CAL,0", "SCAL 10", "SECURE 3458,0", 'CALSTR "x"', "MWRITE 1,2", "JSR 1"),
        *("DEFEAT ON", "DIAGNOST", "SCRATCH", "PURGE X", "CALL X", "RSTATE 1", "ACAL", "ACAL ALL", "DCV -1"),
        *("ID?;CAL 2", "ID?\nCAL 2", "ID?\rCAL 2", "CAL? 2;CAL 2", "CAL? 2 CAL 2", "*IDN?"),
    ],
)
def test_nothing_that_could_alter_the_meter_is_sent(message):
    with identified() as dvm:
        dvm.identify()
        for way in (dvm.send, dvm.link.query):
            with pytest.raises(ForbiddenCommandError):
                way(message)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"expected": 1001}, "above its rated input"),
        ({"expected": 750, "load": Output(750, frequency_hz=50)}, "1060.7 V peak"),
        ({"expected": 5, "range": 20}, "no 20 V range"),
        ({"expected": -13, "range": 10}, "would overload"),
        ({"integration_s": 21}, "1000 power line cycles"),
        ({"channel": 2}, "first input"),
    ],
)
def test_refusals(settings, cause):
    assert cause in Hp3458a.refusal(Settings("hp-3458a"), Measurement(Quantity.DC_VOLTAGE, **settings))
