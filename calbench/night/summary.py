"""What the laboratory reads in the morning."""

from contextlib import suppress

from calbench.night.queue import Queue, QueueContents, QueuedJob, level_text
from calbench.night.start_time import time_text
from calbench.results.calibration import open_run
from calbench.views.calibration import findings_of, views_of
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import RunFolder


def headline(entries: list[QueuedJob]) -> str:
    return f"calbench: {sum(entry.state == 'complete' for entry in entries)} of {len(entries)} jobs complete"


def start_text(contents: QueueContents) -> str:
    """Say when the queue starts, and what then comes on."""
    entries = contents.open_entries
    level, is_simulated = level_text(entries), all(x.simulated or x.served_speed for x in entries)
    text = f"The queue starts at {time_text(contents.start_s or 0.0)}"
    return (
        text
        + (f", and switches on up to {level}" if level else "")
        + (" (SIMULATED)" if is_simulated else "")
    )


def summary(queue: Queue) -> str:
    contents = queue.current()
    parts = [headline(contents.entries), *(entry_summary(queue, entry) for entry in contents.entries)]
    return "\n\n".join([*parts, *(f"warning: {text}" for text in contents.warnings)]) + "\n"


def entry_summary(queue: Queue, entry: QueuedJob) -> str:
    lines = [": ".join(filter(None, (entry.name, entry.state, entry.verdict, entry.cause)))]
    lines += [f"CHECK THE OUTPUT: {alarm}" for alarm in queue.alarms(entry)]
    if RunFolder(queue.run_path(entry)).store.exists():
        with suppress(InputError):
            calibration = open_run(queue.run_path(entry))
            history = calibration.history
            if entry.state == "running" and not history.status.is_live:  # the queue could not write, or died
                lines[0] = ": ".join(filter(None, (entry.name, history.status, history.cause)))
            lines[0] += " (SIMULATED)" if calibration.simulated else ""
            lines += [f"{x.point}  {x.label}  {x.statement}" for x in views_of(calibration)]
            lines += [str(x) for x in (*findings_of(calibration), *calibration.verdicts.remarks)]
            lines += [f"warning: {text}" for text in calibration.warnings]
            if entry.state == "failed":
                lines.append(f"To carry on: calbench resume {queue.run_path(entry)}")
    return "\n  ".join(lines)
