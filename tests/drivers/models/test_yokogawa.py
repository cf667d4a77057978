from dataclasses import replace

import pytest

from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError, WrongInstrumentError
from calbench_drivers.instrument import Settings
from calbench_drivers.models.yokogawa import Yokogawa
from calbench_drivers.roles import Measurement, Output, Quantity
from tests.drivers.dialogue import dialogue, read

WT310E, WT3000E = "yokogawa-wt310e", "yokogawa-wt3000e"
NO_ERROR = (":STAT:ERR?", '0,"No error"')
IDENTIFY_WT310E = [":COMM:HEAD OFF", ("*IDN?", "YOKOGAWA,WT310E,C2SA01001V,F1.01")]
IDENTIFY_WT3000E = [":COMM:HEAD OFF", ("*IDN?", "YOKOGAWA,760304-04-SV,0,F4.01")]
NEXT_UPDATE = [(":STAT:EESR?", "0"), ":COMM:WAIT 1"]
ARM = [*NEXT_UPDATE, (":STAT:EESR?", "1")]
POWER = Measurement(Quantity.POWER, 100, load=Output(230, 0.45, 50))


def off(setting):
    return [f"{setting} OFF", (f"{setting}?", "0")]


CONFIGURE_WT310E = [
    *off(":INP:VOLT:AUTO"),
    *[":INP:VOLT:RANG 300V", NO_ERROR, (":INP:VOLT:RANG?", "300.0E+00")],
    *off(":INP:CURR:AUTO"),
    *[":INP:CURR:RANG 500MA", NO_ERROR, (":INP:CURR:RANG?", "500.0E-03")],
    *off(":INP:SCAL:STAT"),
    *[":RATE 1S", (":RATE?", "1.000E+00"), ":NUM:NORM:ITEM1 P,1", ":NUM:NORM:NUM 1", NO_ERROR],
]


def configure_element(n):
    script = []
    for name, size, reply in (("VOLT", "300V", "300.0E+00"), ("CURR", "5A", "5.0E+00")):
        script += off(f":INP:{name}:AUTO:ELEM{n}")
        script += [f":INP:{name}:RANG:ELEM{n} {size}", NO_ERROR, (f":INP:{name}:RANG:ELEM{n}?", reply)]
        script += [f":INP:{name}:MODE:ELEM{n} RMS", (f":INP:{name}:MODE:ELEM{n}?", "RMS")]
    script += [*off(f":INP:SCAL:STAT:ELEM{n}"), f":INP:FILT:LINE:ELEM{n} OFF"]
    script += [(f":INP:FILT:LINE:ELEM{n}?", "OFF"), ":RATE 1S", (":RATE?", "1.000E+00")]
    return [*script, f":NUM:NORM:ITEM{n} P,{n}", f":NUM:NORM:NUM {n}", NO_ERROR]


def test_a_wt310e_from_opening_to_a_reading():
    script = [
        *[*IDENTIFY_WT310E, NO_ERROR, *off(":HOLD"), *off(":NUM:HOLD"), *off(":MEAS:AVER:STATE")],
        *[*off(":MEAS:MHOL"), *off(":INP:FILT:LINE"), ":INP:CFAC 3", (":INP:CFAC?", "3")],
        *[":INP:MODE RMS", (":INP:MODE?", "RMS"), ":NUM:FORM ASCII", ":STAT:FILT1 FALL", NO_ERROR],
        *[(":STAT:FILT1?", "FALL"), NO_ERROR, *CONFIGURE_WT310E, *ARM, *NEXT_UPDATE],
        *[(":NUM:NORM:VAL?", "104.75E+00"), (":STAT:COND?", "1"), (":INP:CURR:AUTO?", "0"), NO_ERROR],
    ]
    with dialogue(WT310E, script) as meter:
        meter.open()
        meter.configure(POWER)
        assert read(meter, POWER).value == 104.75


def test_three_elements_come_from_one_update_on_the_range_that_the_job_states():
    elements = [replace(POWER, range=1500, channel=n) for n in (1, 2, 3)]
    script = [*IDENTIFY_WT3000E, *(step for n in (1, 2, 3) for step in configure_element(n))]
    replies = {
        "104.75E+00,105.02E+00,-0.38E+00": [104.75, 105.02, -0.38],
        "1.0E+03,0.0E+00,2.5E-03": [1e3, 0, 0.0025],
    }
    for reply in replies:
        script += [*ARM, *NEXT_UPDATE, (":NUM:NORM:VAL?", reply), (":INP:POV?", "192")]  # element 4 only
        script += [*((f":INP:CURR:AUTO:ELEM{n}?", "0") for n in (1, 2, 3)), NO_ERROR]
    with dialogue(WT3000E, script) as meter:
        meter.identify()
        for element in elements:
            meter.configure(element)
        for values in replies.values():
            for action in (meter.arm, meter.start):
                for element in elements:
                    action(element)
            assert [meter.fetch(element).value for element in elements] == values


@pytest.mark.parametrize(
    ("reply", "checks", "error"),
    [
        ("NAN", [(":STAT:COND?", "0"), (":INP:CURR:AUTO?", "0"), NO_ERROR], InvalidReadingError),
        ("INF", [(":STAT:COND?", "0"), (":INP:CURR:AUTO?", "0"), NO_ERROR], InvalidReadingError),
        ("104.75E+00", [(":STAT:COND?", "256")], InvalidReadingError),
        ("104.75E+00", [(":STAT:COND?", "0"), (":INP:CURR:AUTO?", "1")], InstrumentError),
        ("104.7", [], LinkError),
        ("104.75E+00,105.02E+00", [], LinkError),
    ],
)
def test_what_is_no_reading(reply, checks, error):
    script = [*IDENTIFY_WT310E, *CONFIGURE_WT310E, *ARM, *NEXT_UPDATE, (":NUM:NORM:VAL?", reply), *checks]
    with dialogue(WT310E, script) as meter:
        meter.identify()
        meter.configure(POWER)
        with pytest.raises(error):
            read(meter, POWER)


def test_the_models_are_told_apart():
    with dialogue(WT3000E, IDENTIFY_WT310E) as meter, pytest.raises(WrongInstrumentError):
        meter.identify()


@pytest.mark.parametrize(
    ("model", "options", "change", "cause"),
    [
        (WT310E, {}, {"channel": 2}, "no element 2"),
        (WT310E, {}, {"load": Output(700, 1, 50)}, "no ranges for 700 V"),
        (WT3000E, {"elements": "2a"}, {"load": Output(230, 3, 50)}, "no ranges for 230 V, 3 A"),
        (WT3000E, {}, {"load": Output(230, 3, 50), "range": 750}, "1500 W, but its accuracy is stated for"),
    ],
)
def test_refusals(model, options, change, cause):
    assert cause in Yokogawa.refusal(Settings(model, options=options), replace(POWER, **change))
