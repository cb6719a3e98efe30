"""The graph as the user drew it, where loops or groups have been replaced for the search.

Paths, pictures and reports show this graph. Its nodes are the variables, with each group in place of its
members.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise

from .marks import Marks

DrawnStep = tuple[str, Hashable]
"""An arrow, and the node to which it leads."""


def trace_as_drawn(
    marks: Marks, names: Sequence[Hashable], arrows: Sequence[str]
) -> tuple[list[Hashable], list[str]]:
    """A path of the transformed graph, along the edges that were drawn. It may go round part of a loop."""
    groups = marks.find_groups()
    nodes = [groups.get(name, name) for name in names]
    steps: list[DrawnStep] = []
    for (start, end), arrow in zip(pairwise(nodes), arrows, strict=True):
        if start != end:
            steps += _trace_edge(marks, start, arrow, end)
    return [nodes[0], *(node for _, node in steps)], [arrow for arrow, _ in steps]


def _trace_edge(marks: Marks, start: Hashable, arrow: str, end: Hashable) -> list[DrawnStep]:
    edges = set(marks.drawn_edges)
    edges |= {(head, {"->": "<-"}.get(kind, kind), tail) for tail, kind, head in edges}
    if (start, arrow, end) in edges or (start, "--", end) in edges:
        return [(arrow, end)]
    if arrow == "<->" and end in _find_loop(marks, start):
        return [("->", node) for node in _go_round(marks, start, end)[1:]]

    # Each arrowhead of the edge was drawn at another member of its loop.
    starts = _find_loop(marks, start) if arrow.startswith("<") else [start]
    ends = _find_loop(marks, end) if arrow.endswith(">") else [end]
    ways = (
        (_go_round(marks, first, start), _go_round(marks, second, end))
        for first in starts
        for second in ends
        if (first, arrow, second) in edges
    )
    back, on = min(ways, key=lambda way: len(way[0]) + len(way[1]))
    return [*(("<-", node) for node in back[-2::-1]), (arrow, on[0]), *(("->", node) for node in on[1:])]


def _find_loop(marks: Marks, node: Hashable) -> Sequence[Hashable]:
    return next((loop for loop in marks.loops if node in loop), [node])


def _go_round(marks: Marks, start: Hashable, end: Hashable) -> list[Hashable]:
    """A shortest directed path between two members of a loop."""
    import networkx as nx

    if start == end:
        return [start]
    arrows = nx.DiGraph((tail, head) for tail, arrow, head in marks.drawn_edges if arrow == "->")
    return list(nx.shortest_path(arrows, start, end))
