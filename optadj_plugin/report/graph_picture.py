"""A result on its graph. Roles differ in fill, outline and hatching, so colour is never needed."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path

from ..aliases import Floats, Names
from ..core.answers.result import query_of
from ..core.answers.sequence import SequentialAdjustment, has_causal_path, measured_in
from ..core.query.costs import Fee
from ..core.query.query import Query
from ..graph.ends import BIDIRECTED, CIRCLE, HEAD
from ..graph.names import listed
from .canvas import ACCENT, INK, TINT, Picture, fitted, inches_wide, label
from .layout import arranged, corners
from .scene import Arrow, Scene

_PAGE_WIDTH, _POSTER_WIDTH, _MARGIN = 6.5, 20, 0.08
_MOST_ON_A_PAGE = 30
_NAME_POINTS, _NOTE_POINTS, _LINE = 8, 7, 0.135
_WRAPS = (24, 12)
_PIECE = re.compile(r".{1,24}?(?:[ _-]+|(?<=[a-z])(?=[A-Z])|$)|.{16}")
_RADIUS = 0.034
_MOST_FEES = 26
_MOST_MEMBERS = 6
_MOST_IN_TITLE = 60

_BOXES: dict[str, dict[str, Any]] = {
    "treatment": {"facecolor": INK, "edgecolor": INK},
    "outcome": {"facecolor": "white", "edgecolor": INK, "linewidth": 3},
    "adjust for": {"facecolor": TINT, "edgecolor": ACCENT, "linewidth": 1.5},
    "measure": {"facecolor": TINT, "edgecolor": ACCENT, "linewidth": 1.5},
    "censoring": {"facecolor": "0.75", "edgecolor": INK, "linewidth": 2},
    "mediator": {"facecolor": "#f6dfb2", "edgecolor": INK, "linewidth": 1.5, "hatch": "||"},
    "selection": {"facecolor": "0.85", "edgecolor": INK, "linewidth": 1.5, "hatch": ".."},
    "latent": {"facecolor": "white", "edgecolor": "0.3", "linestyle": (0, (3, 2))},
    "forbidden": {"facecolor": "white", "edgecolor": "0.65", "hatch": "////"},
    "not chosen": {"facecolor": "white", "edgecolor": "0.45", "linewidth": 0.8},
}
_EDGES: dict[str, dict[str, Any]] = {
    "other": {"color": "0.4", "linewidth": 0.8},
    "causal path": {"color": INK, "linewidth": 1.9},
    "unmeasured confounder": {"color": "0.3", "linewidth": 0.9, "linestyle": (0, (4, 3))},
    "direction unknown": {"color": "0.3", "linewidth": 1.2, "linestyle": (0, (1, 2))},
    "uncertain edge": {"color": "0.3", "linewidth": 1.2, "linestyle": (0, (1, 2))},
    "edge mark unknown": {"color": "0.3", "linewidth": 0.8},
}
_ABSENT: dict[str, Any] = {"color": "#c0392b", "linewidth": 0.7, "linestyle": (0, (2, 2))}


def draw_graph(scene: Scene, *, titled: bool = True) -> Picture:
    """The group of vertex v has the id ``box-v`` in SVG, and that of its name ``name-v``.

    A picture without a title stands in a page, which would shrink a wider one and its labels with it.
    """
    query = query_of(scene.result)
    _, shown, roles, arrows, _ = scene
    graph = query.graph
    covering = [fee for fee in query.costs.fees if np.isin(fee.members, shown).any()][:_MOST_FEES]
    fees = {chr(ord("a") + at): fee for at, fee in enumerate(covering)}
    notes = [
        _note(query, vertex, role, fees, _chosen(scene)) for vertex, role in zip(shown, roles, strict=True)
    ]
    if isinstance(scene.result, SequentialAdjustment):
        notes = _with_stages(scene.result, shown, notes)
    boxes = [graph.drawn_names[vertex] for vertex in shown]
    names = [label(graph.labels.get(name, name)) for name in boxes]
    wrappings = list(dict.fromkeys(tuple(_wrapped(name, most) for name in names) for most in _WRAPS))
    sizings = [np.array(list(map(_size, wrapped, notes))) for wrapped in wrappings]
    given = [graph.marks.positions.get(name) for name in boxes]
    choice, layout = arranged(
        [arrow.between for arrow in arrows if arrow.ends != BIDIRECTED],
        [arrow.between for arrow in arrows if arrow.ends == BIDIRECTED],
        sizings,
        np.array(given) if all(given) else None,
        (_POSTER_WIDTH if titled and len(shown) > _MOST_ON_A_PAGE else _PAGE_WIDTH) - 2 * _MARGIN,
    )

    figure, axes = _frame(corners(layout, sizings[choice]), scene, fees, titled)
    for arrow, curve in zip(arrows, layout.curves, strict=True):
        _draw_arrow(axes, arrow, curve)
    for at, (cause, effect) in enumerate(scene.absent):
        _draw_absent(axes, at, layout.centres[[cause, effect]], sizings[choice][[cause, effect]])
    for box in zip(shown, layout.centres, sizings[choice], roles, wrappings[choice], notes, strict=True):
        _draw_box(axes, *box)
    return figure


def _wrapped(name: str, most: int) -> str:
    """Lines of about ``most`` characters, broken between words, also in snake_case and CamelCase."""
    lines = [""]
    for piece in _PIECE.findall(name):
        # A fragment of a letter or two stays with its neighbour, unless that goes on and on.
        room = most if min(len(lines[-1]), len(piece)) > 2 else most + 8
        if lines[-1] and len((lines[-1] + piece).strip()) > room:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def _size(name: str, note: str) -> tuple[float, float]:
    wide = max(inches_wide(name, _NAME_POINTS), inches_wide(note, _NOTE_POINTS, "normal"), 0.16) + 0.14
    return wide, 0.25 + _LINE * name.count("\n") + 0.12 * len(note.splitlines())


def _note(query: Query, vertex: int, role: str, fees: dict[str, Fee], chosen: Collection[Hashable]) -> str:
    graph = query.graph
    vertices = graph.with_fellows([vertex])
    lines = []
    if len(vertices) > 1:
        in_set = vertices[[name in chosen for name in graph.names(vertices)]]
        is_part = 0 < len(in_set) < len(vertices)
        vertices = in_set if is_part else vertices
        names = listed([label(name, 20) for name in graph.names(vertices)], _MOST_MEMBERS)
        lines.append(f"only {names}" if is_part else names)
    if role in ("adjust for", "measure", "not chosen"):
        costs = query.costs
        if costs.stated and costs.known[vertices].all() and len(vertices) <= _MOST_MEMBERS:
            terms = [
                "∞" if costs.infinite[each] else costs.shown(_amount(costs.values[each])) for each in vertices
            ]
            terms += [letter for letter, fee in fees.items() if np.isin(vertices, fee.members).any()]
            lines.append(f"cost {' + '.join(terms)}")
        if vertex in query.required:
            lines.append("required")
    return "\n".join(textwrap.fill(line, 24) for line in lines)


def _with_stages(sequence: SequentialAdjustment, shown: list[int], notes: list[str]) -> list[str]:
    nodes = query_of(sequence).graph.nodes
    marks = {}
    for number, stage in enumerate(sequence.stages, 1):
        marks[stage.before] = f"stage {number}"
        marks.update(dict.fromkeys(stage.variables, f"from stage {number}"))
    return [f"{marks.get(nodes[each], '')}\n{note}".strip() for each, note in zip(shown, notes, strict=True)]


def _amount(cost: Any) -> str:
    return f"{cost:.6g}" if isinstance(cost, float) or 1e12 < cost < 1e300 else label(cost, 12)


def _frame(points: Floats, scene: Scene, fees: dict[str, Fee], titled: bool) -> tuple[Picture, Any]:
    """A figure around the points, with headings and legend, and axes whose unit is an inch."""
    low = points.min(axis=0) - _MARGIN
    high = points.max(axis=0) + _MARGIN
    width = max(high[0] - low[0], 6.0)
    handles = _legend(scene)
    if scene.absent and titled:
        handles.append(Line2D([], [], label="edge assumed absent", **_ABSENT))
    title = fitted(_title(scene), 10, width - 0.3) if titled else ""
    note = fitted(" ".join(_remarks(scene, fees)), 8, width - 0.3)
    heading = 0.12 + 0.18 * len(title.splitlines()) + 0.14 * len(note.splitlines()) + 0.08 * bool(note)
    footing = 0.22 + 0.18 * math.ceil(len(handles) / 4)
    height = high[1] - low[1] + heading + footing
    figure = Picture(figsize=(width, height), facecolor="white")
    figure.text(0.5, 1 - 0.08 / height, title, ha="center", va="top", size=10, weight="bold", color=INK)
    figure.text(0.5, 1 - (heading - 0.05) / height, note, ha="center", va="bottom", size=8, color="0.3")
    figure.legend(handles=handles, loc="lower center", ncols=4, frameon=False, fontsize=8, columnspacing=1.2)
    axes = figure.add_axes((0, 0, 1, 1))
    middle = (low[0] + high[0]) / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(low[1] - footing, high[1] + heading))
    axes.set_axis_off()
    return figure, axes


def _chosen(scene: Scene) -> Names:
    result = scene.result
    return measured_in(result) if isinstance(result, SequentialAdjustment) else result.variables


def _title(scene: Scene) -> str:
    result = scene.result
    query = query_of(scene.result)
    names = listed([label(query.graph.labels.get(name, name), 30) for name in _chosen(scene)], _MOST_IN_TITLE)
    if isinstance(result, SequentialAdjustment):
        title = f"Measure {names}, stage by stage" if names else "Measure no covariate"
    else:
        title = f"Adjust for {names or 'nothing'}"
    return f"{title} (cost {query.costs.shown(label(result.cost, 24))})" if query.costs.stated else title


def _remarks(scene: Scene, fees: dict[str, Fee]) -> list[str]:
    result = scene.result
    graph = query_of(result).graph
    total = len(graph.nodes) - sum(len(members) - 1 for members in graph.groups.values())
    effect = "direct effect" if query_of(result).effect == "direct" else "effect"
    has_effect = (
        has_causal_path(result) if isinstance(result, SequentialAdjustment) else result.has_causal_path
    )
    remarks = [] if has_effect else [f"The graph implies no {effect}."]
    if len(scene.shown) < total:
        in_view = graph.vertices([graph.drawn_names[vertex] for vertex in scene.shown], "the picture")
        drawn = len(set(graph.names(in_view)).intersection(_chosen(scene)))
        chosen = len(_chosen(scene))
        whole = "sequence" if isinstance(result, SequentialAdjustment) else "set"
        remarks.append(
            f"Showing the {len(scene.shown)} of {total:,} variables nearest the answer"
            + ("." if drawn == chosen else f", with {drawn} of the {chosen:,} in the {whole}.")
        )
    if fees:
        shown = query_of(result).costs.shown
        each = [
            f"{letter} = {shown(_amount(fee.cost))} ({label(fee.name, 30)})" for letter, fee in fees.items()
        ]
        remarks.append(f"Fees, each paid once: {', '.join(each)}.")
    return remarks


def _legend(scene: Scene) -> list[Any]:
    used = {arrow.kind for arrow in scene.arrows} - {"other"}
    handles: list[Any] = [Patch(label=role, **style) for role, style in _BOXES.items() if role in scene.roles]
    for kind in filter(used.__contains__, _EDGES):
        marker = "o" if kind == "edge mark unknown" else ""
        handles.append(Line2D([], [], label=kind, marker=marker, markerfacecolor="white", **_EDGES[kind]))
    return handles


def _draw_arrow(axes: Any, arrow: Arrow, curve: Floats) -> None:
    style = _EDGES[arrow.kind]
    for end, (tip, before) in zip(arrow.ends, (curve[:2], curve[:-3:-1]), strict=True):
        inward = (before - tip) / (np.linalg.norm(before - tip) + 1e-12)
        if end == CIRCLE:
            look = {"facecolor": "white", "edgecolor": style["color"], "linewidth": 0.8, "zorder": 3.5}
            axes.add_patch(Circle(tuple(tip + _RADIUS * inward), _RADIUS, **look))
    start = "<|" if arrow.ends[0] == HEAD else ""
    finish = "|>" if arrow.ends[1] == HEAD else ""
    shape = f"{start}-{finish}"
    axes.add_patch(FancyArrowPatch(path=Path(curve), arrowstyle=shape, mutation_scale=10, **style))


def _draw_absent(axes: Any, number: int, centres: Floats, sizes: Floats) -> None:
    """A straight arrow from border to border, behind the boxes. Its group has the id ``absent-number``."""
    step = centres[1] - centres[0]
    inside = (sizes / 2 / np.maximum(abs(step), 1e-9)).min(axis=1)
    ends = (tuple(centres[0] + inside[0] * step), tuple(centres[1] - inside[1] * step))
    style = {"arrowstyle": "->", "mutation_scale": 8, "zorder": 0.5, "gid": f"absent-{number}", **_ABSENT}
    axes.add_patch(FancyArrowPatch(ends[0], ends[1], **style))


def _draw_box(axes: Any, vertex: int, centre: Floats, size: Floats, role: str, name: str, note: str) -> None:
    x, y = centre - size / 2
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_patch(
        FancyBboxPatch((x, y), size[0], size[1], shape, zorder=3, gid=f"box-{vertex}", **_BOXES[role])
    )
    text = {"ha": "center", "va": "center", "zorder": 4, "color": "white" if role == "treatment" else INK}
    weight = "bold" if role in ("treatment", "outcome", "adjust for", "measure", "censoring") else "normal"
    hatched = "hatch" in _BOXES[role]
    look = {"weight": weight, "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1} if hatched else None}
    lift = 0.06 * len(note.splitlines())
    axes.text(centre[0], centre[1] + lift, name, size=_NAME_POINTS, gid=f"name-{vertex}", **look, **text)
    if note:
        axes.text(centre[0], y + 0.04 + lift, note, size=_NOTE_POINTS, **text)
