"""Warnings where DoWhy's own estimand or estimator gives a wrong number. docs/dowhy.md lists them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from dowhy.causal_estimators.instrumental_variable_estimator import InstrumentalVariableEstimator
from dowhy.causal_estimators.propensity_score_estimator import PropensityScoreEstimator
from dowhy.causal_estimators.regression_estimator import RegressionEstimator
from sklearn.linear_model import LogisticRegression

from .....aliases import NameList, Say
from .....dataset.censoring import suspect_censoring
from .....dataset.column_kinds import Column
from .....dataset.encoding import holds_number_objects, read_numbers
from .....errors import warn
from .....graph.names import listed
from .target_units import is_everyone
from .written_scores import recognise_scores

# A centred column keeps a mean of about 1e-16 standard deviations, through rounding.
_CENTRED_TOLERANCE = 1e-9
# At the maximum of the likelihood each score is 0. One that is a standard error away moves the estimate by
# about as much as chance does.
_MOST_STANDARD_ERRORS_UNBALANCED = 1


def warn_of_faults(estimate: Any, data: Any) -> None:
    """For an estimate on an estimand of DoWhy's own, which was made without our methods."""
    estimator = estimate.estimator
    if isinstance(estimator, InstrumentalVariableEstimator):
        warn_if_no_intercept(data[estimator.estimating_instrument_names], warn)
        warn_if_miscoded_instrument(data[estimator.estimating_instrument_names], warn)
    elif isinstance(estimator, PropensityScoreEstimator):
        _warn_of_stale_scores(data, estimator.propensity_score_column, estimate.target_estimand)
    elif isinstance(estimator, RegressionEstimator):
        _warn_of_regression(estimate, data)


def _warn_of_stale_scores(data: Any, column: Hashable, estimand: Any) -> None:
    written = recognise_scores(data, column)
    if written is not None and written.origin.treatment and not written.origin.is_for(estimand):
        warn(
            f"This estimand is DoWhy's own, and on it DoWhy uses the column {column!r}, which an "
            "earlier estimate fitted for another set or treatment. Drop that column, and estimate again."
        )


def _warn_of_regression(estimate: Any, data: Any) -> None:
    call = estimate.params
    modifiers = [name for name in call["effect_modifiers"] if name in data.columns]
    problems = []
    if outside := [name for name in modifiers if name not in estimate.target_estimand.get_adjustment_set()]:
        problems.append(
            f"multiplies the treatment by {listed(outside)} without adjusting for it, which can bias the "
            "value"
        )
    if modifiers and call["test_significance"] is True:
        problems.append(f"tests the effect where {listed(modifiers)} is 0, not the average effect")
    if not is_everyone(call["target_units"]):
        problems.append("ignores target_units")
    if problems:
        warn(
            f"This estimand is DoWhy's own, and on it DoWhy's regression {', and '.join(problems)}. Identify "
            "with method_name='optadj' to avoid that."
        )


def warn_if_censored(estimand: Any, data: Any) -> None:
    """None of DoWhy's estimators allows for censoring."""
    covariates = getattr(estimand, "adjustment", None) or ()
    analysed = {*estimand.treatment_variable, *estimand.outcome_variable, *covariates}
    spare_columns = [name for name in data.columns if name not in analysed]
    for name in estimand.outcome_variable:
        series = data[name]
        if series.ndim == 1 and (pd.api.types.is_numeric_dtype(series) or holds_number_objects(series)):
            outcome = Column(name, read_numbers(series), None, "a number")
            if doubt := suspect_censoring(outcome, spare_columns):
                warn(doubt)


def is_miscoded_instrument(instruments: Any) -> bool:
    """For one instrument with two values, DoWhy compares the rows where it is 1 with those where it is 0."""
    if instruments.shape[1] != 1 or instruments.isna().to_numpy().any():
        return False
    values = set(instruments.iloc[:, 0].unique())
    return len(values) == 2 and values != {0, 1}


def warn_if_miscoded_instrument(instruments: Any, say: Say) -> None:
    if is_miscoded_instrument(instruments):
        say(
            f"The instrument {listed(instruments.columns)} has two values, but not 0 and 1, so DoWhy's "
            "estimate is NaN. Recode it as 0 and 1."
        )


def warn_if_no_intercept(columns: Any, say: Say) -> None:
    instruments = list(columns.columns)
    numbers = columns.select_dtypes(["number", "bool"])
    if len(instruments) > 1 and (numbers.mean().abs() > _CENTRED_TOLERANCE * numbers.std()).any():
        say(
            f"With the instruments {listed(instruments)} together, DoWhy fits no intercept, so the estimate "
            "is wrong unless their means are 0. Subtract each column's mean, or name one instrument with "
            "method_params={'iv_instrument_name': ...}."
        )


def is_one_against_zero(treatment_value: Any, control_value: Any) -> bool:
    treated, control = (np.asarray(each, object) for each in (treatment_value, control_value))
    return bool(np.all(treated == 1) and np.all(control == 0))


def warn_if_contrast_is_ignored(estimator: Any, treatment_value: Any, control_value: Any, say: Say) -> None:
    if not is_one_against_zero(treatment_value, control_value):
        say(
            f"DoWhy's {type(estimator).__name__} is right only for treatment_value=1 and control_value=0, so "
            f"this is not the effect of {treatment_value!r} against {control_value!r}."
        )


def warn_if_unconverged(estimator: Any, data: Any, say: Say) -> None:
    if names := find_unbalanced_columns(estimator, data):
        say(
            f"The logistic model of the propensity score has not balanced {listed(names)}, "
            "so the estimate is still confounded. It fails on columns that are very large, very small or far "
            "from 0. Standardise the columns of the adjustment set."
        )


def find_unbalanced_columns(estimator: Any, data: Any) -> NameList:
    """A logistic regression that has converged solves sum_i (x_ij - mean x_j) (A_i - e(x_i)) = 0 for each j.

    Here e is the propensity score. Each sum is compared with its standard error, the norm of its terms.
    """
    model = estimator.propensity_score_model
    features = getattr(estimator, "_observed_common_causes", None)
    if not isinstance(model, LogisticRegression) or features is None:
        return []
    treated = data[estimator._target_estimand.treatment_variable[0]].to_numpy(float)
    residuals = treated - model.predict_proba(features)[:, 1]
    values = features.to_numpy(float)
    terms = (values - values.mean(axis=0)) * residuals[:, None]  # (rows, columns)
    standard_errors = np.linalg.norm(terms, axis=0)
    is_unbalanced = np.abs(terms.sum(axis=0)) > _MOST_STANDARD_ERRORS_UNBALANCED * standard_errors
    # scikit-learn's penalty alone leaves that much in the indicator of a rare category.
    is_indicator = features.nunique().to_numpy() <= 2
    return list(features.columns[is_unbalanced & ~is_indicator])
