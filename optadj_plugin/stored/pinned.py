"""The functions that release 0.2.0 attached to DoWhy's estimators, and that their pickles therefore name.

Each hands the estimator over to its family. Importing this module imports DoWhy.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from dowhy.causal_estimator import CausalEstimator
from dowhy.utils.api import parse_state

from ..adapters.dowhy import DerivedModifiers
from ..strategies.dowhy.estimators.kept.adjustment_set import adjusted_for
from ..strategies.dowhy.estimators.mended.regression.regression_result import average_by_quantiles
from ..strategies.dowhy.estimators.subclasses import adopt


def set_effect_modifiers(estimator: Any, data: Any, effect_modifier_names: Any = None) -> None:
    """A stored regression keeps its model, so that a refuter's fits stay comparable with its estimate."""
    estimand = estimator._target_estimand
    for part in (getattr(estimator, name, None) for name in ("regression_model", "propensity_score_model")):
        if isinstance(part, CausalEstimator):
            part._target_estimand = estimand
    names = [name for name in effect_modifier_names or () if name in data.columns]
    if not hasattr(estimator, "distance_metric"):
        estimator._target_estimand, names = adjusted_for(estimand, data, names, lambda message: None)
    CausalEstimator._set_effect_modifiers(estimator, data, names)


def conditional_effects(
    estimator: Any,
    data: Any,
    estimate_effect_fn: Any,
    effect_modifier_names: Any = None,
    num_quantiles: Any = None,
) -> Any:
    treated = np.ravel(estimator.interventional_outcomes(data, estimator._treatment_value))
    control = np.ravel(estimator.interventional_outcomes(data, estimator._control_value))
    names = parse_state(effect_modifier_names or estimator._effect_modifier_names)
    return average_by_quantiles(estimator, data, treated - control, names, num_quantiles)


def fit_without_scores(estimator: Any, data: Any, effect_modifier_names: Any = None) -> Any:
    """That release did not mark the modifiers that DoWhy had derived, and these estimators read none."""
    return _unpinned(estimator).fit(data, DerivedModifiers(effect_modifier_names or ()))


def estimate_by_own_scores(estimator: Any, *args: Any, **kwargs: Any) -> Any:
    return _unpinned(estimator).estimate_effect(*args, **kwargs)


def _unpinned(estimator: Any) -> Any:
    for name in ("fit", "estimate_effect", "_set_effect_modifiers"):
        vars(estimator).pop(name, None)
    adopt(estimator)
    return estimator
