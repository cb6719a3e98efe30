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
import pandas as pd
import statsmodels.api as sm
from dowhy import EstimandType
from dowhy.causal_estimator import CausalEstimate
from pandas.api.types import is_numeric_dtype

from .....errors import OptadjError
from .....graph.names import in_full, listed
from ...missing_values import require_complete
from ..kept.column_types import warn_of_number_objects
from .coding import convert_to_numbers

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
    data = convert_to_numbers(data[analysed])
    warn_of_number_objects(data, [*mediators, *covariates], estimator.say, reads_fractions=True)
    if len(estimand.treatment_variable) != 1:
        raise OptadjError("Two-stage regression takes one treatment.")
    column = data[estimand.treatment_variable[0]]
    levels = None if is_numeric_dtype(column) else list(pd.unique(column))
    treatment = _encode_column(column, levels)
    a = _standardise(treatment)  # (n, k)
    m = _standardise(_encode_columns(data, mediators))  # (n, j)
    c = np.column_stack([_standardise(_encode_columns(data, covariates)), np.ones(len(data))])
    y = data[estimand.outcome_variable[0]].to_numpy(float)
    k, j = a.shape[1], m.shape[1]
    _require_variation(column.name, a, np.hstack([m, c]))

    beta_1 = np.linalg.lstsq(np.hstack([a, c]), m, rcond=None)[0][:k]  # (k, j)
    second_stage = sm.OLS(y, np.hstack([m, a, c])).fit()
    theta_2 = second_stage.params[:j]
    theta_1 = second_stage.params[j : j + k]
    if not estimator.is_repeat:
        products = (a[:, :, None] * m[:, None, :]).reshape(len(data), k * j)
        _warn_of_interaction(estimator, second_stage, products, mediators)
    unit = treatment.std(axis=0)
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
    treated, control = _encode_column(pd.Series(values), levels)
    return treated - control


def _encode_column(column: Any, levels: list[Any] | None) -> Any:
    if levels is None:
        return column.to_numpy(float)[:, None]
    return np.array([column == level for level in levels], float).T[:, 1:]


def _encode_columns(data: Any, names: list[Any]) -> Any:
    blocks = [np.empty((len(data), 0))]
    for name in names:
        column = data[name]
        blocks.append(_encode_column(column, None if is_numeric_dtype(column) else list(pd.unique(column))))
    return np.hstack(blocks)


def _standardise(columns: Any) -> Any:
    """Least squares loses a column whose unit is far from the others'. A constant becomes 0."""
    shifted = columns - columns[0]
    spreads = shifted.std(axis=0)
    return (shifted - shifted.mean(axis=0)) / np.where(spreads > 0, spreads, 1)


def _require_variation(name: Any, treatment: Any, others: Any) -> None:
    residuals = treatment - others @ np.linalg.lstsq(others, treatment, rcond=None)[0]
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
