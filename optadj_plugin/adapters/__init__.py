"""Turn whatever holds a causal graph into a `CausalGraph`."""

from __future__ import annotations

import os
from typing import Any

from ..errors import GraphError
from ..graph.causal_graph import CausalGraph


def load_graph(source: Any, *, encoding: str | None = None) -> CausalGraph:
    """Read a causal graph once, for use in many queries.

    Parameters
    ----------
    source
        A DoWhy ``CausalModel`` or gcm model; a pgmpy DAG, Bayesian network, ADMG or PDAG; a causal-learn
        graph; a networkx ``DiGraph``; a `CausalGraph`; or text or a path in dagitty, DOT, GML, GraphML,
        BIF or edge-list format. It is never changed.
    encoding : str, optional
        The code page of a file that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    CausalGraph

    Raises
    ------
    GraphError
        If the source is unreadable, has a cycle, or is a kind of graph that is not supported.

    Examples
    --------
    >>> graph = load_graph("dag { A [exposure] Y [outcome] A <- Z -> Y  A -> Y  Z <-> Y }")
    >>> graph.nodes, graph.treatment, graph.bidirected_edges
    (('A', 'Y', 'Z'), ('A',), (('Y', 'Z'),))
    """
    if isinstance(source, CausalGraph):
        return source
    if isinstance(source, (str, os.PathLike)):
        from ..files.graphs.reading import read_graph

        return read_graph(source, encoding)

    # Asking the classes where they come from loads no library that the caller has not loaded.
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "pgmpy" in libraries:
        from .pgmpy import from_pgmpy

        return from_pgmpy(source)
    if "dowhy" in libraries:
        from dowhy.gcm import ProbabilisticCausalModel

        from .dowhy import from_dowhy

        if isinstance(source, ProbabilisticCausalModel):
            return load_graph(source.graph)
        return from_dowhy(source)
    if "networkx" in libraries:
        from .networkx import from_networkx

        return from_networkx(source)
    if "causallearn" in libraries:
        from .causallearn import from_causallearn

        return from_causallearn(source)
    if isinstance(source, dict) and "causallearn" in type(source.get("G")).__module__:
        # causal-learn's GES returns its graph inside a record.
        return load_graph(source["G"])
    raise GraphError(
        f"Cannot read a graph from {type(source).__name__}. Give a DoWhy model, a pgmpy or causal-learn "
        "graph, a networkx DiGraph, graph text, or a path."
    )
