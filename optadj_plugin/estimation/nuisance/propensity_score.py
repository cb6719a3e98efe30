"""The propensity score: each row's probability of each treatment, given the adjustment set."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...aliases import Floats, Indices
from .arms import Arms
from .prediction import Fit, fit_class_probabilities, fit_response_model
from .user_models import fit_copy


def fit_propensity_scores(arms: Arms) -> Fit:
    """Its predictions have shape (n, arms). Those of an arm that is not needed mean nothing."""
    # The arms that are not needed make one class.
    class_of = np.full(arms.count, len(arms.needed))
    class_of[arms.needed] = np.arange(len(arms.needed))
    if not arms.features.size or class_of.max() == 0:
        return Fit(
            _proportions(arms, arms.rows, arms.rows), partial(_proportions, arms), "each arm's proportion"
        )
    if (given := arms.fitting.propensity_model) is not None:
        model = partial(_by_users_model, arms, given)
        return Fit(arms.folds.cross_fit(model), model, type(given).__name__, is_cross_fitted=True)

    # A term that predicts the outcome may confound, even where its part in the treatment is too weak to show.
    classes = np.eye(class_of.max() + 1)[class_of[arms.codes]]
    # The terms that show only in both together are left to the outcome's model: here they would mostly add
    # noise.
    terms = arms.without_treatment([*arms.terms.of_treatment, *arms.terms.of_outcome])
    fit = fit_class_probabilities(arms.study.design, arms.features, classes, terms)
    return replace(
        fit,
        predictions=fit.predictions[:, class_of],
        model=lambda train, test: fit.model(train, test)[:, class_of],
    )


def fit_response_probabilities(arms: Arms) -> Fit | None:
    """In its second column, each row's probability of having its outcome; None if every row has it."""
    if arms.observed.all():
        return None
    if not arms.features.size:
        model = partial(_response_by_arm, arms)
        return Fit(model(arms.rows, arms.rows), model, "each arm's proportion")
    return fit_response_model(arms.study.design, arms.with_treatment)


def _proportions(arms: Arms, train: Indices, test: Indices) -> Floats:
    totals = np.bincount(arms.codes[train], arms.study.design.weights_of(train), arms.count)
    return np.tile(totals / totals.sum(), (len(test), 1))


def _response_by_arm(arms: Arms, train: Indices, test: Indices) -> Floats:
    weights = arms.study.design.weights[train]
    answered = np.bincount(arms.codes[train], weights * arms.observed[train], arms.count)
    asked = np.bincount(arms.codes[train], weights, arms.count)
    proportions = (answered / np.maximum(asked, 1e-300))[arms.codes[test]]
    return np.column_stack([1 - proportions, proportions])


def _by_users_model(arms: Arms, given: Any, train: Indices, test: Indices) -> Floats:
    if np.ptp(arms.codes[train]) == 0:
        return _proportions(arms, train, test)
    model, features = fit_copy(given, arms.study, train, arms.codes[train], arms.fitting.seed)
    return np.asarray(model.predict_proba(features[test]) @ np.eye(arms.count)[model.classes_])
