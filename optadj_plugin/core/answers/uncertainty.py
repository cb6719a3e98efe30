"""The sentences on uncertain edges: what the doubt costs, and why it may leave no set."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...aliases import Ints, Mask, VertexPair
from ...errors import CostError, NoAdjustmentSetError, OptadjError
from ...graph.causal_graph import CausalGraph, assemble
from ...graph.names import in_full, listed
from ...graph.pdag import Pattern
from ...graph.sweeps import mask_of, members
from ...messages import compose
from ..query.query import Query
from ..searches.search import Choice
from ..searches.uncertain import UncertainSearch
from ..separation.backdoor import backdoor_graph
from ..separation.paths import open_path
from ..separation.readings import Readings, describe_arcs, find_harmful_arcs, in_reading
from .answer import Answer

_MOST_EDGES_SHOWN = 3
_MOST_EDGES_TIMES_VERTICES = 1500
"""Settling each edge takes two searches, which only a small graph can afford."""
_MOST_VARIABLES_IN_PDAG = 1000


def show_edges(graph: CausalGraph, pairs: Iterable[VertexPair]) -> str:
    return listed([f"{graph.drawn_names[first]} -- {graph.drawn_names[second]}" for first, second in pairs])


def describe_doubt(result: Answer) -> list[str]:
    query = result._query
    graph = query.graph
    if not graph.uncertain_edges:
        return describe_orientation(query, graph.vertices(result.variables, "the result"))
    edges = show_edges(graph, graph.uncertain_pairs)
    lines = [f"The set is valid whether each uncertain edge is absent or runs either way: {edges}."]
    if not result.proved or result.criterion not in ("min_cost", "min_size"):
        return lines
    try:
        return [*lines, *_describe_savings(result)]
    except CostError:
        return [
            *lines,
            "What the doubt costs is not known, because a variable that could then be used has no price.",
        ]


def _describe_savings(result: Answer) -> list[str]:
    query = result._query
    graph = query.graph
    chosen = graph.vertices(result.variables, "the result")
    counts = result.criterion == "min_size" or not query.costs.stated

    def measure_saving(other: Mask) -> Fraction:
        if counts:
            return Fraction(len(chosen) - int(other.sum()))
        return query.costs.exact_total(chosen) - query.costs.exact_total(members(other))

    def describe(saving: Fraction) -> str:
        if counts:
            return f"have {saving} {'variable' if saving == 1 else 'variables'} fewer"
        return f"cost {query.costs.shown(query.costs.as_cost(saving))} less"

    without = UncertainSearch(Readings(in_reading(query, [])), result.criterion).best(compare_ties=False)
    if without.separator is None or not without.proved:
        return []
    if not measure_saving(without.separator):
        return ["The doubt costs nothing: no valid set would be cheaper without the uncertain edges."]
    lines = [f"Without the uncertain edges, the set would {describe(measure_saving(without.separator))}."]
    readings = Readings(query)
    if not _can_settle_each_edge(readings):
        return [
            *lines,
            "The graph has too many of them, or of variables, to find the one most worth settling.",
        ]

    choices = _settle_each_edge(readings, result.criterion)
    if not all(choice.proved for choice in choices.values()):
        return lines
    savings = {
        arc: measure_saving(each.separator) for arc, each in choices.items() if each.separator is not None
    }
    arc = max(savings, key=savings.__getitem__)
    if not savings[arc]:
        return [*lines, "Knowing the direction of one edge would save nothing."]
    edge = show_edges(graph, [arc if arc in readings.edges else arc[::-1]])
    saving = f"if {describe_arcs(graph, [arc])}, the set would {describe(savings[arc])}"
    return [*lines, f"The edge most worth settling is {edge}: {saving}."]


def _can_settle_each_edge(readings: Readings) -> bool:
    return (
        readings.is_complete and len(readings.edges) * readings.relevant.sum() <= _MOST_EDGES_TIMES_VERTICES
    )


def _settle_each_edge(readings: Readings, criterion: str) -> dict[VertexPair, Choice]:
    """The best set for each direction that an edge can have, while the other edges stay uncertain."""
    arcs = [arc for edge in readings.edges for arc in (edge, edge[::-1]) if readings.with_arc(*arc)]
    return {
        arc: UncertainSearch(readings, criterion, readings.with_arc(*arc)).best(compare_ties=False)
        for arc in arcs
    }


def no_set_in_every_reading(query: Query, criterion: str) -> NoAdjustmentSetError:
    """The error, if the graph without its uncertain edges does have a valid set."""
    graph = query.graph
    readings = Readings(query)
    sentences = [
        f"No adjustment set for {query.description} is valid in every reading of the uncertain edges."
    ]
    can_settle_each = _can_settle_each_edge(readings)
    # An edge that leaves no set by itself must be settled in any case.
    fatal = [edge for edge in readings.edges if _leaves_no_set(query, edge)]

    def settle(criterion: str) -> dict[VertexPair, Choice]:
        if can_settle_each:
            return _settle_each_edge(readings, criterion)
        arcs = [arc for edge in fatal[:_MOST_EDGES_SHOWN] for arc in (edge, edge[::-1])]
        return {arc: _settle(query, arc, criterion) for arc in arcs if arc in graph.possible_arcs}

    try:
        choices = settle(criterion)
    except CostError:
        choices = settle("min_size")
    with_set = [arc for arc, choice in choices.items() if choice.separator is not None]
    deciding = [edge for edge in readings.edges if edge in with_set or edge[::-1] in with_set]
    for edge in deciding[:_MOST_EDGES_SHOWN]:
        cases = [_describe_case(graph, arc, choices[arc]) for arc in (edge, edge[::-1]) if arc in choices]
        sentences.append(f"The direction of {show_edges(graph, [edge])} decides: {'; '.join(cases)}.")
    if deciding[_MOST_EDGES_SHOWN:]:
        sentences.append(f"So does that of {show_edges(graph, deciding[_MOST_EDGES_SHOWN:])}.")
    if not deciding:
        deciding = fatal
        if deciding:
            edges = show_edges(graph, deciding)
            sentences.append(
                f"Each of these leaves no set, even if the other uncertain edges are absent: {edges}."
            )
        else:
            deciding = readings.edges
            sentences.append(f"No one of these is the cause by itself: {show_edges(graph, deciding)}.")
    named = tuple((graph.drawn_names[first], graph.drawn_names[second]) for first, second in deciding)
    return NoAdjustmentSetError(" ".join(sentences), undirected_edges=named)


def _describe_case(graph: CausalGraph, arc: VertexPair, choice: Choice) -> str:
    if choice.separator is not None:
        verdict = f"adjust for {in_full(graph.names(members(choice.separator))) or 'nothing'}"
    else:
        verdict = "there is still no set" if choice.proved else "no set was found"
    return f"if {describe_arcs(graph, [arc])}, {verdict}"


def _settle(query: Query, arc: VertexPair, criterion: str) -> Choice:
    graph = query.graph
    edges = zip(graph.uncertain_edges, graph.uncertain_pairs, strict=True)
    others = tuple(edge for edge, pair in edges if set(pair) != set(arc))
    readings = Readings(replace(query, graph=graph.settled([arc]).marked(uncertain=others)))
    return UncertainSearch(readings, criterion).best(compare_ties=False)


def _leaves_no_set(query: Query, edge: VertexPair) -> bool:
    names = query.graph.drawn_names
    alone = query.graph.marked(uncertain=((names[edge[0]], names[edge[1]]),))
    search = UncertainSearch(Readings(replace(query, graph=alone)), "min_size")
    choice = search.best(compare_ties=False)
    return choice.separator is None and choice.proved


def give_reason(query: Query, rest: Ints) -> str:
    """Why a set needs the variable without which ``rest`` is left."""
    try:
        arcs = find_harmful_arcs(query, rest)
    except OptadjError:
        return "is needed for the proof that the set is valid in every reading"
    if arcs is None:
        return "is not needed for validity"
    path = open_path(backdoor_graph(in_reading(query, arcs)), mask_of(query.graph.size, rest))
    return f"blocks {path}, if {describe_arcs(query.graph, arcs)}" if arcs else f"blocks {path}"


def describe_orientation(query: Query, chosen: Ints) -> list[str]:
    """A pdag rules some directions of its edges out. Say so if they would make the set invalid."""
    graph = query.graph
    if not isinstance(graph.pattern, Pattern) or len(graph.nodes) > _MOST_VARIABLES_IN_PDAG:
        return []
    structure: dict[str, Any] = {**graph.structure(), "undirected": [], "kind": None}
    index = {name: vertex for vertex, name in enumerate(graph.nodes)}
    doubted = assemble(index, marks=replace(graph.marks, uncertain=graph.undirected_edges), **structure)
    try:
        arcs = find_harmful_arcs(replace(query, graph=doubted), chosen)
    except OptadjError:
        return ["The pdag has too many edges to tell if the set would be valid with any directions of them."]
    if not arcs:
        return []
    return [
        f"If {describe_arcs(graph, arcs)}, the set is invalid. A pdag rules that out, since its DAGs "
        "have no collider that is not drawn. "
        + compose(
            "If you do not know the directions, write dag in place of pdag, or give a DAG and name these "
            "edges in `uncertain=`."
        )
    ]
