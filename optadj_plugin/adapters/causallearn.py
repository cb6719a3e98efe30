"""causal-learn's graphs, read from their matrix of edge marks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import GraphError
from ..files.graphs.matrix import CAUSAL_LEARN_MARKS
from ..graph.builder import GraphBuilder
from ..graph.ends import BIDIRECTED, HEAD, TAIL

# Where a bidirected edge lies beside another, the entry stands for both.
_BESIDE_BIDIRECTED = {4: TAIL, 5: HEAD}


def from_causallearn(source: Any) -> GraphBuilder:
    # PC returns its graph inside a wrapper.
    graph = getattr(source, "G", source)
    if not hasattr(graph, "get_node_names"):
        raise GraphError(f"Cannot read a graph from causal-learn's {type(source).__name__}.")
    names = [node.get_name() for node in graph.get_nodes()]
    marks = graph.graph
    if len(set(names)) < len(names):
        raise GraphError("Two nodes of the causal-learn graph have the same name.")
    builder = GraphBuilder("causal-learn graph")
    builder.kind = "pag" if graph.is_pag() else None
    builder.may_be_ancestral = not (marks > 3).any()
    for name, node in zip(names, graph.get_nodes(), strict=True):
        builder.add_node(name, {"latent": node.get_node_type().name in ("LATENT", "ERROR")})
    for first, second in np.argwhere(np.triu((marks != 0) | (marks.T != 0))).tolist():
        codes = marks[first, second], marks[second, first]
        meaning = _BESIDE_BIDIRECTED if codes[0] in _BESIDE_BIDIRECTED else CAUSAL_LEARN_MARKS
        if not all(code in meaning for code in codes):
            raise GraphError(f"The edge between {names[first]} and {names[second]} has an unknown end mark.")
        builder.add_edge(names[first], (meaning[codes[0]], meaning[codes[1]]), names[second])
        if meaning is _BESIDE_BIDIRECTED:
            builder.add_edge(names[first], BIDIRECTED, names[second])
    return builder
