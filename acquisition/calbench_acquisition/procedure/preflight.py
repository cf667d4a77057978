"""What can be foreseen at the start, so that a run does not stop for it at 02:00."""

import shutil
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.procedure.blocks import Block, highest_dangerous_v
from calbench_acquisition.procedure.danger import voltage_text
from calbench_acquisition.procedure.rewiring import instructions, needs_operator, wiring_prompt
from calbench_analysis.notices import Notice
from calbench_drivers.roles import Measurement

_LEAST_FREE_BYTES = 50e6
#: Several times what the methods' examples write, bus messages included.
_BYTES_PER_SECOND = 3e3


class Attendance(NamedTuple):
    """A moment at which somebody must be at the bench."""

    block: str
    kind: str
    text: str
    #: The same in one line, where `text` has more.
    summary: str = ""


def attendances(blocks: Sequence[Block], bench: Bench, *, armed: bool = False) -> Iterator[Attendance]:
    wiring = None
    for block in blocks:
        before = []
        if block.wiring and needs_operator(bench, block.wiring, wiring):
            prompt = wiring_prompt(bench, block.wiring, wiring)
            before.append(Attendance(block.key, "wiring", prompt.text, next(instructions(prompt.detail))))
        wiring = block.wiring or wiring
        deeds = [Attendance(block.key, "confirm", text) for text in block.prompts]
        readings = [
            Attendance(block.key, "value", f"Type in the readings of the {role}.")
            for role in dict.fromkeys(role for role, x in block.requests if isinstance(x, Measurement))
            if bench.instruments[role].model == OPERATOR
        ]
        yield from (*before, *deeds)
        # Every other prompt ends the arming.
        armed = armed and not (before or deeds or readings)
        if block.dangerous_v and not armed:
            yield Attendance(block.key, "arm", f"Arm {voltage_text(block.dangerous_v)}.")
            armed = not (deeds or readings)
        yield from readings


def under_one_arming(blocks: Sequence[Block], bench: Bench) -> list[Block]:
    """Return the first of these blocks, and those that follow it before ARM would be asked again."""
    armings = {x.block for x in attendances(blocks, bench) if x.kind == "arm"}
    return [*blocks[:1], *takewhile(lambda block: block.key not in armings, blocks[1:])]


def require_no_operator(blocks: Sequence[Block], bench: Bench, job_file: JobFile, *, armed: bool) -> None:
    if first := next(attendances(blocks, bench, armed=True), None):
        deed = first.summary or first.text
        cause = f"an unattended run has no operator, but '{first.block}' needs one: {deed}"
        raise InputError(cause, job_file.document.name)
    level_v = highest_dangerous_v(blocks)
    if level_v and not armed:
        cause = (
            f"an unattended run has no operator to arm {voltage_text(level_v)}, which is dangerous to touch. "
            "To arm it in advance, give --arm-high-voltage"
        )
        raise InputError(cause, job_file.document.name)


def warnings(blocks: Sequence[Block], job_file: JobFile) -> list[Notice]:
    """Return whatever is doubtful about this job on this bench, each thing once."""
    of_file = job_file.document.notices
    return list(
        dict.fromkeys([*(x for block in blocks for x in block.warnings), *job_file.job.doubts(), *of_file])
    )


def require_disk_space(out: Path, duration_s: float) -> None:
    needed = _LEAST_FREE_BYTES + _BYTES_PER_SECOND * duration_s
    free = shutil.disk_usage(next(folder for folder in (out, *out.resolve().parents) if folder.exists())).free
    if free < needed:
        raise InputError(
            f"too little disk: {free / 1e6:.0f} MB are free, and {needed / 1e6:.0f} MB are wanted", out
        )
