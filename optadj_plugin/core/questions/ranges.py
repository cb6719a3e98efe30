"""Over which prices an answer stays a cheapest set.

A chosen variable may get dearer until the best set without it is as cheap. Any other may get cheaper until
the best set with it is. So each range takes one more solve.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ...errors import OptadjError
from ...graph.sweeps import Ints, Mask, mask_of, members
from ..query.costs import Cost, exact
from ..query.query import Query
from ..query.tariff import Tariff, tariff_of
from ..searches.search import Search
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.network import cheapest_separator
from .robust import joint_candidates

_MOST_WORK = 30_000_000
"""In vertices and edges, over all the solves."""

Least = Callable[[int | None, bool], float]
"""The least weight of a valid set, with one vertex barred (True) or free of charge (False)."""


class Ranges:
    """Iterates over (name, (low, high)) for each candidate, or for those that are ``wanted``."""

    def __init__(self, query: Query, chosen: Ints, wanted: Ints | None) -> None:
        backdoors = [backdoor_graph(each) for each in (query, *query.others)]
        candidates = joint_candidates(backdoors)
        self._query, self._tariff = query, tariff_of(query, candidates)
        self._chosen = mask_of(len(candidates), chosen)
        self._candidates, self._vertices = candidates, members(candidates) if wanted is None else wanted
        size = sum(len(each.kept) + each.query.graph.edge_count for each in backdoors)
        if len(self._vertices) * size > _MOST_WORK:
            raise OptadjError(
                f"The ranges of {len(self._vertices):,} variables take too long on a graph of this size. "
                f"Name at most {max(_MOST_WORK // size, 1):,} of them with variables=."
            )
        hard = query.others or self._tariff.fees
        self._least = (
            _by_search(backdoors, candidates, self._tariff, len(self))
            if hard
            else _by_cut(backdoors[0], self._tariff)
        )
        self._weight = self._tariff.weight(self._chosen)
        if self._least(None, False) < self._weight:
            raise OptadjError(
                "This set is not a cheapest one, so it has no range of prices. Use criterion='min_cost'."
            )

    def __len__(self) -> int:
        return len(self._vertices)

    def __iter__(self) -> Iterator[tuple[Hashable, tuple[Cost, Cost]]]:
        query = self._query
        for vertex in self._vertices.tolist():
            low, high = self._range(vertex)
            yield (
                query.graph.nodes[vertex],
                (query.costs.as_cost(low), math.inf if high is None else query.costs.as_cost(high)),
            )

    def _range(self, vertex: int) -> tuple[Fraction, Fraction | None]:
        scale, zero = self._tariff.scale, Fraction(0)
        if vertex in self._query.required or not self._candidates[vertex]:
            # Nothing can replace a required variable. A free one that is no candidate costs nothing.
            return zero, zero if self._chosen[vertex] and vertex not in self._query.required else None
        least = self._least(vertex, bool(self._chosen[vertex]))
        if not self._chosen[vertex]:
            return Fraction(self._weight - int(least), scale), None
        price = exact(self._query.costs.values[vertex])
        return zero, None if least == math.inf else price + Fraction(int(least) - self._weight, scale)


def _by_cut(backdoor: BackdoorGraph, tariff: Tariff) -> Least:
    def least(vertex: int | None, barred: bool) -> float:
        cuttable, weights = backdoor.candidates, tariff.weights.copy()
        if vertex is not None:
            cuttable[vertex], weights[vertex] = not barred, 0
        cut = cheapest_separator(backdoor, cuttable, weights)
        return math.inf if cut is None else replace(tariff, weights=weights).weight(cut)

    return least


def _by_search(backdoors: Sequence[BackdoorGraph], candidates: Mask, tariff: Tariff, solves: int) -> Least:
    search = Search(backdoors, candidates, tariff, work=1 + solves / 50)

    def least(vertex: int | None, barred: bool) -> float:
        objective = search.cost(None if vertex is None else {vertex: 0})
        solution = search.program.solve(
            objective, assuming=[~search.chosen[vertex]] if vertex is not None and barred else []
        )
        if not solution.proved:
            raise OptadjError(
                "The search met its limit, so the ranges are not known exactly. Name fewer variables=."
            )
        return math.inf if solution.values is None else solution.bound * search.unit

    return least
