"""Turn whatever holds a causal graph into a `CausalGraph`."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, get_args

from ..core.answers.sequence import NEEDS_G_METHODS, SequentialAdjustment
from ..core.query.arguments import one_of
from ..errors import GraphError
from ..files.graphs import matrix
from ..files.graphs.formats import MatrixOptions
from ..files.graphs.node_link import parse_node_link
from ..files.graphs.reading import read_graph
from ..graph.causal_graph import CausalGraph, allowing_cycles, read_as
from ..graph.names import brief
from ..graph.transformations import with_feedback, with_groups
from ..inputs import Graph, Kind, Rows, Variables
from ..messages import compose
from . import tabular

ROWS = get_args(Rows)
KINDS = get_args(Kind)


def load_graph(
    source: Graph,
    *,
    encoding: str | None = None,
    names: Sequence[Hashable] | None = None,
    rows: Rows | None = None,
    kind: Kind | None = None,
    pick: str | int | None = None,
    feedback: bool = False,
    groups: Mapping[Any, Variables] | None = None,
) -> CausalGraph:
    """Read a causal graph once, for use in many queries.

    Parameters
    ----------
    source
        A DoWhy model; a pgmpy, causal-learn or networkx graph; a fitted LiNGAM model; an adjacency matrix; a
        list or DataFrame of edges; a `CausalGraph`; or text or a path in a format of docs/files.md. It is
        never changed.
    encoding : str, optional
        The code page of a file that is not Unicode, such as ``"cp1251"``.
    names : list, optional
        The variables of a matrix, in order. Without names they are numbered from 0.
    rows : {"causes", "effects"}, optional
        What the rows of a matrix are: by default causes, but effects in a LiNGAM model.
    kind : {"admg", "mag", "pag"}, optional
        What the edges mean, where the source cannot say it. An ADMG and a MAG are written alike.
    pick : str or int, optional
        One of several graphs in a file or text, by its name or by its number from 1.
    feedback : bool
        Whether a cycle is meant, as a loop of variables that are measured in equilibrium.
    groups : mapping, optional
        The columns that a node stands for, such as ``{"Status": ["income", "schooling"]}``. One column
        renames the node.

    Returns
    -------
    CausalGraph

    Raises
    ------
    GraphError
        If the source is unreadable, is of a kind that is not supported, or has a cycle without ``feedback``.

    Examples
    --------
    >>> graph = load_graph("dag { A [exposure] Y [outcome] A <- Z -> Y  A -> Y  Z <-> Y }")
    >>> graph.nodes, graph.treatment, graph.bidirected_edges
    (('A', 'Y', 'Z'), ('A',), (('Y', 'Z'),))
    """
    if not isinstance(feedback, bool):
        raise GraphError(compose("`feedback=` must be True or False, not {value}.", value=brief(feedback)))
    with allowing_cycles() if feedback else nullcontext():
        graph = _read(source, encoding, names, rows, kind, pick)
    if feedback:
        graph = with_feedback(graph)
    return graph if groups is None else with_groups(graph, groups)


def _read(
    source: Graph,
    encoding: str | None,
    names: Sequence[Hashable] | None,
    rows: Rows | None,
    kind: Kind | None,
    pick: str | int | None,
) -> CausalGraph:
    if str(kind) == "dag":
        raise GraphError(
            compose("A DAG needs no `kind=`. ")
            + "It tells an ADMG from a MAG or a PAG, which are written alike."
        )
    for option, value, choices in (("rows", rows, ROWS), ("kind", kind, KINDS)):
        if value is not None:
            one_of(value, option, choices)
    options = MatrixOptions(None if names is None else list(names), rows)
    if isinstance(source, (str, os.PathLike)):
        graph = read_graph(source, encoding, options, kind, pick)
    elif pick is None:
        graph = _convert(source, options, kind)
    else:
        raise GraphError(
            compose(
                "`pick=` chooses among the graphs of a file or a text, not of a {kind}.",
                kind=type(source).__name__,
            )
        )
    if (names is not None or rows) and graph.format != matrix.FORMAT:
        raise GraphError(
            compose(
                "`names=` and `rows=` are for an adjacency matrix, but this is read as: {format}.",
                format=graph.format,
            )
        )
    if kind and kind != graph.kind and (kind, graph.kind) != ("admg", "dag"):
        graph = read_as(graph, kind)
        if graph.kind not in (kind, "dag"):
            raise GraphError(
                compose(
                    "The graph's edges make it a {found}, so it cannot be read as `kind={kind!r}`.",
                    found=graph.kind.upper(),
                    kind=kind,
                )
            )
    return graph


def _convert(source: Any, options: MatrixOptions, kind: str | None) -> CausalGraph:
    if isinstance(source, CausalGraph):
        return source
    if isinstance(source, SequentialAdjustment):
        raise GraphError(NEEDS_G_METHODS)

    # Asking the classes where they come from loads no library that the caller has not loaded.
    libraries = {each.__module__.partition(".")[0] for each in type(source).__mro__}
    if "pgmpy" in libraries:
        from .pgmpy import from_pgmpy

        return from_pgmpy(source)
    if "dowhy" in libraries:
        from dowhy.gcm import ProbabilisticCausalModel

        from .dowhy import from_dowhy

        return (
            load_graph(source.graph) if isinstance(source, ProbabilisticCausalModel) else from_dowhy(source)
        )
    if "networkx" in libraries and "Edge" not in type(source).__name__:
        from .networkx import from_networkx

        return from_networkx(source)
    if "lingam" in libraries or ("causallearn" in libraries and "lingam" in type(source).__module__):
        return tabular.from_lingam(source, options).build(kind=kind)
    if (learned := _learned_graph(source, libraries)) is not None:
        from .causallearn import from_causallearn

        return from_causallearn(learned).build(kind=kind)
    if "pandas" in libraries and hasattr(source, "columns"):
        builder = tabular.from_frame(source, options)
    elif hasattr(source, "ndim") and "pandas" not in libraries:
        builder = tabular.from_array(source, options)
    elif isinstance(source, dict) and "nodes" in source:
        builder = parse_node_link(source)
    elif (
        isinstance(source, Iterable)
        and not isinstance(source, bytes)
        and ("networkx" in libraries or not isinstance(source, Mapping))
    ):
        if "networkx" in libraries and not type(source).__name__.startswith(("Out", "In")):
            raise GraphError("The edges of an undirected graph do not say what causes what. Give a DiGraph.")
        builder = tabular.from_list(source, options)
    else:
        raise GraphError(
            f"Cannot read a graph from {type(source).__name__}. Give a DoWhy model, a pgmpy, causal-learn or "
            "networkx graph, a matrix, a list of edges, graph text, or a path."
        )
    if not builder.index:
        raise GraphError("The graph is empty.")
    return builder.build(kind=kind)


def _learned_graph(source: Any, libraries: set[str]) -> Any:
    """causal-learn's graph. GES returns it inside a record, and FCI together with a list of its edges."""
    if "causallearn" in libraries:
        return source
    inner = None
    if isinstance(source, dict):
        inner = source.get("G")
    elif isinstance(source, tuple) and source:
        inner = source[0]
    return inner if type(inner).__module__.startswith("causallearn") else None
