"""Joins the simulated bench to the engine. Below this module, nothing knows that a bench is simulated."""

from acquisition.autocal import AutocalLog
from acquisition.benches import DRY_RUN, BenchFile, parse_bench
from acquisition.documents import as_yaml
from acquisition.engine import Surroundings
from acquisition.operator import Operator, Prompt
from analysis.job import Job
from sim_instruments.bench import SimBench
from sim_instruments.clock import VirtualClock
from sim_instruments.rig import Rig
from sim_instruments.visa import resource_manager

_ANSWER_S = {"wiring": 60.0, "confirm": 30.0, "arm": 10.0, "value": 12.0, "accept": 3.0}


class SimulatedOperator:
    """Does at the rig what a prompt asks. With a `person`, it is they who answer."""

    def __init__(self, rig: Rig, clock: VirtualClock, person: Operator | None) -> None:
        self._rig = rig
        self._clock = clock
        self._person = person
        self._answer: str | None = None

    def offer(self, prompt: Prompt) -> None:
        self._clock.sleep(_ANSWER_S[prompt.kind])
        self._answer = self._rig.operate(prompt.kind, prompt.detail)
        if self._person:
            self._person.offer(prompt)

    def poll(self) -> str | None:
        return self._person.poll() if self._person else self._answer


class Simulation:
    """A bench built from the job. `session` counts the resumes; the hidden errors depend on `seed` alone."""

    def __init__(
        self,
        job: Job,
        seed: int,
        *,
        speed: float | None = None,
        session: int = 0,
        start_utc_s: float | None = None,
    ) -> None:
        self.clock = VirtualClock(speed, start_utc_s=start_utc_s)
        self.bench = SimBench(job.model_dump(mode="json"), self.clock, seed, session)

    def bench_file(self) -> BenchFile:
        text = as_yaml({"format": 1, "visa": DRY_RUN} | self.bench.bench_file())
        return parse_bench(
            f"# Built from the job for a dry run. It fits no real bench.\n{text}", "the simulated bench"
        )

    def surroundings(self, person: Operator | None = None) -> Surroundings:
        return Surroundings(
            resource_manager(self.bench.instruments, self.clock),
            self.clock,
            SimulatedOperator(self.bench.rig, self.clock, person),
            AutocalLog(unknown_utc_s=self.clock.utc_s()),
        )
