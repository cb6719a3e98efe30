"""Data in delimited text or in a workbook, whose columns have no types. This reader takes any such file.

The layout is found from the cells' text. A cell that a workbook stores as a number is handed over as that
number, so it neither depends on how the text cells write their decimals, nor says anything about that.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import pandas as pd

from ...errors import OptadjError
from ...graph.names import brief, listed, quoted
from ..tables import Row, Sheet, has_row_names, text_rows
from .cells import Notation, find_decimal_marks
from .raw import RawData, WantedNames, find_columns
from .rows import (
    MOST_TITLE_ROWS,
    count_description_rows,
    count_names,
    find_header,
)
from .totals import LABEL_COLUMNS, check_summary_rows

_SAMPLE_ROWS = 100
"""How many subjects are looked at to tell them from a row of units."""


class SheetLayout(NamedTuple):
    """What the first rows of a sheet show."""

    header: Row
    columns: dict[int, Hashable]
    """The wanted names, by their positions in the header."""
    descriptions: list[Row]
    subjects: list[Row]
    """The first ones only."""


def read_workbook(sheets: dict[str, Sheet], wanted: WantedNames) -> RawData:
    fits = {title: _count_data_columns(sheet.rows, wanted) for title, sheet in sheets.items()}
    best = max(fits.values(), default=0)
    titles = [title for title, fit in fits.items() if fit == best]
    if len(titles) > 1 and best:
        raise OptadjError(
            f"More than one sheet could hold the data: {quoted(titles)}. Keep only one, or read it with "
            f"pandas.read_excel(path, sheet_name={brief(titles[0])}) and pass the DataFrame."
        )
    rows, percent_columns, numbers = sheets[titles[0]] if titles else Sheet([], set(), {})
    return _read_rows(map(_compose_accents, rows), wanted, percent_columns, numbers, dot_is_usual=True)


def _compose_accents(row: Row) -> Row:
    """One word in two Unicode forms would be two categories. A text file's are joined as it is decoded."""
    return Row(row.place, [unicodedata.normalize("NFC", cell) for cell in row.cells])


def read_text(text: str, wanted: WantedNames) -> RawData:
    delimiter, rows = text_rows(text)
    return _read_rows(rows, wanted, (), {}, dot_is_usual=delimiter != ";")


def _count_data_columns(rows: list[Row], wanted: WantedNames) -> int:
    position, count = find_header(rows, wanted)
    # An edge list names variables in a row too, but also in the rows that follow.
    is_edge_list = all(count_names(row, wanted) for row in rows[position + 1 : position + 3])
    return 0 if is_edge_list else count


def read_layout(rows: Iterator[Row], wanted: WantedNames) -> SheetLayout:
    """This takes the first rows off the iterator."""
    top = list(islice(rows, MOST_TITLE_ROWS + _SAMPLE_ROWS))
    position, count = find_header(top, wanted)
    if count < (1 if position == 0 else 2):
        raise OptadjError(
            f"None of the first {MOST_TITLE_ROWS} rows is a header that names the treatment and the outcome "
            "as the graph does."
        )
    header, *body = top[position:]
    skipped = count_description_rows(body)
    if not body[skipped:]:
        raise OptadjError("There are no rows below the header.")
    return SheetLayout(header, find_columns(header.cells, wanted), body[:skipped], body[skipped:])


def _read_rows(
    rows: Iterator[Row],
    wanted: WantedNames,
    percent_columns: Container[int],
    numbers: Mapping[int, Mapping[int, float]],
    *,
    dot_is_usual: bool,
) -> RawData:
    layout = read_layout(rows, wanted)
    width = len(layout.header.cells)
    # Only the last row settles whether R's row names have moved each column one place to the right.
    positions = {*LABEL_COLUMNS, *layout.columns, *(position + 1 for position in layout.columns)}
    table, widths = _keep_cells(chain(layout.subjects, rows), positions)
    shift = has_row_names(width, widths, table[0])
    for line, row_width in zip(table.index, widths, strict=True):
        if row_width > width + shift:
            raise OptadjError(
                f"line {line}: there are more cells than the header has names. If a value has a comma, put "
                "it in quotes."
            )
    needed = [position + shift for position in layout.columns]
    for position in numbers.keys() & needed:
        cells = [numbers[position].get(line, text) for line, text in table[position].items()]
        table[position] = pd.Series(cells, table.index, object)
    texts = {cell for position in needed for cell in table[position].unique() if isinstance(cell, str)}
    data = assemble_data(table, layout, shift, Notation(find_decimal_marks(texts), dot_is_usual))
    if names := [name for position, name in layout.columns.items() if position + shift in percent_columns]:
        note = f"The percentages of {listed(names)} are read as the workbook stores them, so 31% is 0.31."
        return replace(data, notes=(*data.notes, note))
    return data


def _keep_cells(rows: Iterable[Row], positions: set[int]) -> tuple[Any, list[int]]:
    """The cells at these positions, indexed by line, and the number of cells in each row."""
    cells: dict[int, list[str]] = {position: [] for position in positions}
    lines = []
    widths = []
    for row in rows:
        lines.append(line_of(row))
        widths.append(len(row.cells))
        for position, column in cells.items():
            column.append(row.cell(position))
    return pd.DataFrame(cells, index=lines, dtype=object), widths


def line_of(row: Row) -> int:
    return int(row.place.split()[1])


def assemble_data(table: Any, layout: SheetLayout, shift: int, notation: Notation) -> RawData:
    """``table`` has columns by their positions in the rows, which are ``shift`` past those in the header."""
    frame = table[[position + shift for position in layout.columns]]
    frame.columns = pd.Index(layout.columns.values(), tupleize_cols=False)
    frame.index = frame.index.rename("line")
    labels = {position: table[position] for position in LABEL_COLUMNS if position in table}
    notes = check_summary_rows(frame, labels, notation)
    if layout.descriptions:
        places = listed([row.place for row in layout.descriptions])
        example = layout.descriptions[0].cells[-1]
        notes.append(f"Read as a description of the columns, not as a subject: {places} ({brief(example)}).")
    unread = [cell for position, cell in enumerate(layout.header.cells) if position not in layout.columns]
    return RawData(frame, notation=notation, unread=unread, notes=tuple(notes))
