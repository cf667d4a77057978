"""The one reader of tables: a text file or a workbook, as a grid of cells."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from calbench.tables import delimited
from calbench.tables.cells import filled_width
from calbench.tables.encodings import encoding_of
from calbench.tables.grid import Grid, Lines
from calbench.tables.workbook import workbook_rows
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.text_files import read_bytes
from calbench_analysis.notices import Notice

MAX_COLUMNS = 2000

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
#: These end cells and rows that were split already. In a file they are padding, so no cell holds them.
_CELL_END, _ROW_END = "\0", "\x1a"
_MOST_STRAYS = 3
_SAMPLE_ROWS = 1000
_SAMPLE_CHARACTERS = 300_000


@dataclass(frozen=True)
class FileLimits:
    size_mb: int
    lines: int


class CellTable(Grid):
    def __init__(
        self,
        content: str | Iterable[list[str]],
        path: Path | None,
        separator: str,
        encoding: str | None = None,
        only_line: int | None = None,
    ) -> None:
        """Make a table of rows of cells, or of text that has plain line ends."""
        if isinstance(content, str) and separator != delimited.BLANKS and '"' not in content:
            super().__init__(f"\n{content}\n".encode(errors="replace"), separator, "\n")
        else:
            rows = (
                delimited.split_lines(content.split("\n"), separator) if isinstance(content, str) else content
            )
            text = _ROW_END.join(["", *map(_CELL_END.join, rows), ""])
            super().__init__(text.encode(errors="replace"), _CELL_END, _ROW_END)
        self.path = path
        #: Empty for a workbook.
        self.separator = separator
        #: The code page, where it was guessed and so may be at fault.
        self.guessed_encoding = encoding
        #: Where the rows were made of the cells of one line of the file, that line.
        self.only_line = only_line
        #: What was assumed or passed over, for the user.
        self.notes: list[Notice] = []
        #: The cells of the first lines that are not empty. The layout is worked out from them.
        self.sample: list[list[str]] = []
        size = 0
        for line in self.lines[:_SAMPLE_ROWS].tolist():
            self.sample.append(self._without_strays(line))
            size += sum(len(cell) + 5 for cell in self.sample[-1])
            if size > _SAMPLE_CHARACTERS and len(self.sample) > 50:
                break

    def line_of(self, index: int) -> int:
        """Return the line of a row of the sample."""
        return int(self.lines[index])

    def rows(self, lines: Lines) -> list[list[str]]:
        return [self.cells(line)[:MAX_COLUMNS] for line in lines.tolist()]

    def note(self, code: str, **parameters: object) -> None:
        if (notice := Notice.of(code, **parameters)) not in self.notes:
            self.notes.append(notice)

    def error(self, cause: str, line: int | None = None, column: str = "") -> InputError:
        if self.guessed_encoding:
            cause += f" (the file was read as {self.guessed_encoding}; if that is wrong, give --encoding)"
        return InputError(
            cause, self.path, line and int(self.only_line or line), column and f"column {column}"
        )

    def _without_strays(self, line: int) -> list[str]:
        """Return a row's cells. One that was typed at the far edge of a sheet makes every row that wide."""
        cells = self.cells(line)
        if len(cells) <= MAX_COLUMNS:
            return cells
        strays = sum(map(bool, cells[MAX_COLUMNS // 2 :]))
        if strays > _MOST_STRAYS:
            raise InputError(f"more than the limit of {MAX_COLUMNS} columns", self.path, line)
        if strays and len(self.notes) < _MOST_STRAYS:
            self.note("table.stray_cell", line=line, column=filled_width(cells))
        return cells[: max(1, filled_width(cells[: MAX_COLUMNS // 2]))]


def read_table(
    path: Path,
    limits: FileLimits,
    encoding: str | None = None,
    *,
    names: Collection[str] = (),
    least_columns: int = 1,
) -> CellTable:
    """Open a table. The keys of the titles that it should have, `names`, help to find its separator."""
    data = read_bytes(path, limits.size_mb)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an xls workbook, or one with a password; save it as xlsx or CSV", path)
    if data.startswith(_ZIP):
        notes: list[Notice] = []
        table = CellTable(workbook_rows(data, path, notes), path, "")
        table.notes += notes
    else:
        text, used = _decoded(data, path, encoding)
        is_certain = encoding or text.isascii() or used.lower().startswith("utf")
        del data
        if text.count("\n") > limits.lines:
            raise InputError(f"more than the limit of {limits.lines} lines", path)
        first_lines = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_ROWS]
        separator = delimited.choose_separator(first_lines, path, names, least_columns)
        table = CellTable(text, path, separator, None if is_certain else used)
    if not table.sample:
        raise InputError("the file is empty", path)
    return table


def _decoded(data: bytes, path: Path, encoding: str | None) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    encoding = encoding or encoding_of(data)
    if encoding is None:
        raise InputError("this is not a text file; if it is, give --encoding", path)
    try:
        # A garbled letter in a number, a unit or a point's name is refused further on.
        return delimited.plain_lines(data.decode(encoding, "replace")), encoding
    except (LookupError, ValueError) as error:
        raise InputError(f"'{encoding}' is no encoding such as utf-8 or cp1251", key="--encoding") from error
