"""From a graph with feedback, groups or doubted arrows to one that the search can take.

Feedback is read by acyclification: each member of a loop gets the outside causes of all its members, and the
members are joined by ``<->``. A group is replaced by its members, each with the group's edges, and these are
joined by ``<->`` too. Both leave an ADMG, and record what was drawn.

References
----------
Forre and Mooij (2019), "Causal calculus in the presence of cycles, latent confounders and selection bias".
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import combinations, product
from types import MappingProxyType
from typing import Any

from ..aliases import Names
from ..errors import GraphError
from ..messages import compose
from .causal_graph import CausalGraph, Edges, assemble
from .marks import ROLES, Marks
from .names import as_names, brief, in_full, quoted, suggestion
from .sweeps import as_ints


def with_uncertain_edges(graph: CausalGraph, given: Any) -> CausalGraph:
    """The graph with doubt in place of whatever arrow joins each of the pairs."""
    _require_plain(graph, compose("`uncertain=`"))
    added = [(_find_node(graph, one), _find_node(graph, other)) for one, other in read_pairs(given, graph)]
    for one, other in added:
        if one == other:
            raise GraphError(f"An uncertain edge joins {brief(one)} to itself. It needs two nodes.")
    uncertain = _drop_repeats([*graph.marks.uncertain, *added])
    doubted = set(map(frozenset, uncertain))
    marks = replace(graph.marks, uncertain=uncertain)
    _require_apart_from_loops(marks)
    if marks.drawn_edges:
        kept = [
            (first, arrow, second)
            for first, arrow, second in marks.drawn_edges
            if arrow == "<->" or frozenset((first, second)) not in doubted
        ]
        marks = replace(marks, drawn_edges=(*kept, *((one, "--", other) for one, other in uncertain)))
    drawn = dict(zip(graph.nodes, graph.drawn_names, strict=True))
    edges = [
        (tail, head) for tail, head in graph.edges if frozenset((drawn[tail], drawn[head])) not in doubted
    ]
    built = _build(graph.nodes, edges, graph.bidirected_edges, marks)
    return replace(built, index=MappingProxyType(dict(graph.index)))


def _find_node(graph: CausalGraph, name: Hashable) -> Hashable:
    vertex = int(graph.vertices([name], "uncertain")[0])
    node = graph.drawn_names[vertex]
    if node in graph.groups and name != node:
        raise GraphError(
            f"An uncertain edge ends at {brief(name)}, which may affect the other members of {brief(node)}. "
            "Let it end at the group, or draw that member as a node of its own."
        )
    return node


def read_pairs(given: Any, graph: CausalGraph) -> list[tuple[Hashable, Hashable]]:
    """The edges of the option ``uncertain``, which lists pairs of names or is one such pair."""
    expected = compose("`uncertain=` must list pairs of names, such as [('Diet', 'Income')], not ")
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise GraphError(expected + f"{brief(given)}.")
    items = list(given)
    known = {*graph.index, *graph.marks.groups}
    is_one_pair = len(items) == 2 and all(
        isinstance(each, str) or (isinstance(each, Hashable) and each in known) for each in items
    )
    pairs = []
    for item in [items] if is_one_pair else items:
        ends = () if isinstance(item, str | bytes) or not isinstance(item, Iterable) else tuple(item)
        if len(ends) != 2 or not all(isinstance(end, Hashable) for end in ends):
            raise GraphError(expected + f"a list with {brief(item)}.")
        pairs.append((ends[0], ends[1]))
    return pairs


def with_feedback(graph: CausalGraph) -> CausalGraph:
    """``graph`` may have cycles."""
    import networkx as nx

    _require_plain(graph, compose("`feedback=True`"))
    arrows = nx.DiGraph(graph.edges)
    loops = sorted(
        (
            tuple(sorted(each, key=graph.index.__getitem__))
            for each in nx.strongly_connected_components(arrows)
            if arrows.subgraph(each).number_of_edges()
        ),
        key=lambda loop: graph.index[loop[0]],
    )
    if not loops:
        return graph
    around = {name: loop for loop in loops for name in loop}
    edges = [
        (tail, member)
        for tail, head in graph.edges
        if tail not in around.get(head, ())
        for member in around.get(head, [head])
    ]
    notes = tuple(
        f"The loop among {in_full(loop)} is read as feedback. This assumes that its variables are measured "
        "in equilibrium, once they have settled to values that no longer change each other."
        for loop in loops
    )
    marks = replace(_remember_drawing(graph), loops=tuple(loops), notes=graph.notes + notes)
    _require_apart_from_loops(marks)
    return _build(graph.nodes, edges, _join_members(graph.bidirected_edges, around), marks)


def with_groups(graph: CausalGraph, given: Any) -> CausalGraph:
    """The graph with each node of ``given`` replaced by the columns that it stands for."""
    if not isinstance(given, Mapping):
        expected = compose("`groups=` must be a mapping such as {{'Status': ['income', 'schooling']}}, not ")
        raise GraphError(expected + f"{type(given).__name__}.")
    # A group that is given by its label is known by that label, and one that is given by its id by that id.
    by_label = {name: label for name, label in graph.labels.items() if label not in graph.index}
    by_label = {name: label for name, label in by_label.items() if label in given and name in graph.index}
    if len(set(by_label.values())) < len(by_label):
        raise GraphError("A group is given by a label that several nodes have. Give it by its id.")
    graph = _rename(graph, by_label)
    groups = _check_groups(graph, given)
    graph = _name_columns(graph, {name: members[0] for name, members in groups.items() if len(members) == 1})
    groups = {name: members for name, members in groups.items() if len(members) > 1}
    if not groups:
        return graph
    _require_plain(graph, compose("`groups=`"))

    def expand(names: Iterable[Hashable]) -> Names:
        return tuple(member for name in names for member in groups.get(name, [name]))

    def expand_edges(edges: Edges) -> list[tuple[Hashable, Hashable]]:
        return [pair for one, other in edges for pair in product(expand([one]), expand([other]))]

    marks = _remember_drawing(graph)
    roles: dict[str, Any] = {role: expand(getattr(marks, role)) for role in ROLES}
    marks = replace(marks, **roles, groups={**marks.groups, **groups})
    bidirected = _join_members(graph.bidirected_edges, groups)
    return _build(expand(graph.nodes), expand_edges(graph.edges), bidirected, marks)


def _check_groups(graph: CausalGraph, given: Mapping[Any, Any]) -> dict[Hashable, Names]:
    grouped = graph.marks.find_groups()
    groups = {}
    taken = {*graph.nodes, *graph.marks.groups}
    for name, columns in given.items():
        if name not in graph.index or name in grouped:
            hint = "It is a member of a group." if name in grouped else suggestion(name, graph.nodes)
            raise GraphError(f"The group {brief(name)} is not a node of the graph. {hint}")
        members = as_names(columns, (), "a group's columns")
        if not members:
            raise GraphError(f"The group {brief(name)} has no columns.")
        if members == (name,):
            continue
        if clashes := [member for member in members if member in taken]:
            raise GraphError(
                f"The group {brief(name)} has the column {quoted(clashes)}, which is also a node of the "
                "graph or a member of another group. Each column needs a name of its own."
            )
        taken.update(members)
        groups[name] = members
    return groups


def _name_columns(graph: CausalGraph, columns: Mapping[Hashable, Hashable]) -> CausalGraph:
    """The name that was drawn becomes the label, so that pictures show it and queries may use it."""
    graph = _rename(graph, columns)
    labels = {**{column: str(name) for name, column in columns.items()}, **graph.labels}
    return graph.marked(labels=labels, columns=(*graph.marks.columns, *columns.values()))


def _rename(graph: CausalGraph, new: Mapping[Hashable, Hashable]) -> CausalGraph:
    if not new:
        return graph
    nodes = tuple(new.get(name, name) for name in graph.nodes)
    index = MappingProxyType({name: vertex for vertex, name in enumerate(nodes)})
    return replace(graph, nodes=nodes, index=index, marks=graph.marks.renamed(new))


def _remember_drawing(graph: CausalGraph) -> Marks:
    """The coefficients go, because they were not given for the edges that replace the drawn ones."""
    drawn = graph.marks.drawn_edges or graph.all_edges
    return replace(graph.marks, drawn_edges=drawn, coefficients={}, covariances={})


def _join_members(bidirected: Edges, members: Mapping[Hashable, Names]) -> list[tuple[Hashable, Hashable]]:
    """Each member shares the hidden causes of all the others, and has one in common with each of them."""
    shared = [pair for ends in bidirected for pair in product(*(members.get(end, [end]) for end in ends))]
    within = [pair for each in dict.fromkeys(members.values()) for pair in combinations(each, 2)]
    return [(one, other) for one, other in (*shared, *within) if one != other]


def _drop_repeats(pairs: Iterable[tuple[Hashable, Hashable]]) -> Edges:
    """The first of each pair of names, in whichever order."""
    distinct: dict[frozenset[Hashable], tuple[Hashable, Hashable]] = {}
    for pair in pairs:
        distinct.setdefault(frozenset(pair), pair)
    return tuple(distinct.values())


def _build(
    nodes: Names, edges: Iterable[tuple[Hashable, Hashable]], bidirected: Iterable[Any], marks: Marks
) -> CausalGraph:
    index = {name: vertex for vertex, name in enumerate(nodes)}
    arcs = dict.fromkeys((index[tail], index[head]) for tail, head in edges)
    pairs = ((index[one], index[other]) for one, other in bidirected)
    return assemble(
        index,
        as_ints(tail for tail, _ in arcs),
        as_ints(head for _, head in arcs),
        marks,
        bidirected=list(dict.fromkeys((min(pair), max(pair)) for pair in pairs)),
    )


def _require_plain(graph: CausalGraph, option: str) -> None:
    if graph.pattern:
        raise GraphError(
            option + f" needs a DAG or an ADMG, but this graph is a {graph.kind.upper()}. In dagitty text, "
            "write dag in place of pdag to have each -- read as an uncertain edge. A matrix with entries in "
            "both directions is a PDAG too, so give a loop of two variables as a list of edges."
        )


def _require_apart_from_loops(marks: Marks) -> None:
    looped = {name for loop in marks.loops for name in loop}
    for first, second in marks.uncertain:
        if not looped.isdisjoint((first, second)):
            raise GraphError(
                f"The uncertain edge {first} -- {second} ends in a loop, which is not supported. Give it a "
                "direction, or draw it both ways to make it part of the loop."
            )
