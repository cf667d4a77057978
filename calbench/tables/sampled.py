"""Sampled records in a table: one column, or the voltage and the current in two."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calbench.tables.cells import Content, Title
from calbench.tables.log import Log
from calbench.tables.sample_times import axis_columns, sampling_rate_hz
from calbench.tables.series import Series, series_in
from calbench.tables.units import unit_named_by
from calbench_acquisition.errors import InputError
from calbench_analysis.notices import Notice

#: How titles name the two signals. `i(R1)` and `I L1` are currents.
_NAMES = {
    "A": re.compile(r"^i(?:[\W_\d]|$|[abc]$|l\d|in$|out$)|curr|shunt|strom|\bток|струм|电流", re.IGNORECASE),
    "V": re.compile(r"^[uv](?:[\W_\d]|$|[abc]$|l\d|in$|out$)|voltage|spannung|напр|电压", re.IGNORECASE),
}


def read_channels(
    path: Path, columns: Sequence[str], encoding: str | None, stated_hz: float | None
) -> tuple[list[Series], float]:
    """Return the channels and their sampling rate in Hz.

    Without `columns`, the channels are those that hold neither a time nor a row number.
    """
    if len(columns) > 2:
        raise InputError("name one column, or the voltage's and then the current's", key="--column")
    logs = [Log(path, column, encoding) for column in columns] or [Log(path, None, encoding)]
    log, axes = logs[0], axis_columns(logs[0])
    if columns:
        channels = [series_in(each, each.chosen_column()) for each in logs]
    else:
        channels = [series_in(log, index) for index in log.measured_columns(2, axes)]
    channels = [replace(x, unit=unit_named_by(Title(x.name, x.unit))) for x in channels]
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
    return channels, sampling_rate_hz(log, axes, channels[0].lines, stated_hz)


def signal_of(channel: Series) -> str:
    """Return `V`, `A` or nothing. The name comes first, since a shunt gives a current in volts."""
    named = [symbol for symbol, words in _NAMES.items() if words.search(channel.name)]
    return named[0] if len(named) == 1 else "".join(re.findall(r"^[nuµμmk]?([VA])", channel.unit))
