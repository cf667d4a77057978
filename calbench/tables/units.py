"""Units that stand apart from their numbers, and remarks that stand where a unit would."""

import re

from calbench.tables.cells import Title, is_comment, is_number
from calbench_analysis.quantities.parsing import QuantityError, dimensions_of, is_everyday_unit

_UNIT_TITLE = re.compile(r"(?:units?|uom|einheit|unité|ед\.?(?:изм\.?|иницы?|иница)?|单位)\d*")
_SHORT_REMARK = re.compile(
    r"avg|raw|max|mean|ref|dut|uut|dc|ac|rms|calc|meas|set|corr|left|top|rear|cold|warm|hot|old|new|high|low"
    r"|(?:ch|ai|l|dev|dmm|dvm|no)\.? ?\d+.*|.* range",
    re.IGNORECASE,
)
_COUNTED = re.compile(r"counts?|digits?|pulses?|impulses?|samples?|steps?|ticks?|ratio", re.IGNORECASE)
_PREFIXES = {"": "", "nano": "n", "micro": "µ", "milli": "m", "kilo": "k"}
_IN_WORDS = {
    prefix + word + plural: letter + symbol
    for word, symbol in {"volt": "V", "ampere": "A", "amp": "A", "second": "s", "sec": "s"}.items()
    for prefix, letter in _PREFIXES.items()
    for plural in ("", "s")
}


def unit_named_by(title: Title) -> str:
    """Return a sampled column's unit, which may also be its whole title or the last word: `Volt`, `t_ms`."""
    word = title.unit or re.split(r"[ _]", title.name)[-1]
    # `Channel A` is no current.
    is_symbol = title.unit or re.fullmatch(r"[nuµμmk][VAs]|[Vs]", word) or title.name.endswith("_A")
    return _IN_WORDS.get(word.lower(), word if is_symbol else "")


def is_unit_title(title: Title) -> bool:
    return bool(_UNIT_TITLE.fullmatch(title.key))


def without_remark(title: Title) -> Title:
    """Drop a remark in place of a unit, as in `Voltage (Collected)`. A short unknown symbol is kept."""
    first = re.split(r"[ ,]", title.unit)[0]
    is_remark = _SHORT_REMARK.fullmatch(title.unit) or (
        re.fullmatch(r"[^\W\d]{5,}\d*", first) and not _COUNTED.fullmatch(first) and not _is_known(first)
    )
    return Title(title.name, Title.parse(title.name).unit) if is_remark else title


def _is_known(word: str) -> bool:
    for spelling in (word, word.lower()):
        try:
            dimensions_of(spelling)
        except QuantityError:
            continue
        return True
    return is_everyday_unit(word)


def unit_column_of(index: int, titles: list[Title], rows: list[list[str]]) -> int | None:
    """Return the column with the units of column `index`: the next that is titled so, or holds them."""
    data = [row for row in rows if index < len(row) and is_number(row[index]) and not is_comment(row)]
    for other in range(index + 1, max([len(titles), *map(len, data)])):
        cells = {row[other] for row in data if other < len(row)} - {""}
        title = titles[other] if other < len(titles) else Title("")
        if any(map(is_number, cells)):
            break
        if is_unit_title(title) and other == index + 1:
            return other
        if _are_units(cells) and (is_unit_title(title) or not title.name or _are_ranges(cells)):
            return other
    # Before the readings, unless numbers precede it to which it may belong.
    if not index or (index > 2 and any(is_number(row[index - 2]) for row in data)):
        return None
    cells = {row[index - 1] for row in data} - {""}
    is_titled = index <= len(titles) and is_unit_title(titles[index - 1])
    is_own = index == 1 or not any(is_number(row[0]) and not row[0].isdigit() for row in data)
    return index - 1 if is_own and (is_titled or _are_ranges(cells)) and _are_units(cells) else None


def are_units(cells: set[str], is_titled: bool) -> bool:
    """Under a title that says so, one unit among the cells is enough, and it may be a word."""
    return _are_units(cells) or (
        is_titled and any(is_everyday_unit(x) or x.lower() in _IN_WORDS for x in cells)
    )


def _are_units(cells: set[str]) -> bool:
    # Phases and channels are called A, B and C, and states D, H or S.
    return sum(is_everyday_unit(cell) and cell not in ("C", "D", "H", "R", "S") for cell in cells) * 2 > len(
        cells
    )


def _are_ranges(cells: set[str]) -> bool:
    """Return whether these are one unit with several prefixes, as an autoranging meter writes them."""
    return len(cells) > 1 and len({cell[-1] for cell in cells}) == 1 and all(map(is_everyday_unit, cells))
