"""The columns that regressions are built from: standardised ones, linear splines and products."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...aliases import Floats, Mask


def standardise(columns: Floats) -> Floats:
    """Each column with mean 0 and standard deviation 1, so that no unit or origin matters; or else all 0."""
    shifted = columns - columns[:1]
    largest = abs(shifted).max(axis=0, initial=0)
    shifted = shifted / np.where(largest > 0, largest, 1)
    spread = shifted.std(axis=0)
    return np.asarray((shifted - shifted.mean(axis=0)) / np.where(spread > 0, spread, 1))


def add_intercept(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), columns])


def find_numeric_columns(columns: Floats) -> Mask:
    """Which of the columns (n, d) have over two values. Only those can act in a curve."""
    return np.asarray(((columns > columns.min(axis=0)) & (columns < columns.max(axis=0))).any(axis=0))


def make_hinges(values: Floats, knots: Floats | Sequence[float]) -> Floats:
    """Shape (n, knots). With the values (n,) and an intercept, they span the linear splines."""
    return np.asarray(abs(values[:, None] - np.asarray(knots)))


def multiply_columns(left: Floats, right: Floats) -> Floats:
    """Each column of the one (n, a) times each of the other (n, b): shape (n, a b)."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
