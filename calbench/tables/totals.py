"""Rows that hold a figure worked out from the rows above, with its label in any column."""

from collections.abc import Collection, Iterable

from calbench.tables.cells import Content, content_of, is_comment, is_number, is_summary

#: A remark can say `max` of a reading too.
_EXTREMES = ("min", "max", "minimum", "maximum", "min.", "max.", "мин", "макс")
_FIGURES = (
    *("mean", "average", "avg", "median", "sum", "total", "count", "sd", "std", "stdev", "stddev", "std dev"),
    *(
        "std. dev.",
        "standard deviation",
        "mittelwert",
        "summe",
        "среднее",
        "ско",
        "итого",
        "平均",
        "平均值",
        "合计",
    ),
)
_LABELS = frozenset(
    blank + spelling + colon
    for word in (*_EXTREMES, *_FIGURES)
    for spelling in (word, word.upper(), word.title(), word.capitalize(), word.replace("dev", "Dev").title())
    for blank in ("", " ")
    for colon in ("", ":")
) | {"StDev", "StdDev"}


def _names_a_figure(cell: str) -> bool:
    """In place of a row's number, a short symbol is a label too."""
    return is_summary(cell) or cell.strip().casefold() in (
        "s",
        "u",
        "σ",
        "ø",
        "x̄",
        "range",
        "spread",
        "rms",
        "p-p",
    )


class Totals:
    def __init__(self, rows: Iterable[list[str]], read: Collection[int]) -> None:
        """`rows` are the first rows of the table, and the columns in `read` hold no labels."""
        data = [cells for cells in rows if not is_comment(cells) and any(map(is_number, cells))][:200]
        #: Columns of numbers or times, in which a word stands out; and those that are mostly empty.
        self._counting: list[int] = []
        self._empty: list[int] = []
        for index in range(max(map(len, data), default=0)):
            cells = [row[index] if index < len(row) else "" for row in data]
            contents = [content_of(cell) for cell in cells if not _names_a_figure(cell)]
            if index in read or not contents or _names_a_figure(cells[0]):
                continue
            if sum(content in (Content.NUMBER, Content.TIME) for content in contents) * 2 > len(contents):
                self._counting.append(index)
            elif contents.count(Content.EMPTY) * 2 > len(contents) or len(set(cells[: len(contents)])) == 1:
                self._empty.append(index)
        # A label may also stand beyond the last column.
        self._width = max(map(len, data[:1]), default=0)
        usual = {cell for row in data[:1] for cell in row}
        self._labels = _LABELS - usual
        self._follows_total = False

    def is_plain(self, cells: list[str]) -> bool:
        """Whether a glance shows that this is no total."""
        if not (self._counting or self._empty) and len(cells) <= self._width:
            return True
        for index in self._counting:
            if index < len(cells) and cells[index].lstrip()[:1].isalpha() and _names_a_figure(cells[index]):
                return False
        return not self._follows_total and self._labels.isdisjoint(cells)

    def is_total(self, cells: list[str]) -> bool:
        counters = [cells[index].strip() for index in self._counting if index < len(cells)]
        words = [cells[index].strip() for index in self._empty if index < len(cells)]
        words += [cell.strip() for cell in cells[self._width or len(cells) :]]
        labels = [word.casefold().rstrip(":") for word in words if word in self._labels]
        is_unnumbered = self._follows_total or not (counters and all(counters))
        self._follows_total = any(map(_names_a_figure, counters)) or any(
            label not in _EXTREMES or is_unnumbered for label in labels
        )
        return self._follows_total
