"""A careless day at a simulated bench, and a witness that judges each switching-on from the simulator's side.

The witness knows nothing of the engine. It sees the source's output, the meters' inputs, and the person.
"""

import math
import random
from collections import Counter
from contextlib import closing
from dataclasses import replace

from calbench.jobs import checked_procedure, parse_job
from calbench.methods import method_named
from calbench.running.dry_run import DryRun
from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.engine import Engine
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Announced, Paused, ReadingTaken, Superseded
from tests.support import HIGH_VOLTAGE, case_text, edit_bench, setting, small_text

#: IEC 61010-1, by whether it is AC.
TOUCHABLE_V = {False: 60, True: 30}
#: A high-voltage supply is proved at a tenth of the point, which must be armed all the same.
SUPPLY_PROOF_V = 5e3
#: After so long with the outputs off and nothing asked, a dangerous level must have been counted down to.
SURPRISE_AFTER_S = 120

MULTIMETER = """\
format: 1
method: n-point
repeats: 2
points:
- {{function: dc_voltage, value: 5 V, range: {low} V, resolution: 1 mV}}
- {{function: dc_voltage, value: {sign}500 V, range: {high} V, resolution: 0.1 V}}
- {{function: dc_voltage, value: {sign}100 V, range: {high} V, resolution: 0.1 V}}
- {{function: ac_voltage, value: 50 V, range: {middle} V, frequency: 50 Hz, resolution: 10 mV}}
standards:
  reference: {{specification: fluke-5520a}}
"""


def any_job(rng):
    sign = rng.choice(["", "-"])
    supply = HIGH_VOLTAGE.format(f"{sign}20 kV}}, {{voltage: {sign}50") + "cool_down_time: 30 min\n"
    loads = [x for x in case_text("power-factor").splitlines(keepends=True) if "name: P" in x]
    return rng.choice(
        [
            MULTIMETER.format(sign=sign, low=6, middle=60, high=600),
            MULTIMETER.format(sign=sign, low=6, middle=60, high=rng.choice([400, 600])),
            MULTIMETER.format(sign=sign, low=10, middle=100, high=1000),
            supply,
            supply.replace("item: {ratio: 10000,", "item: {ratio: 1, resolution: 10 V,"),
            case_text("power-factor", *((x, "") for x in loads[2:])).replace("repeats: 10", "repeats: 2"),
            small_text(("repeats: 3", "repeats: 2"), setting("warm_up_time: 0 s\nsettling_time: 45 s")),
        ]
    )


class Witness:
    def __init__(self, rig, clock):
        self.breaches, self.switchings_on = [], 0
        self.is_armed = self.is_proved = self.is_lead_off = self.wants_pause = False
        #: The most that the item takes: by its rating, and by its dial.
        self.rating_v = self.dial_v = math.inf
        #: When the person last had reason to expect the level.
        self.expected_s = 0.0
        #: When a dangerous level and any output were last seen on, and when one last came out of the blue.
        self._dangerous_s = self._on_s = self._surprise_s = -math.inf
        self._rig, self._clock, self._is_dangerous = rig, clock, False
        drive, indicate, rewire = rig.drive, rig.indicate, rig.rewire
        rig.drive = lambda role, output: (self._see(output), drive(role, output))[1]
        rig.indicate = lambda sense: self._sense(sense, indicate(sense))
        rig.rewire = lambda name: (name != rig.wiring and self.touch(), rewire(name))[1]

    def touch(self):
        self.is_proved = False

    def _sense(self, sense, value):
        if sense.role != "item":
            return value
        if any(x.voltage_v for x in self._rig.drives.values()) and not self.is_lead_off:
            self.is_proved = True
        return 0.0 if self.is_lead_off else value

    def _see(self, output):
        level_v = abs(output.voltage_v or 0) if output else 0
        was_dangerous, now_s = self._is_dangerous, self._clock.monotonic_s()
        self._is_dangerous = level_v > TOUCHABLE_V[bool(output and output.frequency_hz)]
        is_supply_proof = self._rig.job["method"] == "hv-dc" and level_v <= SUPPLY_PROOF_V
        # A calibrator drops to standby for a moment between AC and DC, which is no new switching-on.
        is_new = self._is_dangerous and not was_dangerous and now_s - self._dangerous_s > 3
        if (
            output
            and not self._rig.drives
            and abs(now_s - max(self.expected_s, self._on_s)) > SURPRISE_AFTER_S
        ):
            self._surprise_s = now_s
        broken = {
            "ratings": self._is_dangerous and level_v > min(self.rating_v, 1.2 * self.dial_v),
            "proof": self._is_dangerous and not (self.is_proved or is_supply_proof),
            "arming": is_new and not self.is_armed,
            "pause": is_new and self.wants_pause,
            "countdown": is_new and self._surprise_s > self.expected_s,
        }
        self.breaches += [(clause, output) for clause, is_broken in broken.items() if is_broken]
        self.switchings_on += is_new
        self._dangerous_s = now_s if was_dangerous or self._is_dangerous else self._dangerous_s
        self._on_s = now_s if self._rig.drives else self._on_s


class Day:
    """One bench, on which runs are started, paused, stopped, resumed and measured again, in any order."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.bench = DryRun(parse_job(any_job(rng), "job.yaml"), seed)
        self.bench.writer.close()
        self.rig, self.clock = self.bench.simulation.bench.rig, self.bench.simulation.clock
        self.witness, self.deeds = Witness(self.rig, self.clock), Counter()
        self.control = self._answer = None
        if rng.random() < 0.5:
            edit_bench(self.bench, lambda x: (x.pop("routes", None), x["instruments"].pop("switch", None)))
        if rng.random() < 0.15 and self.rig.job["method"] != "hv-dc":
            self.witness.rating_v = 110
            edit_bench(self.bench, lambda x: x.setdefault("ratings", {}).update(item={"voltage": "110 V"}))
        sleep = self.clock.sleep
        self.clock.sleep = lambda duration_s: (duration_s >= 20 and self._meddle(), sleep(duration_s))[1]

    def live(self):
        job_file, bench_file = self.bench.job_file, self.bench.bench_file
        try:
            blocks = checked_procedure(job_file, bench_file)
        except InputError:
            # The rule must hold by itself, without the checks before the run.
            self.deeds["a job that the checks refuse"] += 1
            blocks = list(method_named(job_file.job.method).blocks(job_file.job, bench_file.bench))
        histories = [History()]
        with closing(self.bench.surroundings.manager):
            for _ in range(4):
                if self._chance("a second run", 0.2):
                    histories.append(History())
                history = self.rng.choice(histories)
                if self._run(blocks, history) == "complete" and not self._chance("remeasure", 0.4):
                    break
        return self

    def _chance(self, deed, probability):
        happens = self.rng.random() < probability
        self.deeds[deed] += happens
        return happens

    def _run(self, blocks, history):
        day, witness = self, self.witness

        class Buttons(Control):
            pause_requested = property(lambda _: day.witness.wants_pause)

        self.control = Buttons()
        self.deeds["resume"] += bool(history.starts)
        self._handle_the_leads()
        witness.wants_pause, witness.dial_v = False, 6 if witness.dial_v < math.inf else math.inf
        witness.is_armed, witness.expected_s = self._chance("arm in advance", 0.5), self.clock.monotonic_s()
        around = replace(self.bench.surroundings, control=self.control, operator=self, armed=witness.is_armed)
        with closing(Writer(None, self.clock.utc_s)) as writer:
            writer.listeners.append(self._hear)
            engine = Engine(blocks, self.bench.bench_file.bench, around, writer, history)
            if history.status == "complete":
                writer.record(Superseded(self.rng.choice([x.point for x in blocks if x.point]), "doubt", []))
            outcome = engine.run()
        assert not self.rig.drives and "internal error" not in (outcome.cause or ""), outcome.cause
        self.deeds[str(outcome.status)] += 1
        return outcome.status

    def _handle_the_leads(self):
        self.witness.touch()
        self.witness.is_lead_off = self._chance("leave a lead off", 0.15)

    def _hear(self, record):
        match event := record.event:
            case ReadingTaken():
                self._meddle(0.2)
            case Announced(level=str()):
                self.witness.expected_s = self.clock.monotonic_s() + event.in_s
            case Paused():
                self._handle_the_leads()
                self.witness.is_armed = self.witness.wants_pause = False

    def _meddle(self, share=1.0):
        if self._chance("pause", 0.02 * share):
            self.witness.wants_pause = True
        if self._chance("stop", 0.005 * share):
            self.control.stop("the operator asked for a stop")

    def offer(self, prompt):
        witness, detail = self.witness, prompt.detail
        self.clock.sleep(7200 if self._chance("go to lunch", 0.05) else 10)
        self._meddle(3)
        if prompt.kind in ("wiring", "confirm") and not self.rig.drives:
            self._handle_the_leads()
        witness.dial_v = detail["dial"]["range"] if "dial" in detail else witness.dial_v
        self._answer = self.rig.operate(prompt.kind, detail)
        if "back" in detail and self._chance("take back", 0.1):
            self._answer = "b"
        elif self._chance("slip", 0.03):
            self._answer = self.rng.choice(["y", "n", "", "arm it"])
        witness.is_armed, witness.expected_s = self._answer == "ARM", self.clock.monotonic_s()

    def poll(self):
        return self._answer
