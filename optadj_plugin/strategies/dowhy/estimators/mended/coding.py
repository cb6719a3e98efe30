"""Columns of a DataFrame as numbers, in the order in which DoWhy's regressions have them.

A column of text or categories becomes an indicator for each value but the first. A date or a duration becomes
a number of days.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .....aliases import Floats, NameList
from .....errors import OptadjError
from .....graph.names import brief, quoted
from .....messages import compose
from ....object_columns import holds_fractional_objects
from ..kept.column_types import is_encoded_by_dowhy


class Coding:
    """How some variables become columns of numbers, with each column's mean and standard deviation."""

    def __init__(self, sample: Any, names: NameList) -> None:
        self.levels = {name: _list_levels(sample[name]) for name in names if is_categorical(sample[name])}
        numeric = [name for name in names if name not in self.levels]
        self.positions: dict[Hashable, slice] = {}
        self.labels: NameList = []
        for name in [*sorted(numeric, key=str), *self.levels] if self.levels else numeric:
            start = len(self.labels)
            self.labels += (
                [f"{name}_{each}" for each in self.levels[name][1:]] if name in self.levels else [name]
            )
            self.positions[name] = slice(start, len(self.labels))
        numbers = self.encode(sample)
        # Rounding in the mean of a constant column must not pass for variation.
        is_constant = (numbers == numbers[0]).all(axis=0)
        self.centres = np.where(is_constant, numbers[0], numbers.mean(axis=0))
        self.units = np.where(is_constant, 1, numbers.std(axis=0))

    def encode(self, rows: Any) -> Floats:
        """The numbers, in the user's units. Shape (rows, columns)."""
        numbers = np.zeros((len(rows), len(self.labels)), order="F")
        for name, columns in self.positions.items():
            if name in self.levels:
                codes = _look_up_levels(rows[name], self.levels[name])
                numbers[codes > 0, columns.start + codes[codes > 0] - 1] = 1
            else:
                numbers[:, columns.start] = _read_numbers(rows[name])
        return numbers


def is_categorical(column: Any) -> bool:
    return is_encoded_by_dowhy(column) and not holds_fractional_objects(column)


def convert_to_numbers(columns: Any) -> Any:
    """The frame, with floats in place of the amounts that DoWhy would take for categories or fail on."""
    converted = columns.copy(deep=False)
    for name, column in columns.items():
        if column.dtype.kind in "mM" or holds_fractional_objects(column):
            converted[name] = _read_numbers(column)
    return converted


def is_dose(column: Any) -> bool:
    return not is_categorical(column) and column.nunique() > 2


def _list_levels(column: Any) -> Any:
    """The values that occur, sorted as DoWhy sorts them: by value, whatever order the categories have."""
    return pd.Index(pd.factorize(np.asarray(column.unique(), object), sort=True)[1], dtype=object)


def _look_up_levels(column: Any, levels: Any) -> Any:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    positions = levels.get_indexer(pd.Index(np.asarray(values, object), dtype=object))
    if (positions < 0).any():
        raise OptadjError(
            f"The column {brief(column.name)} has the value {quoted(list(values[positions < 0]))}, which "
            "does not occur in the data that the regression was fitted to."
        )
    return positions[codes]


def _read_numbers(column: Any) -> Any:
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=column.dt.tz)
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    try:
        numbers = column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise OptadjError(
            compose(
                "The column {name} holds {kind} values, which a regression cannot take. Turn them into "
                "numbers or categories, or name the variable in `latent=` to get a set without it.",
                name=brief(column.name),
                kind=column.dtype,
            )
        ) from None
    if np.isinf(numbers).any():
        raise OptadjError(
            f"The column {brief(column.name)} has infinite values. Replace them, or drop their rows."
        )
    return numbers


def read_outcome(column: Any) -> Floats:
    """DoWhy reads an outcome as numbers, even if its column holds categories."""
    return np.asarray(_read_numbers(column))
