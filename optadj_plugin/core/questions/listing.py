"""The minimal valid sets, cheapest first.

Lawler's partition: once a set is found, every other minimal set lacks one of its variables. So the rest
splits by the first variable that is lacking, and a minimum cut gives the cheapest separator of each part.
That separator may not need a variable that its part holds fixed; then it only splits the part further.
A part whose separator brings on a fee first splits in two: the fee is paid, or none of its members is used.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ...aliases import Mask
from ...graph.sweeps import as_ints, mask_of, members
from ..answers.result import AdjustmentResult, make_result, query_of
from ..mediation import identified_stages, natural_result, solve_natural
from ..query.query import Query
from ..query.tariff import Tariff, tariff_of
from ..searches.search import Search
from ..separation.backdoor import BackdoorGraph
from ..separation.network import cheapest_separator
from ..solver import prepare, solve_prepared
from ..uncertain import solve_by_search, start_search

# Work is counted in vertices and edges handled, so that a run is repeatable and bounded on any graph.
_WORK_PER_SET = 400_000
_WORK_PER_CUT = 1_000
_USUAL_LIMIT = 100
"""The default of ``limit``. A higher one raises CP-SAT's allowance of work in proportion."""


def cheapest_sets(query: Query, criterion: str, limit: int) -> tuple[list[AdjustmentResult], bool]:
    """The first minimal sets by cost or by size, and whether they are all."""
    if query.graph.uncertain_edges:
        return _for_every_reading(query, criterion, limit)
    if query.effect == "natural":
        return _for_natural_effects(query, criterion, limit)
    backdoor = prepare(query)
    best = solve_prepared(backdoor, criterion)
    tariff = tariff_of(backdoor.query, backdoor.candidates, criterion)
    found: dict[bytes, Mask] = {}
    if best.proved:
        # With costs of zero O_c can hold a variable that it does not need. Then it is listed without that.
        chosen = mask_of(len(backdoor.kept), query.graph.vertices(best, "the result"))
        lead = _needed(backdoor, chosen)
        found[lead.tobytes()] = lead
    listing = Listing(backdoor, tariff, (limit + 1) * _WORK_PER_SET)
    for separator in listing:
        found.setdefault(separator.tobytes(), separator)
        if len(found) > limit:
            break
    results = [make_result(backdoor, each, "listed", False) for each in islice(found.values(), limit)]
    return [best if each.variables == best.variables else each for each in results], listing.complete


def _for_natural_effects(query: Query, criterion: str, limit: int) -> tuple[list[AdjustmentResult], bool]:
    best = solve_natural(query, criterion)
    stages = identified_stages(query)
    candidates = stages[1].candidates
    tariff = tariff_of(query, candidates, criterion)
    sets, complete = Search(stages, candidates, tariff, max(1, limit / _USUAL_LIMIT)).minimal_sets(limit)
    results = [natural_result(query, each, "listed") for each in sets]
    return _lead_with(best, results, tariff)[:limit], complete


def _for_every_reading(query: Query, criterion: str, limit: int) -> tuple[list[AdjustmentResult], bool]:
    search = start_search(query, criterion)
    best = solve_by_search(search, criterion)
    sets, complete = search.minimal_sets(limit, max(1, limit / _USUAL_LIMIT))
    backdoor = search.readings.as_backdoor()
    results = [make_result(backdoor, each, "listed", False) for each in sets]
    return _lead_with(best, results, search.tariff)[:limit] or [best], complete


def _lead_with(
    best: AdjustmentResult, results: list[AdjustmentResult], tariff: Tariff
) -> list[AdjustmentResult]:
    """The best leads, unless it is not proved the best, or may hold a free variable that it does not need."""
    query = query_of(best)
    others = [each for each in results if each.variables != best.variables]
    optional = np.setdiff1d(query.graph.vertices(best, "the result"), query.required)
    is_minimal = len(others) < len(results) or tariff.weights[optional].all()
    return [best, *others] if best.proved and is_minimal else results


class _Part(NamedTuple):
    """The sets that hold ``held``, nothing outside ``cuttable``, and pay the fees ``paid`` if no others."""

    cuttable: Mask
    held: Mask
    paid: frozenset[int]


class Listing:
    """Iterates over minimal separators, without the required variables. With fees, one may recur."""

    def __init__(self, backdoor: BackdoorGraph, tariff: Tariff, work: int) -> None:
        self.backdoor = backdoor
        self.tariff = tariff
        self.complete = False
        self.work = work
        self._heap: list[tuple[int, int, Mask, _Part]] = []
        self._order = count()

    def __iter__(self) -> Iterator[Mask]:
        backdoor = self.backdoor
        self._cut(_Part(backdoor.candidates, np.zeros_like(backdoor.kept), frozenset()))
        while self._heap and self.work >= 0:
            _, _, separator, (cuttable, held, paid) = heapq.heappop(self._heap)
            if unpaid := [at for at in self.tariff.incurred(separator) if at not in paid]:
                costliest = max(unpaid, key=lambda at: self.tariff.fees[at][0])
                self._queue(separator, _Part(cuttable, held, paid | {costliest}))
                self._cut(_Part(cuttable & ~mask_of(len(held), self.tariff.fees[costliest][1]), held, paid))
                continue
            if not (held & ~separator).any():
                yield separator
            for vertex in members(separator & ~held).tolist():
                if self.work < 0:
                    return
                one = mask_of(len(held), as_ints([vertex]))
                self._cut(_Part(cuttable & ~one, held, paid))
                held = held | one
        self.complete = not self._heap

    def _cut(self, part: _Part) -> None:
        """Queue a part with its cheapest separator, if it may have a minimal one."""
        backdoor = self.backdoor
        self.work -= _WORK_PER_CUT + backdoor.query.graph.size + len(backdoor.query.graph.tails)
        cut = cheapest_separator(backdoor, part.cuttable, np.where(part.held, 0, self.tariff.weights))
        if cut is not None:
            separator = _needed(backdoor, cut)
            if not (part.held & ~separator).any() or self._may_need(part.cuttable, part.held):
                self._queue(separator, part)

    def _queue(self, separator: Mask, part: _Part) -> None:
        tariff = self.tariff
        weight = int(tariff.weights[separator | part.held].sum()) + sum(
            tariff.fees[at][0] for at in part.paid
        )
        heapq.heappush(self._heap, (weight, next(self._order), separator, part))

    def _may_need(self, cuttable: Mask, held: Mask) -> bool:
        """Whether each side can reach every held vertex without passing what must touch the other side."""
        backdoor = self.backdoor
        ends = (self.backdoor.query.outcomes, self.backdoor.sinks)
        for start, other in (ends, ends[::-1]):
            walls = held | backdoor.required | backdoor.flood(other, cuttable).boundary
            if (held & ~backdoor.flood(start, walls).boundary).any():
                return False
        return True


def _needed(backdoor: BackdoorGraph, boundary: Mask) -> Mask:
    """The minimal separator inside the boundary of a region around the outcome, required variables aside."""
    required = backdoor.required
    return backdoor.flood(backdoor.sinks, boundary | required).boundary & ~required
