"""A fitted nuisance model, and the default one: a regression on main effects and the selected terms.

A regression with a few terms can be fitted on all rows, and so needs no folds and no seed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from ...aliases import Floats, Indices
from ...dataset.analysis_sample import Study
from ...dataset.sampling import Design
from ..regression.bases import standardise
from ..regression.glm import RIDGE, fit_logistic
from ..regression.least_squares import fit_linear
from .cross_fitting import FoldModel
from .score_tests import make_response
from .term_selection import select_terms
from .terms import Term, expand


@dataclass(frozen=True)
class Fit:
    """A fitted nuisance model."""

    predictions: Floats
    """Shape (n, k)."""
    model: FoldModel
    """Fits it again, for the bootstrap."""
    description: str
    is_cross_fitted: bool = False
    """Whether all of it is. Of a regression with trees, only the trees are."""
    trees: int | None = None
    """How many boosted trees it holds; None if none are tried, so that the seed has no part in that."""


def train_regression(columns: Floats, target: Floats, weights: Floats | None) -> Callable[[Floats], Floats]:
    """The linear, logistic or multinomial regression on standardised columns (n, p), as a predictor.

    The target is one column of numbers (n, 1), or an indicator for each of k classes (n, k). The predictor
    returns the same columns. A class that no row has gets the probability 0.
    """
    classes = target.shape[1]
    if not columns.size or (classes > 2 and target.any(axis=0).sum() < 2):
        mean = np.average(target, axis=0, weights=weights)
        return lambda new: np.tile(mean, (len(new), 1))
    if classes == 1:
        linear = fit_linear(columns, target, weights)
        return lambda new: linear[0] + new @ linear[1:]
    if classes == 2:
        logistic = fit_logistic(columns, target[:, 1], weights)
        return lambda new: expit(np.outer(logistic[0] + new @ logistic[1:], (-1, 1)))
    model = LogisticRegression(C=1 / RIDGE, max_iter=1000)
    model.fit(columns, target.argmax(axis=1), sample_weight=weights)
    return lambda new: model.predict_proba(new) @ np.eye(classes)[model.classes_]


def fit_class_probabilities(design: Design, features: Floats, classes: Floats, terms: Sequence[Term]) -> Fit:
    """The default model of the indicators (n, k) of classes, one of which every row has."""
    columns = expand(features, terms)

    def model(train: Indices, test: Indices) -> Floats:
        return train_regression(columns[train], classes[train], design.weights_of(train))(columns[test])

    rows = np.arange(len(columns))
    return Fit(model(rows, rows), model, describe_regression(classes, terms))


def fit_response_model(design: Design, features: Floats) -> Fit:
    """In its second column, each row's probability of having its outcome."""
    terms = select_terms(features, [make_response(design, design.observed, is_event=True)])
    return fit_class_probabilities(design, features, np.eye(2)[design.observed.astype(np.intp)], terms)


def describe_regression(target: Floats, terms: Sequence[Term]) -> str:
    kind = {1: "linear", 2: "logistic"}.get(target.shape[1], "multinomial logistic")
    if not terms:
        return f"{kind} regression on main effects"
    further = f"{len(terms)} further {'term' if len(terms) == 1 else 'terms'}"
    return (
        f"{kind} regression on main effects and {further} (curves, steps or products) from forward selection"
    )


def covariate_features(study: Study) -> Floats:
    """The set's columns, standardised: shape (n, d)."""
    blocks: list[Floats] = [np.empty((len(study), 0))]
    for column in study.covariates:
        block = column.features()
        # With an indicator for the first category too, it does not matter which one that is.
        blocks += [block, 1 - block.sum(axis=1, keepdims=True)] if block.shape[1] > 1 else [block]
    return standardise(np.hstack(blocks))


def indicators(codes: Indices, count: int) -> Floats:
    """One column for two categories, and otherwise one for each."""
    return np.asarray(codes[:, None] == np.arange(1 if count <= 2 else 0, count), float)
