"""Boosted trees on a regression's residuals, as many as it takes for the estimate to settle.

The bias of a doubly robust estimate is the mean product of its two models' errors. Noise in cross-fitted
predictions averages out of that product, but a shape that both models smooth away does not. So the trees that
predict best are too few. Their number is instead tripled until the estimate of the effect stops moving.

References
----------
Friedman (2001), "Greedy function approximation: a gradient boosting machine".
Newey and Robins (2018), "Cross-fitting and fast remainder rates for semiparametric estimation".
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import rankdata
from sklearn.ensemble import HistGradientBoostingRegressor

from ...aliases import Floats, Indices
from ..regression.bases import standardise
from ..regression.row_samples import take_evenly
from .curved_pairs import ColumnPair
from .score_tests import Response
from .settings import Fitting

Fitted = TypeVar("Fitted")

_LEAST_ROWS = 500
"""In fewer rows, the trees' noise outweighs the bias that they remove."""
_MOST_TREES = 270
_MOST_ROWS_TRAINED = 100_000
"""These two bound the work."""
_TREE_SETTINGS = {"learning_rate": 0.25, "max_leaf_nodes": 12, "min_samples_leaf": 10}
"""Long steps and small leaves remove the most bias for each tree, at the price of noisy predictions."""
_SETTLED = 0.25
"""In standard errors. A bias of this size lowers the coverage of a 95% interval by under one point."""
_DIAGONALS = (-2, -1, -0.5, 0.5, 1, 2)
"""With the two axes, x + c y for these c leaves no direction of the plane more than 14 degrees away."""


@dataclass(frozen=True)
class Settled(Generic[Fitted]):
    taken: Fitted
    unsettled: Fitted | None = None
    """The model before it, if the estimate still moved between the two."""


def plan_trees(response: Response, treatment: Floats, features: Floats, fitting: Fitting) -> list[int]:
    """The numbers of trees to try, in rising order. A small study has none."""
    rows = _count_independent_rows(response, treatment, features)
    if rows < _LEAST_ROWS or fitting.is_steady:
        return []
    # The trees' noise grows with their number for each row. This many widen an interval by about a tenth.
    most = min(2 * math.sqrt(rows), _MOST_TREES)
    return [round(most / 9), round(most / 3), round(most)]


def take_until_settled(
    models: Iterator[Fitted], estimate: Callable[[Fitted], tuple[float, float]]
) -> Settled[Fitted]:
    """Of ever more flexible models, the more precise of the first two in a row whose estimates agree.

    ``estimate`` gives a model's value and standard error. If no two agree, the last model is taken.
    """
    last, before = next(models), None
    for model in models:
        last, before = model, last
        (value, std_error), (earlier_value, earlier_error) = estimate(last), estimate(before)
        if abs(value - earlier_value) <= _SETTLED * std_error:
            return Settled(last if std_error < earlier_error else before)
    return Settled(last, before)


def make_tree_inputs(features: Floats, pairs: Sequence[ColumnPair], fitted: Sequence[Floats]) -> Floats:
    """What the trees may split on: the features (n, d), the regressions' fitted values (n,), and diagonals.

    A tree cuts along one axis at a time, so it is slow to follow a curve in a ratio or a difference. So
    the trees also get the diagonals of the pairs of columns that act together.
    """
    diagonals = [
        features[:, first] + slope * features[:, second] for first, second in pairs for slope in _DIAGONALS
    ]
    inputs = np.column_stack([features, *fitted, *diagonals])
    # Sorting the values into scikit-learn's 255 bins once saves its slow weighted quantiles in every fit.
    return np.asarray(rankdata(inputs, axis=0) * 255 // (len(inputs) + 1))


class BoostedTrees:
    """For each split into training and held-out rows, the trees that have been grown on the former."""

    def __init__(
        self, inputs: Floats, weights: Floats, splits: list[tuple[Indices, Indices]], fitting: Fitting
    ) -> None:
        self._inputs = inputs
        self._weights = weights
        self._fitting = fitting
        self._trained = [take_evenly(train[weights[train] > 0], _MOST_ROWS_TRAINED) for train, _ in splits]
        self._held_out = [test for _, test in splits]
        self._stages: list[list[Callable[[Floats], Floats]]] = [[] for _ in splits]
        self._explained = [np.zeros(len(rows)) for rows in self._trained]
        self._count = 0

    def grow(self, residuals: Floats, count: int) -> None:
        """Add trees until there are ``count``, on what the earlier ones leave of the residuals (n,)."""
        jobs = []
        for rows, stages, explained in zip(self._trained, self._stages, self._explained, strict=True):
            if stages:
                explained += stages[-1](self._inputs[rows])
            left = residuals[rows] - explained
            jobs.append((self._inputs[rows], left, self._weights[rows], count - self._count))
        grown = Parallel(self._fitting.n_jobs)(delayed(_fit_trees)(*job, self._fitting.seed) for job in jobs)
        for stages, stage in zip(self._stages, grown, strict=True):
            stages.append(stage)
        self._count = count

    def predict(self, inputs: Floats) -> Floats:
        """For each row of the inputs (n, d), the mean prediction of the splits that hold it out, or 0."""
        totals, counts = np.zeros((2, len(inputs)))
        for rows, stages in zip(self._held_out, self._stages, strict=True):
            totals[rows] += sum(stage(inputs[rows]) for stage in stages)
            counts[rows] += 1
        return np.asarray(totals / counts.clip(1))


def _fit_trees(
    inputs: Floats, target: Floats, weights: Floats, count: int, seed: int
) -> Callable[[Floats], Floats]:
    if not target.any():
        return lambda new: np.zeros(len(new))
    # The trees work in single precision, which the target's own units could overflow.
    unit = abs(target).max()
    model = HistGradientBoostingRegressor(
        max_iter=count, early_stopping=False, random_state=seed, **_TREE_SETTINGS
    )
    model.fit(inputs, target / unit, sample_weight=weights / weights.mean() if np.ptp(weights) else None)
    return lambda new: unit * model.predict(new)


def _count_independent_rows(response: Response, treatment: Floats, features: Floats) -> float:
    """How many independent rows of a number the response is worth, for an effect of the treatment (n,)."""
    rows = np.flatnonzero(response.weights)
    values = response.values[rows]
    count = float(len(rows))
    if response.is_event:
        # An event's variance is at most 1/4, so m events tell about as much as 4 m rows.
        count = min(count, 4 * values.sum(), 4 * (1 - values).sum())
    if response.clusters is not None:
        clusters = response.clusters[rows]
        _, first_rows, positions = np.unique(clusters, return_index=True, return_inverse=True)
        is_shared = (features[rows] == features[rows[first_rows]][positions]).all(axis=0)
        describes_clusters = (is_shared & (np.ptp(features[rows], axis=0) > 0)).any()
        # What a cluster's outcomes share costs little where the treatment varies within clusters. But given a
        # column that describes whole clusters, trees would learn it, and carry it over to other clusters.
        factors = [values] if describes_clusters else [values, treatment[rows]]
        products = standardise(np.column_stack(factors)).prod(axis=1, keepdims=True)
        totals = np.bincount(clusters, standardise(products)[:, 0])
        design_effect = float(totals @ totals) / len(rows)
        count /= max(design_effect, 1)
    return count
