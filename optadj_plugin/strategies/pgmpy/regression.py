"""The average effect by one regression, in place of pgmpy's product along every path."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from pgmpy.estimators.LinearModel import LinearEstimator

from ...adapters.pgmpy import from_pgmpy
from ...api import check_adjustment_set
from ...core.solver import solve
from ...errors import OptadjError
from ...options import criterion_of, of_validity, read_query


def average_effect(inference: Any, call: Mapping[str, Any], options: Mapping[str, Any]) -> float:
    """``call`` holds the arguments of ``CausalInference.estimate_ate``."""
    treatment, outcome, data, strategy = call["X"], call["Y"], call["data"], call["estimand_strategy"]
    graph = from_pgmpy(inference.model)
    absent = [name for name in graph.nodes if name not in data.columns]
    graph = graph.marked(latent=tuple(dict.fromkeys([*graph.latent, *absent])))
    chosen: list[Hashable]
    if isinstance(strategy, (set, frozenset)):
        chosen = sorted(strategy)
        if not (verdict := check_adjustment_set(graph, treatment, outcome, chosen, **of_validity(options))):
            raise OptadjError(f"The set given as estimand_strategy is not valid. {verdict.reason}")
    elif not graph.children.reach(graph.vertices([treatment], "X"))[graph.vertices([outcome], "Y")].any():
        return 0.0
    else:
        chosen = list(
            solve(read_query(graph, treatment, outcome, options, by_ids=True), criterion_of(options))
        )
    inference.estimator = LinearEstimator(inference.model)
    return float(inference.estimator.fit(X=treatment, Y=outcome, Z=chosen, data=data, **call["kwargs"]).ate)
