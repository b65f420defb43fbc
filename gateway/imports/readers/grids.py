"""Rows of text out of a CSV, TSV or xlsx file, and which of them is the header."""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from typing import IO, Any

from gateway.imports.readers.columns import fields_for
from gateway.imports.readers.options import ReadOptions, Unreadable

Row = tuple[int, list[str]]

HEADER_WITHIN = 30
_RULING = "-=+` "  # lines that a report or a chat draws around a table
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
csv.field_size_limit(2**20)


class Number(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass
class Grid:
    described: str
    rows: Callable[[], Iterator[Row]]
    omits_blanks: bool = False  # at the end of a row
    header_line: int = 0
    header: list[str] | None = None
    recognized: int = 0
    first_row: list[str] | None = None

    def find_header(self, options: ReadOptions) -> "Grid":
        """The row near the top that names the most fields. What is above it is a title."""
        try:
            for line, cells in islice(self.rows(), HEADER_WITHIN):
                self.first_row = self.first_row or cells
                recognized = len(set(filter(None, fields_for(cells, options.mapped))))
                if recognized > self.recognized and self._may_be_header(cells, recognized):
                    self.header_line, self.header, self.recognized = line, cells, recognized
        except Unreadable:
            pass  # perhaps the wrong delimiter; with the right one, reading the rows reports it
        return self

    def _may_be_header(self, cells: list[str], recognized: int) -> bool:
        """Data can hold a word such as "phone" too, so only a title gives way to a later row."""
        filled = sum(map(bool, map(str.strip, cells)))
        wider = filled > sum(map(bool, map(str.strip, self.header or ())))
        return (wider or recognized == filled) and not re.search(r"\w@\w", " ".join(cells))


def _with_header(grids: list[Grid]) -> Grid:
    best = max(grids, key=lambda grid: (grid.recognized, len(grid.header or grid.first_row or ())))
    if not best.recognized:
        seen = ", ".join(cell[:30] for cell in (best.first_row or [])[:8])
        raise Unreadable(
            f"no row near the top names a known column (the first has: {seen!r}). Add a header, or"
            ' name the columns with --map "Kunde=name"'
        )
    return best


def _delimited_rows(reopen: Callable[[], IO[str]], delimiter: str) -> Iterator[Row]:
    # DOS programs end a file with Ctrl-Z.
    lines = (line.removesuffix("\x1a") for line in reopen())
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            if "".join(cells).strip().strip(_RULING):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise Unreadable(
            f"the row at line {start} has a quote that is not closed, or text after a closing one"
            f" ({error})"
        ) from None


def delimited_grid(reopen: Callable[[], IO[str]], encoding: str, options: ReadOptions) -> Grid:
    grids = [
        Grid(
            f"{name} between the cells, in {encoding}", partial(_delimited_rows, reopen, delimiter)
        )
        for delimiter, name in _DELIMITERS.items()
    ]
    return _with_header([grid.find_header(options) for grid in grids])


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, int | float):
        # Excel's spelling of a character that XML cannot hold.
        return re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), str(value))
    shown = cell.number_format or ""
    if abs(value) >= 1e15:
        return f"{value:E}"  # a workbook keeps 15 digits, so the rest is lost
    if decimals := re.search(r"0\.(0+)", shown):
        return Number(max(f"{value:.{len(decimals[1])}f}", f"{value:.15g}", key=len))
    if value != int(value):
        return Number(f"{value:.15g}")
    # A format such as 00000 holds the zeros of a postal code.
    return Number(str(int(value)).zfill(len(shown) if re.fullmatch("0+", shown) else 0))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too few
    try:
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = list(map(_cell_text, row))
            if "".join(cells).strip():
                yield number, cells
    except Exception as error:
        raise Unreadable(f"the sheet {sheet.title} is damaged ({type(error).__name__})") from None


def workbook_grid(file: IO[bytes], options: ReadOptions, stack: ExitStack) -> Grid:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
    try:
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception:
        raise Unreadable(
            "it is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx"
        ) from None
    stack.callback(workbook.close)
    sheets = {
        sheet.title: sheet for sheet in workbook.worksheets if options.sheet in (None, sheet.title)
    }
    grids = {
        title: Grid(
            f"the sheet {title}", partial(_sheet_rows, sheet), omits_blanks=True
        ).find_header(options)
        for title, sheet in sheets.items()
    }
    fitting = [title for title, grid in grids.items() if grid.recognized]
    if len(fitting) > 1 or not grids:
        raise Unreadable(
            f"choose one of its sheets with --sheet: {', '.join(fitting or workbook.sheetnames)}"
        )
    return _with_header(list(grids.values()))
