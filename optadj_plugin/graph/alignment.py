"""Several graphs on one list of variables, so that a vertex means the same in each."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from ..errors import GraphError, warn
from ..messages import compose
from .causal_graph import CausalGraph, assemble
from .names import brief, folded, quoted
from .sweeps import as_ints


def aligned(graphs: Sequence[CausalGraph]) -> list[CausalGraph]:
    """Each graph with the others' variables added, latent and without edges, and with the shared marks."""
    for graph in graphs:
        if graph.groups != graphs[0].groups:
            raise GraphError(compose("The graphs have different `groups=`. Load each with the same ones."))
    nodes = dict.fromkeys(name for graph in graphs for name in graph.nodes)
    index = {name: vertex for vertex, name in enumerate(nodes)}
    aliases = {alias: index[graph.nodes[vertex]] for graph in graphs for alias, vertex in graph.index.items()}
    shared: dict[str, Any] = {key: _merged(graphs, key) for key in ("costs", "labels")}
    for role in ("treatment", "outcome"):
        marked = {frozenset(names): names for graph in graphs if (names := getattr(graph.marks, role))}
        shared[role] = next(iter(marked.values())) if len(marked) == 1 else ()
    _warn_of_look_alikes(graphs, list(nodes))

    results = []
    for number, graph in enumerate(graphs, 1):
        new = as_ints(index[name] for name in graph.nodes)
        edges = graph.structure()
        for key in ("tails", "heads"):
            edges[key] = new[edges[key]]
        for key in ("bidirected", "undirected"):
            edges[key] = [tuple(sorted(new[list(pair)].tolist())) for pair in edges[key]]
        edges["circles"] = [
            (int(new[first]), arrow, int(new[second])) for first, arrow, second in edges["circles"]
        ]
        absent = tuple(nodes.keys() - set(graph.nodes))
        notes = tuple(
            f"(graph {at}) " + note for at, each in enumerate(graphs, 1) for note in each.notes if number == 1
        )
        marks = replace(graph.marks, latent=graph.latent + absent, notes=notes, **shared)
        results.append(
            replace(assemble(index, marks=marks, **edges), index=MappingProxyType(aliases | index))
        )
    return results


def _merged(graphs: Sequence[CausalGraph], key: str) -> dict[Hashable, Any]:
    merged: dict[Hashable, Any] = {}
    for graph in graphs:
        for name, value in getattr(graph.marks, key).items():
            if merged.setdefault(name, value) != value:
                advice = (
                    "Name the treatment by its label, to match variables by label."
                    if key == "labels"
                    else "Keep one."
                )
                raise GraphError(
                    f"The graphs give {brief(name)} two {key}: {quoted([merged[name], value])}. {advice}"
                )
    return merged


def _warn_of_look_alikes(graphs: Sequence[CausalGraph], nodes: list[Hashable]) -> None:
    spelling: dict[str, Hashable] = {}
    for name in nodes:
        other = spelling.setdefault(folded(name), name)
        if other is not name and not any(name in graph.index and other in graph.index for graph in graphs):
            warn(
                f"One graph has {brief(other)} and another {brief(name)}. They count as two variables; spell "
                "them alike if they are one."
            )
