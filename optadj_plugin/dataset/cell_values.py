"""What each cell stands for, given what the user has declared: a number, a word or a missing value.

Every column passes through here once, whether it comes from a file or from a DataFrame. A declaration always
wins. Where a cell's meaning is in doubt, a note says which reading was taken. `column_kinds` then decides the
kind of the column from these values.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import warn
from ..files.data.cells import (
    BLANKS,
    MISSING_MARKS,
    PLAIN,
    Notation,
    Unreadable,
    find_truth,
    is_number,
    parse_number,
)
from ..files.data.raw import ValueLabels
from ..graph.names import brief, listed, quoted
from ..messages import compose, join
from .dates import are_year_spans, is_date
from .declarations import Declared
from .quantities import parse_quantities

_LEADING_ZERO = re.compile(r"0\d+")


class Resolved(NamedTuple):
    values: Any
    """A Series, as policies and the user's own models see it."""
    labels: ValueLabels | None = None
    """The word for each code, if the column is read as categories that have both."""
    note: str = ""


def resolve_cells(
    series: Any, declared: Declared, labels: ValueLabels | None, notation: Notation | None
) -> Resolved:
    """``notation`` is given if the columns have no types, so that a cell is text or a workbook's number."""
    is_categorical = series.name in (*declared.categorical, declared.cluster)
    is_continuous = series.name in (*declared.continuous, declared.weights)
    if labels:
        return _apply_labels(series, labels, is_categorical=is_categorical, is_continuous=is_continuous)
    is_pandas_category = isinstance(series.dtype, pd.CategoricalDtype)
    is_text = is_pandas_category or series.dtype == object or pd.api.types.is_string_dtype(series.dtype)
    if notation is not None and pd.api.types.is_numeric_dtype(series):
        return Resolved(series.astype(float))
    if notation is None and not is_text:
        return Resolved(series)
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # A cell holds a list, say, which is refused if the column is used.
        return Resolved(series)
    cells = [
        cell if notation and isinstance(cell, float) else str(cell).strip() for cell in distinct.tolist()
    ]
    texts = [cell for cell in cells if isinstance(cell, str)]
    blanks, blank_note = _find_blanks(series.name, texts, is_categorical, notation is not None)
    # In a source with types, a mark is a category for certain if the column is known to hold categories.
    has_categories = notation is None and (is_categorical or (is_pandas_category and not is_continuous))
    filled = [] if has_categories else [text for text in texts if text not in blanks]
    marks, mark_note = _find_marks(series.name, filled, is_categorical, is_continuous, notation is not None)
    missing = blanks | marks
    note = join(" ", filter(None, [blank_note, mark_note]))
    if notation is None:
        is_missing = np.array([cell in missing for cell in cells] + [False])[codes]
        return Resolved(series.mask(is_missing) if missing else series, note=note)

    values = _parse_cells([cell for cell in cells if cell not in missing], notation, is_categorical)
    padded = [text for text in texts if _LEADING_ZERO.fullmatch(text)]
    if padded and not (is_categorical or is_continuous or note):
        note = compose(
            "In {name}, {cell} is read as a number. If it is a code, name the column in `categorical=`.",
            name=series.name,
            cell=brief(padded[0]),
        )
    row_values = [values.get(cell, math.nan) for cell in cells]
    is_numeric = all(isinstance(value, float) for value in row_values)
    # An empty cell may have the code -1.
    rows = np.array([*row_values, math.nan], float if is_numeric else object)[codes]
    column = pd.Series(rows, series.index, rows.dtype, series.name)
    answers = (
        code_answers(column) if all(find_truth(value) is not None for value in values.values()) else None
    )
    if answers is None:
        return Resolved(column, note=note)
    column, labels = answers
    if all(label.lower() in ("true", "false") for label in labels.values()):
        return Resolved(column.astype("boolean" if column.hasnans else bool), note=note)
    return Resolved(column, labels, note)


def code_answers(series: Any) -> tuple[Any, ValueLabels] | None:
    """A column of yes and no as 1 and 0, with the commonest spelling of each; None for any other column."""
    if series.dtype.kind not in "OU":
        return None
    codes, distinct = pd.factorize(series)
    answers = distinct.tolist()
    truths = [find_truth(answer) for answer in answers]
    would_merge_categories = isinstance(series.dtype, pd.CategoricalDtype) and len(set(truths)) < len(truths)
    if None in truths or would_merge_categories:
        return None
    counts = np.bincount(codes[codes >= 0], minlength=len(answers)).tolist()
    words = sorted(
        (count, word) for count, word in zip(counts, answers, strict=True) if isinstance(word, str)
    )
    numbers = pd.Series(np.array([*truths, math.nan], float)[codes], series.index, name=series.name)
    return (numbers, {find_truth(word): word for _, word in words}) if words else None


def _find_blanks(
    name: Any, cells: Sequence[str], is_categorical: bool, is_text_file: bool
) -> tuple[set[str], str]:
    """The empty cells and Excel's errors, if they are missing values, and a note if that was in doubt."""
    blanks = {cell for cell in cells if cell.lower() in BLANKS}
    if is_text_file or not blanks:
        return blanks, ""
    described = listed([brief(cell) if cell else "empty text" for cell in sorted(blanks)])
    if is_categorical:
        return set(), f"In {name}, {described} is read as a category. If it means missing, replace it by NaN."
    return blanks, _describe_missing(name, described)


def _find_marks(
    name: Any, cells: Sequence[str], is_categorical: bool, is_continuous: bool, is_text_file: bool
) -> tuple[set[str], str]:
    """The marks such as NA that are missing values, and a note if that was in doubt.

    A mark is missing among numbers. Among words it may be a category, such as North America. It is one if
    the column is declared categorical, or if the source has its own way to store a missing value.
    """
    marks = sorted({cell for cell in cells if cell.lower() in MISSING_MARKS})
    others = sorted(set(cells) - set(marks)) if marks else []
    if "-" in marks and not is_continuous and any(set(cell) == {"+"} for cell in others):
        marks.remove("-")  # Beside + or ++, it is the negative result of a test.
    if not marks:
        return set(), ""
    if is_continuous or _are_quantities(others):
        note = f"In {name}, {quoted(marks)} among numbers is read as a missing value."
        return set(marks), note if is_categorical or not is_text_file else ""
    if is_text_file and not is_categorical:
        return set(marks), _describe_missing(name, quoted(marks))
    return set(), f"In {name}, {quoted(marks)} is read as a category. If it means missing, empty those cells."


def _describe_missing(name: Any, cells: str) -> str:
    return compose(
        "In {name}, {cells} is read as a missing value. If it is a category, name the column in "
        "`categorical=`.",
        name=name,
        cells=cells,
    )


def _are_quantities(cells: Sequence[str]) -> bool:
    if are_year_spans(cells):
        return False
    return all(is_number(cell) or is_date(cell) or parse_quantities([cell])[0] for cell in cells)


def _parse_cells(cells: Sequence[str | float], notation: Notation, is_categorical: bool) -> dict[Any, Any]:
    """The number or the word that each cell of a text file or a workbook stands for."""
    numbers = {cell: parse_number(cell, notation) if isinstance(cell, str) else cell for cell in cells}
    values = {cell: cell if number is None else number for cell, number in numbers.items()}
    if is_categorical:
        # As numbers, the codes 250.1 and 250.10 would be one category.
        spellings = {cell: _spell_code(cell) for cell in cells}
        would_merge = len(set(values.values())) < len(set(spellings.values()))
        if would_merge or any(isinstance(value, Unreadable) for value in values.values()):
            return spellings
    return values


def _apply_labels(series: Any, labels: ValueLabels, *, is_categorical: bool, is_continuous: bool) -> Resolved:
    """Codes with value labels are categories, unless they are declared or seen to be a numeric scale."""
    is_numeric = pd.api.types.is_numeric_dtype(series)
    codes = sorted(series.dropna().unique().tolist())
    labelled = {code: labels[code] for code in codes if code in labels}
    if not labelled:
        return Resolved(series)
    is_complete = len(labelled) == len(codes)
    if is_complete and (numbers := _parse_labels(labelled)):
        # This is how a category of numbers is saved: its codes only count the categories.
        note = f"The value labels of {series.name} are numbers, and are used in place of its codes."
        return Resolved(_name_codes(series, numbers), numbers, note)
    if is_continuous or (is_numeric and not is_categorical and _is_anchored_scale(codes, labels)):
        meanings = listed([f"{_spell_code(code)} = {brief(label)}" for code, label in labelled.items()])
        note = f"The codes of {series.name} are read as numbers, including {meanings}."
        if not is_continuous:
            warn(
                f"{note} If such a code means missing, mark it so in the file. "
                + compose("If they are the ends of a scale, name the column in `continuous=`.")
            )
        return Resolved(series, note=note)
    if is_complete or is_categorical or not is_numeric or len(codes) == 2:
        names = _make_distinct({code: labelled.get(code, code) for code in codes})
        return Resolved(_name_codes(series, names), {**labels, **names})
    problems = {code: Unreadable(_describe_partial_label(code, label)) for code, label in labelled.items()}
    return Resolved(series.astype(object).map({code: problems.get(code, code) for code in codes}))


def _parse_labels(labels: ValueLabels) -> dict[Any, float] | None:
    """The number that each label spells, if the labels are all different numbers."""
    numbers = {code: float(label) for code, label in labels.items() if PLAIN.fullmatch(label)}
    return numbers if len(set(numbers.values())) == len(labels) else None


def _is_anchored_scale(codes: Sequence[Any], labels: ValueLabels) -> bool:
    """Whether only the two ends of a run of whole numbers have labels, as in 0 "Never" to 10 "Always".

    An end that nobody chose may lie one step beyond the codes. The labels of other unused codes say nothing.
    """
    lowest, highest = codes[0], codes[-1]
    is_run = len(codes) > 2 and bool((np.diff(codes) == 1).all())
    has_ends = all(
        not labels.keys().isdisjoint(end) for end in ((lowest - 1, lowest), (highest, highest + 1))
    )
    return is_run and has_ends and labels.keys().isdisjoint(codes[1:-1])


def _make_distinct(names: dict[Any, Any]) -> dict[Any, Any]:
    """Codes that share a label stay apart, as "Sometimes (2)" and "Sometimes (3)"."""
    uses = Counter(names.values())
    return {
        code: name if uses[name] == 1 else f"{name} ({_spell_code(code)})" for code, name in names.items()
    }


def _name_codes(series: Any, names: dict[Any, Any]) -> Any:
    """A categorical column in the order of its codes."""
    return series.astype(object).map(names).astype(pd.CategoricalDtype(list(names.values())))


def _describe_partial_label(code: Any, label: str) -> str:
    return compose(
        "the code {code} has the label {label}, but other codes have none. If it means missing, mark it so "
        "in the file. Otherwise name the column in `continuous=` or in `categorical=`.",
        code=_spell_code(code),
        label=brief(label),
    )


def _spell_code(code: Any) -> str:
    return str(code).removesuffix(".0") if isinstance(code, float) else str(code)
