"""The default nuisance models: smooth regressions and trees, and how cross-validation combines them.

Each learner is a function from (features, target) to a predictor. A target has one column, or one indicator
for each class. Any scikit-learn estimator can be passed instead.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeRegressor

from .data import Floats

Predictor = Callable[[Floats], Floats]
Learner = Callable[[Floats, Floats], Predictor]

_ROWS_PER_TERM = 10
_MOST_TERMS = 300
_LEAST_ROWS_FOR_TREES = 100
_LEAF = 10
_RIDGE = 0.3
_NEAR = 20
"""A learner whose squared errors exceed the blend's by no more than this many rows' worth is a contender."""


def smooth_learners(features: Floats, rows: int) -> list[Learner]:
    """The regressions that this many rows can carry, simplest first."""
    centre = features.mean(axis=0)
    spread = _spread(features)
    scaled = (features - centre) / spread
    width = scaled.shape[1]
    curved = np.array([len(np.unique(column)) > 2 for column in scaled.T], bool)
    # A polynomial must not be followed far into the tails, where a few rows would decide its shape.
    low, high = np.quantile(scaled, [0.001, 0.999], axis=0)
    knots = np.quantile(scaled[:, curved], np.linspace(0, 1, 4 + int(rows**0.2 / 2))[1:-1], axis=0)
    pairs = width * (width - 1) // 2
    count = int(curved.sum())
    extras = {
        (): 0,
        ("squares",): count,
        ("squares", "products"): count + pairs,
        ("squares", "bends"): count * (1 + len(knots)),
    }
    extras["squares", "products", "bends"] = extras["squares", "bends"] + pairs
    room = min(rows / _ROWS_PER_TERM, _MOST_TERMS) - width
    distinct = {size: parts for parts, size in reversed(extras.items()) if not size or size <= room}
    bases = (
        partial(_basis, centre, spread, low, high, curved, knots, distinct[size]) for size in sorted(distinct)
    )
    return [_constant, *(partial(_regression, basis) for basis in bases)]


def tree_learners(rows: int, seed: int, *, boosting: bool) -> list[Learner]:
    """A regression on a tree's best splits places a few sharp steps exactly, and boosting finds many."""
    if rows < _LEAST_ROWS_FOR_TREES:
        return []
    learners: list[Learner] = [partial(_steps, count, seed) for count in (2, 5)]
    return [*learners, partial(_boosted, seed)] if boosting else learners


def combination(predictions: Sequence[Floats], target: Floats) -> Floats:
    """The convex weights whose blend of held-out predictions has the least squared error."""
    errors = np.column_stack([(each - target).ravel() for each in predictions])
    gram = errors.T @ errors
    if gram.diagonal().min() == 0:
        return np.asarray(np.eye(len(gram))[gram.diagonal().argmin()])
    values, vectors = np.linalg.eigh(gram / gram.diagonal().min())
    root = np.sqrt(values.clip(0))[:, None] * vectors.T
    weights = nnls(np.vstack([root, np.ones(len(gram))]), np.eye(len(gram) + 1)[-1], maxiter=1000)[0]
    return np.asarray(weights / weights.sum())


def contenders(predictions: Sequence[Floats], target: Floats) -> Any:
    """Which learners are worth fitting again: those that another split of the rows might favour."""
    weights = combination(predictions, target)
    least = ((np.tensordot(weights, predictions, 1) - target) ** 2).sum()
    losses = np.array([((each - target) ** 2).sum() for each in predictions])
    return (weights > min(0.15, weights.max() / 2)) | (losses <= least * (1 + _NEAR / len(target)))


def _spread(features: Floats) -> Floats:
    """Each column's standard deviation; infinite for a constant one, so that dividing by it gives 0."""
    spread = features.std(axis=0)
    return np.where(spread < 1e-12 * abs(features.mean(axis=0)) + 1e-300, np.inf, spread)


def _basis(
    centre: Floats,
    spread: Floats,
    low: Floats,
    high: Floats,
    curved: Any,
    knots: Floats,
    parts: tuple[str, ...],
    features: Floats,
) -> Floats:
    scaled = (features - centre) / spread
    inner = np.where(curved, scaled.clip(low, high), scaled)
    terms = [scaled]
    if "squares" in parts:
        terms.append(inner[:, curved] ** 2)
    if "products" in parts:
        first, second = np.triu_indices(inner.shape[1], 1)
        terms.append(inner[:, first] * inner[:, second])
    if "bends" in parts:
        terms += [abs(inner[:, curved] - knot) for knot in knots]
    return np.hstack(terms)


def _constant(features: Floats, target: Floats) -> Predictor:
    mean = target.mean(axis=0)
    return lambda new: np.tile(mean, (len(new), 1))


def _classifying(model: Any, features: Floats, target: Floats) -> Predictor:
    if target.any(axis=0).sum() < 2:
        return _constant(features, target)
    model.fit(features, target.argmax(axis=1))
    return lambda new: model.predict_proba(new) @ np.eye(target.shape[1])[model.classes_]


def _regression(basis: Callable[[Floats], Floats], features: Floats, target: Floats) -> Predictor:
    terms = basis(features)
    if target.shape[1] == 2:
        logit = logistic(terms, target[:, 1])
        return lambda new: expit(np.outer(logit[0] + basis(new) @ logit[1:], (-1, 1)))
    if target.shape[1] > 2:
        chances = _classifying(LogisticRegression(C=1 / _RIDGE, max_iter=1000), terms, target)
        return lambda new: chances(basis(new))
    centre = terms.mean(axis=0)
    mean = target.mean()
    terms = terms - centre
    slopes = np.linalg.solve(terms.T @ terms + 0.01 * np.eye(len(centre)), terms.T @ (target - mean))
    return lambda new: mean + (basis(new) - centre) @ slopes


def logistic(terms: Floats, events: Floats) -> Floats:
    """The intercept and slopes, by Newton's method. It runs too often for scikit-learn's checks."""
    design = np.column_stack([np.ones(len(terms)), terms])
    ridge = np.diag([1e-6, *[_RIDGE] * terms.shape[1]])
    slopes = np.eye(len(ridge))[0] * np.log((events.sum() + 0.5) / ((1 - events).sum() + 0.5))

    def loss(slopes: Floats) -> float:
        logits = design @ slopes
        return float(np.logaddexp(0, logits).sum() - events @ logits + slopes @ ridge @ slopes / 2)

    least = loss(slopes)
    for _ in range(50):
        chances = expit(design @ slopes)
        gradient = design.T @ (chances - events) + ridge @ slopes
        step = np.linalg.solve((design.T * chances * (1 - chances)) @ design + ridge, gradient)
        while (trial := loss(slopes - step)) > least + 1e-9:
            step /= 2
        slopes = slopes - step
        least = trial
        if gradient @ step < 1e-3:
            break
    return np.asarray(slopes)


def _steps(count: int, seed: int, features: Floats, target: Floats) -> Predictor:
    """A regression on the columns, on a few thresholds, and on the thresholds' products."""
    centre = features.mean(axis=0)
    spread = _spread(features)
    scaled = (features - centre) / spread
    centred = target - target.mean(axis=0)
    tree = (
        DecisionTreeRegressor(max_leaf_nodes=24, min_samples_leaf=_LEAF, random_state=seed)
        .fit(scaled, centred)
        .tree_
    )
    loss = tree.impurity * tree.n_node_samples
    inner = np.flatnonzero(tree.children_left > 0)
    gains = loss[inner] - loss[tree.children_left[inner]] - loss[tree.children_right[inner]]
    columns = list[int]()
    cuts = list[float]()
    for node in inner[np.argsort(-gains)]:
        column = tree.feature[node]
        cut = tree.threshold[node]
        # A tree finds one step again in each of its branches, each time a little off.
        if len(cuts) < count and not any(
            column == other and abs(cut - near) < 0.25 for other, near in zip(columns, cuts, strict=True)
        ):
            columns.append(column)
            cuts.append(cut)
    first, second = np.triu_indices(len(cuts))

    def terms(values: Floats, above: Any) -> Floats:
        return np.hstack([np.ones((len(values), 1)), values, above[:, first] & above[:, second]])

    # A branch holds only some of the rows, so each threshold is moved to where it suits them all.
    for at, column in enumerate(columns):
        above = scaled[:, columns] > cuts
        order = scaled[:, column].argsort()
        design = terms(scaled, above)
        slopes = np.linalg.solve(design.T @ design + 0.01 * np.eye(design.shape[1]), design.T @ centred)
        errors = [
            ((centred - terms(scaled, np.where(np.arange(len(cuts)) == at, side, above)) @ slopes) ** 2).sum(
                axis=1
            )
            for side in (False, True)
        ]
        values = scaled[order, column]
        saving = np.cumsum((errors[1] - errors[0])[order])[:-1]
        last_below = np.where(values[1:] > values[:-1], saving, -np.inf).argmax()
        cuts[at] = values[last_below : last_below + 2].mean()

    def basis(new: Floats) -> Floats:
        values = (new - centre) / spread
        # Tripled, a step is shrunk no more than a column of unit variance is.
        return terms(values / 3, values[:, columns] > cuts)[:, 1:] * 3

    return _regression(basis, features, target)


def _boosted(seed: int, features: Floats, target: Floats) -> Predictor:
    rounds = int(np.clip(len(target) ** 0.5, 30, 100))
    options = {
        "max_iter": rounds,
        "learning_rate": 0.2,
        "max_leaf_nodes": 6,
        "early_stopping": False,
        "random_state": seed,
    }
    if target.shape[1] > 1:
        return _classifying(HistGradientBoostingClassifier(l2_regularization=1, **options), features, target)
    mean = target.mean()
    model = HistGradientBoostingRegressor(min_samples_leaf=_LEAF, **options).fit(
        features, target[:, 0] - mean
    )
    return lambda new: mean + model.predict(new)[:, None]
