"""A sampling meter's whole numbers as text, without loss and in about two bytes each."""

import base64
import zlib
from collections.abc import Sequence

import numpy
from numpy.typing import NDArray

from calbench_acquisition.store.records import Sampled
from calbench_analysis.series.arrays import Array

Counts = NDArray[numpy.int64]

#: Third differences leave little of a sine but its noise.
_ORDER = 3


def pack(counts: Counts) -> str:
    """Pack counts into text.

    It holds their common divisor, then the quotients' third differences: zigzag-coded, by byte planes,
    through zlib and base64.
    """
    divisor = int(numpy.gcd.reduce(counts)) or 1
    steps = numpy.diff(counts // divisor, _ORDER, prepend=[0] * _ORDER)
    numbers = numpy.concatenate([[divisor], steps])
    planes = ((numbers << 1) ^ (numbers >> 63)).astype("<i8").view(numpy.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode("ascii")


def unpack(text: str) -> Counts:
    """Raises `ValueError` if it is damaged."""
    try:
        planes = numpy.frombuffer(zlib.decompress(base64.b64decode(text)), numpy.uint8).reshape(8, -1)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    zigzag = numpy.ascontiguousarray(planes.T).view("<i8")[:, 0]
    numbers = (zigzag >> 1) ^ -(zigzag & 1)
    counts: Counts = numbers[1:]
    for _ in range(_ORDER):
        counts = numpy.cumsum(counts)
    return counts * int(numbers[0])


def volts(counts: Sequence[Counts], volts_per_count: Sequence[float]) -> Array:
    return numpy.array([each * scale for each, scale in zip(counts, volts_per_count, strict=True)])


def volts_of(record: Sampled) -> Array:
    """Return a record's samples in volts at the two meters' terminals."""
    return volts([unpack(text) for text in record.counts], record.volts_per_count)
