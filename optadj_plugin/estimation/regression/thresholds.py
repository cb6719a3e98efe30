"""The threshold of a column at which a step would improve a regression most.

A step adds the column  s = f 1{x <= t},  where the factor f holds the roots of the rows' weights and any term
that the step multiplies. With the residuals e and the orthonormal basis Q of the regression, it lowers the
sum of squares by  (s'e)^2 / (s's - |Q's|^2).  Running sums in the order of x give that for every t at once.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ...aliases import Floats

_FIRST_ANGLES = 12


class BestStep(NamedTuple):
    threshold: float
    gain: float
    """By how much the step lowers the sum of the squared residuals."""


class Thresholds:
    """The thresholds between a column's distinct values (n,), which are sorted once for many searches."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._order = np.argsort(values, kind="stable")
        self._is_before_gap = np.append(np.diff(values[self._order]) > 0, False)

    def find_best_step(
        self, factor: Floats, residuals: Floats, least_rows: int, basis: Floats | None = None
    ) -> BestStep | None:
        """The best step that has ``least_rows`` on each side, counting those whose factor is not 0.

        Without a ``basis`` (n, p), the regression is taken to hold the factor alone. That understates the
        gain of a step that other columns imitate, but is p times as fast.
        """
        ordered = factor.take(self._order)
        counted = np.flatnonzero(ordered != 0)
        if len(counted) < 2 * least_rows:
            return None
        allowed = slice(counted[least_rows - 1], counted[-least_rows])
        squares = np.cumsum(ordered**2)
        if basis is None:
            explained = squares[allowed] ** 2 / squares[-1]
        else:
            projections = np.cumsum(basis[self._order] * ordered[:, None], axis=0)[allowed]
            explained = np.einsum("np,np->n", projections, projections)
        unexplained = squares[allowed] - explained
        # A step that the regression already holds leaves only rounding errors.
        is_open = self._is_before_gap[allowed] & (unexplained > 1e-9 * squares[-1])
        if not is_open.any():
            return None
        totals = np.cumsum(ordered * residuals.take(self._order))[allowed]
        gains = np.divide(totals**2, unexplained, out=np.full(len(totals), -1.0), where=is_open)
        last_below = allowed.start + gains.argmax()
        threshold = self.values[self._order[last_below : last_below + 2]].mean()
        return BestStep(float(threshold), float(gains.max()))


def find_best_direction(
    pair: Floats, factor: Floats, residuals: Floats, least_rows: int, basis: Floats
) -> Floats:
    """The weights (2,) of the sum of two columns (n, 2) in which a step lowers the sum of squares most.

    A threshold of a ratio or of a difference is such a step. The angle is sought on ever finer grids.
    """

    @cache
    def measure_gain(angle: float) -> float:
        thresholds = Thresholds(pair @ [np.cos(angle), np.sin(angle)])
        step = thresholds.find_best_step(factor, residuals, least_rows, basis)
        # Angles often part the rows alike, and rounding errors must not choose among those.
        return 0.0 if step is None else round(float(np.log1p(step.gain / (residuals @ residuals))), 8)

    spacing = np.pi / _FIRST_ANGLES
    best = max(spacing * np.arange(_FIRST_ANGLES), key=measure_gain)
    # The search ends when a turn would carry about one row across the line.
    while spacing > np.pi / len(pair):
        spacing /= 2
        best = max((best, best - spacing, best + spacing), key=measure_gain)
    return np.array([np.cos(best), np.sin(best)])
