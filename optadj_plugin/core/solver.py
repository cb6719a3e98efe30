"""From a checked query to its optimal adjustment set: Algorithm 1 of Smucler and Rotnitzky."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..aliases import Ints
from ..errors import OptadjError
from ..graph.sweeps import as_ints, joined
from ..messages import compose
from .answers.obstacles import (
    no_adjustment_set,
    require_oriented,
    require_unforbidden,
    warn_of_modifiers_left_out,
)
from .answers.result import AdjustmentResult, make_result
from .criteria import CRITERIA
from .mediation import solve_natural
from .query.query import Query, affected_by
from .query.tariff import tariff_of
from .separation.backdoor import BackdoorGraph, backdoor_graph
from .uncertain import solve_uncertain


def solve(query: Query, criterion: str) -> AdjustmentResult:
    if query.graph.uncertain_edges:
        return solve_uncertain(query, criterion)
    if query.effect == "natural":
        return solve_natural(query, criterion)
    return solve_prepared(prepare(query), criterion)


def solve_prepared(backdoor: BackdoorGraph, criterion: str) -> AdjustmentResult:
    choice = CRITERIA[criterion](backdoor)
    if choice.separator is None:
        raise no_adjustment_set(backdoor)
    result = make_result(backdoor, choice.separator, criterion, choice.guaranteed)
    if choice.is_unbeaten is not None:
        result = replace(result, unbeaten=choice.is_unbeaten)
    if choice.bound is None:
        return result
    query = backdoor.query
    return replace(
        result, proved=False, lower_bound=tariff_of(query, backdoor.candidates).total(query, choice.bound)
    )


def prepare(query: Query, *, offer_alternatives: bool = True) -> BackdoorGraph:
    """The back-door graph of a query, with the model's effect modifiers required where that is valid."""
    if query.effect == "natural":
        raise OptadjError(
            compose("`effect='natural'` is not supported in budgets, in plans or with several graphs.")
        )
    require_oriented(query)
    backdoor = backdoor_graph(query)
    require_unforbidden(backdoor, offer_alternatives=offer_alternatives)
    graph = query.graph
    if not graph.marks.modifiers or not _identifiable(backdoor):
        return backdoor
    modifiers = graph.vertices(graph.marks.modifiers, "the effect modifiers")
    eligible = modifiers[
        (backdoor.usable & ~affected_by(graph, query.treatments) & query.measurable)[modifiers]
    ]
    together = _requiring(query, eligible)
    if _identifiable(together):
        backdoor = together
    else:
        for modifier in eligible.tolist():
            wider = _requiring(backdoor.query, as_ints([modifier]))
            backdoor = wider if _identifiable(wider) else backdoor
    warn_of_modifiers_left_out(graph, modifiers[~backdoor.required[modifiers]])
    return backdoor


def _requiring(query: Query, more: Ints) -> BackdoorGraph:
    return backdoor_graph(replace(query, required=np.unique(joined(query.required, more))))


def _identifiable(backdoor: BackdoorGraph) -> bool:
    return backdoor.around_outcome(backdoor.candidates) is not None
