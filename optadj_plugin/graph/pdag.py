"""Partially directed graphs: CPDAGs, and CPDAGs with some edges oriented by background knowledge.

Such a graph stands for its members: the DAGs with its skeleton, its arrows and no further v-structure.
If no member has a causal path that leaves the treatment along an edge that the graph leaves undirected,
all members have the same valid adjustment sets, so any one of them answers for all.

References
----------
Perkovic, Kalisch and Maathuis (2017), "Interpreting and using CPDAGs with background knowledge".
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Iterable

from ..aliases import Names, VertexPair
from ..errors import GraphError
from .ends import UNDIRECTED, Ends
from .names import listed


class Pattern:
    """A partially directed graph, closed under Meek's rules, with one of its members."""

    kind = "pdag"

    def __init__(self, nodes: Names, arcs: Iterable[VertexPair], undirected: Iterable[VertexPair]) -> None:
        self.undirected = frozenset(undirected)
        self._parents: defaultdict[int, set[int]] = defaultdict(set)
        self._children: defaultdict[int, set[int]] = defaultdict(set)
        self._loose: defaultdict[int, set[int]] = defaultdict(set)
        self._adjacent: defaultdict[int, set[int]] = defaultdict(set)
        for tail, head in arcs:
            self._orient(tail, head)
            self._adjacent[tail].add(head)
            self._adjacent[head].add(tail)
        for first, second in sorted(self.undirected):
            if second in self._adjacent[first]:
                raise GraphError(f"{nodes[first]} and {nodes[second]} are joined by both an arrow and --.")
            for table in (self._loose, self._adjacent):
                table[first].add(second)
                table[second].add(first)
        self.member = self._extend(nodes)
        self.uncertain: dict[VertexPair, Ends] = {
            arc: UNDIRECTED for arc in self.member if (min(arc), max(arc)) in self.undirected
        }
        """The member's arcs that the graph leaves undirected."""
        self._close()

    def arrow(self, first: int, second: int) -> str:
        return "--"

    def edges_to_orient(self, treatments: Collection[int], outcomes: Collection[int]) -> list[VertexPair]:
        """The undirected edges by which a causal path leaves a treatment in some member."""
        return [
            (treatment, neighbour)
            for treatment in treatments
            for neighbour in sorted(self._loose[treatment].difference(treatments))
            if not self._possible_descendants(neighbour, {*treatments, *self._parents[treatment]}).isdisjoint(
                outcomes
            )
        ]

    def possible_descendants(self, vertices: Iterable[int]) -> set[int]:
        """The vertices that descend from one of the given ones in some member."""
        return set().union(*(self._possible_descendants(vertex, set()) for vertex in vertices))

    def _possible_descendants(self, start: int, avoid: set[int]) -> set[int]:
        # A path without a shortcut is directed in some member as soon as none of its arrows points back.
        # Each arc leaves `unused` once, which keeps the search near linear.
        unused: dict[int, set[int]] = {}
        queue = deque([(-1, start)])
        while queue:
            previous, vertex = queue.popleft()
            if vertex not in unused:
                unused[vertex] = (self._children[vertex] | self._loose[vertex]) - avoid
            steps = unused[vertex] - self._adjacent.get(previous, set()) - {previous}
            unused[vertex] -= steps
            queue.extend((vertex, step) for step in steps)
        return set(unused)

    def _orient(self, tail: int, head: int) -> None:
        self._children[tail].add(head)
        self._parents[head].add(tail)
        self._loose[tail].discard(head)
        self._loose[head].discard(tail)

    def _extend(self, nodes: Names) -> list[VertexPair]:
        """One member, by Dor and Tarsi's method: keep removing a vertex that can be a sink."""
        adjacent = {vertex: set(others) for vertex, others in sorted(self._adjacent.items())}
        children_left = {vertex: len(self._children[vertex]) for vertex in adjacent}
        queue = deque(adjacent)
        queued = set(adjacent)
        member: list[VertexPair] = []
        while queue:
            vertex = queue.popleft()
            queued.remove(vertex)
            around = adjacent[vertex]
            if children_left[vertex] or any(
                len(around & adjacent[other]) < len(around) - 1
                for other in around
                if other in self._loose[vertex]
            ):
                continue
            for other in sorted(adjacent.pop(vertex)):
                member.append((other, vertex))
                adjacent[other].remove(vertex)
                children_left[other] -= other in self._parents[vertex]
                if other not in queued:
                    queued.add(other)
                    queue.append(other)
        if adjacent:
            stuck = [
                f"{nodes[first]} -- {nodes[second]}"
                for first, second in sorted(self.undirected)
                if first in adjacent and second in adjacent
            ]
            raise GraphError(
                f"The partially directed graph represents no DAG: every way to orient {listed(stuck)} makes "
                "a cycle or a new v-structure. Structure learning can do this on noisy data. "
                "Orient or remove some of these edges."
            )
        return sorted(member)

    def _close(self) -> None:
        """Orient every edge that has one direction in all members."""
        pending = {vertex for vertex, others in self._loose.items() if others}
        while pending:
            vertex = pending.pop()
            heads = [other for other in list(self._loose[vertex]) if self._forced(vertex, other)]
            for head in heads:
                self._orient(vertex, head)
            for head in heads:
                pending.update((vertex, head), self._loose[head])
            if heads:
                pending.update(self._loose[vertex])

    def _forced(self, tail: int, head: int) -> bool:
        """Whether one of Meek's four rules turns ``tail -- head`` into ``tail -> head``."""
        adjacent = self._adjacent
        parents = self._parents
        loose = self._loose[tail]
        if not parents[tail] <= adjacent[head] or not self._children[tail].isdisjoint(parents[head]):
            return True
        between = loose & parents[head]
        if any(len(between - adjacent[other]) > 1 for other in between):
            return True
        return any((parents[other] & loose) - adjacent[head] for other in between)
