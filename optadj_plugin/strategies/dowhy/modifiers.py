"""Keeping valid what an estimator conditions on, effect modifiers included.

DoWhy's regressions add the product of treatment and modifier, but no main effect, and EconML conditions on
the modifiers beside the set. Either is unbiased if the adjustment set holds the modifiers. So an estimator
that reads them gets a copy of the estimand, whose set is solved again with the modifiers required.

Refuters fit copies of the estimator, often in other processes, where nothing is patched. The replacements are
therefore attached to the estimator itself, and travel with it.
"""

from __future__ import annotations

import inspect
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from dowhy.causal_estimator import CausalEstimator
from dowhy.causal_estimators.distance_matching_estimator import DistanceMatchingEstimator
from dowhy.causal_estimators.propensity_score_estimator import PropensityScoreEstimator
from dowhy.causal_estimators.regression_estimator import RegressionEstimator

from ...adapters.dowhy import DerivedModifiers
from ...core.checks import check
from ...core.criteria import CRITERIA
from ...core.result import AdjustmentResult, query_of, require_own_data
from ...core.solver import solve
from ...errors import GraphError, NoAdjustmentSetError, warn
from ...graph.names import listed, quoted
from .estimand import OptimalEstimand, StageSets

Modifiers = list[Hashable]


def set_effect_modifiers(estimator: Any, data: Any, effect_modifier_names: Any = None) -> None:
    """The first step of every DoWhy estimator's ``fit``."""
    names, estimand = effect_modifier_names, estimator._target_estimand
    if isinstance(estimand, OptimalEstimand):
        if estimand.adjustment is not None:
            require_own_data(estimand.adjustment)
        refit = "_set_effect_modifiers" in vars(estimator)
        estimator._set_effect_modifiers = partial(set_effect_modifiers, estimator)
        if isinstance(estimator, RegressionEstimator):
            estimator._estimate_conditional_effects = partial(conditional_effects, estimator)
        if hasattr(estimator, "regression_model") and hasattr(estimator, "min_ps_score"):
            # The doubly robust estimator's two parts would keep the estimand that it was first made with.
            estimator.regression_model._target_estimand = estimand
            estimator.propensity_score_model._target_estimand = estimand
        if names is not None and not isinstance(
            estimator, (PropensityScoreEstimator, DistanceMatchingEstimator)
        ):
            derived, names = (
                isinstance(names, DerivedModifiers),
                [name for name in names if name in data.columns],
            )
            estimator._target_estimand, names = _holding(estimand, names, derived=derived, quiet=refit)
    inspect.unwrap(CausalEstimator._set_effect_modifiers)(estimator, data, names)


def _holding(estimand: Any, modifiers: Modifiers, *, derived: bool, quiet: bool) -> tuple[Any, Modifiers]:
    """An estimand whose set holds the modifiers, and the modifiers that are left."""
    is_stage = isinstance(estimand.backdoor_variables, StageSets)
    method = estimand.identifier_method or "backdoor"
    if is_stage and derived:
        return estimand, []
    if not is_stage and not (estimand.adjustment is not None and method.startswith(("backdoor", "general"))):
        return estimand, modifiers
    current = estimand.get_adjustment_set()
    if set(modifiers) <= set(current):
        return estimand, modifiers

    say = (lambda _: None) if quiet else warn
    if is_stage:
        say(f"The front-door stages are not checked to stay valid given the modifiers {listed(modifiers)}.")
        return _with_set(estimand, [*current, *modifiers], None), modifiers
    query = query_of(estimand.adjustment)
    known = query.graph.index
    if foreign := [name for name in modifiers if name not in known]:
        say(
            f"The effect modifier {quoted(foreign)} is not in the graph, so conditioning on it is not "
            "checked."
        )
    chosen = [name for name in current if name in known]
    verdict = check(query, query.graph.vertices(chosen, "the set"))
    if not verdict:
        say(f"The set that was put into this estimand is not valid. {verdict.reason}")
        return _with_set(estimand, [*current, *modifiers], estimand.adjustment), modifiers

    result = _solved_again(
        estimand.adjustment, chosen, [name for name in modifiers if name in known], derived
    )
    modifiers = [name for name in modifiers if name in result.variables or name not in known]
    beyond = set(result.variables).difference(chosen)
    if beyond.difference(modifiers) or (beyond and query.costs.stated):
        say(
            f"This estimator conditions on the effect modifiers {listed(modifiers)}, so it adjusts for "
            f"{{{listed(result.variables)}}}, at a cost of {result.cost}, in place of {{{listed(chosen)}}}. "
            "To use that set alone, pass effect_modifiers=[]."
        )
    others = [name for name in (*current, *modifiers) if name not in known]
    return _with_set(estimand, [*result.variables, *others], result), modifiers


def _solved_again(
    first: AdjustmentResult, chosen: Modifiers, modifiers: Modifiers, derived: bool
) -> AdjustmentResult:
    query = query_of(first)
    graph, criterion, required = query.graph, first.criterion, query.required
    if criterion not in CRITERIA or set(chosen) != set(first.variables):
        # The script picked this set itself, so all of it stays.
        criterion, required = "min_size", graph.vertices(chosen, "the set")
    # The data is there already, so a missing price must not stop the estimate.
    query = replace(query, required=required, costs=query.costs.free_if_unknown())
    if derived:
        return solve(replace(query, graph=graph.marked(modifiers=tuple(modifiers))), criterion)
    wanted = graph.vertices(modifiers, "effect_modifiers")
    problem = f"No valid adjustment set can hold the effect modifiers {quoted(modifiers)}."
    if len(hidden := wanted[~query.measurable[wanted]]):
        raise NoAdjustmentSetError(
            f"{problem} {quoted(graph.names(hidden))} is latent or cannot be measured."
        )
    try:
        return solve(query.requiring(wanted), criterion)
    except (GraphError, NoAdjustmentSetError) as error:
        raise NoAdjustmentSetError(
            f"{problem} {error}", open_path=getattr(error, "open_path", None)
        ) from None


def _with_set(estimand: Any, variables: Modifiers, result: AdjustmentResult | None) -> Any:
    twin = deepcopy(estimand)
    twin.use(list(dict.fromkeys(variables)))
    twin.adjustment = result
    return twin


def conditional_effects(
    estimator: Any,
    data: Any,
    estimate_effect_fn: Any,
    effect_modifier_names: Any = None,
    num_quantiles: Any = None,
) -> Any:
    """DoWhy's table of mean effects by quantile, from two predictions in all instead of two a cell."""
    names = estimator._effect_modifier_names if effect_modifier_names is None else effect_modifier_names
    names = [names] if isinstance(names, str) else list(names)
    if not names:
        raise ValueError("Conditional effects need at least one effect modifier.")
    quantiles = num_quantiles or estimator.num_quantiles_to_discretize_cont_cols
    treated, control = (
        np.ravel(estimator.interventional_outcomes(data, value))
        for value in (estimator._treatment_value, estimator._control_value)
    )
    groups = [
        pd.qcut(data[name].astype(float), quantiles, duplicates="drop").rename(
            f"{estimator.TEMP_CAT_COLUMN_PREFIX}{name}"
        )
        if pd.api.types.is_numeric_dtype(data[name])
        else data[name]
        for name in names
    ]
    return pd.Series(treated - control, data.index).groupby(groups, observed=True).mean()
