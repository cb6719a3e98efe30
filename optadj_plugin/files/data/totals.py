"""Rows of totals or means, which must not become subjects.

Such a row shows itself by its numbers, which summarise those of other rows, or by a label such as "Total".
A label alone is weak evidence, because "average" and "total" are also answers that subjects give.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ...aliases import Floats
from ...errors import OptadjError
from ...graph.names import brief
from .cells import Notation, is_number, may_be_missing, parse_number

MOST_SUMMARY_ROWS = 3
"""A total, a mean and a standard deviation, say."""
LABEL_COLUMNS = (0, 1)
"""A summary's label stands in the first column, or in the second if the first numbers the rows."""
_SUMMARY_WORD = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sums?|means?|averages?|overall|summe|gesamt)(?: ?\(.*\))?:?", re.IGNORECASE
)
_ROUNDING = 0.1
"""In standard deviations. A binary column's mean, rounded to one decimal, is about this far off at most."""
_SUM_TOLERANCE = 0.001
"""Relative to the sum, which may have been rounded to four digits."""
_LEAST_TERMS = 5
"""A convention. Small counts often equal the sum of fewer terms by chance, as in 1, 1, 2."""
_MOST_GROUPS = 10
"""A limit on the work. No more groups are checked, as this many do not end in their sums by chance."""
_GLANCE_ROWS = 20
"""A convention. A column that starts with so many words or marks, and no number, holds words."""


def is_summary_word(cell: Any) -> bool:
    return bool(_SUMMARY_WORD.fullmatch(str(cell).strip()))


def check_summary_rows(table: Any, labels: Mapping[int, Any], notation: Notation) -> list[str]:
    """Refuse rows of totals or means. Return a note on each subject who might be taken for one.

    ``table`` has the needed columns, and ``labels`` the cells of the `LABEL_COLUMNS`, both indexed by line.
    """
    columns = [_to_numbers(column, notation) for _, column in table.items() if _may_hold_numbers(column)]
    numbers = np.array(columns).reshape(len(columns), len(table)).T
    notes = [note for column in labels.values() for note in _check_labels(column, numbers)]
    # A total may stand below its rows or above them.
    for step in (1, -1):
        if (position := _find_total(numbers[::step])) is not None:
            _refuse(table.index[::step][position], "the row, which holds the sums of other rows,")
    return notes


def _refuse(line: int, row: str) -> NoReturn:
    raise OptadjError(
        f"line {line}: {row} looks like a summary, not a subject. Remove all such rows, or if it is a "
        "subject, read the file with pandas and pass the DataFrame."
    )


def _check_labels(column: Any, numbers: Floats) -> list[str]:
    """A summary word at the end is an answer among categories, unless its rows summarise others."""
    words = [cell for cell in column.tail(MOST_SUMMARY_ROWS) if is_summary_word(cell)]
    if not words:
        return []
    counts = column.value_counts()
    summary_words = [cell for cell in counts.index if is_summary_word(cell)]
    is_plain = ~column.isin(summary_words).to_numpy()
    answers = (str(cell).strip() for cell in counts.index[counts > 1])
    has_categories = any(not may_be_missing(cell) and not is_number(cell) for cell in answers)
    notes = []
    for word in words:
        positions = np.flatnonzero(column == word)
        line = column.index[positions[0]]
        is_alone = len(positions) == 1
        ends_groups = all(_ends_group(numbers, at, is_plain) for at in positions[:_MOST_GROUPS])
        if ends_groups or (is_alone and not has_categories):
            _refuse(line, f"the row {brief(word)}")
        if is_alone:
            notes.append(f"Line {line} says {brief(word)}, and is read as a subject. Remove it if it is not.")
    return notes


def _ends_group(numbers: Floats, position: int, is_plain: Any) -> bool:
    """Whether a row summarises all the plain rows above it, or the last unbroken run of them."""
    above = np.flatnonzero(is_plain[:position])
    last_run = above[np.flatnonzero(np.diff(above, prepend=-2) > 1).max(initial=0) :]
    return any(
        _summarises(numbers[position], numbers[rows])
        or len(rows) in _find_sums(numbers[np.append(rows, position)])
        for rows in (last_run, above)
    )


def _find_total(numbers: Floats) -> int | None:
    """The first row that sums up all those above it, if it ends the table or the next group has one too."""
    first = _find_first_total(numbers)
    if first is None:
        return None
    rest = numbers[first + 1 :]
    is_at_end = np.isfinite(rest).any(axis=1).sum() < MOST_SUMMARY_ROWS
    return first if is_at_end or _find_first_total(rest) is not None else None


def _find_first_total(numbers: Floats) -> int | None:
    return next((at for at in _find_sums(numbers) if _summarises(numbers[at], numbers[:at])), None)


def _find_sums(numbers: Floats) -> list[int]:
    """The rows in which some number is the sum of those above it, and is larger than each of them."""
    found: set[int] = set()
    for column in numbers.T:
        terms = np.where(np.isfinite(column), column, 0)
        sizes = abs(terms)
        records = 1 + np.flatnonzero(sizes[1:] > np.maximum.accumulate(sizes)[:-1])
        sums = records[np.isclose(terms[records], terms.cumsum()[records - 1], _SUM_TOLERANCE, 0)]
        found.update(at for at in sums.tolist() if np.count_nonzero(terms[:at]) >= _LEAST_TERMS)
    return sorted(found)


def _summarises(row: Floats, group: Floats) -> bool:
    """Whether the row has numbers, and each is the sum, the mean or the count of its column in the group."""
    matches = []
    for value, column in zip(row, group.T, strict=True):
        terms = column[np.isfinite(column)]
        if np.isfinite(value) and len(terms):
            summaries = [terms.sum(), terms.mean()]
            is_near = np.isclose(value, summaries, atol=_ROUNDING * terms.std()).any()
            matches.append(is_near or value in (len(terms), len(group)))
    return bool(matches) and all(matches)


def _may_hold_numbers(column: Any) -> bool:
    """A glance at the first cells spares a long column of words from being parsed."""
    first_cells = {str(cell).strip() for cell in column.head(_GLANCE_ROWS)}
    return any(map(is_number, first_cells)) or all(map(may_be_missing, first_cells))


def _to_numbers(column: Any, notation: Notation) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float)
    codes, cells = pd.factorize(column)
    numbers = (parse_number(cell.strip(), notation) if isinstance(cell, str) else cell for cell in cells)
    return np.array([*(number if isinstance(number, float) else np.nan for number in numbers), np.nan])[codes]
