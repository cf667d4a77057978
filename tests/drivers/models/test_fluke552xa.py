import pytest

from calbench_drivers.errors import InstrumentError, LinkError, SourceTrippedError
from calbench_drivers.roles import Output, Quantity
from tests.drivers.dialogue import dialogue

IDENTITY = ("*IDN?", "FLUKE,5522A,1972905,1.1+1.3+1.8")
CLEAN = ("ERR?", '0,"No Error"')
OFF, SETTLING, ON = ("ISR?", "6144"), ("ISR?", "2049"), ("ISR?", "6145")
SWITCH_ON = ["OPER", OFF, CLEAN, SETTLING, ON, CLEAN]
SET_POWER = [
    *("STBY", OFF, "CUR_POST A20", CLEAN, ("CUR_POST?", "A20")),
    *("OUT 230 V, 5 A, 50 HZ", CLEAN, ("OUT?", "2.3000000E+02,V,5.000000E+00,A,5.00E+01")),
]


def identified(*script, **options):
    return dialogue("fluke-5522a", ["STBY", IDENTITY, *script], **options)


def test_from_opening_to_dc_and_standby():
    script = [
        *(CLEAN, OFF, "*RST", OFF, "LOWS TIED", CLEAN, ("LOWS?", "TIED"), CLEAN),
        *("OUT -119.987654 V, 0 HZ", CLEAN, ("OUT?", "-1.1998770E+02,V,0E+00,0,0.00E+00"), *SWITCH_ON),
        *("STBY", ON, OFF),
    ]
    with identified(*script) as source:
        source.open()
        source.apply(Output(-119.987654))
        source.standby()


@pytest.mark.parametrize(
    ("lag_deg", "command", "read_back"),
    [
        (60, "DPF 0.50000000,LAG", ("DPF?", "5.00E-01,LAG")),
        (300, "DPF 0.50000000,LEAD", ("DPF?", "5.00E-01,LEAD")),
        (0, "DPF 1.00000000,LAG", ("DPF?", "1.00E+00,LEAD")),
        (120, "PHASE -120", ("PHASE?", "-1.2000E+02")),
    ],
)
def test_power(lag_deg, command, read_back):
    with identified(*SET_POWER, command, CLEAN, read_back, *SWITCH_ON) as source:
        source.identify()
        source.apply(Output(230, 5, 50, lag_deg))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ([*SET_POWER[:4], ("CUR_POST?", "AUX")], "CUR_POST. gives AUX"),
        ([*SET_POWER[:6], ("ERR?", '1306,"Invalid parameter value"'), CLEAN], "1306"),
        ([*SET_POWER[:7], ("OUT?", "2.3000000E+02,V,0E+00,0,5.00E+01")], "not what was set"),
        ([*SET_POWER[:7], ("OUT?", "2.3000000E+02,V,5.000000E+00,A,6.00E+01")], "not what was set"),
        ([*SET_POWER, "DPF 0.50000000,LAG", CLEAN, ("DPF?", "5.00E-01,LEAD")], "not 0.500,LAG"),
    ],
)
def test_it_is_not_switched_on_unless_every_setting_was_taken(script, cause):
    if script[-1] != CLEAN:  # a read-back is repeated for two seconds
        script = [*script, *[script[-1]] * 8, CLEAN, script[-1]]
    with identified(*script) as source, pytest.raises(InstrumentError, match=cause):
        source.identify()
        source.apply(Output(230, 5, 50, 60))


def test_compensation_follows_out_and_comes_before_oper():
    script = [
        *("STBY", OFF, "CUR_POST AUX", CLEAN, ("CUR_POST?", "AUX"), "STBY", OFF),
        *("OUT 1 A, 50 HZ", CLEAN, ("OUT?", "1.0000000E+00,A,0E+00,0,5.00E+01")),
        *("LCOMP ON", CLEAN, ("LCOMP?", "ON"), *SWITCH_ON),
        *("STBY", OFF, CLEAN, "OUT 1000 OHM", CLEAN, ("OUT?", "1.0000000E+03,OHM,0E+00,0,0.00E+00")),
        *("ZCOMP WIRE4", CLEAN, ("ZCOMP?", "WIRE4"), *SWITCH_ON),
    ]
    with identified(*script, lcomp="on") as source:
        source.identify()
        source.apply(Output(current_a=1, frequency_hz=50))
        source.apply(Output.of(Quantity.RESISTANCE, 1000, wires=4))


def test_trimming_does_not_move_the_current_to_other_terminals():
    def level(amperes):
        return [f"OUT {amperes} A, 0 HZ", CLEAN, ("OUT?", f"{amperes}E+00,A,0E+00,0,0.00E+00")]

    post = ["STBY", OFF, "CUR_POST AUX", CLEAN, ("CUR_POST?", "AUX")]
    with identified(*post, *level(2.93), *SWITCH_ON, ON, *level(2.945), CLEAN, *SWITCH_ON) as source:
        source.identify()
        source.apply(Output(current_a=2.93))
        source.apply(Output(current_a=2.945))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ([OFF, ("ERR?", '1503,"Output overload"'), CLEAN], "dropped to standby; 1503"),
        ([("ISR?", "4097")], "local"),
    ],
)
def test_a_trip_or_a_hand_on_the_panel(script, cause):
    with identified(*script) as source, pytest.raises(SourceTrippedError, match=cause):
        source.identify()
        source.confirm_on()


def test_standby_is_sent_even_if_it_never_answers():
    with (
        dialogue("fluke-5522a", ["REMOTE", "STBY", ("*IDN?",)], gpib=False) as source,
        pytest.raises(LinkError, match="no reply"),
    ):
        source.standby()


def test_standby_finds_its_way_back_after_a_lost_reply():
    off = ["REMOTE", "STBY"]
    with dialogue(
        "fluke-5522a", [*off, IDENTITY, *off, ("ISR?",), *off, IDENTITY, OFF], gpib=False
    ) as source:
        source.identify()
        source.standby()
        assert source.link.in_step


def test_a_calibrator_that_stays_in_local_is_refused():
    with (
        identified(CLEAN, ("ISR?", "4096"), "*RST", ("ISR?", "4096")) as source,
        pytest.raises(InstrumentError, match="would ignore STBY"),
    ):
        source.open()


@pytest.mark.parametrize(
    ("output", "options"),
    [(Output(-1021), {}), (Output(current_a=21), {}), (Output(current_a=3), {"current_post": "aux"})],
)
def test_beyond_its_limits_nothing_is_sent(output, options):
    with dialogue("fluke-5520a", [], **options) as source, pytest.raises(InstrumentError, match="beyond"):
        source.apply(output)
