"""Data in delimited text or a workbook: a header that names the graph's variables, and a row a subject."""

from __future__ import annotations

import io
import warnings
from collections.abc import Container, Hashable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from ...errors import OptadjError
from ...graph.names import brief, folded, quoted
from ..tables import Row, text_rows, without_row_names
from .cells import column_of, marks_of

Known = Mapping[str, Hashable]
"""The names that are wanted, by their text and by their folded text."""
Codes = Container[Hashable]
"""The columns that are declared to hold categories or clusters."""

_SUMMARIES = {"total", "sum", "mean", "average", "grand total", "summe", "gesamt"}
_MOST_TITLE_ROWS = 50
_SAMPLE_ROWS = 100
_SAMPLE_CHARACTERS = 200_000


class _Layout(NamedTuple):
    header: Row
    named: dict[int, Hashable]
    """The wanted columns, by their positions among the labels."""
    body: Sequence[Row]
    has_row_names: bool


def from_workbook(sheets: dict[str, list[Row]], known: Known, codes: Codes) -> Any:
    # An edge list names two variables in a row too, but in the next row as well.
    def fit(rows: list[Row]) -> int:
        count, position = _header(rows, known)
        return 0 if all(_named(row, known) for row in rows[position + 1 : position + 3]) else count

    best = max(map(fit, sheets.values()), default=0)
    titles = [title for title, rows in sheets.items() if fit(rows) == best]
    if len(titles) > 1 and best:
        raise OptadjError(f"More than one sheet could hold the data: {quoted(titles)}. Keep one.")
    return _cell_by_cell(_layout(sheets[titles[0]] if titles else [], known), codes, dot_is_usual=True)


def from_text(text: str, content: bytes, known: Known, codes: Codes) -> Any:
    """``content`` is the file as it was stored."""
    if len(text) > _SAMPLE_CHARACTERS and (frame := _by_pandas(text, content, known, codes)) is not None:
        return frame
    delimiter, rows = text_rows(text)
    return _cell_by_cell(_layout(list(rows), known), codes, dot_is_usual=delimiter != ";")


def _named(row: Row, known: Known) -> dict[int, Hashable]:
    found = ((at, known.get(cell, known.get(folded(cell)))) for at, cell in enumerate(row.cells) if cell)
    return {at: name for at, name in found if name is not None}


def _header(rows: Sequence[Row], known: Known) -> tuple[int, int]:
    """How many variables the likeliest header names, and its position."""
    counts = [len(_named(row, known)) for row in rows[:_MOST_TITLE_ROWS]] or [0]
    return max(counts), counts.index(max(counts))


def _layout(rows: Sequence[Row], known: Known) -> _Layout:
    count, position = _header(rows, known)
    if count < 2 and not (count and position == 0):
        raise OptadjError(
            "Found no header that names the graph's variables, the treatment and the outcome among them."
        )
    header = rows[position]
    body = rows[position + 1 :]
    named = _named(header, known)
    first_at: dict[Hashable, int] = {}
    for at, name in named.items():
        if first_at.setdefault(name, at) != at:
            raise OptadjError(f"{header.place}: more than one column is named {brief(name)}.")
    if not body:
        raise OptadjError("There are no rows below the header.")
    shifted = without_row_names(header.cells, body)
    for row in shifted or body:
        if len(row.cells) > len(header.cells):
            raise OptadjError(
                f"{row.place}: there are more cells than labels. Is a number with a comma unquoted?"
            )
    for row in body[-3:]:
        if word := _summary_in(row.cells):
            raise OptadjError(
                f"{row.place}: the row {brief(word)} looks like a summary, not a subject. Remove it."
            )
    return _Layout(header, named, shifted or body, shifted is not None)


def _summary_in(cells: Sequence[Any]) -> Any:
    return next((cell for cell in cells[:2] if folded(cell).rstrip(":") in _SUMMARIES), None)


def _cell_by_cell(layout: _Layout, codes: Codes, *, dot_is_usual: bool) -> Any:
    cells = {name: [row.cell(at) for row in layout.body] for at, name in layout.named.items()}
    marks = marks_of({cell for column in cells.values() for cell in column})
    values = {
        name: column_of(pd.Series(each, dtype=object), marks, dot_is_usual, are_codes=name in codes)
        for name, each in cells.items()
    }
    return _frame(values, [_line(row) for row in layout.body], layout)


def _line(row: Row) -> int:
    return int(row.place.split()[1])


def _frame(values: dict[Hashable, Any], lines: Any, layout: _Layout) -> Any:
    frame = pd.DataFrame(values, index=pd.Index(lines, name="line"), copy=False)
    frame.attrs["unread"] = [cell for at, cell in enumerate(layout.header.cells) if at not in layout.named]
    return frame


def _by_pandas(text: str, content: bytes, known: Known, codes: Codes) -> Any:
    """The frame if the file is as regular as its first rows; else None, and it is read cell by cell."""
    try:
        delimiter, rows = text_rows(text[:_SAMPLE_CHARACTERS].rpartition("\n")[0])
        layout = _layout(list(islice(rows, _MOST_TITLE_ROWS + _SAMPLE_ROWS)), known)
    except OptadjError:
        return None
    marks = marks_of({row.cell(at) for row in layout.body for at in layout.named})
    decimal = "," if marks == {","} else "."
    if delimiter not in ",;\t" or len(marks) > 1 or decimal == delimiter or (delimiter == ";" and not marks):
        return None
    first_line = _line(layout.body[0])
    width = len(layout.header.cells) + layout.has_row_names
    is_plain = len(text) == len(content) and text.isascii() and b"\r" not in content[:_SAMPLE_CHARACTERS]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = pd.read_csv(
                io.BytesIO(content if is_plain else text.encode()),
                sep=delimiter,
                decimal=decimal,
                skiprows=first_line - 1,
                header=None,
                names=range(width),
                index_col=False,
                dtype={at + layout.has_row_names: str for at, name in layout.named.items() if name in codes},
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=["", ".", "NA", "NaN", "nan"],
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    is_row_a_line = len(table) == text.count("\n") + (not text.endswith("\n")) - first_line + 1
    if not is_row_a_line or any(_summary_in(list(row)) for row in table.tail(3).itertuples(index=False)):
        return None
    table.index = pd.RangeIndex(first_line, first_line + len(table))
    if table[0].hasnans:
        table = table[
            [bool(line.strip(f" {delimiter}")) for line in text.split("\n")[first_line - 1 :][: len(table)]]
        ]
    values = {}
    for at, name in layout.named.items():
        column = table[at + layout.has_row_names]
        if pd.api.types.is_numeric_dtype(column):
            values[name] = column.to_numpy(float)
            continue
        # In a long file pandas may read one part of a column as numbers, and another as text.
        texts = column.dropna().unique().tolist()
        if not all(isinstance(each, (str, bool)) for each in texts) or marks_of([*map(str, texts)]) - {
            decimal
        }:
            return None
        values[name] = column_of(column, {decimal}, delimiter != ";", are_codes=name in codes)
    return _frame(values, table.index, layout)
