"""DoWhy's named methods of choosing a back-door set, each by DoWhy's own definition."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from ....core.answers.obstacles import no_adjustment_set
from ....core.answers.result import AdjustmentResult, make_result
from ....core.query.costs import as_cost_mapping, checked_cost, exact
from ....core.query.query import Query, affected_by, refuse_uncertain_edges
from ....core.solver import prepare, solve
from ....errors import warn
from ....graph.causal_graph import CausalGraph
from ....graph.names import quoted
from .other_sets import largest_backdoor_set

# DoWhy reports through logging, so scripts may listen there. The handler keeps a warning from showing twice.
logger = logging.getLogger(__name__)
logger.addHandler(logging.NullHandler())

EFFICIENT = {
    "efficient-adjustment": "min_variance",
    "efficient-minimal-adjustment": "minimal",
    "efficient-mincost-adjustment": "min_cost",
}
METHODS = ("default", "minimal-adjustment", "maximal-adjustment", *EFFICIENT)
"""The method names that are answered under ``default=True``."""
NATURAL_METHODS = {
    "optadj": None,
    "default": None,
    "minimal-adjustment": "min_size",
    "efficient-mincost-adjustment": "min_cost",
}
"""Those that are answered for the natural effects, each with its criterion; None for the registered one."""


def choose(query: Query, method: str, criterion: str) -> AdjustmentResult:
    if method == "minimal-adjustment":
        return solve(_before_treatment(query), "min_size")
    if method == "maximal-adjustment":
        return _largest(_before_treatment(query))
    result = solve(query, EFFICIENT.get(method, criterion))
    if method in EFFICIENT and not result.guaranteed:
        doubt = f"The set that {method} gives is valid, but it is not proved to have the lowest variance."
        logger.warning(doubt)
        warn(doubt)
    return result


def _before_treatment(query: Query) -> Query:
    """DoWhy's back-door criterion takes no descendant of the treatment, unless the effect is direct."""
    if query.effect == "direct":
        return query
    barred = affected_by(query.graph, query.treatments)
    barred[query.treatments] = barred[query.outcomes] = barred[query.required] = False
    return replace(query, latent=query.latent | barred)


def _largest(query: Query) -> AdjustmentResult:
    refuse_uncertain_edges(query.graph, "The method maximal-adjustment")
    # The largest set takes variables that no other method would, so they may well have no price.
    backdoor = prepare(replace(query, costs=query.costs.free_if_unknown()))
    separator, proved = largest_backdoor_set(backdoor)
    if separator is None:
        raise no_adjustment_set(backdoor)
    if not proved:
        warn("The set that maximal-adjustment gives is valid, but the search for a larger one met its limit.")
    return make_result(backdoor, separator, "maximal", False)


def dowhy_prices(graph: CausalGraph, costs: Any, registered: Mapping[str, Any]) -> dict[str, Any]:
    """The options for DoWhy's own ``costs``, in which a variable left out costs more than all others."""
    prices: dict[Hashable, Any] = dict(as_cost_mapping(costs))
    if unknown := [name for name in prices if name not in graph.index]:
        warn(f"{quoted(unknown)} in costs is not a variable of the graph, so its cost is not used.")
    prices = {**graph.marks.costs, **{name: cost for name, cost in prices.items() if name in graph.index}}
    if registered.get("default_cost") is not None:
        return {"costs": prices}
    checked = [checked_cost(cost, f"The cost of {name!r}") for name, cost in prices.items()]
    return {
        "costs": prices,
        "default_cost": int(sum(exact(cost) for cost in checked if cost != math.inf)) + 1,
    }
