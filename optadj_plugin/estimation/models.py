"""The default nuisance model: a regression whose flexibility is chosen from the data.

Boosted trees are the usual default, but on a few thousand rows their propensities are noisy enough to widen
the intervals, and they make a bootstrap slow. Any scikit-learn estimator can be passed instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import SplineTransformer

from .data import Floats

Basis = Callable[[Floats], Floats]

_ROWS_PER_TERM = 10
_MOST_TERMS = 300
# Between AIC's 2 and BIC's log n: AIC picks an idle basis too often, and BIC misses real curvature.
_PENALTY_PER_TERM = 3


class AdaptiveRegression:
    """Linear or logistic regression on the best of: the columns, plus products, plus splines, plus both."""

    def __init__(self, *, classify: bool) -> None:
        self.classify = classify

    def fit(self, features: Floats, target: Any) -> AdaptiveRegression:
        self._centre, self._spread = features.mean(axis=0), features.std(axis=0)
        self._spread[self._spread < 1e-12 * abs(self._centre) + 1e-300] = np.inf
        scaled = self._scaled(features)
        fits = [(*self._scored(basis(scaled), target), basis) for basis in _bases(scaled)]
        _, self._model, self._basis = min(fits, key=lambda fit: fit[0])
        self.classes_ = getattr(self._model, "classes_", None)
        return self

    def predict(self, features: Floats) -> Any:
        return self._model.predict(self._basis(self._scaled(features)))

    def predict_proba(self, features: Floats) -> Any:
        return self._model.predict_proba(self._basis(self._scaled(features)))

    def _scaled(self, features: Floats) -> Floats:
        scaled: Floats = (features - self._centre) / self._spread
        return scaled

    def _scored(self, terms: Floats, target: Any) -> tuple[float, Any]:
        if self.classify:
            model = LogisticRegression(C=10, max_iter=1000).fit(terms, target)
            chance = model.predict_proba(terms)[
                np.arange(len(target)), np.searchsorted(model.classes_, target)
            ]
            deviance = -2 * np.log(chance + 1e-300).sum()
        else:
            model = Ridge(alpha=0.01).fit(terms, target)
            deviance = len(target) * np.log(np.mean((target - model.predict(terms)) ** 2) + 1e-300)
        return deviance + _PENALTY_PER_TERM * model.coef_.size, model


def _bases(scaled: Floats) -> Iterator[Basis]:
    """The expansions that this many rows can carry."""
    rows, width = scaled.shape
    room = min(rows / _ROWS_PER_TERM, _MOST_TERMS) - width
    smooth = np.array([len(np.unique(column)) > 2 for column in scaled.T])
    low, high = scaled.min(axis=0), scaled.max(axis=0)
    yield lambda x: x

    def products(x: Floats) -> Floats:
        # A polynomial must not be followed beyond the data.
        x = np.clip(x, low, high)
        first, second = np.triu_indices(width, 1)
        return np.hstack([x[:, first] * x[:, second], x[:, smooth] ** 2])

    pairs, knots = width * (width - 1) // 2 + smooth.sum(), 4 + int(rows**0.2 / 2)
    if 0 < pairs <= room:
        yield lambda x: np.hstack([x, products(x)])
    curves = smooth.sum() * (knots + 1)
    if 0 < curves <= room:
        splines = SplineTransformer(knots, include_bias=False).fit(scaled[:, smooth])
        yield lambda x: np.hstack([x, splines.transform(x[:, smooth])])
        if width > 1 and pairs + curves <= room:
            yield lambda x: np.hstack([x, products(x), splines.transform(x[:, smooth])])
