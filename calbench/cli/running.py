"""What `run`, `demo` and `resume` have in common: the operator, the display and the last word."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from calbench.cli.common import tell
from calbench.cli.live import LiveDisplay
from calbench.cli.printing import exit_for, present
from calbench.cli.terminal_operator import TerminalOperator
from calbench.results.calibration import open_run
from calbench.running.runner import Launch
from calbench_acquisition.procedure.operator import Operator, RemoteOperator
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status


def choose_operator(*, is_dry_run: bool, unattended: bool, remote: bool) -> tuple[Operator | None, bool]:
    """Who answers prompts, and whether the run counts as unattended."""
    if remote and not unattended:
        return RemoteOperator(), False
    if unattended or (not is_dry_run and not _has_input()):
        return None, True
    return None if is_dry_run else TerminalOperator(), False


def carry_out(
    launch: Launch, earlier: History | None, trials: int | None, *, as_json: bool, **more_json: str
) -> NoReturn:
    with LiveDisplay(launch.job_file.job, earlier) as display:
        outcome = launch.go(display.hear)
    # Safety first and from memory: the store may have been unable to take the last records.
    for role, why in outcome.unsafe.items():
        tell(f"DANGER: THE {role.upper()} MAY STILL BE ON. Switch it off by hand. {why}")
    if outcome.cause:
        tell(f"{outcome.status}: {outcome.cause}")
    calibration = open_run(launch.out, trials=trials)
    calibration.history.status, calibration.history.cause = outcome.status, outcome.cause
    present(calibration, as_json=as_json, told=calibration.history.warnings, **more_json)
    tell(
        f"The run is in {launch.out}"
        if outcome.status is Status.COMPLETE
        else f"To carry on: calbench resume {launch.out}"
    )
    raise exit_for(calibration, outcome.status)


def _has_input() -> bool:
    """False under a scheduler or nohup, where standard input is closed or the null device."""
    with suppress(OSError, ValueError, AttributeError):
        if sys.stdin.isatty():
            return True
        return sys.platform == "win32" or not os.path.samestat(
            os.fstat(sys.stdin.fileno()), Path(os.devnull).stat()
        )
    return False
