"""Whether two regressions' residuals still share a shape of the covariates, which both regressions missed.

Rows that are close in the covariates share such a shape, and nothing else. So the covariance of one row's
first residual with its neighbours' second estimates the shape's part in the residuals' own covariance.

References
----------
Moran (1950), "Notes on continuous stochastic phenomena".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..aliases import Floats, Indices
from .regression.row_samples import take_evenly
from .sandwich import unit_totals

LEVEL = 0.0005
"""Two-sided. It is strict, since a false warning would teach users to skip the real ones."""
_NEIGHBOURS = 5
"""More would lower the noise, but lie further away and so miss more of a sharp shape."""
_MOST_ROWS = 3000
"""Every pair of rows is compared, so this bounds the work."""
_ROWS_AT_ONCE = 32
"""The distances from so few rows stay in the processor's cache."""


class SharedShape(NamedTuple):
    covariance: float
    is_significant: bool


def find_shared_shape(places: Floats, one: Floats, other: Floats, clusters: Indices | None) -> SharedShape:
    """``places`` (n, d) are the covariates on like scales, and ``one`` and ``other`` (n,) the residuals."""
    if not places.size or len(places) <= 2 * _NEIGHBOURS:
        return SharedShape(0.0, False)
    rows = take_evenly(np.arange(len(one)), _MOST_ROWS)
    units = np.arange(len(rows)) if clusters is None else clusters[rows]
    neighbours = _nearest_in_other_units(places[rows], units)
    one, other = one[rows], other[rows]
    products = (one * other[neighbours].mean(axis=1) + other * one[neighbours].mean(axis=1)) / 2
    totals = unit_totals(products[:, None], units)[:, 0]
    # Two rows are often each other's neighbours, and their product then counts twice.
    is_significant = abs(totals.sum()) > ndtri(1 - LEVEL / 2) * np.sqrt(2 * totals @ totals)
    return SharedShape(float(products.mean()), bool(is_significant))


def _nearest_in_other_units(places: Floats, units: Indices) -> Indices:
    """Shape (n, neighbours). The rows of one cluster may share their residuals for other reasons."""
    # Among rows at the same place, the noise picks neighbours whatever the order of the rows.
    places = places + 1e-4 * np.random.default_rng(0).normal(size=places.shape)
    lengths = (places**2).sum(axis=1)
    nearest = np.empty((len(places), _NEIGHBOURS), np.intp)
    for start in range(0, len(places), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        # The squared distance, less each row's own squared length, which changes no ranking.
        distances = lengths - 2 * places[rows] @ places.T
        distances[units[rows, None] == units] = np.inf
        nearest[rows] = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    return nearest
