"""Sampled records in a table: one column, or the voltage and the current in two."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy

from calbench.tables.series import Series, empty_columns, measured_columns, read_series
from calbench_acquisition.errors import InputError


def read_channels(path: Path, columns: Sequence[str] = ()) -> list[Series]:
    """Without `columns`, all that hold neither a time nor a row number."""
    if len(columns) > 2:
        raise InputError("name one column, or the voltage's and then the current's", key="--column")
    chosen: Sequence[str | None] = columns or measured_columns(path, 2) or [None]
    channels = [read_series(path, column) for column in chosen]
    for channel in channels:
        # In a log a gap costs one reading. Here it would move every later sample.
        if channel.skipped:
            gaps = numpy.flatnonzero(numpy.diff(channel.lines) > 1)
            line = int(channel.lines[gaps[0]]) + 1 if len(gaps) else None
            cause = f"{channel.skipped} sample(s) are missing or overloaded, so the record cannot be used"
            raise InputError(cause, path, line, channel.name)
    if not numpy.array_equal(channels[0].lines, channels[-1].lines):
        raise InputError("the two columns do not have their samples in the same rows", path)
    if len(channels) == 1 and not columns:
        told = (
            f"the column '{name}' holds no samples, so this is one channel, with no power or phase"
            for name in empty_columns(path)
        )
        return [replace(channels[0], notes=(*channels[0].notes, *told))]
    return channels
