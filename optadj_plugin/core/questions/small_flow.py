"""The cut of `network.cheapest_separator`, by augmenting paths on bit sets, for cuts of a few vertices.

No network is built. Each vertex has an entry and an exit, joined by an arc that holds its weight, and an exit
leads without limit to the entries of all that share a family with it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ...graph.bitsets import Bits, Relatives, union

_MOST_PATHS = 48
"""Each path takes a search of its own, so a wide cut is left to OR-Tools."""

Layers = list[tuple[Bits, Bits]]
"""The entries and the exits that each step of a search reaches first."""


@dataclass(slots=True)
class _Route:
    """An augmenting path."""

    crossed: list[int]
    """The vertices that it passes from entry to exit."""
    used: list[tuple[int, int]]
    """The steps from an exit to an entry that it adds flow to."""
    undone: list[tuple[int, int]]
    """Those that it takes backwards."""


class SmallFlow:
    """A flow over the ``live`` vertices, in the moral graph of the ``kept``. The ``free`` weigh nothing."""

    def __init__(
        self, relatives: Relatives, weights: Sequence[int], kept: Bits, live: Bits, free: Bits
    ) -> None:
        self._children = relatives.children
        self._family = relatives.family
        self._weights = weights
        self._kept = kept
        self._live = live
        self._free = free
        self._full = free & live
        self._through: defaultdict[int, int] = defaultdict(int)
        self._along: dict[tuple[int, int], int] = {}

    def cut_nearest(self, outcome_side: Bits, treatment_side: Bits) -> Bits | None:
        """None if it takes too many paths. The flow starts at the treatment's side, usually the narrower."""
        for _ in range(_MOST_PATHS):
            layers, cut = self._search(treatment_side, outcome_side, forwards=True)
            if cut is None:
                self._send(self._trace(layers, outcome_side))
            elif cut == self._full and not cut & self._free:
                # Every minimum cut is made of full vertices, so there is no other.
                return cut
            else:
                return self._search(outcome_side, 0, forwards=False)[1]
        return None

    def _search(self, starts: Bits, goals: Bits, *, forwards: bool) -> tuple[Layers, Bits | None]:
        """A breadth-first search of the residual network, and the cut that stops it short of the goals."""
        children = self._children
        family = self._family
        unopened = self._kept
        back = [(1 << edge[forwards], 1 << edge[not forwards]) for edge in self._along]
        layers = []
        entries = starts
        entered = 0
        left = 0
        while entries:
            entered |= entries
            exits = entries & ~self._full
            for entry, exit_ in back:
                if entry & entries:
                    exits |= exit_
            exits &= ~left
            layers.append((entries, exits))
            if exits & goals:
                return layers, None
            left |= exits
            families = (exits | union(children, exits)) & unopened
            unopened ^= families
            entries = union(family, families) & self._live & ~entered
        return layers, entered & ~left

    def _trace(self, layers: Layers, goals: Bits) -> _Route:
        """A path through the layers, found by walking back from a goal."""
        route = _Route([], [], [])
        entry = None
        for entries, exits in reversed(layers):
            if entry is None:
                exit_ = (goals & exits).bit_length() - 1
            else:
                neighbours = self._family[entry] | union(self._family, self._children[entry] & self._kept)
                exit_ = (neighbours & exits).bit_length() - 1
                route.used.append((exit_, entry))
            was_crossed = (entries & ~self._full) >> exit_ & 1
            if was_crossed:
                entry = exit_
                route.crossed.append(entry)
            else:
                entry = next(head for tail, head in self._along if tail == exit_ and entries >> head & 1)
                route.undone.append((exit_, entry))
        return route

    def _send(self, route: _Route) -> None:
        """Send all that the path can carry."""
        weights = self._weights
        through = self._through
        along = self._along
        room = [weights[vertex] - through[vertex] for vertex in route.crossed]
        amount = min(room + [along[edge] for edge in route.undone])
        for vertex in route.crossed:
            through[vertex] += amount
            if through[vertex] == weights[vertex]:
                self._full |= 1 << vertex
        for edge in route.used:
            along[edge] = along.get(edge, 0) + amount
        for edge in route.undone:
            along[edge] -= amount
            if not along[edge]:
                del along[edge]
