import pytest

from calbench.jobs import checked_procedure
from calbench.running.simulation import Simulation
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.errors import InputError
from calbench_drivers.errors import InstrumentError
from calbench_drivers.roles import Output, Quantity
from tests.drivers.dialogue import dialogue
from tests.drivers.simulated import Desk
from tests.support import case_job

IDENTITY = ("*IDN?", "FLUKE,5730A,5248000,1.0+B+*")
CLEAN = ("FAULT?", "0")
OFF, SETTLING, ON = ("ISR?", "6144"), ("ISR?", "2049"), ("ISR?", "6145")
CURRENT = Output(current_a=0.18834567, frequency_hz=442)
SET_CURRENT = ["OUT 0.18834567 A, 442 HZ", CLEAN, ("OUT?", "1.883E-01,A,4.42E+02")]


def identified(*script, **options):
    return dialogue("fluke-5730a", ["STBY", IDENTITY, *script], **options)


def test_from_opening_on_a_serial_link_to_standby():
    script = [
        *("REMOTE", "STBY", IDENTITY, ("FAULT?", "725"), ("EXPLAIN? 725", '"Some fault"'), CLEAN),
        *(
            OFF,
            "*RST",
            OFF,
            "EXTSENSE OFF",
            "EXTGUARD OFF",
            "CUR_POST NORMAL",
            CLEAN,
            ("CUR_POST?", "NORMAL"),
            OFF,
            CLEAN,
        ),
        *(*SET_CURRENT, "OPER", OFF, CLEAN, SETTLING, ON, CLEAN),
        *("REMOTE", "STBY", OFF),
    ]
    with dialogue("fluke-5730a", script, gpib=False) as source:
        assert source.open() == ['725,"Some fault"']
        source.apply(CURRENT)
        source.standby()


def test_external_sense_goes_with_a_voltage_only_and_is_switched_in_standby():
    sensed = ("ISR?", "6149")
    script = [
        *("OUT 1 V, 1000 HZ", CLEAN, ("OUT?", "1.000E+00,V,1.00E+03")),
        *(
            "STBY",
            OFF,
            "EXTSENSE ON",
            CLEAN,
            ("ISR?", "6148"),
            "XFER OFF",
            CLEAN,
            "OPER",
            ("ISR?", "2053"),
            sensed,
            CLEAN,
        ),
        *("STBY", ("ISR?", "6148"), CLEAN, "EXTSENSE OFF", CLEAN, OFF, *SET_CURRENT),
        *("OPER", SETTLING, ON, CLEAN),
    ]
    with identified(*script, sense="external", ac_transfer="off") as source:
        source.identify()
        source.apply(Output(1, frequency_hz=1000))
        source.apply(CURRENT)


def test_a_fault_is_explained_and_nothing_is_switched_on():
    script = [SET_CURRENT[0], ("FAULT?", "725"), ("EXPLAIN? 725", '"Some fault"'), CLEAN]
    with identified(*script) as source, pytest.raises(InstrumentError, match='725,"Some fault"'):
        source.identify()
        source.apply(CURRENT)


@pytest.mark.parametrize(
    ("bit", "cause"),
    [(256, "offset"), (512, "scale"), (2, "guard should be off"), (4, "sense should be off")],
)
def test_a_mode_that_alters_the_output(bit, cause):
    with identified(("ISR?", str(6145 + bit))) as source, pytest.raises(InstrumentError, match=cause):
        source.identify()
        source.confirm_on()


def test_an_output_that_never_settles():
    with identified(*SET_CURRENT, "OPER") as source:
        source.link.port.script.extend([SETTLING] * 700)
        source.identify()
        with pytest.raises(InstrumentError, match="did not settle within 60 s"):
            source.apply(CURRENT)
        source.link.port.script.clear()


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        (Output(230, 1, 50), {}, "a voltage and a current together"),
        (Output(1101), {}, "limit of 1100 V"),
        (Output(current_a=-2.3), {}, r"limit of 2\.2 A"),
    ],
)
def test_refusals(output, options, cause):
    with dialogue("fluke-5720a", [], **options) as source, pytest.raises(InstrumentError, match=cause):
        source.apply(output)


def test_a_job_that_needs_power_from_it_is_refused_before_the_run():
    job_file = case_job("power-standard", ("current: 5 A", "current: 2 A"))
    text = Simulation(job_file.job, 1).bench_file().document.text.replace("fluke-5522a", "fluke-5730a")
    with pytest.raises(InputError, match=r"fluke-5730a\) cannot do this: it cannot put out a voltage and a"):
        checked_procedure(job_file, parse_bench(text, "bench.yaml"))


@pytest.mark.parametrize("model", ["fluke-5700a", "fluke-5720a"])
def test_the_calibrator_itself_says_whether_it_takes_xfer(model):
    desk, heard = Desk(model), []
    source, receive = desk.opened(options={"ac_transfer": "off"}), desk.simulator.receive
    desk.simulator.receive = lambda message: (heard.append(message.strip()), receive(message))
    source.apply(Output(1, frequency_hz=1000))
    assert "XFER OFF" in heard and desk.rig.drives
    source.standby()
    desk.simulator.receive = lambda message: receive(message.replace("XFER", "UNKNOWN"))
    with pytest.raises(InstrumentError, match="reports"):
        source.apply(Output(1, frequency_hz=1000))
    assert not desk.rig.drives


def test_two_wire_compensation_reaches_the_ends_of_the_sense_leads():
    desk = Desk("fluke-5720a")
    source = desk.opened()
    source.apply(Output.of(Quantity.RESISTANCE, 100, wires=2, compensated=True))
    assert desk.rig.parts["it"].compensated_wires == 2
    # External sense and the compensation, by their bits in the fact sheet.
    assert source.status() & (4 | 16) == 4 | 16
    source.apply(Output.of(Quantity.RESISTANCE, 100, wires=2))
    assert source.status() & (4 | 16) == 0
