"""DoWhy's two-stage regression for the natural effects, with one set and any number of mediators.

DoWhy's own takes one mediator, leaves the treatment out of the second stage, and applies the contrast twice.

With a treatment A, mediators M and the set C, the two stages are the linear regressions

    E[M | A, C] = beta_0 + beta_1 A + beta_2 C,
    E[Y | A, M, C] = theta_0 + theta_1 A + theta_2 M + theta_4 C.

For each unit of A, the natural direct effect is theta_1 and the natural indirect effect is beta_1' theta_2.

References
----------
VanderWeele and Vansteelandt (2014), "Mediation analysis with multiple mediators".
"""

from __future__ import annotations

from typing import Any

import numpy as np
import statsmodels.api as sm
from dowhy import EstimandType
from dowhy.causal_estimator import CausalEstimate

from .....dataset.encoding import Coding, make_indicators, read_finite_numbers
from .....errors import OptadjError
from .....estimation.regression.least_squares import TallMatrix, residualise
from .....graph.names import in_full, listed
from ...missing_values import require_complete
from ..kept.column_types import warn_of_number_objects

# Every estimate is tested for an interaction, unasked, so a false warning must be rare: one in 1,000.
_INTERACTION_LEVEL = 0.001
# The proportion of the treatment's standard deviation that the other columns must leave unexplained. Columns
# that determine it leave about 1e-7 if they were stored in single precision.
_LEAST_VARIATION = 1e-6


def fit_natural_effects(estimator: Any, data: Any) -> dict[str, Any]:
    """The treatment's levels, None for a number; and the effects of each later level, or of one unit."""
    estimand = estimator._target_estimand
    mediators = list(estimand.get_mediator_variables())
    covariates = list(estimand.get_backdoor_variables())
    analysed = [*estimand.treatment_variable, *estimand.outcome_variable[:1], *mediators, *covariates]
    require_complete(data, analysed)
    warn_of_number_objects(data, [*mediators, *covariates], estimator.say, reads_fractions=True)
    if len(estimand.treatment_variable) != 1:
        raise OptadjError("Two-stage regression takes one treatment.")
    (name,) = estimand.treatment_variable
    treatment = Coding(data, [name])
    a = treatment.standardise(data)  # (n, k)
    m = Coding(data, mediators).standardise(data)  # (n, j)
    c = np.column_stack([Coding(data, covariates).standardise(data), np.ones(len(data))])
    y = read_finite_numbers(data[estimand.outcome_variable[0]])
    k, j = a.shape[1], m.shape[1]
    _require_variation(name, a, np.hstack([m, c]))

    beta_1 = TallMatrix(np.hstack([a, c])).regress(m)[:k]  # (k, j)
    second_stage = sm.OLS(y, np.hstack([m, a, c])).fit()
    theta_2 = second_stage.params[:j]
    theta_1 = second_stage.params[j : j + k]
    if not estimator.is_repeat:
        products = (a[:, :, None] * m[:, None, :]).reshape(len(data), k * j)
        _warn_of_interaction(estimator, second_stage, products, mediators)
    levels = list(treatment.levels[name]) if treatment.levels else None
    unit = treatment.units
    return {"levels": levels, "direct": theta_1 / unit, "indirect": beta_1 @ theta_2 / unit}


def make_natural_estimate(
    estimator: Any, data: Any, treatment_value: Any, control_value: Any
) -> CausalEstimate:
    estimand = estimator._target_estimand
    kind = "direct" if estimand.estimand_type == EstimandType.NONPARAMETRIC_NDE else "indirect"
    change = _encode_contrast(estimator.effects["levels"], treatment_value, control_value)
    given = "+".join(map(str, [*estimand.treatment_variable, *estimand.get_backdoor_variables()]))
    mediators = list(estimand.get_mediator_variables())
    second_stage = f"{estimand.outcome_variable[0]}~{'+'.join(map(str, mediators))}+{given}"
    estimator.symbolic_estimator = f"({in_full(mediators)}~{given}), ({second_stage})"
    estimate = CausalEstimate(
        data=data,
        treatment_name=estimand.treatment_variable,
        outcome_name=estimand.outcome_variable,
        estimate=float(estimator.effects[kind] @ change),
        control_value=control_value,
        treatment_value=treatment_value,
        target_estimand=estimand,
        realized_estimand_expr=estimator.symbolic_estimator,
    )
    estimate.add_estimator(estimator)
    return estimate


def _encode_contrast(levels: list[Any] | None, treatment_value: Any, control_value: Any) -> Any:
    values = [np.ravel(np.array(each, object))[0] for each in (treatment_value, control_value)]
    if levels is not None and any(value not in levels for value in values):
        raise OptadjError(
            f"The treatment's values are {listed(levels)}. Give two of them as treatment_value and "
            f"control_value, which are now {values[0]!r} and {values[1]!r}."
        )
    if levels is None:
        return np.array([float(values[0]) - float(values[1])])
    treated, control = make_indicators(np.array([levels.index(value) for value in values]), len(levels))
    return treated - control


def _require_variation(name: Any, treatment: Any, others: Any) -> None:
    residuals = residualise(treatment, TallMatrix(others).basis)
    standard_deviations = np.linalg.svd(residuals, compute_uv=False) / np.sqrt(len(residuals))
    if not residuals.size or standard_deviations.min() < _LEAST_VARIATION:
        raise OptadjError(
            f"{name} does not vary once the mediators and the set are given, so the data cannot tell its "
            "direct effect from its indirect one."
        )


def _warn_of_interaction(estimator: Any, plain: Any, products: Any, mediators: list[Any]) -> None:
    wider = sm.OLS(plain.model.endog, np.hstack([products, plain.model.exog])).fit()
    if not 0 < wider.df_resid < plain.df_resid:
        return
    _, p_value, _ = wider.compare_f_test(plain)
    if p_value < _INTERACTION_LEVEL:
        estimator.say(
            f"The effect of {listed(mediators)} differs with the treatment, but two-stage regression assumes "
            "that there is no such interaction. statsmodels' Mediation allows for one."
        )
