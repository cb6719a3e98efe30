"""The outcome regression: each row's mean outcome under each treatment, given the adjustment set."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...aliases import Floats, Indices
from ...dataset.column_warnings import is_sparse
from ..regression.bases import add_intercept
from ..regression.glm import INTERCEPT_RIDGE, RIDGE
from ..regression.least_squares import LINEAR_RIDGE
from .arms import Arms
from .boosting import BoostedTrees, make_tree_inputs, plan_trees
from .curved_pairs import list_curved_pairs
from .prediction import Fit, describe_regression, train_regression
from .terms import expand
from .user_models import predict_mean


class Linearisation(NamedTuple):
    """How a regression that was fitted on all rows carries each row's outcome into an estimate."""

    basis: Floats
    """Shape (n, p). Its product with its transpose is the regression's hat matrix."""
    spreads: Floats
    """Shape (n,). The model's standard deviation of each row's outcome, up to a common factor."""
    weights: Floats
    """Shape (n, estimates). How far each estimate moves for each unit that the row's outcome moves."""


def fit_outcome_means(arms: Arms, log_odds: Floats) -> Iterator[Fit]:
    """Ever more flexible models, each fitted when it is asked for: the regression, and then it with trees.

    Their predictions have shape (n, arms). An arm that is not needed is known at most in its own rows.
    ``log_odds`` (n,) are those of the propensity score, along which an error of the model biases most.
    """
    given = arms.fitting.outcome_model
    if given is not None and arms.features.size:
        model = partial(_by_users_model, arms, given)
        description = f"{type(given).__name__}, fitted in each arm"
        yield Fit(arms.folds.cross_fit(model), model, description, is_cross_fitted=True)
        return

    terms = arms.terms.all
    means = _by_regression(arms, arms.rows, arms.rows)
    description = describe_regression(_target(arms), terms) if arms.features.size else "each arm's mean"
    response = arms.outcome_response
    counts = plan_trees(response, 1.0 * (arms.codes == arms.needed[0]), arms.features, arms.fitting)
    residuals = response.weights * (arms.outcome - means[arms.rows, arms.codes])
    pairs = list_curved_pairs(arms.features, terms, residuals, response.clusters) if counts else []
    if not terms and not pairs:
        counts = []
    yield Fit(means, partial(_by_regression, arms), description, trees=0 if counts else None)

    if counts:
        inputs = make_tree_inputs(arms.features, pairs, [log_odds, means[:, arms.needed[0]]])
        trees = _start_trees(arms, inputs, arms.folds.list_splits())
        for count in counts:
            yield Fit(
                _add_trees(arms, means, trees, inputs, count),
                partial(_by_regression_and_trees, arms, inputs, count),
                f"{description}, with boosted trees on its residuals",
                trees=count,
            )


def linearise(arms: Arms, means: Floats, loadings: Floats) -> Linearisation:
    """For estimates of the form  sum_i sum_a loadings[i, a] m(a, x_i),  where m is the default regression.

    ``means`` (n, arms) are the fitted m, and ``loadings`` has shape (n, arms, estimates). With the design X,
    the sampling weights W and the slopes D of the link's inverse, the coefficients move by
    (X'WDX)^-1 X'W (y - m). An estimate moves by that times its gradient, sum_i sum_a loadings D X(a).
    """
    terms = arms.terms.all
    is_logistic = _target(arms).shape[1] == 2
    slopes = (means * (1 - means)).clip(1e-12) if is_logistic else np.ones_like(means)

    def design_of(features: Floats) -> Floats:
        return add_intercept(expand(features, terms))

    gradient = sum(
        design_of(arms.under(arm, arms.rows)).T @ (slopes[:, [arm]] * loadings[:, arm]) for arm in arms.needed
    )
    design = design_of(arms.with_treatment)
    sampling = arms.study.design.weights * arms.observed
    own_slopes = slopes[arms.rows, arms.codes]
    scaled = design * np.sqrt(sampling * own_slopes)[:, None]
    ridge = RIDGE if is_logistic else LINEAR_RIDGE * len(design)
    sizes, axes = np.linalg.eigh(
        scaled.T @ scaled + np.diag([INTERCEPT_RIDGE, *[ridge] * (design.shape[1] - 1)])
    )
    inverse_root = axes / np.sqrt(sizes)
    weights = sampling[:, None] * (design @ (inverse_root @ (inverse_root.T @ gradient)))
    return Linearisation(scaled @ inverse_root, np.sqrt(own_slopes / arms.study.design.weights), weights)


def _has_small_categories(arms: Arms) -> bool:
    return any(map(is_sparse, arms.study.covariates))


def _target(arms: Arms) -> Floats:
    """An event is learnt as a class, which keeps its risk in range. The last column is the mean."""
    if arms.study.is_event and arms.features.size and not _has_small_categories(arms):
        return np.column_stack([1 - arms.outcome, arms.outcome])
    return arms.outcome[:, None]


def _by_regression(arms: Arms, train: Indices, test: Indices) -> Floats:
    """One model for all arms has the most rows to learn from."""
    terms = arms.terms.all
    train = train[arms.observed[train]]
    columns = expand(arms.with_treatment[train], terms)
    predict = train_regression(columns, _target(arms)[train], arms.study.design.weights_of(train))
    means = np.zeros((len(test), arms.count))
    if len(arms.needed) < arms.count:
        # The rows of the other arms bear on the fit, so their residuals count in its variance.
        own_means = predict(expand(arms.with_treatment[test], terms))
        means[np.arange(len(test)), arms.codes[test]] = own_means[:, -1]
    for arm in arms.needed:
        means[:, arm] = predict(expand(arms.under(arm, test), terms))[:, -1]
    return means


def _by_regression_and_trees(arms: Arms, inputs: Floats, count: int, train: Indices, test: Indices) -> Floats:
    trees = _start_trees(arms, inputs, [(train, test)])
    return _add_trees(arms, _by_regression(arms, train, arms.rows), trees, inputs, count)[test]


def _start_trees(arms: Arms, inputs: Floats, splits: list[tuple[Indices, Indices]]) -> BoostedTrees:
    with_arm = np.column_stack([inputs, arms.codes[:, None] == arms.needed])
    return BoostedTrees(with_arm, arms.outcome_response.weights, splits, arms.fitting)


def _add_trees(arms: Arms, means: Floats, trees: BoostedTrees, inputs: Floats, count: int) -> Floats:
    """The regression's means (n, arms), corrected by trees that are grown to this count."""
    trees.grow(arms.outcome - means[arms.rows, arms.codes], count)
    corrected = means.copy()
    for arm in arms.needed:
        in_arm = np.tile(arms.needed == arm, (len(inputs), 1))
        corrected[:, arm] += trees.predict(np.column_stack([inputs, in_arm]))
    return corrected.clip(0, 1) if _target(arms).shape[1] == 2 else corrected


def _by_users_model(arms: Arms, given: Any, train: Indices, test: Indices) -> Floats:
    means = np.zeros((len(test), arms.count))
    train = train[arms.observed[train]]
    for arm in arms.needed:
        own = train[arms.codes[train] == arm]
        means[:, arm] = predict_mean(given, arms.study, arms.fitting.seed, own if len(own) else train, test)
    return means
