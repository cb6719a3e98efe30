"""causal-learn's graphs, read from their matrix of edge marks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.graph import CausalGraph, GraphBuilder, Marks
from ..errors import GraphError

_TAIL, _ARROW = -1, 1
_ARROWS = {(_TAIL, _ARROW): "->", (_ARROW, _TAIL): "<-", (_TAIL, _TAIL): "--"}


def from_causallearn(source: Any) -> CausalGraph:
    # PC returns its graph inside a wrapper.
    graph = getattr(source, "G", source)
    if not hasattr(graph, "get_node_names"):
        raise GraphError(f"Cannot read a graph from causal-learn's {type(source).__name__}.")
    if graph.is_pag():
        raise GraphError("A PAG, as FCI returns it, is not supported. Give a DAG or a CPDAG.")
    names, marks = graph.get_node_names(), graph.graph
    if len(set(names)) < len(names):
        raise GraphError("Two nodes of the causal-learn graph have the same name.")
    builder = GraphBuilder(names)
    for first, second in np.argwhere(np.triu((marks != 0) | (marks.T != 0))).tolist():
        arrow = _ARROWS.get((marks[first, second], marks[second, first]))
        if arrow is None:
            raise GraphError(
                f"The edge between {names[first]} and {names[second]} has a circle or two arrowheads. That "
                "is a PAG, a MAG or a conflict in the search. Give a DAG or a CPDAG."
            )
        builder.add_edge(names[first], arrow, names[second])
    return builder.build(Marks())
