"""From a query with uncertain edges to the cheapest set that is valid in every reading of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import OptadjError
from ..graph.sweeps import as_ints, joined
from ..messages import compose
from .answers.obstacles import no_adjustment_set, require_unforbidden, warn_of_modifiers_left_out
from .answers.result import AdjustmentResult, make_result
from .answers.uncertainty import no_set_in_every_reading
from .criteria import CRITERIA
from .query.query import Query, affected_by
from .searches.uncertain import UncertainSearch
from .separation.backdoor import backdoor_graph
from .separation.readings import Readings, in_reading, require_supported


def solve_uncertain(query: Query, criterion: str) -> AdjustmentResult:
    return solve_by_search(start_search(query, criterion), criterion)


def start_search(query: Query, criterion: str) -> UncertainSearch:
    require_supported(query)
    if criterion not in ("min_cost", "min_size"):
        raise OptadjError(
            compose(
                "With uncertain edges the set is chosen by 'min_cost' or 'min_size', so "
                "`criterion={criterion!r}` cannot be used.",
                criterion=criterion,
            )
        )
    # If there is no set even without the uncertain edges, they are not the reason.
    certain = backdoor_graph(in_reading(query, []))
    require_unforbidden(certain, offer_alternatives=False)
    if certain.around_outcome(certain.candidates) is None:
        raise no_adjustment_set(certain, offer_alternatives=False, is_one_reading=True)
    return UncertainSearch(Readings(_require_modifiers(query)), criterion)


def solve_by_search(search: UncertainSearch, criterion: str) -> AdjustmentResult:
    readings = search.readings
    query = readings.query
    # If no uncertain edge can matter, all readings have the same answer, and the theorem on variance holds.
    choice = search.best() if readings.edges else CRITERIA[criterion](search.backdoors[0])
    if choice.separator is None and choice.proved:
        raise no_set_in_every_reading(query, criterion)
    if choice.separator is None:
        raise OptadjError(
            "The search met its work limit before it found a set that is valid in every reading of the "
            "uncertain edges, or proved that there is none. Give some of them a "
            "direction, first those near the treatment."
        )
    result = make_result(readings.as_backdoor(), choice.separator, criterion, choice.guaranteed)
    if choice.bound is None:
        return replace(result, unbeaten=choice.is_unbeaten)
    bound = search.tariff.total(query, choice.bound) if criterion == "min_cost" else None
    return replace(result, proved=False, lower_bound=bound)


def _require_modifiers(query: Query) -> Query:
    """The query with each of the model's effect modifiers required, if a valid set can hold it too."""
    graph = query.graph
    if not graph.marks.modifiers or not _has_set(query):
        return query
    affected = affected_by(graph, query.treatments)
    left_out = []
    for modifier in graph.vertices(graph.marks.modifiers, "the effect modifiers").tolist():
        wider = replace(query, required=np.unique(joined(query.required, as_ints([modifier]))))
        if query.measurable[modifier] and not affected[modifier] and _has_set(wider):
            query = wider
        else:
            left_out.append(modifier)
    warn_of_modifiers_left_out(graph, as_ints(left_out))
    return query


def _has_set(query: Query) -> bool:
    return UncertainSearch(Readings(query), "min_size").best(compare_ties=False).separator is not None
