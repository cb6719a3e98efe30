"""Rows of trimmed cells, from delimited text or from a workbook."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from ..errors import OptadjError, warn
from . import limits
from .amounts import is_currency
from .text import UnsupportedFileError

ROW_NAMES = "Each row has one cell more than the header, so its first cell is read as R's row name."

# The first wins a tie. A semicolon file is full of decimal commas, so the comma comes last.
_DELIMITERS = ("\t", ";", "|", ",")
_BLANK = " \t\xa0\u202f\u2009\u3000\u200b\ufeff\n"
_MAX_CELLS = 50_000_000
_MAX_ROWS = 1_048_576
_RULE = re.compile(r" *:?-{2,}:? *")


class Row(NamedTuple):
    """A row that is not empty, without the empty cells at its end."""

    place: str
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: list[Row]
    percent_columns: set[int]
    """The positions of the columns that show a stored fraction as a percentage."""
    numbers: dict[int, dict[int, float]]
    """The cells that are stored as numbers, by the position of their column and then by their line."""


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnsupportedFileError(
            "This is an old .xls or a password-protected workbook. Save it as xlsx or CSV."
        )
    if content.startswith(b"PK\x03\x04") and b"opendocument" in content[:200]:
        raise UnsupportedFileError("This is an OpenDocument file. Save it as xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def text_rows(text: str) -> tuple[str, Iterator[Row]]:
    """The delimiter of the text, and its rows."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text)
    return delimiter, _split(text, delimiter)


def has_row_names(header_width: int, widths: Sequence[int], first_cells: Iterable[str]) -> bool:
    """Whether each row starts with the number that R writes before it, which has no name in the header."""
    wider = sum(width == header_width + 1 for width in widths)
    if 2 * wider <= len(widths):
        return False
    return len({cell for cell in first_cells if re.fullmatch(r"\d+(?:\.\d+)?", cell)}) == len(widths)


def without_row_names(labels: Sequence[str], body: Sequence[Row]) -> list[Row] | None:
    """The rows without R's row names; None if they have none."""
    if not has_row_names(len(labels), [len(row.cells) for row in body], (row.cells[0] for row in body)):
        return None
    return [Row(row.place, row.cells[1:]) for row in body]


def _delimiter(text: str) -> str:
    """The one that gives the header and the rows the same columns."""
    fits = {delimiter: _fit(text[:100_000], delimiter) for delimiter in _DELIMITERS}
    possible = {delimiter: fit for delimiter, fit in fits.items() if fit is not None}
    return max(possible, key=possible.__getitem__, default=" ")


def _fit(text: str, delimiter: str) -> int | None:
    """The number of rows of the usual width, less the unsplit rows below the first; None if none is split."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in islice(reader, 200):
            if _trimmed(cells) and not cells[0].startswith("# "):
                rows.append(cells)
    widths = [len(cells) for cells in rows]
    common = Counter(len(cells) for cells in rows if sum(map(bool, _trimmed(cells))) > 1).most_common()
    if not common:
        return None
    width = max(common, key=lambda each: (each[1], each[0]))[0]
    start = widths.index(width)
    has_header_of_r = start > 0 and widths[start - 1] == width - 1 > 1
    return widths.count(width) + has_header_of_r - widths[start:].count(1)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    unpaired = text.count('"') % 2
    try:
        for cells in reader:
            # The csv module lets an unclosed quote swallow the rest of the file.
            if reader.line_num > line and unpaired:
                raise csv.Error("a quote is never closed")
            if reader.line_num > line and _holds_a_row(cells, delimiter):
                warn(
                    f"line {line}: a quote opens here and swallows what looks like rows, up to line "
                    f"{reader.line_num}."
                )
            if delimiter == "|" and len(cells) > 2 and not cells[0].strip() and not cells[-1].strip():
                # A Markdown table has bars at both ends, and a rule under its header.
                cells = [] if all(map(_RULE.fullmatch, cells[1:-1])) else cells[1:]
            if (cells := _trimmed(cells)) and not cells[0].startswith("```"):
                yield Row(f"line {line}", cells)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise OptadjError(f"line {line}: {error}.") from None


def _holds_a_row(cells: list[str], delimiter: str) -> bool:
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return delimiter != " " and any(line.count(delimiter) == len(cells) - 1 > 0 for line in later_lines)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(_BLANK) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def workbook_sheets(content: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet that has any."""
    return {title: sheet.rows for title, sheet in read_sheets(content).items()}


def read_sheets(content: bytes) -> dict[str, Sheet]:
    """Each visible sheet that has any rows."""
    import openpyxl

    try:
        _check_extent(zipfile.ZipFile(io.BytesIO(content)))
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions that it skips, none of which hold values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            sheets = {sheet.title: _read_sheet(sheet) for sheet in visible}
    except OptadjError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise OptadjError(f"The file is not a readable xlsx workbook: {error}.") from None
    return {title: sheet for title, sheet in sheets.items() if sheet.rows}


def _check_extent(archive: zipfile.ZipFile) -> None:
    """Refuse at once what openpyxl would spend minutes on, padding rows out to a stray cell far away."""
    from openpyxl.utils import column_index_from_string

    if "[Content_Types].xml" not in archive.namelist():
        raise UnsupportedFileError("This is a zip archive, not an xlsx workbook. Unpack it.")
    if sum(item.file_size for item in archive.infolist()) > limits.MAX_BYTES:
        raise OptadjError(f"The workbook is larger than {limits.MAX_BYTES // 2**20} MiB once unpacked.")
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            sheet = archive.read(name)
            far = {row: column for column, row in re.findall(rb' r="([A-Z]{2,3})(\d+)"', sheet)}
            if sum(column_index_from_string(column.decode()) for column in far.values()) > _MAX_CELLS:
                raise OptadjError(f"A sheet spans more than {_MAX_CELLS:,} cells. Delete its unused columns.")
            if any(int(row) > _MAX_ROWS for row in re.findall(rb'row r="(\d{7,99})"', sheet)):
                raise OptadjError(f"A sheet has more than the {_MAX_ROWS:,} rows that a workbook can hold.")


def _read_sheet(sheet: Any) -> Sheet:
    rows = []
    percent_columns: set[int] = set()
    numbers: dict[int, dict[int, float]] = {}
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        last = max((cell.column for cell in cells if cell.value is not None), default=0)
        if texts := _trimmed([_cell_text(cell) for cell in cells[:last]]):
            rows.append(Row(f"line {number} of sheet {sheet.title!r}", texts))
            percent_columns.update(at for at, cell in enumerate(cells[:last]) if _is_percentage(cell))
            for position, cell in enumerate(cells[:last]):
                if (value := _find_stored_number(cell)) is not None:
                    numbers.setdefault(position, {})[number] = value
    return Sheet(rows, percent_columns, numbers)


def _find_stored_number(cell: Any) -> float | None:
    """None also for a code that only its text keeps: one shown as 007, or one too long for a float."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, (int, float)) or _is_padded(cell):
        return None
    if isinstance(value, int):
        return float(value) if abs(value) <= 2**53 else None
    return float(_spell_number(value))


def _is_padded(cell: Any) -> bool:
    return bool(re.fullmatch("00+", cell.number_format or "")) and cell.value == int(cell.value)


def _spell_number(value: float) -> str:
    """Excel keeps 15 digits; what a formula leaves beyond them is noise that would break ties."""
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def _is_percentage(cell: Any) -> bool:
    """A percent sign in quotes or behind a backslash is mere text, and does not scale the number."""
    style = cell.number_format if isinstance(cell.value, (int, float)) else None
    return bool(style and "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style))


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return str(value)
    style = cell.number_format or ""
    if _is_padded(cell):
        return str(int(value)).zfill(len(style))
    text = _spell_number(value)
    if re.fullmatch(r"-?\d+\.\d{3}", text):
        text += "0"  # A stored number is never a grouped one.
    signs = re.findall(r'\[\$([^\]-]*)|"([^"]*)"|(.)', style)
    currency = next((sign for found in signs if is_currency(sign := "".join(found).strip().lower())), "")
    return f"{text} {currency}"
