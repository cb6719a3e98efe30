"""The effect per unit of a continuous treatment, in the partially linear model.

The model is  E[Y | A, X] = slope * A + g(X),  or the same for the log odds, where g may have any shape. It is
fitted as a regression on the treatment, the set, and the terms that either the treatment or the outcome
needs. The slope is then biased only by the product of what those terms miss of E[A | X] and of g. In a study
that is large enough, boosted trees then take up what they miss.

If the dose-response curve is not straight, the slope is a weighted average of its derivative. The weights are
largest for the common doses, and for the subjects whose dose varies most given the set.

References
----------
Robinson (1988), "Root-N-consistent semiparametric regression".
Belloni, Chernozhukov and Hansen (2014), "Inference on treatment effects after selection among
high-dimensional controls".
Chernozhukov and others (2018), "Double/debiased machine learning for treatment and structural parameters".
Angrist and Krueger (1999), "Empirical strategies in labor economics", section 2.3.1, for the weights.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression

from ...aliases import Floats, Indices
from ...dataset.analysis_sample import Study
from ...errors import OptadjError
from ...messages import compose
from ..nuisance.boosting import BoostedTrees, Settled, make_tree_inputs, plan_trees, take_until_settled
from ..nuisance.cross_fitting import Folds, one_thread
from ..nuisance.curved_pairs import list_curved_pairs
from ..nuisance.prediction import Fit, covariate_features, fit_response_model
from ..nuisance.score_tests import make_response
from ..nuisance.settings import Fitting
from ..nuisance.term_selection import select_terms
from ..nuisance.terms import Term, expand
from ..nuisance.user_models import predict_mean
from ..regression.bases import standardise
from ..regression.least_squares import residualise
from ..sandwich import unit_totals
from .slope import Slope, fit_logistic_slope, fit_slope


class SlopeInputs(NamedTuple):
    """What the slope's regression is given."""

    covariates: Floats
    """Shape (n, p)."""
    outcome: Floats
    """Shape (n,), less any prediction by the user's model."""
    weights: Floats
    """Shape (n,). The sampling weight over the probability of having an outcome; 0 for a row without one."""
    terms: list[Term]
    fits: dict[str, Fit]
    """The models that were fitted on the way, by what they predict."""


class BoostedSlope(NamedTuple):
    slope: Slope
    trees: int | None
    """As in a `Fit`."""


def study_slope(study: Study, scale: str, fitting: Fitting) -> Slope | None:
    """The regression's slope, without trees; None if the set determines the treatment."""
    return fit_adjusted_slope(study, adjust_flexibly(study, scale, fitting), scale)


def fit_adjusted_slope(study: Study, inputs: SlopeInputs, scale: str) -> Slope | None:
    fit = fit_slope if scale == "difference" else fit_logistic_slope
    with one_thread(len(study)):
        return fit(inputs.covariates, study.treatment.values, inputs.outcome, inputs.weights)


def asks_for_plain_regression(model: Any) -> bool:
    return type(model) in (LinearRegression, LogisticRegression)


def adjust_flexibly(study: Study, scale: str, fitting: Fitting) -> SlopeInputs:
    """The covariates that stand for g(X)."""
    with one_thread(len(study)):
        return _adjust(study, scale, fitting)


def boost_slope(study: Study, slope: Slope, terms: list[Term], fitting: Fitting) -> Settled[BoostedSlope]:
    """The slope with as many trees as it needs and, if it never settled, that with fewer."""

    def estimate(boosted: BoostedSlope) -> tuple[float, float]:
        deviations = unit_totals(boosted.slope.influences[:, None], study.design.clusters)
        return boosted.slope.value, float(np.linalg.norm(deviations))

    with one_thread(len(study)):
        return take_until_settled(_add_trees(study, slope, terms, fitting), estimate)


def _add_trees(
    study: Study, regression: Slope, terms: list[Term], fitting: Fitting
) -> Iterator[BoostedSlope]:
    """The regression's slope, and then that with ever more trees, each fitted when it is asked for.

    Write a for what the regression leaves of the dose, and y for what it leaves of the outcome less the last
    slope's part. Trees are fitted to each, and leave v of a and r of y. The slope then moves by v'r / v'a,
    which is the instrumental-variable score of Chernozhukov and others (2018, equation 1.5). The trees' noise
    would inflate the more usual denominator v'v. For an odds ratio, this is one Newton step.
    """
    outcome = make_response(study.design, study.outcome.values, study.is_event, study.design.observed)
    dose = study.treatment.values
    features = covariate_features(study)
    is_plain = asks_for_plain_regression(fitting.outcome_model)
    counts = [] if is_plain else plan_trees(outcome, dose, features, fitting)
    weighted = regression.roots * regression.residuals
    pairs = list_curved_pairs(features, terms, weighted, outcome.clusters) if counts else []
    if not terms and not pairs:
        counts = []
    yield BoostedSlope(regression, 0 if counts else None)
    if not counts:
        return
    roots = regression.roots
    # A row without an outcome has the weight 0, and is not trained on.
    a, y = (each / np.where(roots > 0, roots, 1) for each in (regression.unexplained, regression.residuals))
    fitted = [dose - a, regression.outcome - regression.value * dose - y]
    inputs = make_tree_inputs(features, pairs, fitted)
    splits = _make_folds(study, fitting).list_splits()
    of_dose, of_outcome = (BoostedTrees(inputs, roots**2, splits, fitting) for _ in range(2))
    of_covariates = regression.basis[:, :-1]
    value = regression.value
    for count in counts:
        of_dose.grow(a, count)
        of_outcome.grow(y, count)
        v = residualise(roots * (a - of_dose.predict(inputs)), of_covariates)
        r = residualise(roots * (y - of_outcome.predict(inputs)), of_covariates)
        # Scaled like this, v'v equals v'a, so the slope's weights and variance have their usual form.
        v *= (v @ regression.unexplained) / (v @ v)
        move = float(v @ r / (v @ v))
        value += move
        y = y - move * a
        yield BoostedSlope(regression._replace(value=value, unexplained=v, residuals=r - move * v), count)


def _make_folds(study: Study, fitting: Fitting) -> Folds:
    return Folds(study.design, study.design.observed.astype(np.intp), fitting)


def _adjust(study: Study, scale: str, fitting: Fitting) -> SlopeInputs:
    given = fitting.outcome_model
    folds = _make_folds(study, fitting)
    observed = study.design.observed
    features = covariate_features(study)
    dose = standardise(study.treatment.values[:, None])
    outcome = np.nan_to_num(study.outcome.values)
    weights = study.design.weights * observed
    fits = {}
    if not observed.all():
        fits["response"] = fit_response_model(study.design, np.hstack([features, dose]))
        weights = weights / np.maximum(fits["response"].predictions[:, 1], fitting.floor)
    if asks_for_plain_regression(given) or not features.size:
        return SlopeInputs(features, outcome, weights, [], fits)

    if given is not None:
        fits["outcome"] = _fit_users_model(study, scale, fitting, folds)
        outcome = outcome - fits["outcome"].predictions[:, 0]
    dose_response = make_response(study.design, dose[:, 0], is_event=False)
    outcome_response = make_response(study.design, outcome, scale == "odds_ratio", observed)._replace(
        beside=dose
    )
    of_dose = select_terms(features, [dose_response])
    terms = [*of_dose, *select_terms(features, [outcome_response], of_dose)]
    terms += select_terms(features, [dose_response, outcome_response], terms)
    return SlopeInputs(expand(features, terms), outcome, weights, terms, fits)


def _fit_users_model(study: Study, scale: str, fitting: Fitting, folds: Folds) -> Fit:
    """The user's cross-fitted model of E[Y | X], which Robinson's estimator takes from the outcome."""
    given = fitting.outcome_model
    if scale != "difference":
        raise OptadjError(
            compose(
                "For an odds ratio per unit, `outcome_model` can only be LogisticRegression(), which gives "
                "the plain logistic regression. Leave it out to adjust flexibly."
            )
        )
    observed = study.design.observed

    def model(train: Indices, test: Indices) -> Floats:
        return predict_mean(given, study, fitting.seed, train[observed[train]], test)[:, None]

    return Fit(folds.cross_fit(model), model, type(given).__name__, is_cross_fitted=True)
