"""Warnings where DoWhy's own estimand or estimator gives a wrong number. docs/dowhy.md lists them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from dowhy.causal_estimators.instrumental_variable_estimator import InstrumentalVariableEstimator
from dowhy.causal_estimators.regression_estimator import RegressionEstimator

from ...errors import warn
from ...graph.names import listed
from .targets import is_everyone

Say = Callable[[str], None]


def warn_of_faults(estimator: Any) -> None:
    """For an estimator that has worked on an estimand of DoWhy's own, and so without our methods."""
    if isinstance(estimator, InstrumentalVariableEstimator):
        warn_if_no_intercept(estimator, warn)
    if not isinstance(estimator, RegressionEstimator):
        return
    modifiers = estimator._effect_modifier_names
    problems = []
    if outside := [name for name in modifiers if name not in estimator._observed_common_causes_names]:
        problems.append(
            f"multiplies the treatment by {listed(outside)} without adjusting for it, which can bias the "
            "value"
        )
    if modifiers and estimator._significance_test is True:
        problems.append(f"tests the effect where {listed(modifiers)} is 0, not the average effect")
    if not is_everyone(estimator._target_units):
        problems.append("ignores target_units")
    if problems:
        warn(
            f"This estimand is DoWhy's own, and on it DoWhy's regression {', and '.join(problems)}. Identify "
            "with method_name='optadj' to avoid that."
        )


def warn_if_no_intercept(estimator: Any, say: Say) -> None:
    instruments, columns = estimator.estimating_instrument_names, estimator._estimating_instruments
    if len(instruments) > 1 and (columns.mean().abs() > 1e-9 * columns.std()).any():
        say(
            f"With the instruments {listed(instruments)} together, DoWhy fits no intercept, so the estimate "
            "is wrong unless their means are 0. Subtract each column's mean, or name one instrument with "
            "method_params={'iv_instrument_name': ...}."
        )


def warn_if_contrast_is_ignored(estimator: Any, treatment_value: Any, control_value: Any, say: Say) -> None:
    if not (np.all(np.equal(treatment_value, 1)) and np.all(np.equal(control_value, 0))):
        say(
            f"DoWhy's {type(estimator).__name__} is right only for treatment_value=1 and control_value=0, so "
            f"this is not the effect of {treatment_value!r} against {control_value!r}."
        )
