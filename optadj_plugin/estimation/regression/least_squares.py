"""Least squares on a tall matrix, through a small factor with the same cross-products.

For X of shape (n, p), the factor R satisfies R'R = X'X and has at most p rows. It gives the rank and the
fit of any of X's columns, so several models can be compared after one pass over the rows.

References
----------
Golub and Van Loan (2013), "Matrix Computations", chapter 5.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np

from ...aliases import Floats, Mask

# A column that others explain exactly keeps about 1e-16 of its length through rounding, times the ratio of
# its mean to its standard deviation.
_RANK_TOLERANCE = 1e-9
# Cholesky's factor is several times faster than QR's, but its error is the square of the condition number
# times 1e-16. Up to this condition number, ten digits are right.
_MOST_CONDITION_FOR_CHOLESKY = 1e3

LINEAR_RIDGE = 1e-9
"""For each row. It moves no printed digit, and makes collinear standardised columns solvable."""


class TallMatrix:
    """A matrix X of shape (n, p), with the factors that have been computed of it."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @cached_property
    def factor(self) -> Floats:
        """R, with R'R = X'X."""
        if not self.values.size:
            return np.empty((0, self.values.shape[1]))
        with suppress(np.linalg.LinAlgError):
            factor = np.asarray(np.linalg.cholesky(self.values.T @ self.values).T, float)
            if np.linalg.cond(factor / _measure_lengths(factor)) <= _MOST_CONDITION_FOR_CHOLESKY:
                return factor
        return np.asarray(np.linalg.qr(self.values, mode="r"), float)

    @cached_property
    def whitening(self) -> Floats:
        """W, of shape (p, rank), for which X W is an orthonormal basis. So W W' is an inverse of X'X."""
        lengths = _measure_lengths(self.factor)
        _, singular_values, right = np.linalg.svd(self.factor / lengths, full_matrices=False)
        is_kept = singular_values > _RANK_TOLERANCE * singular_values.max(initial=0)
        return np.asarray(right[is_kept].T / singular_values[is_kept] / lengths[:, None])

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns (n, rank) that span X's.

        They are the principal components of X's columns, each scaled to length 1. So up to their signs, they
        depend neither on the columns' order nor on their units.
        """
        return self.values @ self.whitening

    @property
    def rank(self) -> int:
        return int(self.whitening.shape[1])

    def select_columns(self, columns: Mask) -> TallMatrix:
        selected = TallMatrix(self.values[:, columns])
        selected.factor = self.factor[:, columns]
        return selected

    def regress(self, outcome: Floats) -> Floats:
        """The coefficients (X'X)^- X'y, for outcomes of shape (n,) or (n, k)."""
        return self.whitening @ (self.whitening.T @ (self.values.T @ outcome))

    def is_estimable(self, contrast: Floats) -> bool:
        """Whether contrast' beta is the same for all coefficients beta that fit equally well."""
        if self.rank == len(contrast):
            return True
        lengths = _measure_lengths(self.factor)
        row_space = np.linalg.qr(self.whitening * lengths[:, None])[0]
        scaled = contrast / lengths
        outside = scaled - row_space @ (row_space.T @ scaled)
        return bool(outside @ outside <= _RANK_TOLERANCE * (scaled @ scaled))


def residualise(values: Floats, basis: Floats) -> Floats:
    """What the orthonormal basis (n, p) leaves of the values, which have shape (n,) or (n, k)."""
    return np.asarray(values - basis @ (basis.T @ values))


def find_new_directions(columns: Floats, basis: Floats) -> Floats:
    """Orthonormal columns (n, rank) for what the columns (n, k) add to the orthonormal basis (n, p)."""
    left = residualise(columns, basis)
    # Scaled to length 1, the little that is left of a column in the basis would be mostly rounding error.
    is_new = np.linalg.norm(left, axis=0) > 1e-4 * np.linalg.norm(columns, axis=0)
    return TallMatrix(left[:, is_new]).basis


def fit_linear(columns: Floats, outcomes: Floats, weights: Floats | None = None) -> Floats:
    """The intercepts and the slopes (1 + p, k), for outcomes (n, k) and columns (n, p) of like spreads."""
    weights = np.ones(len(columns)) if weights is None else weights
    centre, means = (weights @ each / weights.sum() for each in (columns, outcomes))
    roots = np.sqrt(weights)[:, None]
    scaled = (columns - centre) * roots
    penalty = np.full(len(centre), LINEAR_RIDGE * len(columns))
    slopes = solve_ridge(scaled, penalty, scaled.T @ ((outcomes - means) * roots))
    return np.vstack([means - centre @ slopes, slopes])


def solve_ridge(design: Floats, penalty: Floats, right_side: Floats) -> Floats:
    """(X'X + diag(penalty))^-1 times the right side. A positive penalty (p,) spares the search for a rank."""
    return np.asarray(np.linalg.solve(design.T @ design + np.diag(penalty), right_side), float)


def find_dependent_columns(factor: Floats) -> Mask:
    """Which columns are combinations of those before them, by the Gram-Schmidt process."""
    is_dependent = np.ones(factor.shape[1], bool)
    basis = np.empty(factor.T.shape)
    rank = 0
    for position, column in enumerate((factor / _measure_lengths(factor)).T):
        for _ in range(2):  # The second pass removes the rounding error of the first.
            column = column - (basis[:rank] @ column) @ basis[:rank]
        length = np.linalg.norm(column)
        if length > _RANK_TOLERANCE:
            basis[rank] = column / length
            rank += 1
            is_dependent[position] = False
    return is_dependent


def _measure_lengths(factor: Floats) -> Floats:
    """The length of each column, or 1 for a column of zeros."""
    lengths = np.linalg.norm(factor, axis=0)
    return np.where(lengths > 0, lengths, 1)
