"""Graphs whose variables have both an id and a label, and which of the two an answer speaks in."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from types import MappingProxyType

from ..aliases import Names
from ..errors import warn
from .causal_graph import CausalGraph
from .names import brief


def labels_of(graph: CausalGraph) -> Names | None:
    """Each variable's label, or its id if it has none; None unless there are labels and all are distinct."""
    if not graph.marks.labels:
        return None
    labels = tuple(graph.marks.labels.get(name, name) for name in graph.nodes)
    return labels if len(set(labels)) == len(labels) else None


def speaking(graph: CausalGraph, *groups: Iterable[Hashable], by_ids: bool = False) -> CausalGraph:
    """The graph, knowing its variables by both names, and calling them as the first telling group does.

    A group tells if it holds a name that is only a label, or only an id. ``by_ids`` keeps the ids anyway.
    """
    labels = labels_of(graph)
    if labels is None:
        return graph
    by_id, by_label = ({name: vertex for vertex, name in enumerate(names)} for names in (graph.nodes, labels))
    unclear: list[Hashable] = []
    for group in map(list, groups):
        has_label = any(name in by_label and name not in by_id for name in group)
        if has_label and not by_ids:
            return replace(_rename_to_labels(graph), index=MappingProxyType(by_id | by_label))
        if has_label or any(name in by_id and name not in by_label for name in group):
            unclear = []
            break
        unclear += [name for name in group if by_id.get(name) != by_label.get(name)]
    if unclear:
        warn(
            f"{brief(unclear[0])} is the id of one variable and the label of another. It is taken as the id."
        )
    return replace(graph, index=MappingProxyType(by_label | by_id))


def _rename_to_labels(graph: CausalGraph) -> CausalGraph:
    """The names that ``groups=`` gave stay, and keep their labels for pictures."""
    stays = {*graph.marks.columns, *graph.marks.groups}
    kept = {name: label for name, label in graph.labels.items() if name in stays}
    new = {name: label for name, label in graph.labels.items() if name not in stays}
    marks = replace(graph.marks.renamed(new), labels=kept)
    return replace(graph, nodes=tuple(new.get(name, name) for name in graph.nodes), marks=marks)
