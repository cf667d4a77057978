"""`--fault`: rehearsing a bad night on a simulated bench."""

import os
import re
import signal
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from calbench_acquisition.errors import InputError
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.records import ReadingTaken, Record
from calbench_analysis.quantities.parsing import TIME, QuantityError, parse_quantity
from calbench_drivers.registry import known_drivers
from calbench_sim.bench import SimBench
from calbench_sim.faults import RIG_FAULTS, Fault, Faultable, FaultKind

#: Faults of the computer, as against those of the instruments.
PROCESS_FAULTS = ("disk-full", "hang", "kill")


@dataclass(frozen=True)
class Drill:
    kind: str
    role: str | None
    at_s: float


def parse_drills(texts: Sequence[str], duration_s: float) -> list[Drill]:
    """Each is KIND[:ROLE][@TIME]. With no time, it comes a third of the way through `duration_s`."""
    kinds, drills = [*FaultKind, *RIG_FAULTS, *PROCESS_FAULTS], []
    for text in texts:
        match = re.fullmatch(r"([\w-]+)(?::([\w-]+))?(?:@(.+))?", text.strip())
        if not match or match[1] not in kinds:
            raise InputError(
                f"expected KIND[:ROLE][@TIME], with KIND one of {', '.join(kinds)}", key=f"--fault {text}"
            )
        try:
            drills.append(
                Drill(match[1], match[2], parse_quantity(match[3], TIME) if match[3] else duration_s / 3)
            )
        except QuantityError as error:
            raise InputError(str(error), key=f"--fault {text}") from error
    return drills


def plant_in_bench(drills: Sequence[Drill], bench: SimBench) -> None:
    roles = {role: x.model for x in bench.instruments.values() for role in x.roles}
    for drill in drills:
        if drill.role and drill.role not in roles:
            raise InputError(
                f"no instrument has the role '{drill.role}'; there are {', '.join(roles)}", key="--fault"
            )
        if drill.kind in RIG_FAULTS:
            if not (isinstance(bench.rig, Faultable) and bench.rig.plant(drill.kind)):
                raise InputError(f"this job has no point at which '{drill.kind}' would show", key="--fault")
        elif drill.kind not in PROCESS_FAULTS:
            never_reads = bool(drill.role) and not known_drivers()[roles[str(drill.role)]].quantities
            bench.bus.planted.append(Fault(FaultKind(drill.kind), drill.at_s, drill.role, never_reads))


def plant_in_process(drills: Sequence[Drill], writer: Writer) -> None:
    """Each strikes at the first reading of a cycle after its time."""
    start_s, waiting = writer.utc_s(), [drill for drill in drills if drill.kind in PROCESS_FAULTS]

    def strike(record: Record) -> None:
        if not isinstance(record.event, ReadingTaken) or record.event.attempt is None:
            return
        for drill in [x for x in waiting if record.time_s - start_s >= x.at_s]:
            waiting.remove(drill)
            if drill.kind == "disk-full":
                writer.limit_size(0)
            elif drill.kind == "hang":
                threading.Event().wait()
            else:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    if waiting:
        writer.listeners.append(strike)
