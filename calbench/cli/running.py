"""What `run`, `demo` and `resume` have in common: the operator, the display and the last word."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import typer

from calbench.cli.common import tell, tell_of_queues, unless_terminal_is_gone
from calbench.cli.live import LiveDisplay
from calbench.cli.printing import exit_for, present, tell_next
from calbench.cli.standard_input import has_input
from calbench.cli.terminal_operator import TerminalOperator
from calbench.exits import Exit
from calbench.results.calibration import open_run
from calbench.running.runner import Launch
from calbench_acquisition.engine.engine import Outcome
from calbench_acquisition.engine.watchdog import KEEPS_TRYING
from calbench_acquisition.errors import InputError
from calbench_acquisition.procedure.danger import voltage_text
from calbench_acquisition.procedure.operator import Operator, RemoteOperator
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status


def choose_operator(*, is_dry_run: bool, unattended: bool, remote: bool) -> tuple[Operator | None, bool]:
    """Who answers prompts, and whether the run counts as unattended."""
    if remote and not unattended:
        return RemoteOperator(), False
    if unattended or (not is_dry_run and not has_input()):
        return None, True
    return None if is_dry_run else TerminalOperator(), False


def carry_out(
    launch: Launch,
    earlier: History | None,
    trials: int | None,
    *,
    as_json: bool,
    budgets: bool,
    **more_json: str,
) -> NoReturn:
    tell_of_queues(launch.shared_bench)
    if launch.armed_v:
        tell(f"Armed in advance: from now on, up to {voltage_text(launch.armed_v)} comes on by itself.")
    with LiveDisplay(launch.job_file.job, earlier, is_simulated=launch.is_simulated) as display:
        outcome = launch.go(display.hear)
    if outcome.unsafe:  # at once, since working out the results may take a while
        tell(_last_word(outcome)[-1])
    status = Exit.INTERRUPTED if outcome.status is Status.INTERRUPTED else Exit.FAILED
    # A second Ctrl-C may cut the results short, but not the word on the outputs.
    with unless_terminal_is_gone(), _ending_with(_last_word(outcome), launch), suppress(KeyboardInterrupt):
        if outcome.cause:
            tell(f"{outcome.status}: {outcome.cause}")
        try:
            calibration = open_run(launch.out, trials=trials)
        except (
            InputError
        ) as error:  # on a full disk, even reading may fail; status 2 would say that nothing ran
            tell(f"error: {error}")
            raise typer.Exit(status) from None
        # A complete run stays so if a point was not measured again after all.
        if not (earlier and calibration.history.status is Status.COMPLETE):
            calibration.history.status, calibration.history.ending = outcome.status, outcome.ending
        status = Exit(exit_for(calibration, outcome.status).exit_code)
        present(calibration, as_json=as_json, told=calibration.history.notices, budgets=budgets, **more_json)
        tell_next(calibration, launch.out)
    raise typer.Exit(status)


def _last_word(outcome: Outcome) -> list[str]:
    """Return a run's last lines from memory, since the store may lack the last records."""
    lines = [
        *([KEEPS_TRYING] if outcome.is_left_to_watchdog else []),
        *(f"DANGER: {x}" for x in outcome.alarms()),
    ]
    return lines or (
        ["All outputs are off: standby is confirmed."] if outcome.status is not Status.COMPLETE else []
    )


@contextmanager
def _ending_with(lines: list[str], launch: Launch) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        for line in lines:
            tell(line)
        tell_of_queues(launch.shared_bench)
