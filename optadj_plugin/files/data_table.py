"""A study's data in a CSV or xlsx file: a header that names the graph's variables, and a row a subject."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import OptadjError
from ..graph.causal_graph import CausalGraph
from ..graph.names import brief, folded, quoted
from .amounts import amount_value, decimal_marks, split_amount
from .tables import Row, is_workbook, text_rows, without_row_names, workbook_sheets
from .text import decode, read_bytes

_MISSING = {
    "",
    ".",
    "-",
    "?",
    "na",
    "n/a",
    "nan",
    "null",
    "<na>",
    "#n/a",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "missing",
}
TRUTH = {"true": 1, "false": 0, "yes": 1, "no": 0}
_SUMMARIES = {"total", "sum", "mean", "average", "grand total", "summe", "gesamt"}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_GROUPED_OR_NOT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell that cannot be read. That is an error only if its column is used."""

    problem: str


def read_data(
    path: str | os.PathLike[str], graph: CausalGraph, encoding: str | None = None
) -> tuple[dict[Hashable, list[Any]], list[str]]:
    """The columns of the graph's variables, and the place of each row."""
    names = (*graph.labels.values(), *graph.nodes)
    known: dict[str, Hashable] = {folded(name): name for name in names} | {str(name): name for name in names}
    try:
        content = read_bytes(path)
        if is_workbook(content):
            return _columns(_data_sheet(workbook_sheets(content), known), known, dot_is_usual=True)
        delimiter, rows = text_rows(decode(content, encoding, known))
        return _columns(list(rows), known, dot_is_usual=delimiter != ";")
    except OptadjError as error:
        raise OptadjError(f"{os.fspath(path)}: {error}") from None


def _named(row: Row, known: dict[str, Hashable]) -> dict[int, Hashable]:
    found = ((at, known.get(cell, known.get(folded(cell)))) for at, cell in enumerate(row.cells) if cell)
    return {at: name for at, name in found if name is not None}


def _header(rows: Sequence[Row], known: dict[str, Hashable]) -> tuple[int, int]:
    """How many variables the likeliest header names, and its position."""
    return max(((len(_named(row, known)), -at) for at, row in enumerate(rows[:50])), default=(0, 0))


def _data_sheet(sheets: dict[str, list[Row]], known: dict[str, Hashable]) -> list[Row]:
    # An edge list names two variables in a row too, but in the next row as well.
    def fit(rows: list[Row]) -> int:
        count, position = _header(rows, known)
        return 0 if all(_named(row, known) for row in rows[1 - position : 3 - position]) else count

    best = max(map(fit, sheets.values()), default=0)
    titles = [title for title, rows in sheets.items() if fit(rows) == best]
    if len(titles) > 1 and best:
        raise OptadjError(f"More than one sheet could hold the data: {quoted(titles)}. Keep one.")
    return sheets[titles[0]] if titles else []


def _columns(
    rows: Sequence[Row], known: dict[str, Hashable], *, dot_is_usual: bool
) -> tuple[dict[Hashable, list[Any]], list[str]]:
    count, position = _header(rows, known)
    if count < 2:
        raise OptadjError(
            "Found no header that names the graph's variables, the treatment and the outcome among them."
        )
    header = rows[-position]
    body = rows[1 - position :]
    named = _named(header, known)
    if len(set(named.values())) < len(named):
        twice = next(name for name in named.values() if list(named.values()).count(name) > 1)
        raise OptadjError(f"{header.place}: more than one column is named {brief(twice)}.")
    if not body:
        raise OptadjError("There are no rows below the header.")
    body = without_row_names(header.cells, body) or body
    for row in body:
        if len(row.cells) > len(header.cells):
            raise OptadjError(
                f"{row.place}: there are more cells than labels. Is a number with a comma unquoted?"
            )
    for row in body[-3:]:
        if word := next((cell for cell in row.cells[:2] if folded(cell).rstrip(":") in _SUMMARIES), None):
            raise OptadjError(
                f"{row.place}: the row {brief(word)} looks like a summary, not a subject. Remove it."
            )

    cells = {name: [row.cell(at) for row in body] for at, name in named.items()}
    distinct = {cell for column in cells.values() for cell in column}
    unusual = {cell: split_amount(cell) for cell in distinct if not _PLAIN.fullmatch(cell)}
    marks = decimal_marks([amount for amount in unusual.values() if amount])
    if any("." in cell and not _GROUPED_OR_NOT.fullmatch(cell) for cell in distinct - unusual.keys()):
        marks.add(".")
    value_of = {cell: _value(cell, marks, dot_is_usual) for cell in distinct}
    return {name: _column(column, value_of) for name, column in cells.items()}, [row.place for row in body]


def _value(cell: str, marks: set[str], dot_is_usual: bool) -> Any:
    if cell.lower() in _MISSING:
        return math.nan
    if _PLAIN.fullmatch(cell) and (not _GROUPED_OR_NOT.fullmatch(cell) or marks == {"."}):
        return float(cell)
    amount = split_amount(cell)
    if amount is None:
        return cell
    try:
        size = float(
            amount_value(amount._replace(sign=""), marks, dot_is_usual=dot_is_usual, owner="the value")
        )
    except (OptadjError, OverflowError) as error:
        return Unreadable(str(error))
    return -size if amount.sign == "-" else size


def _column(cells: list[str], value_of: dict[str, Any]) -> list[Any]:
    values = [value_of[cell] for cell in cells]
    words = {value for value in values if isinstance(value, str)}
    if all(word.lower() in TRUTH for word in words):
        return [TRUTH[value.lower()] if isinstance(value, str) else value for value in values]
    spelling: dict[str, str] = {}
    for word in sorted(words):
        if (other := spelling.setdefault(folded(word).rstrip("."), word)) != word:
            problem = Unreadable(
                f"{brief(word)} and {brief(other)} would be two categories. Spell them alike."
            )
            return [problem if value == word else value for value in values]
    return values
