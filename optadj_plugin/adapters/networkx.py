"""networkx graphs, on which both hosts build theirs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np

from ..core.attributes import HELPER, read_marks
from ..core.graph import CausalGraph, GraphBuilder, Marks, assemble
from ..errors import GraphError


def from_networkx(graph: Any, amend: Callable[[Marks], Marks] = lambda marks: marks) -> CausalGraph:
    """Convert a directed graph. ``amend`` lets a host add what it keeps outside the node attributes."""
    if not isinstance(graph, nx.Graph):
        raise GraphError(f"Cannot read a graph from networkx's {type(graph).__name__}. Give a DiGraph.")
    if not graph.is_directed():
        raise GraphError(
            f"An undirected graph ({type(graph).__name__}) does not say what causes what. Give a DiGraph."
        )
    names = list(graph)
    attributes = node_attributes(graph)
    marks = amend(read_marks(names, attributes))
    helpers = {name for name in marks.latent if _stands_for_edge(graph, name)}
    if helpers:
        return _with_bidirected_edges(graph, helpers, marks)

    index = dict(zip(names, range(len(names)), strict=True))
    successors = list(map(itemgetter(1), graph.adjacency()))
    degrees = np.fromiter(map(len, successors), np.intp, len(names))
    heads = np.fromiter(map(index.__getitem__, chain.from_iterable(successors)), np.int32)
    return assemble(index, np.arange(len(names), dtype=np.int32).repeat(degrees), heads, marks)


def node_attributes(graph: Any) -> list[dict[str, Any]]:
    return list(map(itemgetter(1), graph.nodes(data=True)))


def _stands_for_edge(graph: Any, name: Any) -> bool:
    return HELPER in graph.nodes[name] and not graph.pred[name] and len(graph.succ[name]) == 2


def _with_bidirected_edges(graph: Any, helpers: set[Any], marks: Marks) -> CausalGraph:
    builder = GraphBuilder(name for name in graph if name not in helpers)
    for name, successors in graph.adjacency():
        if name in helpers:
            first, second = successors
            builder.add_edge(first, "<->", second)
        else:
            for successor in successors:
                builder.add_edge(name, "->", successor)
    return builder.build(replace(marks, latent=tuple(name for name in marks.latent if name not in helpers)))
