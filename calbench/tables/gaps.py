"""The cells of a readings table that hold no reading, and which of them the user should hear of."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from calbench_analysis.jobs.readings import Row

#: In an exported table, a cell that the run did not get to.
NOT_MEASURED = "not measured"


class Gap(NamedTuple):
    column: str
    #: Empty, or `NOT_MEASURED`.
    text: str


class Gaps:
    def __init__(self, rows: Sequence[Row], lines: Mapping[str, Sequence[int]], least: int | None) -> None:
        """`rows` and, by point, their `lines` grow as the table is read."""
        self._rows, self._lines = rows, lines
        #: At the adaptive pace, how many cycles a series has before it may end.
        self._least = least
        self._found: dict[Gap, dict[str, array[int]]] = defaultdict(lambda: defaultdict(lambda: array("q")))

    def add(self, gap: Gap, points: Sequence[str], lines: Sequence[int]) -> None:
        by_point = self._found[gap]
        for point, line in zip(points, lines, strict=True):
            by_point[point].append(line)

    def news(self, text: str) -> list[tuple[int, str]]:
        """The line and column of the cells that hold `text` where a reading was to be expected, by line."""
        news = []
        for gap, by_point in self._found.items():
            if gap.text != text:
                continue
            filled = self._filled(gap.column)
            for point, lines in by_point.items():
                # An optional column may be meant for one row of a point. Where most fill it, a gap is news.
                if text or len(filled[point]) * 2 > len(self._lines[point]):
                    news += [(x, gap.column) for x in lines if not self._has_ended(filled[point], x)]
        return sorted(news, key=lambda cell: cell[0])

    def _filled(self, column: str) -> dict[str, list[int]]:
        """By point, the lines with a reading in `column`."""
        filled = defaultdict(list)
        for row in self._rows:
            if column in row.values:
                filled[row.point].append(self._lines[row.point][row.number - 1])
        return filled

    def _has_ended(self, filled: list[int], line: int) -> bool:
        """Whether the series in these lines had enough before `line`, while another of its point went on."""
        return self._least is not None and len(filled) >= self._least and filled[-1] < line
