from contextlib import contextmanager

import pytest

from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError
from calbench_drivers.roles import Measurement, Output, Pulses, Quantity
from tests.drivers.dialogue import dialogue, read
from tests.drivers.simulated import Desk

NO_ERROR = ("SYST:ERR?", '+0,"No error"')
OPENING = [
    ("*IDN?", "Agilent Technologies,53230A,MY50001484,02.05-1519.666-1.19-4.15-127-155-35"),
    NO_ERROR,
    "*RST",
    NO_ERROR,
]
STILL_GOOD = [("INP1:PROT?", "0"), ("INP2:PROT?", "0"), NO_ERROR]
NO_READING = "+9.91000000000000E+037"
LAGGING = Measurement(Quantity.PHASE, 60, integration_s=0.1)
COMPARISON = Measurement(Quantity.PULSES, pulses=Pulses(10, 3600, 2.0))
GATE = ("SENS:FREQ:GATE:TIME?", "+1.90000000000000E+001")
STILL_DC = ("INP1:COUP?", "DC")


def inputs(level, low_pass, samples):
    script = []
    for n in (1, 2):
        script += [f"INP{n}:IMP 1E6", f"INP{n}:COUP DC", f"INP{n}:RANG 5", f"INP{n}:LEV {level}"]
        script += [f"INP{n}:FILT {low_pass}", f"INP{n}:PROT:CLE"]
    script += [f"SAMP:COUN {samples}", NO_ERROR]
    for n in (1, 2):
        script += [
            (f"INP{n}:IMP?", "+1.00000000E+006"),
            (f"INP{n}:COUP?", "DC"),
            (f"INP{n}:RANG?", "+5.0E+000"),
        ]
        script += [(f"INP{n}:FILT?", "1" if low_pass == "ON" else "0"), (f"INP{n}:LEV?", level)]
    return [*script, ("SAMP:COUN?", f"+{samples}")]


def for_phase(form, samples=10, timeout_s="1"):
    timeout = [f"SYST:TIM {timeout_s}", ("SYST:TIM?", f"{float(timeout_s):+.8E}")]
    return [
        *timeout,
        "CONF:PHAS (@1),(@2)",
        f"FORM:PHAS {form}",
        *inputs("0", "ON", samples),
        ("FORM:PHAS?", form),
    ]


FOR_RATIO = [
    "SYST:TIM 34",
    ("SYST:TIM?", "+3.40000000E+001"),
    "CONF:FREQ:RAT (@1),(@2)",
    "SENS:FREQ:GATE:TIME 19",
    *inputs("2.5", "OFF", 1),
    GATE,
]


@contextmanager
def configured(script, measurement, **options):
    with dialogue("keysight-53230a", [*OPENING, *script], **options) as counter:
        counter.open()
        counter.configure(measurement)
        yield counter


@pytest.mark.parametrize(
    ("expected", "form", "samples", "mean_deg"),
    [
        (-90, "CENT", ["-9.10799485574691E+001"] * 10, -91.0799485574691),
        (180, "POS", ["+1.79900000000000E+002", "+1.80300000000000E+002"] * 5, 180.1),
    ],
)
def test_phase(expected, form, samples, mean_deg):
    phase = Measurement(Quantity.PHASE, expected, integration_s=0.1)
    with configured([*for_phase(form), ("READ?", ",".join(samples)), *STILL_GOOD], phase) as counter:
        assert read(counter, phase).value == pytest.approx(mean_deg)


@pytest.mark.parametrize(
    ("integration_s", "frequency_hz", "samples", "timeout_s"),
    [(2, 50, 50, "0.2"), (20, 50, 500, "0.1"), (20, 400, 1000, "0.02"), (1, 2, 10, "2.5")],
)
def test_the_samples_fill_the_integration_time(integration_s, frequency_hz, samples, timeout_s):
    phase = Measurement(Quantity.PHASE, 60, load=Output(1, 1, frequency_hz), integration_s=integration_s)
    reply = ",".join(["+6.00000000000000E+001"] * samples)
    with configured(
        [*for_phase("CENT", samples, timeout_s), ("READ?", reply), *STILL_GOOD], phase
    ) as counter:
        assert read(counter, phase).value == pytest.approx(60)


@pytest.mark.parametrize(
    ("last", "after", "error"),
    [
        ([NO_READING], [], InvalidReadingError),
        ([], [], LinkError),
        (["+6.00000000000000E+001"], [("INP1:PROT?", "1")], InvalidReadingError),
    ],
    ids=["one sample timed out", "one sample short", "protection tripped"],
)
def test_a_phase_that_cannot_be_trusted(last, after, error):
    reply = ",".join(["+6.00000000000000E+001"] * 9 + last)
    with configured([*for_phase("CENT"), ("READ?", reply), *after], LAGGING) as counter, pytest.raises(error):
        read(counter, LAGGING)


def test_the_references_pulses_during_the_items():
    script = [*FOR_RATIO, ("READ?", "+5.55500000000000E+004"), STILL_DC, GATE, *STILL_GOOD]
    with configured(script, COMPARISON) as counter:
        assert read(counter, COMPARISON).value == 555500
        assert max(counter.link.port.timeouts_s) > 34


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ([("READ?", NO_READING)], "time-out: no pulses .* within 34 s"),
        ([("READ?", "+5.00000000000000E+001"), ("INP1:COUP?", "AC")], "refused or lost"),
    ],
)
def test_a_count_that_cannot_be_trusted(rest, message):
    with (
        configured([*FOR_RATIO, *rest], COMPARISON) as counter,
        pytest.raises(InstrumentError, match=message),
    ):
        read(counter, COMPARISON)


def test_a_count_for_a_set_time():
    timed = Measurement(Quantity.PULSES, integration_s=10, channel=2)
    script = ["SYST:TIM 17", ("SYST:TIM?", "17"), "CONF:TOT:TIM 10,(@2)", *inputs("1.65", "OFF", 1)]
    script += [("READ?", "+5.00000000000000E+000"), STILL_DC, *STILL_GOOD]
    with configured(script, timed, pulse_height="3.3v") as counter:
        assert read(counter, timed).value == 5
    # The simulated item gives a pulse every 2 s, 5 % fast.
    simulated, timed = (
        Desk("keysight-53230a").opened(),
        Measurement(Quantity.PULSES, integration_s=400, channel=2),
    )
    simulated.configure(timed)
    assert read(simulated, timed).value == pytest.approx(210, abs=1)
