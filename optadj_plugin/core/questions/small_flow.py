"""The cut of `network.cheapest_separator`, by augmenting paths on bit sets, for cuts of a few vertices.

No network is built. Each vertex has an entry and an exit, joined by an arc that holds its weight, and an exit
leads without limit to the entries of all that share a family with it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ...graph.bitsets import Bits, Relatives, union

_MOST_PATHS = 48
"""Each path takes a search of its own, so a wide cut is left to OR-Tools."""

Layers = list[tuple[Bits, Bits]]
"""The entries and the exits that each step of a search reaches first."""


class SmallFlow:
    """A flow over the ``live`` vertices, in the moral graph of the ``kept``. The ``free`` weigh nothing."""

    def __init__(
        self, relatives: Relatives, weights: Sequence[int], kept: Bits, live: Bits, free: Bits
    ) -> None:
        self._children, self._family, self._weights = relatives.children, relatives.family, weights
        self._kept, self._live, self._free, self._full = kept, live, free, free & live
        self._through: defaultdict[int, int] = defaultdict(int)
        self._along: dict[tuple[int, int], int] = {}

    def cut_nearest(self, outcome_side: Bits, treatment_side: Bits) -> Bits | None:
        """None if it takes too many paths. The flow starts at the treatment's side, usually the narrower."""
        for _ in range(_MOST_PATHS):
            layers, cut = self._search(treatment_side, outcome_side, forwards=True)
            if cut is None:
                self._augment(layers, outcome_side)
            elif cut == self._full and not cut & self._free:
                # Every minimum cut is made of full vertices, so there is no other.
                return cut
            else:
                return self._search(outcome_side, 0, forwards=False)[1]
        return None

    def _search(self, starts: Bits, goals: Bits, *, forwards: bool) -> tuple[Layers, Bits | None]:
        """A breadth-first search of the residual network, and the cut that stops it short of the goals."""
        children, family, unopened = self._children, self._family, self._kept
        back = [(1 << edge[forwards], 1 << edge[not forwards]) for edge in self._along]
        layers, entries, entered, left = [], starts, 0, 0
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

    def _augment(self, layers: Layers, goals: Bits) -> None:
        """Walk back from a goal, and send all that the path can carry."""
        weights, through, along = self._weights, self._through, self._along
        crossed, undone, used = [], [], []
        wanted, entry = goals, None
        for entries, exits in reversed(layers):
            if entry is not None:
                wanted = self._family[entry] | union(self._family, self._children[entry] & self._kept)
            exit_ = (wanted & exits).bit_length() - 1
            if entry is not None:
                used.append((exit_, entry))
            if (entries & ~self._full) >> exit_ & 1:
                crossed.append(entry := exit_)
            else:
                entry = next(head for tail, head in along if tail == exit_ and entries >> head & 1)
                undone.append((exit_, entry))
        amount = min(
            [weights[vertex] - through[vertex] for vertex in crossed] + [along[edge] for edge in undone]
        )
        for vertex in crossed:
            through[vertex] += amount
            if through[vertex] == weights[vertex]:
                self._full |= 1 << vertex
        for edge in used:
            along[edge] = along.get(edge, 0) + amount
        for edge in undone:
            along[edge] -= amount
            if not along[edge]:
                del along[edge]
