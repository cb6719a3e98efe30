"""Validity in every reading of the uncertain edges.

A *reading* gives each uncertain edge a direction, without making a cycle. An absent edge needs no reading of
its own, because a valid set stays valid when an edge goes.

All readings are searched at once. A set of readings is a Python integer with one bit for each, so that the
search for open paths is the usual one, with ``&`` and ``|`` in place of ``and`` and ``or``. With too many
edges for that, the readings are a random sample. A sample can show that a set is invalid. That one is valid
is then shown in the graph that holds every edge in both directions, which has all the paths of every reading.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...aliases import Floats, Ints, Mask, VertexPair
from ...errors import OptadjError
from ...graph.causal_graph import CausalGraph
from ...graph.sweeps import as_ints, joined, mask_of, members
from ...messages import compose
from ..query.query import Query
from .backdoor import BackdoorGraph, backdoor_graph
from .paths import open_path

Arcs = dict[int, list[tuple[int, int]]]
"""For each vertex, the vertices one step on, each with the readings that have that step."""
Reached = dict[int, int]
"""For each vertex, the readings in which a search reaches it."""

ALWAYS_EXACT = 12
"""Up to this many edges that can matter, all readings are searched in a graph of any size."""
MOST_EXACT = 16
# A search keeps a few sets of readings for each vertex. This many bits take 32 MB.
_MOST_BITS = 2**28
_SAMPLED_READINGS = 1024
_MOST_SAMPLED_NUMBERS = 2**24


class Readings:
    """The readings of those uncertain edges that can matter to a query, and to sets that hold ``also``."""

    def __init__(self, query: Query, also: Ints | None = None) -> None:
        self.query = query
        graph = query.graph
        ends = joined(query.treatments, query.outcomes, query.required, query.selection)
        ends = graph.with_fellows((ends if also is None else joined(ends, also)).tolist())
        self.relevant = graph.in_both_directions.parents.reach(ends)
        """The vertices that may be ancestors of the query's. No open path leaves them."""
        self.edges = [pair for pair in graph.uncertain_pairs if self.relevant[list(pair)].all()]
        count = len(self.edges)
        self.is_complete = count <= ALWAYS_EXACT or (
            count <= MOST_EXACT and 2**count * int(self.relevant.sum()) <= _MOST_BITS
        )
        is_forward = _list_directions(count) if self.is_complete else self._sample_directions()
        self._forward: list[int] = [_pack(row) for row in is_forward]
        listed = (1 << is_forward.shape[1]) - 1

        kept = self.relevant[graph.heads]
        arcs = [
            (*arc, listed) for arc in zip(graph.tails[kept].tolist(), graph.heads[kept].tolist(), strict=True)
        ]
        doubted = [
            arc
            for (first, second), forward in zip(self.edges, self._forward, strict=True)
            for arc in ((first, second, forward), (second, first, listed & ~forward))
        ]
        self._arcs: list[tuple[int, int, int]] = arcs + [
            (*arc, readings) for tail, head, readings in doubted for arc in graph.expand_arc(tail, head)
        ]
        self._children, self._parents = _index(self._arcs)
        self.all: int = listed
        """The readings that have no cycle."""
        if self.is_complete:
            for tail, head, readings in doubted:
                self.all &= ~_spread({head: readings}, self._children)[tail]

    def _sample_directions(self) -> Mask:
        """Each reading follows a random order of the vertices that agrees with the arrows."""
        import networkx as nx

        graph = self.query.graph
        vertices = members(self.relevant).tolist()
        dag = nx.DiGraph((parent, vertex) for vertex in vertices for parent in graph.parents[vertex])
        dag.add_nodes_from(vertices)
        rng = np.random.default_rng(0)
        count = max(1, min(_SAMPLED_READINGS, _MOST_SAMPLED_NUMBERS // len(vertices)))
        times: dict[int, Floats] = {}
        for vertex in nx.topological_sort(dag):
            latest = np.max([np.zeros(count), *(times[parent] for parent in dag.pred[vertex])], axis=0)
            # Waiting times of very different lengths let a vertex come early or late, whatever its depth.
            times[vertex] = latest + np.exp(3 * rng.normal(size=count))
        return np.array([times[first] < times[second] for first, second in self.edges])

    def with_arc(self, tail: int, head: int) -> int:
        """The readings in which an uncertain edge runs this way."""
        if (tail, head) in self.edges:
            return self.all & self._forward[self.edges.index((tail, head))]
        return self.all & ~self._forward[self.edges.index((head, tail))]

    def list_arcs(self, readings: int) -> list[VertexPair]:
        """The directions in the first of these readings."""
        first = readings & -readings
        pairs = zip(self.edges, self._forward, strict=True)
        return [(one, other) if forward & first else (other, one) for (one, other), forward in pairs]

    @cached_property
    def _causal(self) -> Reached:
        query = self.query
        treatments = set(query.treatments.tolist())
        if query.effect == "direct":
            (outcome,) = query.outcomes.tolist()
            direct = [readings for parent, readings in self._parents[outcome] if parent in treatments]
            return defaultdict(int, {outcome: _unite(direct) & self.all})
        above = _spread(
            self._start_at(query.outcomes), self._parents, lambda vertex: 0 if vertex in treatments else -1
        )
        below = _spread(self._start_at(query.treatments), self._children, above.__getitem__)
        return defaultdict(int, {vertex: below[vertex] for vertex in below.keys() - treatments})

    @cached_property
    def _forbidden(self) -> Reached:
        starts = self._start_at(self.query.outcomes) if self.query.effect == "direct" else self._causal
        return _spread(starts, self._children)

    @cached_property
    def _backdoor_arcs(self) -> tuple[Arcs, Arcs]:
        treatments = set(self.query.treatments.tolist())
        return _index(
            (tail, head, readings & ~self._causal[head] if tail in treatments else readings)
            for tail, head, readings in self._arcs
        )

    def _start_at(self, vertices: Ints) -> Reached:
        return dict.fromkeys(vertices.tolist(), self.all)

    def mark_forbidden(self, among: int) -> Mask:
        """The treatments, and the relevant vertices that one of these readings forbids."""
        found = as_ints(vertex for vertex, readings in self._forbidden.items() if readings & among)
        return mask_of(len(self.relevant), joined(found, self.query.treatments))

    def find_failures(self, chosen: Mask) -> int:
        """The readings in which the set holds a forbidden variable, or leaves a non-causal path open."""
        query = self.query
        given = set(joined(members(chosen), query.conditioned).tolist())
        size = len(self.relevant)
        children, parents = self._backdoor_arcs
        # As in `paths`, state v has come from a child, and state size + v from a parent.
        steps: Arcs = defaultdict(list)
        for vertex in members(self.relevant).tolist():
            down = [(size + child, readings) for child, readings in children[vertex]]
            if vertex in given:
                steps[size + vertex] = parents[vertex]
            else:
                steps[vertex], steps[size + vertex] = [*parents[vertex], *down], down
        is_whole = query.population == "all"
        sinks = joined(query.treatments, query.selection) if is_whole else query.treatments
        reached = _spread(self._start_at(sinks), steps)
        open_ = [reached[state] for outcome in query.outcomes.tolist() for state in (outcome, size + outcome)]
        return _unite([*open_, *(self._forbidden[vertex] for vertex in given)])

    def is_sure_of(self, chosen: Mask) -> bool:
        """Whether the set is proved to be valid in every reading."""
        if self.is_complete:
            return not self.find_failures(chosen)
        return _is_valid(backdoor_graph(in_both_directions(self.query)), chosen)

    def as_backdoor(self) -> BackdoorGraph:
        """For a result or a picture: what is causal or forbidden in any reading. It lacks some paths."""
        causal = as_ints(vertex for vertex, readings in self._causal.items() if readings)
        certain = backdoor_graph(in_reading(self.query, []))
        forbidden = self.query.graph.children.reach(
            members(self.mark_forbidden(self.all) & ~certain.is_treatment)
        )
        return replace(
            certain,
            query=self.query,
            causal=mask_of(len(self.relevant), causal),
            forbidden=certain.forbidden | forbidden,
        )


def summarise_backdoor(query: Query) -> BackdoorGraph:
    """The back-door graph, or with uncertain edges what `Readings.as_backdoor` gives."""
    return Readings(query).as_backdoor() if query.graph.uncertain_edges else backdoor_graph(query)


def in_reading(query: Query, arcs: Sequence[VertexPair]) -> Query:
    """The query with these directions. The other uncertain edges are absent."""
    return replace(query, graph=query.graph.settled(arcs))


def in_both_directions(query: Query) -> Query:
    return replace(query, graph=query.graph.in_both_directions)


def find_harmful_arcs(query: Query, chosen: Ints) -> list[VertexPair] | None:
    """Directions with which the set is invalid, none of them needless; None if it is valid in every reading.

    An edge that is added never makes a set valid. So the set is invalid in each reading that has these.
    """
    readings = Readings(query, chosen)
    given = mask_of(query.graph.size, chosen)
    failures = readings.find_failures(given)
    if not failures:
        if readings.is_sure_of(given):
            return None
        raise OptadjError(
            f"{len(readings.edges)} uncertain edges can matter to this set, which is too many to try each "
            "reading. It is valid in those that were tried, but is not proved valid in all. Give some of the "
            "edges a direction."
        )

    def is_harmful(arcs: list[VertexPair]) -> bool:
        return not _is_valid(backdoor_graph(in_reading(query, arcs)), given)

    # The shortest start of the list that does harm ends in an arc that is needed. Bisection finds it.
    needed: list[VertexPair] = []
    rest = readings.list_arcs(failures)
    while count := bisect_left(range(len(rest)), True, key=lambda at: is_harmful(needed + rest[:at])):
        *rest, last = rest[:count]
        needed.insert(0, last)
    return needed


def describe_arcs(graph: CausalGraph, arcs: Iterable[VertexPair]) -> str:
    names = graph.drawn_names
    return " and ".join(f"{names[tail]} causes {names[head]}" for tail, head in arcs)


def require_supported(query: Query) -> None:
    if query.effect == "natural":
        raise OptadjError(compose("`effect='natural'` is not supported with uncertain edges."))
    if query.population == "all" and len(query.selection):
        raise OptadjError(compose("`population='all'` is not supported with uncertain edges."))


def _is_valid(backdoor: BackdoorGraph, chosen: Mask) -> bool:
    is_forbidden = backdoor.forbidden[chosen].any() or backdoor.forbidden[backdoor.query.conditioned].any()
    return not is_forbidden and open_path(backdoor, chosen) is None


def _list_directions(count: int) -> Mask:
    """Every choice of directions, as the columns of an array of shape (count, 2^count)."""
    return np.asarray((np.arange(2**count) >> np.arange(count)[:, None]) % 2 == 0)


def _pack(bits: Mask) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _unite(sets: Iterable[int]) -> int:
    union = 0
    for each in sets:
        union |= each
    return union


def _index(arcs: Iterable[tuple[int, int, int]]) -> tuple[Arcs, Arcs]:
    """The arcs by their tails, and by their heads."""
    children: Arcs = defaultdict(list)
    parents: Arcs = defaultdict(list)
    for tail, head, readings in arcs:
        children[tail].append((head, readings))
        parents[head].append((tail, readings))
    return children, parents


def _spread(starts: Reached, arcs: Arcs, may_enter: Callable[[int], int] = lambda vertex: -1) -> Reached:
    """Follow the arcs until nothing changes. ``may_enter`` gives readings, and -1 has every bit."""
    reached = defaultdict(int, starts)
    queue = deque(starts)
    while queue:
        vertex = queue.popleft()
        for other, readings in arcs[vertex]:
            new = reached[vertex] & readings & may_enter(other) & ~reached[other]
            if new:
                reached[other] |= new
                queue.append(other)
    return reached
