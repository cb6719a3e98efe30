"""A result on its graph. Roles differ in fill, outline and hatching, so colour is never needed."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path

from ..core.backdoor import BackdoorGraph, backdoor_graph
from ..core.paths import open_path
from ..core.result import AdjustmentResult, query_of
from ..graph.names import listed
from ..graph.sweeps import Ints, mask_of
from .canvas import ACCENT, INK, TINT, Picture, inches_wide, label
from .layout import Points, layered, routes, stretched

_MOST_WHOLE = 60
_MOST_IN_PART = 30
_MOST_EDGES = 200
_MARGIN, _LEGEND = 0.3, 0.55

_BOXES: dict[str, dict[str, Any]] = {
    "treatment": {"facecolor": INK, "edgecolor": INK},
    "outcome": {"facecolor": "white", "edgecolor": INK, "linewidth": 3},
    "adjust for": {"facecolor": TINT, "edgecolor": ACCENT, "linewidth": 1.5},
    "selection": {"facecolor": "0.85", "edgecolor": INK, "linewidth": 1.5, "hatch": "...."},
    "latent": {"facecolor": "white", "edgecolor": "0.3", "linestyle": (0, (3, 2))},
    "forbidden": {"facecolor": "white", "edgecolor": "0.65", "hatch": "////"},
    "not chosen": {"facecolor": "white", "edgecolor": "0.45", "linewidth": 0.8},
}
_EDGES: dict[str, dict[str, Any]] = {
    "other": {"arrowstyle": "-|>", "color": "0.4", "linewidth": 0.8},
    "causal path": {"arrowstyle": "-|>", "color": INK, "linewidth": 1.9},
    "hidden common cause": {
        "arrowstyle": "<|-|>",
        "color": "0.3",
        "linewidth": 0.9,
        "linestyle": (0, (4, 3)),
    },
    "direction unknown": {"arrowstyle": "-", "color": "0.3", "linewidth": 1.2, "linestyle": (0, (1, 2))},
}


def draw_graph(result: AdjustmentResult) -> Picture:
    backdoor = backdoor_graph(query_of(result))
    graph = backdoor.query.graph
    chosen = graph.vertices(result.variables, "the result")
    shown = _shown(backdoor, chosen)
    roles = [_role(backdoor, chosen, vertex) for vertex in shown]
    names = [
        textwrap.fill(label(graph.labels.get(graph.nodes[vertex], graph.nodes[vertex])), 26)
        for vertex in shown
    ]
    notes = [_note(backdoor, vertex, role) for vertex, role in zip(shown, roles, strict=True)]
    sizes = np.array(
        [
            (
                max(inches_wide(name, 9), inches_wide(note, 7), 0.2) + 0.2,
                0.3 + 0.15 * name.count("\n") + 0.1 * bool(note),
            )
            for name, note in zip(names, notes, strict=True)
        ]
    )
    edges = list(_edges(backdoor, shown))
    centres = _centres(backdoor, shown, edges, sizes)
    curved = [kind == "hidden common cause" for _, kind in edges]
    curves = routes([edge for edge, _ in edges], curved, centres, sizes)

    handles: list[Any] = [Patch(label=role, **style) for role, style in _BOXES.items() if role in roles]
    for kind, style in _EDGES.items():
        if kind != "other" and any(kind == used for _, used in edges):
            handles.append(
                Line2D([], [], label=kind, **{key: style[key] for key in style if key != "arrowstyle"})
            )
    figure, axes = _frame(
        np.vstack([centres - sizes / 2, centres + sizes / 2, *curves]), result, shown, chosen
    )
    figure.legend(handles=handles, loc="lower center", ncols=min(len(handles), 4), frameon=False, fontsize=8)
    for curve, (_, kind) in zip(curves, edges, strict=True):
        axes.add_patch(FancyArrowPatch(path=_smooth(curve), mutation_scale=11, **_EDGES[kind]))
    for centre, size, role, name, note in zip(centres, sizes, roles, names, notes, strict=True):
        _draw_box(axes, centre, size, role, name, note)
    return figure


def _frame(points: Points, result: AdjustmentResult, shown: list[int], chosen: Ints) -> tuple[Picture, Any]:
    """A figure around the points, with the headings, and axes whose unit is an inch."""
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    width = max(high[0] - low[0], 6.0)
    names = listed([label(name, 30) for name in result.variables], 8) or "nothing"
    title = textwrap.fill(f"Adjust for {names} (cost {label(result.cost, 24)})", int(width * 10))
    total = len(query_of(result).graph.nodes)
    note = "" if result.has_causal_path else "The graph implies no effect. "
    if len(shown) < total:
        note += f"Showing the {len(shown)} of {total:,} variables nearest the answer"
        drawn = int(np.isin(chosen, shown).sum())
        note += "." if drawn == len(chosen) else f", with {drawn} of the {len(chosen):,} in the set."
    note = textwrap.fill(note, int(width * 14))
    heading = 0.3 + 0.18 * len(title.splitlines()) + 0.15 * len(note.splitlines())
    height = high[1] - low[1] + heading + _LEGEND
    figure = Picture(figsize=(width, height), facecolor="white")
    figure.text(0.5, 1 - 0.18 / height, title, ha="center", va="top", size=10, weight="bold", color=INK)
    figure.text(0.5, 1 - heading / height, note, ha="center", va="bottom", size=8, color="0.3")
    axes = figure.add_axes((0, 0, 1, 1))
    middle = (low[0] + high[0]) / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(low[1] - _LEGEND, high[1] + heading))
    axes.set_axis_off()
    return figure, axes


def _draw_box(axes: Any, centre: Points, size: Points, role: str, name: str, note: str) -> None:
    x, y = centre - size / 2
    axes.add_patch(
        FancyBboxPatch((x, y), size[0], size[1], "round,pad=0,rounding_size=0.07", zorder=3, **_BOXES[role])
    )
    text = {"ha": "center", "va": "center", "zorder": 4, "color": "white" if role == "treatment" else INK}
    weight = "bold" if role in ("treatment", "outcome", "adjust for") else "normal"
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1} if role == "forbidden" else None
    axes.text(centre[0], centre[1] + 0.065 * bool(note), name, size=9, weight=weight, bbox=backing, **text)
    if note:
        axes.text(centre[0], y + 0.1, note, size=7, **text)


def _smooth(curve: Points) -> Path:
    """The sampled curve as one Bezier segment, on which matplotlib can place an arrowhead."""
    halfway = (curve[len(curve) // 2] + curve[(len(curve) - 1) // 2]) / 2
    control = 2 * halfway - (curve[0] + curve[-1]) / 2
    return Path([curve[0], control, curve[-1]], [Path.MOVETO, Path.CURVE3, Path.CURVE3])


def _role(backdoor: BackdoorGraph, chosen: Ints, vertex: int) -> str:
    query = backdoor.query
    tests = (
        backdoor.is_treatment[vertex],
        vertex in query.outcomes,
        vertex in chosen,
        vertex in query.selection,
        query.latent[vertex],
        backdoor.forbidden[vertex],
        True,
    )
    return next(role for role, applies in zip(_BOXES, tests, strict=True) if applies)


def _note(backdoor: BackdoorGraph, vertex: int, role: str) -> str:
    costs = backdoor.query.costs
    if role not in ("adjust for", "not chosen") or not costs.known[vertex]:
        return ""
    cost = costs.values[vertex]
    text = "∞" if costs.infinite[vertex] else f"{cost:.6g}" if isinstance(cost, float) else label(cost, 12)
    return f"cost {text}" + (", required" if vertex in backdoor.query.required else "")


def _edges(backdoor: BackdoorGraph, shown: list[int]) -> Iterator[tuple[tuple[int, int], str]]:
    graph, position = backdoor.query.graph, {vertex: at for at, vertex in enumerate(shown)}
    for head in shown:
        for tail in graph.parents[head]:
            if tail >= len(graph.nodes):
                first, second = graph.children[tail]
                if head == second and first in position:
                    yield (position[first], position[head]), "hidden common cause"
            elif tail in position:
                causal = backdoor.causal[head] and (backdoor.causal[tail] or backdoor.is_treatment[tail])
                loose = graph.pattern and (tail, head) in graph.pattern.uncertain
                kind = "direction unknown" if loose else "causal path" if causal else "other"
                yield (position[tail], position[head]), kind


def _centres(
    backdoor: BackdoorGraph, shown: list[int], edges: list[tuple[tuple[int, int], str]], sizes: Points
) -> Points:
    graph = backdoor.query.graph
    given = [graph.marks.positions.get(graph.nodes[vertex]) for vertex in shown]
    centres = stretched(np.array(given), sizes) if all(given) else None
    if centres is None:
        arcs = [edge for edge, kind in edges if kind != "hidden common cause"]
        return layered(arcs, [edge for edge, kind in edges if kind == "hidden common cause"], sizes)
    return centres


def _shown(backdoor: BackdoorGraph, chosen: Ints) -> list[int]:
    """All variables if they can be drawn legibly, else the most important ones."""
    graph = backdoor.query.graph
    if len(graph.nodes) <= _MOST_WHOLE and graph.edge_count <= _MOST_EDGES:
        return list(range(len(graph.nodes)))
    nearest = list(islice(_nearest_the_answer(backdoor, chosen), _MOST_IN_PART))
    later_ends = sorted(max(edge) for edge, _ in _edges(backdoor, nearest))
    return sorted(nearest[: later_ends[_MOST_EDGES]] if len(later_ends) > _MOST_EDGES else nearest)


def _nearest_the_answer(backdoor: BackdoorGraph, chosen: Ints) -> Iterator[int]:
    """Variables by importance: the query, the set, short paths that explain it, then their neighbours."""
    query, graph = backdoor.query, backdoor.query.graph
    order = [*query.treatments.tolist(), *query.outcomes.tolist(), *chosen[:24].tolist()]
    paths = [graph.children.shortest_path(query.treatments, mask_of(graph.size, query.outcomes)) or []]
    for vertex in chosen[:6]:
        path = open_path(backdoor, mask_of(graph.size, chosen[chosen != vertex]))
        paths.append(graph.vertices(path or (), "the path").tolist())
    order += [vertex for path in paths if len(path) <= 12 for vertex in path]
    seen: set[int] = set()
    for vertex in order:
        if vertex not in seen:
            seen.add(vertex)
            if vertex < len(graph.nodes):
                yield vertex
            order += (
                graph.parents[vertex][:4]
                + [child for child in graph.children[vertex] if backdoor.kept[child]][:3]
            )
