"""Both Fluke families on their simulators. The figures are those of the makers' manuals."""

import math

import pytest

from calbench_drivers.errors import InstrumentError, SourceTrippedError
from calbench_drivers.instrument import Settings
from calbench_drivers.registry import known_drivers
from calbench_drivers.roles import Output, Quantity
from calbench_sim.world.source import Calibrator
from tests.drivers.simulated import Desk

A5522, A5700, A5730 = "fluke-5522a", "fluke-5700a", "fluke-5730a"


def amperes(current_a, frequency_hz=0.0):
    return Output(current_a=current_a, frequency_hz=frequency_hz)


def volts(voltage_v, frequency_hz=0.0):
    return Output(voltage_v, frequency_hz=frequency_hz)


def facts_of(model, output, **options):
    return known_drivers()[model].output_facts(Settings(model, options=options), output, output.channels[-1])


def ohms(resistance_ohm, wires=2, **more):
    return Output.of(Quantity.RESISTANCE, resistance_ohm, wires=wires, **more)


def opened(model, **options):
    desk = Desk(model)
    return desk, desk.opened(options=options)


def ask(method, model, output, **options):
    return getattr(known_drivers()[model], method)(Settings(model, options=options), output)


@pytest.mark.parametrize("model", [A5522, A5730])
@pytest.mark.parametrize("lag_s", [0.1, 1.5])
def test_it_returns_only_once_the_new_level_has_settled(model, lag_s):
    desk, source = opened(model)
    desk.simulator.status_lag_s = lag_s
    # From standby; a move while on; and a move that drops it to standby on the way.
    for level_v in (1, 2, -100):
        began_s = desk.clock.monotonic_s()
        source.apply(volts(level_v))
        assert desk.clock.monotonic_s() - began_s >= desk.simulator.settling_s
        source.confirm_on()


def test_a_read_back_that_overtakes_its_setting_is_asked_again():
    desk, source = opened(A5522)
    old, new = desk.simulator.do_setting(), desk.simulator.do_setting
    until_s = desk.clock.monotonic_s() + 0.5
    desk.simulator.do_setting = lambda: old if desk.clock.monotonic_s() < until_s else new()
    source.apply(volts(10))
    assert desk.rig.drives["it"].voltage_v == 10


@pytest.mark.parametrize("model", [A5522, A5730])
def test_one_that_never_operates_has_tripped(model):
    desk, source = opened(model)
    desk.simulator.do_operate = lambda: None
    with pytest.raises(SourceTrippedError, match="is in standby 60 s after OPER"):
        source.apply(volts(1))


@pytest.mark.parametrize(
    ("model", "output", "burden_ohm"),
    [(A5522, amperes(1), 6), (A5522, amperes(-1), 6), (A5522, amperes(1, 50), 4), (A5700, amperes(1), 2)],
)
def test_beyond_its_compliance_it_trips_and_says_so_at_once(model, output, burden_ohm):
    assert facts_of(model, output).compliance == (burden_ohm, True)
    desk, source = opened(model)
    desk.rig.burden_ohm = lambda _role: 0.99 * burden_ohm
    source.apply(output)
    desk.rig.burden_ohm = lambda _role: 1.01 * burden_ohm
    began_s = desk.clock.monotonic_s()
    with pytest.raises(SourceTrippedError, match=r"overload.*compliance"):
        source.apply(output)
    assert desk.clock.monotonic_s() - began_s < 2
    assert not desk.rig.drives


@pytest.mark.damages
def test_a_current_into_an_open_post_is_an_abuse():
    desk, source = opened(A5522)
    desk.rig.burden_ohm = lambda role: 0 if desk.rig.posts[role] == "AUX HI" else math.inf
    source.apply(amperes(1))
    source.standby()
    with pytest.raises(SourceTrippedError):
        source.apply(amperes(5))
    assert desk.rig.abuses == ["5 A driven into the open post 20A"]


@pytest.mark.parametrize(
    ("model", "options", "outputs", "posts"),
    [
        (A5522, {}, [amperes(5), amperes(1, 20), amperes(-2.95), amperes(2.95, 20)], ["20A", "AUX HI"] * 2),
        (A5522, {"current_post": "a20"}, [amperes(1)], ["20A"]),
        (A5730, {}, [amperes(1)], ["OUTPUT HI"]),
        (A5730, {"current_post": "aux"}, [amperes(1)], ["AUX CURRENT OUTPUT"]),
    ],
)
def test_the_current_comes_from_the_post_that_was_announced(model, options, outputs, posts):
    desk, source = opened(model, **options)
    for output, post in zip(outputs, posts, strict=True):
        source.apply(output)
        assert desk.rig.posts["it"] == facts_of(model, output, **options).terminals.high == post
        source.standby()


def test_a_live_current_never_changes_post():
    desk, source = opened(A5522)
    source.apply(amperes(1))
    with pytest.raises(InstrumentError, match="is on at its AUX HI post"):
        source.apply(amperes(5))
    assert desk.rig.drives["it"].current_a == 1


@pytest.mark.parametrize(
    ("model", "options", "possible", "impossible"),
    [
        (A5522, {}, volts(32, 16.7), volts(33, 16.7)),
        (A5522, {}, Output(230, 1, 45), Output(230, 1, 16.7)),
        (A5522, {}, amperes(2.99, 10), amperes(3, 44)),
        (A5522, {}, volts(3, 500e3), volts(3.3, 101e3)),
        (A5522, {}, volts(1000, 10e3), volts(330, 11e3)),
        (A5522, {}, volts(0.001, 10), volts(0.001, 9)),
        (A5522, {}, volts(0.001, 50), volts(0.0009, 50)),
        (A5522, {}, volts(-1), volts(-1, 50)),
        (A5522, {}, amperes(0.3, 30e3), amperes(0.33, 11e3)),
        (A5522, {}, amperes(20, 5e3), amperes(20, 6e3)),
        (A5522, {}, amperes(29e-6, 50), amperes(28e-6, 50)),
        (A5522, {}, Output(1, 0.0033, 50), Output(1, 0.003, 50)),
        (A5522, {}, Output(0.033, 1, 50), Output(0.03, 1, 50)),
        (A5522, {}, Output(10, 5, 1000), Output(10, 5, 1100)),
        (A5522, {"current_post": "a20"}, amperes(1, 45), amperes(1, 40)),
        (A5522, {"lcomp": "on"}, amperes(0.3, 1000), amperes(0.3, 1100)),
        (A5522, {"lcomp": "on"}, amperes(1, 440), amperes(1, 450)),
        (A5522, {}, ohms(1100e6), ohms(1101e6)),
        (A5522, {}, ohms(109e3, 4), ohms(110e3, 4)),
        (A5700, {}, volts(220, 10), volts(230, 45)),
        (A5700, {}, volts(1000, 1e3), volts(1000, 2e3)),
        (A5700, {}, volts(100, 220e3), volts(100, 230e3)),
        (A5700, {}, amperes(0.2, 10), amperes(1, 15)),
        (A5700, {}, amperes(9e-6, 10e3), amperes(1, 11e3)),
        (A5730, {}, volts(1, 10), volts(1, 9)),
        (A5730, {}, ohms(1900), ohms(2000)),
        (A5730, {}, ohms(19e6, 4), ohms(100e6, 4)),
        (A5730, {}, ohms(19e3, compensated=True), ohms(100e3, compensated=True)),
    ],
    ids=str,
)
def test_the_driver_refuses_what_the_calibrator_would(model, options, possible, impossible):
    _, source = opened(model, **options)
    source.apply(possible)
    source.standby()
    assert ask("refusal", model, impossible, **options)
    source.apply(ask("nearest_output", model, impossible, **options))
    source.standby()
    source.require = lambda _output: None
    with pytest.raises(InstrumentError, match="1306"):
        source.apply(impossible)


def test_a_later_57xxa_may_have_wider_limits_so_it_is_only_warned_of():
    output = volts(230, 45)
    assert ask("refusal", A5730, output) is None
    assert "50 Hz to 1 kHz" in facts_of(A5730, output).cautions[0]
    assert facts_of(A5730, volts(230, 50)).cautions == ()


@pytest.mark.parametrize(
    ("model", "wanted", "nearest"),
    [
        (A5522, volts(100, 20), volts(100, 45)),
        (A5522, volts(-1100), volts(-1020)),
        (A5522, volts(750, 50e3), volts(750, 10e3)),
        (A5522, amperes(5.123456), amperes(5.1235)),
        (A5522, amperes(10e-6, 1e3), amperes(29e-6, 1e3)),
        (A5522, ohms(1e6, 4), ohms(1e6, 2)),
        (A5522, volts(0), volts(0)),
        (A5730, amperes(-3), amperes(-2.2)),
        (A5730, volts(100, 300e3), volts(100, 220e3)),
        (A5730, ohms(3000, 4), ohms(1900, 4)),
        (A5730, ohms(0), ohms(0)),
        (A5730, Output(1, 1, 50), None),
        ("fug-probus-v", ohms(100), None),
    ],
    ids=str,
)
def test_the_nearest_output(model, wanted, nearest):
    assert ask("nearest_output", model, wanted) == nearest


@pytest.mark.parametrize(
    ("output", "made"),
    [(amperes(0.23456), 0.2346), (amperes(-0.23454), -0.2345), (volts(0.0012344, 50), 0.001234)],
)
def test_a_read_back_may_differ_by_the_setting_step(output, made):
    desk, source = opened(A5522, current_post="a20")
    source.apply(output)
    assert source.read_stated(output).value == made
    (rounded,) = desk.rig.rounded["it"].values()
    assert made in rounded


def test_long_leads_need_lcomp_at_each_ac_current():
    desk, source = opened(A5522)
    desk.rig.lead_inductance_h = 3e-6
    with pytest.raises(SourceTrippedError, match="lcomp: on"):
        source.apply(amperes(1, 50))
    source = desk.opened(options={"lcomp": "on"})
    for output in (amperes(1, 50), amperes(1), amperes(1, 50), amperes(1.1, 50), Output(100, 1, 50, 60)):
        source.apply(output)
        assert desk.rig.drives["it"].current_a == output.current_a


def test_reversed_power_is_set_within_a_step_of_180_degrees():
    desk, source = opened(A5522)
    source.apply(Output(230, 1, 50, 180))
    assert abs(desk.rig.drives["it"].phase_deg) == 179.99


@pytest.mark.parametrize("model", [A5522, A5730])
def test_a_meter_finds_the_resistance_that_is_stated(model):
    desk, source = opened(model, **({"sense": "external"} if model == A5730 else {}))
    world = Calibrator(desk.rig, "it")
    for output in (ohms(10, 4), ohms(10, compensated=True), volts(1), ohms(100, 4), ohms(100e6), ohms(19, 4)):
        source.apply(output)
        stated = source.read_stated(output).value
        (channel,) = output.channels
        if output.voltage_v:
            assert (stated, world.resistance_ohm(2)) == (1, None)
            continue
        assert world.resistance_ohm(channel.conditions["wires"]) == pytest.approx(stated, rel=20e-6)
        assert stated == pytest.approx(channel.value, rel=500e-6)
        assert (stated == channel.value) == (model == A5522)
    source.apply(ohms(channel.value))
    assert world.resistance_ohm(2) > stated + 0.01


def test_a_resistor_that_is_stated_with_four_digits_is_no_reference():
    desk, source = opened(A5730)
    source.apply(ohms(1000))
    desk.simulator.do_setting = lambda: "1.000E+03,OHM,0.00E+00"
    with pytest.raises(InstrumentError, match="too few digits"):
        source.read_stated(ohms(1000))


@pytest.mark.parametrize("model", [A5522, A5730, "fug-probus-v"])
def test_its_commissioning_checks_pass_on_the_simulator(model):
    desk, source = opened(model)
    assert source.commissioning_checks()
    for check in source.commissioning_checks():
        if check.output:
            source.apply(check.output)
        check.run()
        assert bool(desk.rig.drives) == bool(check.output)
        source.standby()
    assert not desk.rig.abuses


def tripping_at(desk, command):
    """Trips the source as it is about to hear this. Gives what it hears from then on."""
    heard, receive = [], desk.simulator.receive

    def hear(message):
        if heard or message.strip() == command:
            if not heard:
                desk.simulator.trip()
            heard.append(message.strip())
        receive(message)

    desk.simulator.receive = hear
    return heard


@pytest.mark.parametrize("model", [A5522, A5730])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("command", "then"), [("OUT?", volts), ("STBY", lambda _: ohms(1e3))])
def test_a_trip_late_in_a_change_of_level_gets_no_oper(model, sign, command, then):
    desk, source = opened(model)
    source.apply(volts(sign))
    heard = tripping_at(desk, command)
    with pytest.raises(SourceTrippedError, match="1503"):
        source.apply(then(2 * sign))
    assert "OPER" not in heard
    assert not desk.rig.drives


@pytest.mark.parametrize("model", [A5522, A5730])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_trip_that_oper_has_undone_is_still_a_trip(model, sign):
    desk, source = opened(model)
    source.apply(volts(sign))
    desk.simulator.status_lag_s = 0  # so that no status shows the standby
    tripping_at(desk, "OPER")
    with pytest.raises(SourceTrippedError, match="1503"):
        source.apply(volts(2 * sign))
