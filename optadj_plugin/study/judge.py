"""The validity of thousands of sets at once. Each vertex holds a Python integer with one bit a set."""

from __future__ import annotations

from graphlib import TopologicalSorter

import numpy as np

from ..core.separation.backdoor import BackdoorGraph
from ..graph.sweeps import Ints, Mask, members


class Judge:
    """Judges sets of some usable variables, given as rows of a matrix with a column for each."""

    def __init__(self, backdoor: BackdoorGraph, variables: Ints) -> None:
        self._backdoor, self._variables = backdoor, variables.tolist()
        kept = backdoor.keeping(variables).kept
        self._parents: dict[int, list[int]] = {vertex: [] for vertex in members(kept).tolist()}
        for parent, child in zip(*(ends.tolist() for ends in backdoor.edges), strict=True):
            if kept[child]:
                self._parents[child].append(parent)
        self._order = list(TopologicalSorter(self._parents).static_order())

    def valid(self, sets: Mask) -> Mask:
        return self._separating(self._bits(sets), len(sets))

    def completable(self, held: Mask, allowed: Mask) -> Mask:
        """Whether some valid set lies between the two. If one does, so do the allowed ancestors."""
        above, everyone = self._bits(held), (1 << len(held)) - 1
        above.update(dict.fromkeys(members(self._backdoor.kept).tolist(), everyone))
        for vertex in reversed(self._order):
            for parent in self._parents[vertex]:
                above[parent] |= above[vertex]
        return self._separating(
            {vertex: bits & above[vertex] for vertex, bits in self._bits(allowed).items()}, len(held)
        )

    def _bits(self, sets: Mask) -> dict[int, int]:
        bits, packed = dict.fromkeys(self._order, 0), np.packbits(sets.T, axis=1, bitorder="little")
        bits.update(
            zip(self._variables, (int.from_bytes(row.tobytes(), "little") for row in packed), strict=True)
        )
        return bits

    def _separating(self, given: dict[int, int], count: int) -> Mask:
        """Sweep the rules of d-connection up and down from the outcome until nothing changes."""
        backdoor, everyone, parents = self._backdoor, (1 << count) - 1, self._parents
        given.update(dict.fromkeys(members(backdoor.required).tolist(), everyone))
        passing = {vertex: everyone ^ bits for vertex, bits in given.items()}
        from_child, from_parent = dict.fromkeys(self._order, 0), dict.fromkeys(self._order, 0)
        from_child.update(dict.fromkeys(backdoor.query.outcomes.tolist(), everyone))
        before = None
        while from_parent != before:
            before = dict(from_parent)
            for vertex in reversed(self._order):
                if upwards := (from_child[vertex] & passing[vertex]) | (from_parent[vertex] & given[vertex]):
                    for parent in parents[vertex]:
                        from_child[parent] |= upwards
            for vertex in self._order:
                for parent in parents[vertex]:
                    from_parent[vertex] |= (from_child[parent] | from_parent[parent]) & passing[parent]
        reached = 0
        for sink in backdoor.sinks.tolist():
            reached |= from_child[sink] | from_parent[sink]
        packed = np.frombuffer(reached.to_bytes((count + 7) // 8, "little"), np.uint8)
        return np.asarray(np.unpackbits(packed, count=count, bitorder="little") == 0)
