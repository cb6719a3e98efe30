"""What the text of a data file's cell stands for: a number, a word, or nothing."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import OptadjError
from ...graph.names import brief, folded
from ..amounts import amount_value, decimal_marks, split_amount

MISSING = frozenset(["", *". - ? na n/a nan null <na> #n/a #div/0! #value! #ref! #num! missing".split()])
TRUTH = {"true": 1, "false": 0, "yes": 1, "no": 0}
PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_GROUPED_OR_NOT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell that cannot be read. That is an error only if its column is used."""

    problem: str


def marks_of(cells: Collection[str]) -> set[str]:
    """The decimal marks that the cells show beyond doubt."""
    amounts = (split_amount(cell) for cell in cells if not PLAIN.fullmatch(cell))
    marks = decimal_marks([amount for amount in amounts if amount])
    if any("." in cell and PLAIN.fullmatch(cell) and not _GROUPED_OR_NOT.fullmatch(cell) for cell in cells):
        marks.add(".")
    return marks


def column_of(cells: Any, marks: set[str], dot_is_usual: bool, *, are_codes: bool = False) -> Any:
    """An array of the values of a Series of text. Each distinct text is read once.

    Codes stay text if as numbers some would be the same, as 250.1 and 250.10 are.
    """
    codes, texts = pd.factorize(cells)
    values = [_value(str(text).strip(), marks, dot_is_usual) for text in texts]
    if are_codes:
        present = {
            str(text).strip(): value for text, value in zip(texts, values, strict=True) if value == value
        }
        if len(set(present.values())) < len(present) or any(isinstance(each, Unreadable) for each in values):
            values = [
                str(text).strip() if value == value else value
                for text, value in zip(texts, values, strict=True)
            ]
    words = {value for value in values if isinstance(value, str)}
    if all(word.lower() in TRUTH for word in words):
        values = [TRUTH[value.lower()] if isinstance(value, str) else value for value in values]
    elif alike := _spelt_alike(words):
        problem = Unreadable(
            f"{brief(alike[0])} and {brief(alike[1])} would be two categories. Spell them alike."
        )
        values = [problem if value == alike[0] else value for value in values]
    is_numeric = all(isinstance(value, (int, float)) for value in values)
    # The code of a missing cell is -1.
    return np.array([*values, math.nan], float if is_numeric else object)[codes]


def _value(cell: str, marks: set[str], dot_is_usual: bool) -> Any:
    if cell.lower() in MISSING:
        return math.nan
    if PLAIN.fullmatch(cell) and (not _GROUPED_OR_NOT.fullmatch(cell) or marks == {"."}):
        return float(cell)
    amount = split_amount(cell)
    if amount is None or re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell):
        return cell
    try:
        size = float(
            amount_value(amount._replace(sign=""), marks, dot_is_usual=dot_is_usual, owner="the value")
        )
    except (OptadjError, OverflowError) as error:
        return Unreadable(str(error))
    return -size if amount.sign == "-" else size


def _spelt_alike(words: set[str]) -> tuple[str, str] | None:
    spelling: dict[str, str] = {}
    for word in sorted(words):
        if (other := spelling.setdefault(folded(word).rstrip("."), word)) != word:
            return word, other
    return None
