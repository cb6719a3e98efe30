"""Front-door sets, instruments and effect modifiers, by DoWhy's definitions but in linear time.

References
----------
Wienobst, van der Zander and Liskiewicz (2024), "Linear-Time Algorithms for Front-Door Adjustment in Causal
Graphs".
"""

from __future__ import annotations

from .graph import CausalGraph
from .query import Query
from .sweeps import Ints, Mask, as_ints, mask_of, members


def largest_frontdoor_set(query: Query) -> Ints:
    """The largest front-door set of observed descendants of the treatment; empty if there is none."""
    graph, treatments = query.graph, query.treatments
    untreated = ~mask_of(graph.size, treatments)
    causes = graph.parents.reach(_parents_of(graph, treatments, untreated), within=untreated)
    confounded = graph.children.reach(members(causes), within=untreated)
    eligible = graph.children.reach(treatments) & untreated & query.measurable
    eligible &= ~confounded & ~graph.children.reach(query.outcomes)
    mediators = _unconfounded_with_outcome(query, eligible, untreated)
    bypassed = graph.children.reach(treatments, within=~mediators)[query.outcomes].any()
    return as_ints(()) if bypassed else members(mediators)


def _unconfounded_with_outcome(query: Query, eligible: Mask, untreated: Mask) -> Mask:
    """Drop each vertex with a back-door path to the outcome that the treatment and the others leave open.

    The search runs from the outcome and does not use the edges out of a vertex that is still in the set.
    Dropping the vertex restores them, so a step that waited for one of them is taken then.
    """
    graph, remaining = query.graph, eligible.copy()
    waiting: set[int] = set()
    seen: set[tuple[int, bool]] = set()
    stack = [(outcome, True) for outcome in query.outcomes.tolist()]
    while stack:
        state = vertex, from_child = stack.pop()
        if from_child and remaining[vertex]:
            waiting.add(vertex)
        elif state not in seen:
            seen.add(state)
            remaining[vertex] = False
            if vertex in waiting:
                stack.append((vertex, True))
            if untreated[vertex]:
                stack.extend((child, False) for child in graph.children[vertex])
            if from_child == untreated[vertex]:
                stack.extend((parent, True) for parent in graph.parents[vertex])
    return remaining


def instruments(query: Query) -> Ints:
    """The treatment's parents that, once its incoming edges are cut, share no cause with the outcome."""
    graph = query.graph
    untreated = ~mask_of(graph.size, query.treatments)
    causes = graph.parents.reach(query.outcomes, within=untreated)
    # The treatments that cause an outcome count among its causes, but their own parents do not.
    causes[_parents_of(graph, members(causes), ~untreated)] = True
    related = graph.children.reach(members(causes), within=untreated)
    found = _parents_of(graph, query.treatments, ~related)
    return found[found < len(graph.nodes)]


def effect_modifiers(graph: CausalGraph, treatments: Ints, outcomes: Ints) -> Ints:
    """The outcome's proper ancestors that are neither ancestors nor descendants of the treatment."""
    unrelated = ~(graph.parents.reach(treatments) | graph.children.reach(treatments))
    causes = graph.parents.reach(graph.tails[mask_of(graph.size, outcomes)[graph.heads]])
    return members((causes & unrelated)[: len(graph.nodes)])


def _parents_of(graph: CausalGraph, vertices: Ints, among: Mask) -> Ints:
    parents = mask_of(graph.size, graph.tails[mask_of(graph.size, vertices)[graph.heads]])
    return members(parents & among)
