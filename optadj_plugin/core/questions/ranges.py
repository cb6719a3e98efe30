"""Over which prices an answer stays a cheapest set.

A chosen variable may get costlier until the best set without it is as cheap. Any other may get cheaper until
the best set with it is. So each range takes one more solve.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...aliases import Ints, Mask
from ...errors import OptadjError
from ...graph.sweeps import mask_of, members
from ...messages import compose
from ..mediation import stages_of
from ..query.costs import Cost, Costs, exact
from ..query.query import Query, refuse_uncertain_edges
from ..query.tariff import Tariff, tariff_of
from ..searches.joint import joint_candidates
from ..searches.search import Search
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.network import cheapest_separator

_MOST_WORK = 30_000_000
"""In vertices and edges, over all the solves."""

Least = Callable[[int | None, bool], float]
"""The least weight of a valid set, with one vertex barred (True) or free of charge (False)."""


class RangesOutOfReach(OptadjError):
    """The ranges would take more work than is allowed."""


class Ranges:
    """Iterates over (name, (low, high)) for each candidate, or for those that are ``wanted``."""

    def __init__(self, query: Query, chosen: Ints, wanted: Ints | None) -> None:
        refuse_uncertain_edges(query.graph, "Price ranges")
        self._query = query
        self._market = _Market(query)
        backdoors = self._market.backdoors
        self._chosen = mask_of(query.graph.size, chosen)
        self._overpriced = _candidates_but_for_their_price(query)
        if wanted is None:
            wanted = np.setdiff1d(members(self._market.candidates | self._overpriced), query.selection)
        self._vertices = wanted
        size = sum(len(each.kept) + each.query.graph.edge_count for each in backdoors)
        if len(self._vertices) > max(_MOST_WORK // size, 1):
            raise RangesOutOfReach(
                f"The ranges of {len(self._vertices):,} variables take too long on a graph of this size. "
                + compose(
                    "In Python, name at most {most:,} of them with `variables=`.",
                    most=max(_MOST_WORK // size, 1),
                )
            )
        self._least = self._market.solver(len(self))
        self._weight = self._market.tariff.weight(self._chosen)
        if self._least(None, False) < self._weight:
            raise OptadjError(
                "This set is not a cheapest one, so it has no price ranges. "
                + compose("Use `criterion='min_cost'`.")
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
        scale = self._market.tariff.scale
        zero = Fraction(0)
        if self._overpriced[vertex]:
            market = _Market(_repriced(self._query, self._query.costs.made_free(vertex)))
            cheapest = Fraction(int(market.solver(1)(None, False)), market.tariff.scale)
            return Fraction(self._weight, scale) - cheapest, None
        if vertex in self._query.required or not self._market.candidates[vertex]:
            # Nothing can replace a required variable. A free one that is no candidate costs nothing.
            return zero, zero if self._chosen[vertex] and vertex not in self._query.required else None
        least = self._least(vertex, bool(self._chosen[vertex]))
        if not self._chosen[vertex]:
            return Fraction(self._weight - int(least), scale), None
        price = exact(self._query.costs.values[vertex])
        return zero, None if least == math.inf else price + Fraction(int(least) - self._weight, scale)


class _Market:
    """What a query may choose from, in all its graphs, and at which prices."""

    def __init__(self, query: Query) -> None:
        self.backdoors = _backdoors(query)
        self.candidates = joint_candidates(self.backdoors)
        self.tariff = tariff_of(query, self.candidates)

    def solver(self, solves: int) -> Least:
        if len(self.backdoors) > 1 or self.tariff.fees:
            return _by_search(self.backdoors, self.candidates, self.tariff, solves)
        return _by_cut(self.backdoors[0], self.tariff)


def _backdoors(query: Query) -> list[BackdoorGraph]:
    return stages_of(query) if query.effect == "natural" else [backdoor_graph(each) for each in query.stages]


def _candidates_but_for_their_price(query: Query) -> Mask:
    overpriced = query.costs.overpriced
    if not overpriced.any():
        return overpriced
    payable = replace(query.costs, infinite=query.costs.infinite & ~overpriced)
    return query.at_choice(overpriced & joint_candidates(_backdoors(_repriced(query, payable))))


def _repriced(query: Query, costs: Costs) -> Query:
    """Of the other graphs' prices, only which are infinite counts."""
    count = len(query.graph.nodes)
    others = []
    for other in query.others:
        infinite = mask_of(other.graph.size, members(costs.infinite[:count]))
        others.append(replace(other, costs=replace(other.costs, infinite=infinite)))
    return replace(query, costs=costs, others=tuple(others))


def _by_cut(backdoor: BackdoorGraph, tariff: Tariff) -> Least:
    def least(vertex: int | None, barred: bool) -> float:
        cuttable = backdoor.candidates
        weights = tariff.weights.copy()
        if vertex is not None:
            cuttable[vertex] = not barred
            weights[vertex] = 0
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
            raise RangesOutOfReach(
                "The search met its work limit, so the ranges are not known exactly. "
                + compose("In Python, it may help to name fewer variables with `variables=`.")
            )
        return math.inf if solution.values is None else solution.bound * search.unit

    return least
