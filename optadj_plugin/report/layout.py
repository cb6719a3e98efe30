"""Where boxes and arrows go, in inches. Vertices are numbered from 0 here."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
Edge = tuple[int, int]

_GAP = 0.3
_LAYER_GAP = 0.55
_LARGEST = 20
_CELL = 0.08
_MOST_SPACERS = 400
_BENDS = np.array([0, *(sign * bend for bend in (0.1, 0.18, 0.28, 0.4, 0.55, 0.75) for sign in (1, -1))])
_STEPS = np.linspace(0, 1, 160)[:, None]


def stretched(positions: Points, sizes: Points) -> Points | None:
    """The user's positions, enlarged until no boxes touch; None if no picture is large enough."""
    span = np.ptp(positions, axis=0)
    unit = (positions - positions.min(axis=0)) / np.where(span > 0, span, 1)
    first, second = np.triu_indices(len(unit), 1)
    needed = (sizes[first] + sizes[second]) / 2 + _GAP
    width = 2 * len(unit) ** 0.5
    while width < _LARGEST:
        centres: Points = unit * (width, 0.7 * width)
        if (abs(centres[first] - centres[second]) >= needed).any(axis=1).all():
            return centres
        width *= 1.05
    return None


def layered(arcs: Sequence[Edge], ties: Sequence[Edge], sizes: Points) -> Points:
    """Causes above their effects, in networkx's layers, ordered so that few edges cross."""
    dag = nx.DiGraph(arcs)
    dag.add_nodes_from(range(len(sizes)))
    depth = _depths(dag)

    # A long edge takes up room in each layer that it passes, unless the graph is too dense for that to help.
    roomy = sum(depth[head] - depth[tail] - 1 for tail, head in arcs) <= _MOST_SPACERS
    graph, widths = nx.Graph(ties), dict(enumerate(sizes[:, 0] + _GAP))
    graph.add_nodes_from(dag)
    for tail, head in arcs:
        spacers = list(range(len(depth), len(depth) + depth[head] - depth[tail] - 1)) if roomy else []
        depth.update((spacer, depth[tail] + step) for step, spacer in enumerate(spacers, 1))
        widths.update(dict.fromkeys(spacers, _GAP))
        nx.add_path(graph, [tail, *spacers, head])
    nx.set_node_attributes(graph, depth, "subset")
    across = {vertex: point[0] for vertex, point in nx.multipartite_layout(graph, align="horizontal").items()}
    layers = [[vertex for vertex in depth if depth[vertex] == at] for at in sorted(set(depth.values()))]

    # Sweeps that pull each vertex towards its neighbours find only a local optimum, so several are tried.
    rng = np.random.default_rng(0)
    restarts = 1500 // (len(depth) + len(arcs))
    starts = [across, *(dict(zip(across, rng.random(len(across)), strict=True)) for _ in range(restarts))]
    best = min(
        (_settled(graph, layers, widths, start) for start in starts),
        key=lambda x: _untidiness(graph, depth, x),
    )

    # Layers are further apart where edges run far sideways, so that they clear the boxes on their way.
    gaps = np.full(max(depth.values()) + 1, _LAYER_GAP + 0.03 * min(len(arcs) / len(layers), 20))
    for tail, head in arcs:
        if depth[head] == depth[tail] + 1:
            gaps[depth[head]] = max(gaps[depth[head]], min(0.25 * abs(best[head] - best[tail]), 3))
    heights = -np.cumsum(gaps + sizes[:, 1].max())
    return np.array([(best[vertex], heights[depth[vertex]]) for vertex in range(len(sizes))])


def _depths(dag: Any) -> dict[int, int]:
    """Topological generations, with each vertex moved down as far as shortens its edges."""
    depth = {vertex: at for at, layer in enumerate(nx.topological_generations(dag)) for vertex in layer}
    leaves = {vertex for vertex in dag if dag.in_degree(vertex) == 1 and not dag.out_degree(vertex)}
    for vertex in reversed(list(depth)):
        anchors = [child for child in dag[vertex] if child not in leaves]
        if len(anchors) >= max(dag.in_degree(vertex), 1):
            depth[vertex] = min(depth[child] for child in anchors) - 1
            depth.update((leaf, depth[vertex] + 1) for leaf in leaves.intersection(dag[vertex]))
    return depth


def _settled(
    graph: Any, layers: list[list[int]], widths: dict[int, float], start: dict[int, float]
) -> dict[int, float]:
    across = dict(start)
    for sweep in range(12):
        for layer in layers[:: 1 if sweep % 2 else -1]:
            wanted = {
                v: sum(across[other] for other in graph[v]) / len(graph[v]) if graph[v] else across[v]
                for v in layer
            }
            order = sorted(layer, key=lambda vertex: (wanted[vertex], across[vertex]))
            packed = np.cumsum([0, *((widths[one] + widths[other]) / 2 for one, other in pairwise(order))])
            slack = np.array([wanted[vertex] for vertex in order]) - packed
            # The mean of pushing all to the right and pushing all to the left.
            slack = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
            across.update(zip(order, (packed + slack).tolist(), strict=True))
    return across


def _untidiness(graph: Any, depth: dict[int, int], across: dict[int, float]) -> float:
    ends = [sorted(edge, key=depth.__getitem__) for edge in graph.edges] or [[0, 0]]
    level, top, bottom = np.array([(depth[upper], across[upper], across[lower]) for upper, lower in ends]).T
    crossings = (level[:, None] == level) & (top[:, None] < top) & (bottom[:, None] > bottom)
    return float(crossings.sum() + 0.2 * abs(top - bottom).sum())


def routes(edges: Sequence[Edge], curved: Sequence[bool], centres: Points, sizes: Points) -> list[Points]:
    """For each edge, points on a gentle curve that avoids other boxes and, if it can, shorter edges."""
    curves: dict[int, Points] = {}
    inked = np.zeros(0, complex)
    for at in sorted(
        range(len(edges)), key=lambda at: np.linalg.norm(np.diff(centres[list(edges[at])], axis=0))
    ):
        start, end = centres[list(edges[at])]
        bends = _BENDS[5:] if curved[at] else _BENDS
        controls = (start + end) / 2 + bends[:, None] * (end - start)[::-1] * (1, -1)
        options = (1 - _STEPS) ** 2 * start + 2 * _STEPS * (1 - _STEPS) * controls[:, None] + _STEPS**2 * end
        # How far each point of each option is outside each box.
        clearance = (abs(options[:, :, None] - centres) - sizes / 2).max(axis=-1)
        others, visible = (
            np.delete(clearance, edges[at], axis=2),
            (clearance[..., edges[at]] > 0.01).all(axis=2),
        )
        cells = np.rint(options / _CELL) @ (1, 1j)
        faults = 50 * (others < 0.02).sum(axis=(1, 2)) + 3 * (others < 0.08).sum(axis=(1, 2))
        best = (faults + (np.isin(cells, inked) & visible).sum(axis=1) + 60 * abs(bends)).argmin()
        curves[at] = options[best][visible[best]] if visible[best].sum() > 1 else options[best]
        inked = np.union1d(inked, cells[best])
    return [curves[at] for at in range(len(edges))]
