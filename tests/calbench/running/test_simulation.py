import pytest

from calbench.running.simulation import ANSWER_S, Simulation
from calbench_acquisition.errors import Interrupted
from calbench_acquisition.procedure.operator import Prompt
from tests.support import small_job


def test_a_stop_is_heard_while_the_simulated_operator_wires():
    simulation = Simulation(small_job().job, 1, speed=50)
    around = simulation.surroundings()
    around.control.guard = lambda: simulation.clock.monotonic_s() and around.control.stop("by the test")
    with pytest.raises(Interrupted):
        around.operator.offer(Prompt("wiring", "Connect the item.", {}))
    assert 0 < simulation.clock.monotonic_s() < ANSWER_S["wiring"] / 2
