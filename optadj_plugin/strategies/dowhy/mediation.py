"""DoWhy's two-stage regression for the natural effects, with one set and any number of mediators.

DoWhy's own takes one mediator, leaves the treatment out of the second stage, and applies the contrast twice.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from dowhy import EstimandType
from dowhy.causal_estimator import CausalEstimate
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

from ...errors import OptadjError
from ...graph.names import in_full, listed
from .gaps import require_complete

_LEVEL = 0.001


def is_linear_mediation(estimator: Any) -> bool:
    estimand = estimator._target_estimand
    is_ours = estimand.identifier_method == "mediation" and getattr(estimand, "adjustment", None) is not None
    stages = (estimator._first_stage_model, estimator._second_stage_model)
    return is_ours and all(isinstance(stage, LinearRegressionEstimator) for stage in stages)


def natural_effects(estimator: Any, data: Any) -> tuple[float, float]:
    """The direct and the indirect effect of one unit of the treatment."""
    estimand = estimator._target_estimand
    mediators = list(estimand.get_mediator_variables())
    covariates = list(estimand.get_backdoor_variables())
    require_complete(
        data, [*estimand.treatment_variable, *estimand.outcome_variable, *mediators, *covariates]
    )
    treatment = _numbers(data, estimand.treatment_variable)
    if treatment.shape[1] != 1:
        raise OptadjError("Two-stage regression needs a treatment that is a number, or has two values.")
    through = _numbers(data, mediators)
    outcome = data[estimand.outcome_variable[0]].to_numpy(float)
    first_stage = np.column_stack([treatment, _numbers(data, covariates), np.ones(len(data))])
    to_mediators = np.linalg.lstsq(first_stage, through, rcond=None)[0][0]
    second_stage = sm.OLS(outcome, np.hstack([through, first_stage])).fit()
    if not estimator.is_repeat:
        _warn_of_interaction(estimator, second_stage, treatment * through, mediators)
    count = through.shape[1]
    return float(second_stage.params[count]), float(to_mediators @ second_stage.params[:count])


def natural_estimate(estimator: Any, data: Any, treatment_value: Any, control_value: Any) -> CausalEstimate:
    estimand = estimator._target_estimand
    direct, indirect = estimator.effects
    per_unit = direct if estimand.estimand_type == EstimandType.NONPARAMETRIC_NDE else indirect
    given = "+".join(map(str, [*estimand.treatment_variable, *estimand.get_backdoor_variables()]))
    mediators = list(estimand.get_mediator_variables())
    second_stage = f"{estimand.outcome_variable[0]}~{'+'.join(map(str, mediators))}+{given}"
    estimator.symbolic_estimator = f"({in_full(mediators)}~{given}), ({second_stage})"
    estimate = CausalEstimate(
        data=data,
        treatment_name=estimand.treatment_variable,
        outcome_name=estimand.outcome_variable,
        estimate=per_unit * (np.ravel(treatment_value)[0] * 1.0 - np.ravel(control_value)[0]),
        control_value=control_value,
        treatment_value=treatment_value,
        target_estimand=estimand,
        realized_estimand_expr=estimator.symbolic_estimator,
    )
    estimate.add_estimator(estimator)
    return estimate


def _numbers(data: Any, names: list[Any]) -> Any:
    if not names:
        return np.empty((len(data), 0))
    return pd.get_dummies(data[names], drop_first=True, dtype=float).to_numpy(float)


def _warn_of_interaction(estimator: Any, plain: Any, products: Any, mediators: list[Any]) -> None:
    wider = sm.OLS(plain.model.endog, np.hstack([products, plain.model.exog])).fit()
    if wider.df_resid > 0 and wider.df_resid < plain.df_resid and wider.compare_f_test(plain)[1] < _LEVEL:
        estimator.say(
            f"The effect of {listed(mediators)} differs with the treatment, but two-stage regression takes "
            "them to add up. statsmodels' Mediation allows for that."
        )
