"""Adjustment sets under a budget, where no single set need be best."""

from __future__ import annotations

import math

from ...errors import NoAdjustmentSetError
from ..answers.result import AdjustmentSets, make_result
from ..query.costs import Cost, exact
from ..query.query import Query, refuse_uncertain_edges
from ..solver import prepare
from .regions import RegionSearch


class AffordableSets(AdjustmentSets):
    """The best sets within a budget, cheapest first. ``complete`` is false if the search met its limit."""


def affordable_sets(query: Query, most: Cost, limit: int) -> AffordableSets:
    """Up to ``limit`` valid sets that cost at most ``most``, and that no other such set beats."""
    refuse_uncertain_edges(query.graph, "A budget")
    backdoor = prepare(query)
    query = backdoor.query
    search = RegionSearch(backdoor, limit)
    units = search.weight(backdoor.candidates)
    if most != math.inf:
        spendable = exact(most) - query.costs.exact_total(query.required)
        units = min(units, math.floor(spendable * search.tariff.scale))
    if units < search.weight(search.cheapest):
        shown = query.costs.shown
        least = shown(make_result(backdoor, search.cheapest, "budget", True).cost)
        subject = f"valid adjustment set for {query.description}"
        raise NoAdjustmentSetError(
            f"No {subject} fits a budget of {shown(most)}. The least cost is {least}."
            if search.cheapest_is_proved
            else f"The search met its work limit before it found a {subject} that fits a budget of "
            f"{shown(most)}. The least cost that it found is {least}."
        )
    found = search.within(units, limit)
    ranked = sorted(found, key=lambda separator: (search.weight(separator), (~separator).tobytes()))
    results = [make_result(backdoor, each, "budget", bool(found)) for each in ranked or [search.best_so_far]]
    return AffordableSets(results, search.complete)
