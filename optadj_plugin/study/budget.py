"""Adjustment sets under a budget, where no single set need be best."""

from __future__ import annotations

import math

from typing_extensions import Unpack

from ..core.answers.result import AdjustmentSets, make_result
from ..core.query.arguments import count
from ..core.query.costs import checked_cost, exact
from ..core.questions.regions import RegionSearch
from ..core.solver import prepare
from ..errors import NoAdjustmentSetError
from ..inputs import Amount, Graph, Variables
from ..options import WITHOUT_CRITERION, PricedOptions, read_query, takes_options


class AffordableSets(AdjustmentSets):
    """The best sets within a budget, cheapest first. ``complete`` is false if the search met its limit."""


@takes_options(WITHOUT_CRITERION)
def affordable_adjustment_sets(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    budget: Amount,
    limit: int = 100,
    **options: Unpack[PricedOptions],
) -> AffordableSets:
    """The valid sets within a budget that no other affordable set beats graphically.

    Sets are drawn from the ancestors of treatment, outcome and required variables. Of equivalent sets, the
    one without idle variables is listed.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, without ``criterion``.
    budget : number
        The most that a set may cost, required variables included.
    limit : int
        The most sets to return. The work done is bounded in proportion.

    Returns
    -------
    AffordableSets
        A sequence of `AdjustmentResult`, cheapest first, with the attribute ``complete``.

    Raises
    ------
    NoAdjustmentSetError
        If no valid set is affordable. It states the least cost.

    Examples
    --------
    >>> graph = "dag { A <- B -> T -> Y  A <- Q -> R -> Y  A -> Y }"
    >>> costs = {"B": 1, "Q": 1, "T": 2, "R": 2}
    >>> [result.variables for result in affordable_adjustment_sets(graph, "A", "Y", budget=3, costs=costs)]
    [('B', 'R'), ('T', 'Q')]

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    most = checked_cost(budget, "budget")
    limit = count(limit, "limit", 1)
    backdoor = prepare(read_query(graph, treatment, outcome, options))
    query = backdoor.query
    search = RegionSearch(backdoor, limit)
    units = search.weight(backdoor.candidates)
    if most != math.inf:
        spendable = exact(most) - query.costs.exact_total(query.required)
        units = min(units, math.floor(spendable * search.tariff.scale))
    if units < search.weight(search.cheapest):
        least = make_result(backdoor, search.cheapest, "budget", True).cost
        raise NoAdjustmentSetError(
            f"No valid adjustment set for {query.description} fits a budget of {most}. "
            "The least cost "
            f"{'is' if search.cheapest_is_proved else 'found before the search met its limit is'} {least}."
        )
    found = search.within(units, limit)
    ranked = sorted(found, key=lambda separator: (search.weight(separator), (~separator).tobytes()))
    results = [make_result(backdoor, each, "budget", bool(found)) for each in ranked or [search.best_so_far]]
    return AffordableSets(results, search.complete)
