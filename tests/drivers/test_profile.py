"""The dialogue of a command profile, with an imaginary phase meter and multimeter."""

from contextlib import contextmanager

import pytest

from calbench_acquisition.bench.instruments import InstrumentEntry
from calbench_drivers.clock import Timer
from calbench_drivers.errors import (
    InstrumentError,
    InvalidReadingError,
    LinkError,
    OverloadError,
    WrongInstrumentError,
)
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Measurement, Output, Pulses, Quantity
from calbench_sim.clock import VirtualClock
from tests.drivers.dialogue import ScriptedPort, read
from tests.drivers.simulated import Desk

PHASE = Measurement(Quantity.PHASE, 60)
IDENTITY = ("*IDN?", "ACME,PM1,7,1.0")
VOLTS, AMPERES = Measurement(Quantity.AC_VOLTAGE, 230, channel=2), Measurement(Quantity.AC_CURRENT, 5)
MULTIMETER = {
    "ac_voltage": {"setup": "VOLT {channel},{range}", "confirm": {"FUNC?": "V.*"}, "query": "VAL? {channel}"},
    "ac_current": {"setup": "CURR", "query": "VAL?", "scale": "1e-3"},
}


@contextmanager
def opened(script, phase=None, **keys):
    profile = {"identity": "pm1", "readings": {"phase": {"query": "PH?", **(phase or {})}}} | keys
    entry = InstrumentEntry(model="profile", address="GPIB0::5::INSTR", profile=profile)
    port = ScriptedPort(entry.driver.framing, script, is_gpib=True)
    meter = entry.driver(Link("it", port, Timer(VirtualClock())), entry.settings(50.0))
    meter.open()
    yield meter
    assert not port.script


def test_set_up_read_back_errors_scale_and_sign():
    clean, confirmed = ("*ESR?", "0"), ("RANGE?", "+1.80E+02")
    script = [
        IDENTITY,
        clean,
        "*RST",
        "RANGE 180",
        clean,
        confirmed,
        clean,
        ("PH?", "PH -60001.5 MDEG"),
        confirmed,
        clean,
    ]
    phase = {"reply": "PH {value} MDEG", "scale": "0.001", "sign": "-1"}
    keys = {
        "setup": ["*RST", "RANGE 180"],
        "confirm": {"RANGE?": "180"},
        "error_query": "*ESR?",
        "timeout": "25 s",
    }
    with opened(script, phase, **keys) as meter:
        meter.configure(PHASE)
        assert read(meter, PHASE) == (pytest.approx(60.0015), "PH -60001.5 MDEG")
        assert meter.link.port.timeouts_s[-3] == 25


@pytest.mark.parametrize(
    ("pattern", "reply", "value"),
    [
        ("{value}", "  +6.0001E+01", 60.001),
        ("{value}", "-  60.5", -60.5),
        ("{value},.*", "60.5,50.01", 60.5),
        (".*{value}", "PHASE -60.5", -60.5),
        (".*{value}", "PHASE 6.05E+01", 60.5),
        (".*{value}", "CH1-60.5", -60.5),
        (".*?{value}.*", "P=1.5E1 DEG", 15),
        ("VOLT {value}", "VOLT 9.9999", 9.9999),
    ],
)
def test_a_pattern_takes_the_whole_number(pattern, reply, value):
    with opened([IDENTITY, ("PH?", reply)], {"reply": pattern}, invalid=["OL", "9999"]) as meter:
        assert read(meter, PHASE).value == value


@pytest.mark.parametrize(
    ("pattern", "reply", "error"),
    [
        ("{value}", "ol", InvalidReadingError),
        ("{value}.*", "60.0 OL", InvalidReadingError),
        ("{value}", "+9.999E+03", InvalidReadingError),
        ("{value}", "9.91E37", InvalidReadingError),
        ("{value}", "NaN", InvalidReadingError),
        ("{value}", "-INF", InvalidReadingError),
        ("{value}", "60.0 DEG", LinkError),
        ("{value}", "", LinkError),
        ("{value}|NONE", "NONE", LinkError),
        (".*{value}", "PHASE -  60.5", LinkError),
    ],
)
def test_what_is_no_reading(pattern, reply, error):
    script = [IDENTITY, ("PH?", reply)]
    with opened(script, {"reply": pattern}, invalid=["OL", "9999"]) as meter, pytest.raises(error):
        read(meter, PHASE)


def test_a_free_running_meter_is_asked_once_a_whole_interval_has_passed():
    with opened([IDENTITY, ("PH?", "60")], update_interval="3 s") as meter:
        meter.start(PHASE)
        meter.link.timer.sleep(4)
        assert meter.link.port.script
        assert (meter.fetch(PHASE).value, meter.link.timer.now_s()) == (60, pytest.approx(6))
        assert meter.duration_s(meter.settings, PHASE) == pytest.approx(6, abs=0.2)


def test_two_quantities_read_together_each_get_their_own_set_up():
    volts = ["VOLT 2,230", ("FUNC?", "VAC")]
    script = [IDENTITY, *volts, "CURR", *volts, ("VAL? 2", "230.1"), volts[1], "CURR", ("VAL?", "5002")]
    with opened(script, readings=MULTIMETER) as meter:
        for step in (meter.configure, meter.arm, meter.start):
            step(VOLTS)
            step(AMPERES)
        assert [meter.fetch(x).value for x in (VOLTS, AMPERES)] == pytest.approx([230.1, 5.002])


@pytest.mark.parametrize(
    ("measurement", "cause"),
    [
        (Measurement(Quantity.AC_VOLTAGE, 400), "400 V is above its rated input of 300 V"),
        (Measurement(Quantity.AC_VOLTAGE, 230, load=Output(230, 10, 50)), "10 A is above"),
        (Measurement(Quantity.AC_VOLTAGE), "not known in advance"),
        (PHASE, "does not measure phase"),
    ],
)
def test_refusals(measurement, cause):
    keys = {"readings": MULTIMETER, "max_voltage": "300 V", "max_current": "6 A"}
    with opened([IDENTITY], **keys) as meter, pytest.raises(InstrumentError, match=cause):
        meter.configure(measurement)


def test_a_pulse_comparison_is_set_up_from_the_job_and_given_its_time():
    readings = {
        "energy_error": {"setup": "CMP {pulses},{constant}", "query": "ERR?"},
        "pulses": {"query": "N?"},
    }
    error = Measurement(Quantity.ENERGY_ERROR, 0, pulses=Pulses(19, 1234567.5, 2))
    with opened([IDENTITY, "CMP 19,1234567.5", ("ERR?", "-0.012")], readings=readings) as meter:
        meter.configure(error)
        assert read(meter, error).value == -0.012
        assert meter.link.port.timeouts_s[-1] == 70
        with pytest.raises(InstrumentError, match="must make it count during"):
            meter.configure(Measurement(Quantity.PULSES, pulses=error.pulses))


def test_without_an_identity_it_is_known_by_its_reading():
    phase = {"reply": "P{value}"}
    with opened(
        ["R1", ("PH?", "P+000.01"), "R1", ("PH?", "P+060.00")], phase, identity=None, setup="R1"
    ) as meter:
        assert read(meter, PHASE).value == 60
    with pytest.raises(WrongInstrumentError), opened([("PH?", "+1.0E+00")], phase, identity=None):
        pass


def scpi(name, ranges, *more):
    setup, confirm = [f"CONF:{name} {{range}}", *more], {f"{name}:RANG?": "{range}"}
    return {"setup": setup, "confirm": confirm, "ranges": ranges, "query": "READ?"}


def unknown_multimeter(**readings):
    desk = Desk("keysight-34401a")
    profile = {"identity": "34401A", "error_query": "SYST:ERR?", "readings": readings}
    return desk, desk.opened("profile", profile=profile)


def test_a_profile_sets_function_and_range():
    desk, meter = unknown_multimeter(
        dc_voltage=scpi("VOLT:DC", ["100 V", "100 mV", "1", "10 V"]),
        dc_current=scpi("CURR:DC", ["10 mA", "100 mA"]) | {"terminals": ["I", "LO"]},
        resistance=scpi("FRES", ["1 kΩ"]),
        resistance_2w=scpi("RES", ["1 kΩ"]),
    )
    for measurement, function, size in (
        (Measurement(Quantity.DC_CURRENT, 0.05), "CURR:DC", 0.1),
        (Measurement(Quantity.RESISTANCE, 1000), "FRES", 1000),
        (Measurement(Quantity.RESISTANCE, 1000, wires=2), "RES", 1000),
        (volts := Measurement(Quantity.DC_VOLTAGE, 5), "VOLT:DC", 10),
    ):
        meter.configure(measurement)
        assert read(meter, measurement).value == pytest.approx(measurement.expected, rel=1e-5)
        assert (desk.simulator.function, meter.range_for(meter.settings, measurement)) == (function, size)
    desk.rig.change("dc_voltage", -5)
    with pytest.raises(OverloadError):
        read(meter, volts)
    assert read(meter, meter.higher_range(meter.settings, volts)).value == pytest.approx(-25, rel=1e-5)
    assert meter.input_facts(meter.settings, Measurement(Quantity.DC_CURRENT)).terminals == ("I", "LO")


@pytest.mark.parametrize(
    ("measurement", "cause"),
    [
        (Measurement(Quantity.RESISTANCE, 1000, wires=2), "no reading of resistance with 2 wires"),
        (Measurement(Quantity.RESISTANCE, 100, 200), "no 200 ohm range, only 1000"),
        (Measurement(Quantity.RESISTANCE, 1300), "would overload"),
        (Measurement(Quantity.AC_VOLTAGE, 1), "frequency is not known"),
    ],
)
def test_what_a_multimeters_profile_refuses(measurement, cause):
    _, meter = unknown_multimeter(
        resistance=scpi("FRES", ["1 kΩ"]), ac_voltage=scpi("VOLT:AC", ["1 V"], "DET:BAND {frequency}")
    )
    assert cause in meter.refusal(meter.settings, measurement)


@pytest.mark.parametrize(
    ("ranges", "cause"), [(["1 A"], "range"), (["-1 V"], "above zero"), (["ten"], "ten")]
)
def test_bad_ranges_are_refused(ranges, cause):
    with pytest.raises(ValueError, match=cause):
        unknown_multimeter(dc_voltage=scpi("VOLT:DC", ranges))
