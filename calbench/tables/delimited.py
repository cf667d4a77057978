"""Which separator a text table has, and the cells of lines that have quotes or only blanks between them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from calbench.tables.cells import Content, Title, content_of, is_bare_number, is_comment, is_number, is_rule
from calbench_acquisition.errors import InputError
from calbench_analysis.quantities.parsing import is_everyday_unit, plain_text

BLANKS = " "
_SEPARATORS = ("\t", ";", "|", ",")
_MOST_LINES_IN_A_CELL = 20
_WORD = re.compile(r'"[^"]*"|\S+')
_DATE_AND_TIME = re.compile(r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4})\s+(\d{1,2}:\d\d\S*(?: [AP]M)?)")
_LINES_JUDGED = 200


def plain_lines(text: str) -> str:
    """Return text with plain line ends, and without padding or the marks of a file's start and end."""
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return text.replace("\0", "").replace("\x1a", "").replace("\ufeff", "")


def choose_separator(sample: list[str], path: Path, names: Collection[str], least_columns: int) -> str:
    """Return the separator of the lines in `sample`. `names` are the keys of the expected titles."""
    # A reply that was logged with its line end leaves the closing quote on the next line.
    joined = re.sub(r'(?<=\d)\s*\n"(?=[,;\t\n])', '"', "\n".join(sample) + "\n")
    lines = [line for line in joined.split("\n") if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    if names:
        named = {
            s: max((_names_in(line, s, names) for line in lines), default=0) for s in (*_SEPARATORS, BLANKS)
        }
        if max(named.values()) >= 2:
            return max(named, key=named.__getitem__)
    lines = [line for line in lines if not is_comment([line])] or lines
    # What stands above the table can be of any form, so the later lines decide.
    with_digits = [line for line in lines if re.search(r"\d", line)]
    body = with_digits[len(with_digits) // 3 :][-_LINES_JUDGED:]
    numbers = {}
    for separator in _SEPARATORS:
        rows = [row for line in body if len(row := _split(line.strip(" "), separator)) > 1]
        if len(rows) * 2 > len(body):
            numbers[separator] = sum(is_number(cell) for row in rows for cell in row)
    best = max(numbers, key=numbers.__getitem__, default=BLANKS)
    are_decimal = best == "," and _commas_are_decimal(lines, body, least_columns)
    if are_decimal is None:
        number, line = next((n, x.strip()) for n, x in enumerate(sample, 1) if _has_decimal_comma(x))
        cause = f"'{line}' is ambiguous: one number or two? Add a header, or write decimal points"
        raise InputError(cause, path, number)
    return BLANKS if are_decimal else best


def _names_in(line: str, separator: str, names: Collection[str]) -> int:
    if not re.search(r"[^\W\deE]{3}", line):
        return 0
    cells = _split(line.lstrip("#/%! "), separator)
    if len(cells) < 2:
        return 0
    return len({Title.parse(cell).key for cell in cells if not is_bare_number(cell)}.intersection(names))


def _commas_are_decimal(lines: list[str], body: list[str], least_columns: int) -> bool | None:
    """Return whether `1,5` is one number and not two, or None if nothing tells."""
    with_commas = [line for line in body if "," in line]
    numeric = [line for line in with_commas if all(_has_decimal_comma(w) for w in line.split() if "," in w)]
    if len(numeric) * 2 <= len(with_commas):
        return False
    if any(re.search(r",0\d|,\d\d+[eE]|\d,\d+\s+\S+,\d", line) for line in numeric):
        return True
    above = [line for line in lines[: lines.index(numeric[0])] if not re.search(r"\d,\d|^\W*\d+\s*$", line)]
    if above and "," in above[-1]:
        _, _, second = above[-1].partition(",")
        if not is_everyday_unit(second) and not (second.startswith(" ") and least_columns < 2):
            return False
    if above or any(len(line.split()) > 1 for line in numeric):
        return True
    if least_columns > 1:
        return False
    wholes = [plain_text(line).partition(",")[0] for line in lines if _has_decimal_comma(line)]
    if len(wholes) < 2 or not all(
        a.isdigit() and b.isdigit() and int(a) < int(b) for a, b in pairwise(wholes)
    ):
        return True
    return None if len(wholes) < 5 else False


def _has_decimal_comma(word: str) -> bool:
    time = content_of(word) is Content.TIME and re.fullmatch(r"\S*:\d\d,\d{3}", word)
    return word.count(",") == 1 and "." not in word and is_number(word) and not time


def _split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return words_with_units(line)
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()


def words_with_units(line: str) -> list[str]:
    """Split at blanks, but keep a unit with its title or number, and a comment mark with the next word."""
    cells: list[str] = []
    for word in _words(line):
        if cells and word and not word[-1].isdigit() and _belongs_to(word, cells[-1]):
            cells[-1] += f" {word}"
        elif len(cells) == 1 and cells[0] in ("#", "%", "//", "!", ";"):
            cells[0] += word
        else:
            cells.append(word)
    return cells


def _belongs_to(word: str, before: str) -> bool:
    if word[0] in "[(" or (
        word[-1] in "])" and before.count("[") + before.count("(") > before.count("]") + before.count(")")
    ):
        return True
    return (
        before[-1:] in "0123456789.," and _is_unit(word) and (before.endswith(",") or is_bare_number(before))
    )


@lru_cache(maxsize=1000)
def _is_unit(word: str) -> bool:
    return len(word) < 10 and is_everyday_unit(word)


def _words_with_times(line: str) -> list[str]:
    return words_with_units(_DATE_AND_TIME.sub(lambda time: f"{time[1]}T{time[2].replace(' ', '')}", line))


def _aligned_cells(line: str) -> list[str]:
    return re.split(r"\s{2,}|\t", line.strip())


def _blank_splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """Return the way of splitting that gives each column one title, since blanks also stand inside cells."""
    lines = [line for line in sample if line.strip()]
    for split in (words_with_units, _words, _words_with_times, _aligned_cells):
        rows = [split(line) for line in lines[:_LINES_JUDGED] if not is_rule([line])]
        widths = Counter(len(row) for row in rows if any(map(is_number, row)) and not is_comment(row))
        titles = [row for row in rows if not any(map(is_bare_number, row)) and not is_number(row[-1])]
        if widths and any(len(row) == widths.most_common(1)[0][0] for row in titles):
            return split
    return words_with_units


def split_lines(lines: list[str], separator: str) -> Iterator[list[str]]:
    """Yield a row for each line. A line that continues a quoted cell gives an empty row."""
    if separator == BLANKS:
        yield from map(_blank_splitter(lines[:1000]), lines)
        return
    for number, line in enumerate(lines):
        if line.count('"') % 2:
            rest = _rest_of_quoted_cell(line, lines[number + 1 : number + _MOST_LINES_IN_A_CELL], separator)
            if not rest and line.count('"') == 1:
                line = line.replace('"', "”")
            line = "\n".join([line, *lines[number + 1 : number + 1 + rest]])
            lines[number + 1 : number + 1 + rest] = [""] * rest
        yield _split(line, separator)


def _rest_of_quoted_cell(line: str, following: list[str], separator: str) -> int:
    """Return how many more lines a quoted cell takes: none, where a stray quote would swallow readings."""
    if is_comment([line]) or not re.search(f'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$', line):
        return 0
    for count, text in enumerate(following, 1):
        inside = text.partition('"')[0].split(separator)
        if len(inside) > 1 and any(map(is_number, inside)):
            return 0
        if text.count('"') % 2:
            return count
    return 0
