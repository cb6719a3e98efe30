"""DoWhy's sensitivity analyses of a regression refuse modifiers, and most read one coefficient."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from ....adapters.dowhy import DerivedModifiers
from ....errors import OptadjError, warn
from ..estimators.mended.regression.estimator import Regression

# A value that is further than this from the estimate lies outside its 95% confidence interval.
_MOST_STANDARD_ERRORS_APART = 2


def prepare_for_sensitivity(estimate: Any, *, reads_coefficient: bool) -> Any:
    """The estimate to analyse. Some analyses read a coefficient, and the others only the estimate's value."""
    estimator = getattr(estimate, "estimator", None)
    if not isinstance(estimator, Regression):
        return estimate
    if estimator._effect_modifier_names and not estimator.has_derived_modifiers:
        return estimate  # DoWhy refuses it.
    if reads_coefficient and estimator.has_products:
        return fit_constant_effect(estimator)
    same = copy(estimate)
    same.estimator = same._fit = estimator.detached()
    same.estimator._effect_modifier_names = DerivedModifiers() if estimator.has_derived_modifiers else []
    return same


def prepare_for_e_value(estimate: Any) -> Any:
    is_glm = hasattr(getattr(estimate, "estimator", None), "family")
    return prepare_for_sensitivity(estimate, reads_coefficient=is_glm)


def fit_constant_effect(estimator: Regression) -> Any:
    """The estimate of the same regression without products."""
    if estimator.assigned_model is not None:
        raise OptadjError(
            "This sensitivity analysis is about one coefficient, but the assigned estimator.model has "
            "products with the treatment. Estimate with effect_modifiers=[], and assign a model to that."
        )
    twin = estimator.detached()
    twin.is_repeat = True
    twin.fit(estimator._sample, effect_modifier_names=[])
    constant = Regression.estimate_effect(
        twin, estimator._sample, estimator._treatment_value, estimator._control_value, "ate"
    )
    if estimator.average is not None:
        value = np.mean(estimator.average.effects.values)
        if abs(constant.value - value) > _MOST_STANDARD_ERRORS_APART * estimator.average.std_error:
            warn(
                f"This sensitivity analysis is of a regression with a constant effect, which gives "
                f"{constant.value:.4g}. The estimate lets the effect vary, and is {value:.4g}."
            )
    return constant
