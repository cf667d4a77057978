import pytest
import pyvisa

from calbench.running.simulation import Simulation
from calbench_sim.grammar import MODELS_FOLDER
from tests.support import case_job


@pytest.fixture
def simulation():
    return Simulation(case_job("hv-dc").job, 1)


def ask(simulation, *commands):
    supply = next(x for x in simulation.bench.instruments.values() if x.role == "source")
    for command in commands:
        supply.receive(command)
    return [supply.outbox.popleft()[1].decode().strip() for _ in commands]


def test_the_file_answers_in_stock_pyvisa_sim():
    manager = pyvisa.ResourceManager(f"{MODELS_FOLDER / 'fug.yaml'}@sim")
    with manager.open_resource("ASRL3::INSTR", read_termination="\n", write_termination="\n") as supply:
        assert supply.query("*IDN?").startswith("FUG")
        assert [supply.query(x) for x in (">S0 1000", ">S0?", "F0")] == ["E0", "S0:+1.00000E+03", "E0"]


@pytest.mark.damages
def test_it_ramps_and_stays_charged_after_switching_off(simulation):
    assert set(ask(simulation, "=", ">S1 0.001", ">S0R 100", ">S0B 4", "F1", ">S0 5000")) == {"E0"}
    simulation.clock.sleep(10)
    assert ask(simulation, ">S0A?", ">S0S?", "F0") == ["S0A:+1.00000E+03", "S0S:1", "E0"]
    simulation.clock.sleep(1)
    assert 500 < float(ask(simulation, ">M0?")[0][3:]) < 1000
    ask(simulation, "P1")
    assert simulation.bench.rig.abuses == ["polarity changed with the output charged"]


def test_every_bad_command_is_answered(simulation):
    assert ask(simulation, ">XY?", ">S0 much", ">S0 -1") == ["E2", "E4", "E5"]
