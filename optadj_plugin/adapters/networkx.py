"""networkx graphs, on which both hosts build theirs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np

from ..errors import GraphError, warn
from ..graph.attributes import HELPER, NODE_KEYS, read_marks
from ..graph.builder import EDGE_KEYS, Amend, GraphBuilder
from ..graph.causal_graph import DRAWING, CausalGraph, assemble
from ..graph.doubts import list_doubts_about_marks, list_doubts_about_names
from ..graph.ends import BIDIRECTED, FORWARD, drawn_ends

_FORMAT = "networkx graph"


def from_networkx(
    graph: Any, amend: Amend = lambda marks: marks, attributes: Sequence[dict[str, Any]] | None = None
) -> CausalGraph:
    """Convert a directed graph. ``attributes``, one for each node, replace the nodes' own."""
    if not isinstance(graph, nx.Graph):
        raise GraphError(f"Cannot read a graph from networkx's {type(graph).__name__}. Give a DiGraph.")
    if not graph.is_directed():
        raise GraphError(
            f"An undirected graph ({type(graph).__name__}) does not say what causes what. Give a DiGraph."
        )
    refuse_dot_defaults(graph, "networkx", "Give the DOT text, or its path, in place of this graph.")
    names = list(graph)
    attributes = node_attributes(graph) if attributes is None else attributes
    converted = _restore_drawing(_convert(graph, names, attributes, amend), graph)
    doubts = [*list_doubts_about_marks(names, attributes), *list_doubts_about_names(converted)]
    for doubt in doubts:
        warn(doubt)
    return converted.marked(notes=(*converted.notes, *doubts)) if doubts else converted


def _restore_drawing(graph: CausalGraph, source: Any) -> CausalGraph:
    """Restore the groups and loops that `CausalGraph.to_networkx` noted."""
    drawing = source.graph.get(DRAWING)
    if not isinstance(drawing, dict) or set(drawing) != {"marks", "costs", "edges"}:
        return graph
    if drawing["edges"] != set(source.edges):
        raise GraphError(
            "This networkx graph was made from one with feedback or groups, and its nodes or edges have "
            "changed since, by an edit or by DoWhy's missing_nodes_as_confounders. Make that change in the "
            "graph that you drew, and load it again."
        )
    return graph.marked(**drawing["marks"], costs={**drawing["costs"], **graph.marks.costs})


def _convert(graph: Any, names: list[Any], attributes: Sequence[dict[str, Any]], amend: Amend) -> CausalGraph:
    marks = read_marks(names, attributes)
    helpers = {name for name in marks.latent if stands_for_edge(graph, name)}
    successors = list(map(itemgetter(1), graph.adjacency()))
    if helpers or graph.is_multigraph() or _has_edge_attributes(successors):
        return _edge_by_edge(graph, attributes, helpers).build(amend)

    # Nothing but plain arrows, which leaves the builder no edge to decide on.
    index = dict(zip(names, range(len(names)), strict=True))
    degrees = np.fromiter(map(len, successors), np.intp, len(names))
    heads = np.fromiter(map(index.__getitem__, chain.from_iterable(successors)), np.int32, degrees.sum())
    tails = np.arange(len(names), dtype=np.int32).repeat(degrees)
    return assemble(index, tails, heads, amend(replace(marks, format=_FORMAT)))


def refuse_dot_defaults(graph: Any, reader: str, advice: str) -> None:
    """A graph that was read from DOT holds ``node [...]`` and ``edge [...]`` apart from their subjects."""
    for scope in ("node", "edge"):
        if isinstance(defaults := graph.graph.get(scope), dict):
            # pygraphviz lists every attribute that is used anywhere, with an empty default.
            given = {key: value for key, value in defaults.items() if value != ""}
            if (
                (NODE_KEYS - {"label", "pos"}).intersection(given)
                if scope == "node"
                else drawn_ends(FORWARD, given, lambda _: None) != FORWARD
            ):
                raise GraphError(
                    f"{reader} has not kept which {scope}s the text's {scope} [...] applies to. {advice}"
                )


def node_attributes(graph: Any) -> list[dict[str, Any]]:
    return list(map(itemgetter(1), graph.nodes(data=True)))


def _has_edge_attributes(successors: list[Any]) -> bool:
    values = dict.values if all(type(each) is dict for each in successors[:1]) else lambda each: each.values()
    attributes = filter(None, chain.from_iterable(map(values, filter(None, successors))))
    return not EDGE_KEYS.isdisjoint(chain.from_iterable(attributes))


def stands_for_edge(graph: Any, name: Any) -> bool:
    return HELPER in graph.nodes[name] and not graph.pred[name] and len(graph.succ[name]) == 2


def _edge_by_edge(graph: Any, attributes: Sequence[dict[str, Any]], helpers: set[Any]) -> GraphBuilder:
    builder = GraphBuilder(_FORMAT)
    for name, given in zip(graph, attributes, strict=True):
        if name not in helpers:
            builder.add_node(name, given)
    for name, successors in graph.adjacency():
        if name in helpers:
            first, second = successors
            builder.add_edge(first, BIDIRECTED, second, successors[first])
            continue
        for successor, edge in successors.items():
            for given in edge.values() if graph.is_multigraph() else [edge]:
                builder.add_edge(name, FORWARD, successor, given)
    return builder
