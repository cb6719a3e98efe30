"""What a picture of a result shows: which variables, in which roles, and which edges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from ..aliases import Ints
from ..core.answers.result import AdjustmentResult, query_of
from ..core.answers.sequence import SequentialAdjustment, measured_in, regime_of
from ..core.separation.backdoor import BackdoorGraph, backdoor_graph
from ..core.separation.paths import open_path
from ..core.separation.readings import summarise_backdoor
from ..graph.ends import BIDIRECTED, ENDS, FORWARD, UNDIRECTED, Ends
from ..graph.sweeps import mask_of

_MOST_WHOLE = 60
_MOST_IN_PART = 30
_MOST_EDGES = 200


class Arrow(NamedTuple):
    between: tuple[int, int]
    """Positions among the shown vertices."""
    kind: str
    ends: Ends


class Scene(NamedTuple):
    result: AdjustmentResult | SequentialAdjustment
    shown: list[int]
    roles: list[str]
    arrows: list[Arrow]
    absent: tuple[tuple[int, int], ...] = ()
    """Critical absent edges, between positions among the shown vertices."""


def scene_of(result: AdjustmentResult, also: Iterable[Hashable] = ()) -> Scene:
    """``also`` names variables to keep in view if the graph is too large to show whole."""
    backdoor = summarise_backdoor(query_of(result))
    chosen, more = (backdoor.query.graph.vertices(names, "the result") for names in (result.variables, also))
    shown = _shown(backdoor, _nearest_the_answer(backdoor, chosen, more), chosen)
    roles = [_role(backdoor, chosen, vertex) for vertex in shown]
    arrows = sorted(_arrows(backdoor, shown), key=lambda arrow: arrow.ends == BIDIRECTED)
    return Scene(result, shown, roles, arrows)


def scene_of_sequence(sequence: SequentialAdjustment) -> Scene:
    """Of a graph that is too large to show whole, the outcome and the first stages are kept in view."""
    regime = regime_of(sequence)
    graph = regime.query.graph
    backdoor = backdoor_graph(regime.query)
    chosen = graph.vertices(measured_in(sequence), "the sequence")
    in_order = [name for stage in sequence.stages for name in (stage.before, *stage.variables)]
    shown = _shown(backdoor, graph.vertices([*sequence.outcome, *in_order], "the sequence").tolist(), chosen)
    # A variable on a causal path is not forbidden here, since a later stage may use it.
    renamed = {"adjust for": "measure", "forbidden": "not chosen"}
    roles = ["censoring" if each in regime.censoring else _role(backdoor, chosen, each) for each in shown]
    arrows = sorted(_arrows(backdoor, shown), key=lambda arrow: arrow.ends == BIDIRECTED)
    return Scene(sequence, shown, [renamed.get(role, role) for role in roles], arrows)


def with_absent(scene: Scene, edges: Iterable[tuple[Hashable, Hashable]]) -> Scene:
    graph = query_of(scene.result).graph
    boxes = {graph.drawn_names[vertex]: at for at, vertex in enumerate(scene.shown)}
    groups = graph.marks.find_groups()
    position = boxes | {member: boxes[group] for member, group in groups.items() if group in boxes}
    shown = (
        (position[cause], position[effect])
        for cause, effect in edges
        if cause in position and effect in position and position[cause] != position[effect]
    )
    return scene._replace(absent=tuple(islice(dict.fromkeys(shown), _MOST_EDGES)))


def _role(backdoor: BackdoorGraph, chosen: Ints, vertex: int) -> str:
    query = backdoor.query
    tests = {
        "treatment": backdoor.is_treatment[vertex],
        "outcome": vertex in query.outcomes,
        "adjust for": vertex in chosen,
        "mediator": vertex in query.mediators,
        "selection": vertex in query.selection,
        "latent": query.latent[vertex],
        "forbidden": backdoor.forbidden[vertex],
    }
    return next((role for role, applies in tests.items() if applies), "not chosen")


def _arrows(backdoor: BackdoorGraph, shown: list[int]) -> Iterator[Arrow]:
    graph = backdoor.query.graph
    if graph.marks.drawn_edges:
        yield from _arrows_as_drawn(backdoor, shown)
        return
    position = {vertex: at for at, vertex in enumerate(shown)}
    for first, second in graph.uncertain_pairs:
        if first in position and second in position:
            yield Arrow((position[first], position[second]), "uncertain edge", UNDIRECTED)
    for head in shown:
        for tail in graph.parents[head]:
            if tail >= len(graph.nodes):
                first, second = graph.children[tail]
                if head == second and first in position:
                    yield Arrow((position[first], position[head]), "unmeasured confounder", BIDIRECTED)
            elif tail in position:
                ends = graph.pattern.uncertain.get((tail, head), FORWARD) if graph.pattern else FORWARD
                kinds = {FORWARD: _judge_arc(backdoor, tail, head), UNDIRECTED: "direction unknown"}
                yield Arrow((position[tail], position[head]), kinds.get(ends, "edge mark unknown"), ends)


def _arrows_as_drawn(backdoor: BackdoorGraph, shown: list[int]) -> Iterator[Arrow]:
    graph = backdoor.query.graph
    position = {graph.drawn_names[vertex]: at for at, vertex in enumerate(shown)}
    for first, arrow, second in graph.marks.drawn_edges:
        if first in position and second in position and first != second:
            between = position[first], position[second]
            kinds = {"<->": "unmeasured confounder", "--": "uncertain edge"}
            kind = kinds.get(arrow) or _judge_arc(backdoor, shown[between[0]], shown[between[1]])
            yield Arrow(between, kind, ENDS[arrow])


def _judge_arc(backdoor: BackdoorGraph, tail: int, head: int) -> str:
    is_causal = backdoor.causal[head] and (backdoor.causal[tail] or backdoor.is_treatment[tail])
    return "causal path" if is_causal else "other"


def _shown(backdoor: BackdoorGraph, by_importance: Iterable[int], chosen: Ints) -> list[int]:
    """All boxes if they can be drawn legibly, else the most important ones."""
    graph = backdoor.query.graph
    behind = set()
    for members in graph.groups.values():
        vertices = graph.vertices(members, "the group").tolist()
        behind |= set(vertices) - {max(vertices, key=lambda vertex: vertex in chosen)}
    edges = len(graph.marks.drawn_edges) or graph.edge_count
    if len(graph.nodes) - len(behind) <= _MOST_WHOLE and edges <= _MOST_EDGES:
        return [vertex for vertex in range(len(graph.nodes)) if vertex not in behind]
    nearest = list(islice((vertex for vertex in by_importance if vertex not in behind), _MOST_IN_PART))
    later_ends = sorted(max(arrow.between) for arrow in _arrows(backdoor, nearest))
    return sorted(nearest[: later_ends[_MOST_EDGES]] if len(later_ends) > _MOST_EDGES else nearest)


def _nearest_the_answer(backdoor: BackdoorGraph, chosen: Ints, more: Ints) -> Iterator[int]:
    """Variables by importance: the query, the set, short paths that explain it, then their neighbours."""
    query = backdoor.query
    graph = backdoor.query.graph
    order = [
        *query.treatments.tolist(),
        *query.outcomes.tolist(),
        *query.mediators[:8].tolist(),
        *chosen[:24].tolist(),
        *more.tolist(),
    ]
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
