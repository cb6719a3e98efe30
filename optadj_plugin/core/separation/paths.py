"""D-connection and the paths that witness it, by a search over (vertex, direction) states.

State ``v`` means "at v, having come from a child or started here". State ``size + v`` means "at v, having
come from a parent". A shortest walk between states never repeats a vertex, so it is a path.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise

import numpy as np

from ...aliases import Ints, Mask
from ...graph.causal_graph import CausalGraph
from ...graph.drawing import trace_as_drawn
from ...graph.names import chained
from ...graph.sweeps import Adjacency, joined, mask_of, members
from ..query.query import Query
from .backdoor import BackdoorGraph
from .connection import STEPS, UP


class Path(tuple[Hashable, ...]):
    """The variables along a path. ``arrows`` holds the edges between them, and ``str()`` shows both."""

    arrows: tuple[str, ...]
    as_drawn: str | None = None
    """The same path through the user's own groups and loops, if the graph has any."""

    def __new__(cls, names: Iterable[Hashable], arrows: Iterable[str], as_drawn: str | None = None) -> Path:
        path = super().__new__(cls, names)
        path.arrows = tuple(arrows)
        path.as_drawn = as_drawn
        return path

    def __str__(self) -> str:
        return self.as_drawn or chained(self, self.arrows)

    def __repr__(self) -> str:
        return f"Path({self})"


def directed_path(graph: CausalGraph, vertices: list[int]) -> Path:
    return _make_path(graph, [graph.nodes[vertex] for vertex in vertices], ["->"] * (len(vertices) - 1))


def _make_path(graph: CausalGraph, names: list[Hashable], arrows: list[str]) -> Path:
    is_transformed = bool(graph.marks.drawn_edges)
    return Path(
        names, arrows, chained(*trace_as_drawn(graph.marks, names, arrows)) if is_transformed else None
    )


def connected(graph: CausalGraph, starts: Ints, given: Mask) -> Mask:
    """The vertices that an open path joins to ``starts``, given the conditioned ones."""
    from_child, from_parent = arrivals(graph.size, graph.tails, graph.heads, starts, given)
    return from_child | from_parent


def arrivals(size: int, tails: Ints, heads: Ints, starts: Ints, given: Mask) -> tuple[Mask, Mask]:
    """Where an open path along these edges starts or arrives from a child, and where from a parent."""
    reached = _steps(size, tails, heads, blocking=given, opening=given).reach(starts)
    return reached[:size], reached[size:]


def no_worse(query: Query, one: Mask, other: Mask) -> bool:
    """What ``one`` lacks says nothing of the outcome, and what it adds says nothing of the treatment."""
    graph = query.graph
    selected = mask_of(query.graph.size, query.selection)
    one = one | selected
    other = other | selected
    informative = connected(graph, query.outcomes, one | mask_of(graph.size, query.treatments))
    predictive = connected(graph, query.treatments, other)
    return not (informative & other & ~one).any() and not (predictive & one & ~other).any()


def open_path(backdoor: BackdoorGraph, given: Mask, *, avoiding: Mask | None = None) -> Path | None:
    """A shortest non-causal path from a sink to the outcome that is open given the conditioned vertices.

    The path passes a vertex in ``avoiding`` only as a collider.
    """
    query = backdoor.query
    graph = backdoor.query.graph
    size = graph.size
    given = given | mask_of(size, query.conditioned)
    blocking = given if avoiding is None else given | avoiding
    steps = _steps(size, *backdoor.edges, blocking=blocking, opening=graph.parents.reach(members(given)))
    states = steps.shortest_path(backdoor.sinks, np.tile(mask_of(size, query.outcomes), 2))
    if states is None:
        return None
    names = [graph.nodes[states[0]]]
    arrows = []
    for before, state in pairwise(states):
        if state % size < len(graph.nodes):
            names.append(graph.nodes[state % size])
            if before % size >= len(graph.nodes):
                arrows.append("<->")
            else:
                arrows.append("<-" if state < size else "->")
    return _make_path(graph, names, arrows)


def _steps(size: int, parents: Ints, children: Ints, *, blocking: Mask, opening: Mask) -> Adjacency:
    tails = []
    heads = []
    for step in STEPS:
        here, there = (children, parents) if step.leaving == UP else (parents, children)
        possible = opening[here] if step.if_given else ~blocking[here]
        tails.append(here[possible] + step.arriving * size)
        heads.append(there[possible] + step.leaving * size)
    return Adjacency.from_arcs(2 * size, joined(*tails), joined(*heads))
