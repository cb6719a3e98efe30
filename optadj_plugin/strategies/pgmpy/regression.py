"""The average effect by one regression, in place of pgmpy's product along every path."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.estimators.LinearModel import LinearEstimator

from ...adapters.pgmpy import from_pgmpy
from ...aliases import Floats, Mask
from ...api import check_adjustment_set
from ...core.answers.result import require_own_data
from ...core.query.query import Query
from ...core.questions.designs import mentioning_designs
from ...core.separation.readings import summarise_backdoor
from ...core.solver import solve
from ...errors import NoAdjustmentSetError, OptadjError
from ...graph.names import brief
from ...graph.sweeps import as_ints, members
from ...options import criterion_of, of_validity, read_query
from .columns import RegressionColumns


def estimate_average_effect(inference: Any, call: Mapping[str, Any], options: Mapping[str, Any]) -> float:
    """``call`` holds the arguments of ``CausalInference.estimate_ate``."""
    treatment = call["X"]
    outcome = call["Y"]
    data = call["data"]
    strategy = call["estimand_strategy"]
    is_set = isinstance(strategy, set | frozenset | list | tuple)
    if not is_set and not (isinstance(strategy, str) and strategy in ("smallest", "all")):
        raise OptadjError(
            f"estimand_strategy must be 'smallest', 'all' or a set of variables, not {brief(strategy)}."
        )
    graph = from_pgmpy(inference.model)
    absent = [name for name in graph.nodes if name not in data.columns]
    graph = graph.marked(latent=tuple(dict.fromkeys([*graph.latent, *absent])))

    columns = RegressionColumns(inference.model, data, treatment, outcome)

    def fit_slopes(cause: Hashable, effect: Hashable, chosen: Iterable[Hashable]) -> Floats:
        """The coefficient of each of the cause's columns, in the regression of each of the effect's."""
        causes, effects = columns.encode(cause), columns.encode(effect)
        frame = pd.concat([causes, effects, *map(columns.encode, chosen)], axis=1)
        first, *others = frame.columns.drop(effects.columns)
        # statsmodels loses columns of very different sizes. The effect is divided as the first column is, so
        # that `inference.estimator.ate` stays in the user's units.
        regressors = [first, *others]
        varies = frame[regressors].nunique() > 1
        units = frame[regressors].std().where(varies, 1)
        frame[regressors] = (frame[regressors] - frame[regressors].mean().where(varies, 0)) / units
        frame[effects.columns] /= units[first]
        slopes = []
        for column in effects.columns:
            inference.estimator = LinearEstimator(inference.model)
            inference.estimator.fit(X=first, Y=column, Z=others, data=frame, **call["kwargs"])
            in_users_units = inference.estimator.estimator.params * units[first] / units
            slopes.append(in_users_units[list(causes.columns)])
        return np.array(slopes, float).reshape(effects.shape[1], causes.shape[1])

    def fit_adjusted_slopes(query: Query) -> Floats:
        result = solve(query, criterion_of(options))
        require_own_data(result)
        return fit_slopes(result.treatment[0], result.outcome[0], result)

    if is_set:
        if not (verdict := check_adjustment_set(graph, treatment, outcome, strategy, **of_validity(options))):
            raise OptadjError(f"The set given as estimand_strategy is not valid. {verdict.reason}")
        return float(
            fit_slopes(treatment, outcome, sorted(set(strategy), key=graph.index.__getitem__)).item()
        )
    query = read_query(graph, treatment, outcome, options, by_ids=True)
    if query.effect == "natural":
        raise OptadjError("pgmpy's estimate_ate gives one effect, so it does not take effect='natural'.")
    causal = summarise_backdoor(query).causal
    if not causal.any():
        return 0.0
    with mentioning_designs(query):
        try:
            return float(fit_adjusted_slopes(query).item())
        except NoAdjustmentSetError as error:
            is_plain = query.effect == "total" and not (len(query.selection) or query.graph.uncertain_edges)
            if not is_plain or query.latent[causal].any():
                raise
            try:
                return _multiply_along_edges(query, causal, fit_adjusted_slopes)
            except NoAdjustmentSetError:
                raise error from None


def _multiply_along_edges(query: Query, causal: Mask, fit_slopes: Callable[[Query], Floats]) -> float:
    """In a linear model each edge may be identified where their sum is not, as through a front door."""
    parents = {vertex: query.graph.parents[vertex] for vertex in members(causal).tolist()}
    # The effect of the treatment on each of a variable's columns.
    effects = {int(query.treatments[0]): np.ones(1)}
    edge = replace(
        query,
        effect="direct",
        required=query.required[:0],
        costs=query.costs.free_if_unknown(),
        graph=query.graph.marked(modifiers=()),
    )
    for vertex in filter(parents.__contains__, TopologicalSorter(parents).static_order()):
        into_vertex = replace(edge, outcomes=as_ints([vertex]))
        by_parent = [
            fit_slopes(replace(into_vertex, treatments=as_ints([parent]))) @ effects[parent]
            for parent in parents[vertex]
            if parent in effects
        ]
        effects[vertex] = np.sum(by_parent, axis=0)
    return float(effects[int(query.outcomes[0])].item())
