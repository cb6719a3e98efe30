"""The minimal valid sets, cheapest first.

Lawler's partition: once a set is found, every other minimal set lacks one of its variables. So the rest
splits by the first variable that is lacking, and a minimum cut gives the cheapest separator of each part.
That separator may not need a variable that its part holds fixed; then it only splits the part further.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from ..graph.sweeps import Mask, members
from .backdoor import BackdoorGraph
from .costs import Units
from .criteria import candidate_weights
from .network import cheapest_separator
from .query import Query
from .result import AdjustmentResult, make_result
from .solver import prepare, solve_prepared

# Work is counted in vertices and edges handled, so that a run is repeatable and bounded on any graph.
_WORK_PER_SET = 400_000
_WORK_PER_CUT = 1_000


def cheapest_sets(query: Query, criterion: str, limit: int) -> tuple[list[AdjustmentResult], bool]:
    """The first minimal sets by cost or by size, and whether they are all."""
    backdoor = prepare(query)
    weights = (
        candidate_weights(backdoor)[0] if criterion == "min_cost" else (~backdoor.required).astype(np.int64)
    )
    listing = Listing(backdoor, weights, limit)
    best = solve_prepared(backdoor, criterion)
    found = list(islice(listing, limit + 1))
    results = [make_result(backdoor, each, "listed", False) for each in found[:limit]]
    # With costs of zero O_c can hold a variable that it does not need. Then it is listed without that.
    return [best if each.variables == best.variables else each for each in results], listing.complete


class Listing:
    """Iterates over minimal separators, without the required variables. ``complete`` tells why it ended."""

    def __init__(self, backdoor: BackdoorGraph, weights: Units, limit: int) -> None:
        self.backdoor, self.weights = backdoor, weights
        self.complete = False
        self._work = (limit + 1) * _WORK_PER_SET
        self._heap: list[tuple[int, int, Mask, Mask, Mask]] = []
        self._order = count()

    def __iter__(self) -> Iterator[Mask]:
        backdoor = self.backdoor
        self._push(backdoor.candidates, np.zeros_like(backdoor.kept))
        while self._heap:
            _, _, separator, cuttable, held = heapq.heappop(self._heap)
            if not (held & ~separator).any():
                yield separator
            for vertex in members(separator & ~held).tolist():
                if self._work < 0:
                    return
                without = cuttable.copy()
                without[vertex] = False
                self._push(without, held)
                held = held.copy()
                held[vertex] = True
        self.complete = True

    def _push(self, cuttable: Mask, held: Mask) -> None:
        """Queue the part whose sets hold ``held`` and nothing outside ``cuttable``, if it may have any."""
        backdoor = self.backdoor
        self._work -= _WORK_PER_CUT + backdoor.query.graph.size + len(backdoor.query.graph.tails)
        cut = cheapest_separator(backdoor, cuttable, np.where(held, 0, self.weights))
        if cut is None:
            return
        separator = needed(backdoor, cut)
        if (held & ~separator).any() and not self._may_need(cuttable, held):
            return
        weight = int(self.weights[separator | held].sum())
        heapq.heappush(self._heap, (weight, next(self._order), separator, cuttable, held))

    def _may_need(self, cuttable: Mask, held: Mask) -> bool:
        """Whether each side can reach every held vertex without passing what must touch the other side."""
        backdoor, ends = self.backdoor, (self.backdoor.query.outcomes, self.backdoor.sinks)
        for start, other in (ends, ends[::-1]):
            walls = held | backdoor.required | backdoor.flood(other, cuttable).boundary
            if (held & ~backdoor.flood(start, walls).boundary).any():
                return False
        return True


def needed(backdoor: BackdoorGraph, boundary: Mask) -> Mask:
    """The minimal separator inside the boundary of a region around the outcome, required variables aside."""
    required = backdoor.required
    return backdoor.flood(backdoor.sinks, boundary | required).boundary & ~required
