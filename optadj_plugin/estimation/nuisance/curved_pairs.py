"""The pairs of numeric columns that act together, and along whose diagonals the trees may split."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from ...aliases import Floats, Indices
from ..regression.bases import find_numeric_columns
from ..regression.row_samples import take_evenly
from .terms import Term

ColumnPair = tuple[int, int]

_LEVEL = 0.01
"""Over all pairs."""

# These bound the work.
_MOST_PAIRS = 3
_MOST_COLUMNS_IN_GRIDS = 30
_MOST_ROWS_IN_GRIDS = 20_000


def list_curved_pairs(
    features: Floats, terms: Sequence[Term], residuals: Floats, clusters: Indices | None = None
) -> list[ColumnPair]:
    """The pair in which the residuals times their weights (n,) have a pattern, and those that terms join."""
    numeric = np.flatnonzero(find_numeric_columns(features)).tolist()
    rows = take_evenly(np.flatnonzero(residuals), _MOST_ROWS_IN_GRIDS)
    of_rows = None if clusters is None else clusters[rows]
    pairs = _find_pattern(features[rows], numeric[:_MOST_COLUMNS_IN_GRIDS], residuals[rows], of_rows)
    for term in terms:
        pairs += combinations([column for column in term.list_columns() if column in numeric], 2)
    return list(dict.fromkeys(pairs))[:_MOST_PAIRS]


def _find_pattern(
    features: Floats, columns: list[int], residuals: Floats, clusters: Indices | None
) -> list[ColumnPair]:
    """The pair whose grid has the least likely means of the residuals, if that passes a chi-squared test.

    It finds a wave in a difference, or a checkerboard, of which no single term fits enough to be selected.
    """
    # A grid has up to 8 by 8 cells, of at least 30 rows on average.
    side = min(math.isqrt(len(residuals) // 30), 8)
    if side < 3 or len(columns) < 2:
        return []
    edges = np.quantile(features[:, columns], np.arange(1, side) / side, axis=0, method="lower").T
    bins = {
        column: np.searchsorted(at, features[:, column]) for column, at in zip(columns, edges, strict=True)
    }
    scaled = residuals / abs(residuals).max()
    squares = scaled**2

    def measure_pattern(pair: ColumnPair) -> tuple[float, float]:
        cells = side * bins[pair[0]] + bins[pair[1]]
        counts = np.bincount(cells)
        # A cell's own variance would be far too low where it happens to have no event.
        variances = np.maximum(np.bincount(cells, squares), counts * squares.mean())
        if clusters is not None:
            parts, part_of_row = np.unique(clusters * side**2 + cells, return_inverse=True)
            of_clusters = np.bincount(parts % side**2, np.bincount(part_of_row, scaled) ** 2)
            variances = np.maximum(variances, of_clusters)
        statistic = float(np.sum(np.bincount(cells, scaled)[counts > 0] ** 2 / variances[counts > 0]))
        return float(chdtrc(np.count_nonzero(counts), statistic)), -statistic

    pairs = list(combinations(columns, 2))
    (p_value, _), best = min((measure_pattern(pair), pair) for pair in pairs)
    return [best] if p_value < _LEVEL / len(pairs) else []
