"""Sampled records in a table: one column, or the voltage and the current in two."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calbench.tables.cells import Content
from calbench.tables.log import Log
from calbench.tables.numbers import numbers_in
from calbench.tables.series import Series, series_in
from calbench_acquisition.errors import InputError
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import TIME, QuantityError, parse_quantity


def read_channels(
    path: Path, columns: Sequence[str], encoding: str | None
) -> tuple[list[Series], NDArray[np.float64]]:
    """Return the channels, and the steps of time between their samples in seconds, if the table has times.

    Without `columns`, the channels are those that hold neither a time nor a row number.
    """
    if len(columns) > 2:
        raise InputError("name one column, or the voltage's and then the current's", key="--column")
    logs = [Log(path, column, encoding) for column in columns] or [Log(path, None, encoding)]
    log = logs[0]
    if columns:
        channels = [series_in(each, each.chosen_column()) for each in logs]
    else:
        channels = [series_in(log, index) for index in log.measured_columns(2)]
    for channel in channels:
        # In a log a gap costs one reading. Here it would move every later sample.
        if channel.skipped:
            gaps = np.flatnonzero(np.diff(channel.lines) > 1)
            line = int(channel.lines[gaps[0]]) + 1 if len(gaps) else None
            cause = f"{channel.skipped} sample(s) are missing or overloaded, so the record cannot be used"
            raise InputError(cause, path, line, channel.name)
    if not np.array_equal(channels[0].lines, channels[-1].lines):
        raise InputError("the two columns do not have their samples in the same rows", path)
    if len(channels) == 1 and not columns:
        told = (
            Notice.of("log.channel_empty", title=title.name)
            for index, title in enumerate(log.layout.titles)
            if title.name
            and log.layout.contents[index : index + 1] in ([], [Content.EMPTY])
            and not log.is_bookkeeping(index)
        )
        channels = [replace(channels[0], notes=(*channels[0].notes, *told))]
    return channels, _time_steps_s(log, channels[0])


def _time_steps_s(log: Log, channel: Series) -> NDArray[np.float64]:
    """Return the steps in the first column that has a unit of time in its title, and a number in each row."""
    for index in range(len(log.layout.titles)):
        with suppress(QuantityError):
            unit_s = parse_quantity(f"1 {log.layout.title(index).unit}", TIME)
            numbers, others = numbers_in(log.table, channel.lines, index)
            if not others:
                times = np.empty(channel.lines[-1] + 1)
                for part in numbers:
                    times[part.lines] = part.values()
                return np.diff(times[channel.lines] * unit_s)
    return np.empty(0)
