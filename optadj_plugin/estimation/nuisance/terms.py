"""The terms that a regression may hold besides its main effects: powers, splines, steps and products."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ...aliases import Floats
from ..regression.bases import make_hinges

_QUANTILES = (np.arange(200) + 0.5) / 200
"""A normal score is interpolated between these, and is constant beyond 2.8."""


@dataclass(frozen=True)
class Shape:
    """A function of one standardised column."""

    column: int
    kind: Literal["power", "score", "hinge", "step"] = "power"
    parameter: float = 1
    """The exponent of a power or of a normal score, or the knot of a hinge or a step."""
    quantiles: tuple[float, ...] = ()
    """For a normal score, the column's quantiles. The score of a log-normal column is its logarithm."""
    mixture: tuple[tuple[int, float], ...] = ()
    """Columns with their weights, if the shape is of their sum. ``column`` is then the last of them."""

    def values(self, features: Floats) -> Floats:
        column = features[:, self.column]
        if self.mixture:
            columns, weights = zip(*self.mixture, strict=True)
            column = features[:, columns] @ np.array(weights)
        if self.kind == "step":
            return np.asarray(column > self.parameter, float)
        if self.kind == "hinge":
            return make_hinges(column, [self.parameter])[:, 0]
        if self.kind == "score":
            # Tied quantiles get the score of their mean rank.
            distinct, position = np.unique(self.quantiles, return_inverse=True)
            ranks = np.bincount(position, _QUANTILES) / np.bincount(position)
            column = np.interp(column, distinct, ndtri(ranks))
        return np.asarray(math.prod([column] * int(self.parameter)))  # NumPy's power is slow for a cube.


@dataclass(frozen=True)
class Term:
    """A product of shapes, with the mean and the standard deviation that standardise it."""

    shapes: tuple[Shape, ...]
    mean: float = 0
    spread: float = 1

    def values(self, features: Floats) -> Floats:
        product = math.prod(shape.values(features) for shape in self.shapes)
        return np.asarray((product - self.mean) / self.spread)

    def list_columns(self) -> list[int]:
        """The columns that it joins. Of a sum, these are the two with the largest weights."""
        columns = set()
        for shape in self.shapes:
            heaviest = sorted(shape.mixture, key=lambda each: abs(each[1]))[-2:]
            columns |= {column for column, _ in heaviest} or {shape.column}
        return sorted(columns)


def normal_scores(features: Floats, column: int, exponents: Sequence[int]) -> list[Shape]:
    quantiles = tuple(np.quantile(features[:, column], _QUANTILES).tolist())
    return [Shape(column, "score", exponent, quantiles) for exponent in exponents]


def expand(features: Floats, terms: Sequence[Term]) -> Floats:
    """The features (n, d) and then the terms' values: shape (n, d + number of terms)."""
    return np.column_stack([features, *(term.values(features) for term in terms)])
