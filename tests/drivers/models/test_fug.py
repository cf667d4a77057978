import math

import pytest

from calbench_drivers.errors import InstrumentError, LinkError, SourceTrippedError
from calbench_drivers.families.ramping import RampedOutput
from calbench_drivers.instrument import Settings
from calbench_drivers.models.fug import Fug
from calbench_drivers.roles import Output
from tests.drivers.dialogue import dialogue
from tests.drivers.simulated import Desk

MODEL = "fug-probus-v"
IDENTIFY = [("F0", "E0"), ("*IDN?", "FUG HCK 800 - 20 000 MOD 17022-01-01")]
OFF = [("F0", "E0"), (">S0 0", "E0"), (">DON?", "DON:0")]
DEAD = (">M0?", "M0:+1.20000E+00")
LIMIT_AND_RAMP = [
    *[(">S1 0.001", "E0"), (">S1?", "S1:+1.00000E-03")],
    *[(">S0R 100", "E0"), (">S0R?", "S0R:+1.00000E+02")],
    *[(">S0B 4", "E0"), (">S0B?", "S0B:4")],
]
AT_ZERO = [(">DON?", "DON:0"), (">S0 0", "E0"), (">S0?", "S0:+0.00000E+00")]
ON = [*AT_ZERO, (">S0A?", "S0A:0"), ("F1", "E0"), (">DON?", "DON:1")]
STUCK_RAMP = [
    (">S0A?", "S0A:500"),
    (">S0B 0", "E0"),
    (">S0B?", "S0B:0"),
    *LIMIT_AND_RAMP[-2:],
    (">S0A?", "S0A:500"),
]
TARGET = [(">S0A?", "S0A:0"), (">S0 1000", "E0"), (">S0?", "S0:+1.00000E+03")]
HEALTHY = [(">DON?", "DON:1"), (">DIR?", "DIR:0")]
ARRIVED = [*HEALTHY, (">S0S?", "S0S:0"), (">DVR?", "DVR:1"), (">M0?", "M0:+9.99500E+02")]
KILOVOLT = RampedOutput(1000, 0.001, ramp_v_per_s=100)


def test_opening_switches_off_before_anything_else():
    with dialogue(MODEL, [*IDENTIFY, *OFF, DEAD], gpib=False) as supply:
        supply.open()
    assert supply.identity == "FUG HCK 800 - 20 000 MOD 17022-01-01"


def test_the_limit_comes_first_and_the_ramp_starts_from_zero():
    ramping = [*HEALTHY, (">S0S?", "S0S:1")]
    lagging = [*ARRIVED[:-1], (">M0?", "M0:+8.00000E+02")]
    script = [
        *IDENTIFY,
        (">BX?", "BX:0"),
        (">DX?", "DX:0"),
        *LIMIT_AND_RAMP,
        *ON,
        *TARGET,
        *ramping,
        *lagging,
        *ARRIVED,
    ]
    with dialogue(MODEL, script) as supply:
        supply.identify()
        supply.apply(KILOVOLT)


def test_polarity_changes_only_when_discharged():
    reverse = [(">BX?", "BX:0"), *OFF, (">M0?", "M0:+6.0E+02"), DEAD, ("P1", "E0")]
    reverse += [(">DX?", "DX:0"), (">DX?", "DX:1")]
    with dialogue(MODEL, [*IDENTIFY, *reverse, *LIMIT_AND_RAMP, *ON, *TARGET, *ARRIVED]) as supply:
        supply.identify()
        supply.apply(RampedOutput(-1000, 0.001, ramp_v_per_s=100))


@pytest.mark.parametrize(
    ("script", "error", "message"),
    [
        ([(">S1 0.001", "E5")], InstrumentError, r"refused >S1 0.001: E5 \(out of range\)"),
        ([(">S1 0.001", "E0"), (">S1?", "S1:0.002")], InstrumentError, "gives 0.002, not 0.001"),
        ([(">S1 0.001", "E0"), (">S1?", "E2")], InstrumentError, "unknown register"),
        ([(">S1 0.001", "E0"), (">S1?", "S0:0.001")], LinkError, "malformed"),
        ([*LIMIT_AND_RAMP, *AT_ZERO, *STUCK_RAMP], InstrumentError, "would jump"),
        ([*LIMIT_AND_RAMP, *ON, *TARGET, (">DON?", "DON:0")], SourceTrippedError, "went off"),
        (
            [*LIMIT_AND_RAMP, *ON, *TARGET, HEALTHY[0], (">DIR?", "DIR:1")],
            SourceTrippedError,
            "current limit",
        ),
    ],
)
def test_apply_goes_no_further_than_a_fault(script, error, message):
    with dialogue(MODEL, [*IDENTIFY, *script], polarity="positive") as supply:
        supply.identify()
        with pytest.raises(error, match=message):
            supply.apply(KILOVOLT)


def test_standby_on_a_new_connection_switches_off_first():
    with dialogue(MODEL, [*IDENTIFY, *OFF, (">M0?", "M0:-9.0E+04"), DEAD]) as supply:
        supply.standby()


def test_begin_standby_reads_nothing_and_standby_collects_its_reply():
    with dialogue(MODEL, [*IDENTIFY, ("F0", "E0"), *OFF, DEAD]) as supply:
        supply.identify()
        reads = len(supply.link.port.timeouts_s)
        supply.begin_standby()
        assert len(supply.link.port.timeouts_s) == reads
        supply.standby()


def test_standby_after_a_lost_reply():
    with dialogue(MODEL, [*IDENTIFY, (">DON?",), ("F0", "E0"), *IDENTIFY, *OFF, DEAD]) as supply:
        supply.identify()
        with pytest.raises(LinkError):
            supply.confirm_on()
        supply.begin_standby()
        supply.standby()


def test_off_is_not_discharged():
    script = [*IDENTIFY, *OFF, *[(">M0?", "M0:+4.0E+03")] * 182]
    with dialogue(MODEL, script) as supply, pytest.raises(InstrumentError, match="NOT DISCHARGED: 4000 V"):
        supply.standby()


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        (Output(1000), {}, "current limit"),
        (Output(1000, 0.001, 50), {}, "DC voltage only"),
        (KILOVOLT, {"polarity": "negative"}, "polarity is negative"),
        (Output(-1000, 0.001), {"polarity": "positive"}, "polarity is positive"),
    ],
)
def test_refusals(output, options, cause):
    assert cause in Fug.refusal(Settings(MODEL, options=options), output)


def test_the_line_ending_for_tcp():
    with dialogue(MODEL, [], ending="crlf") as supply:
        assert supply.link.port.framing.write_termination == "\r\n"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_stuck_reversing_switch_is_never_switched_on(sign):
    desk = Desk(MODEL)
    supply = desk.opened()
    supply.apply(Output(sign * 1000, 0.001))
    assert desk.rig.drives["it"].voltage_v == sign * 1000
    desk.simulator.reversing_s = math.inf
    for _ in range(2):  # by the second time, BX already repeats the command
        with pytest.raises(InstrumentError, match="reversing switch did not move"):
            supply.apply(Output(-sign * 1000, 0.001))
        assert not (desk.rig.drives or desk.rig.abuses)


def test_a_supply_whose_register_has_the_other_sense():
    desk = Desk(MODEL)
    desk.opened(options={"negative_is": "0"}).apply(Output(1000, 0.001))
    assert desk.simulator.do_switch_position() == "DX:1"
