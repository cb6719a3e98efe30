"""The cheapest set where that is no minimum cut: with fees, or in several graphs at once.

Cheapest sets need not have a best one here. The answer is one that no equally cheap set beats, unless there
are too many to compare, which it then says.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...aliases import Mask
from ...errors import CostError
from ...graph.sweeps import as_ints, mask_of, members
from ..query.tariff import Tariff
from ..separation.backdoor import BackdoorGraph
from ..separation.paths import no_worse
from .clauses import BooleanTerm, Program, Solution

_MOST_TIES = 8
_LARGEST_TOTAL = 2**53
"""CP-SAT compares bounds as floats, which are exact up to here."""


class Choice(NamedTuple):
    """A separator, and what is proved of it."""

    separator: Mask | None
    guaranteed: bool = True
    """Whether its criterion's claim about variance holds."""
    bound: int | None = None
    """If it is not proved to be cheapest, or to be missing: a weight that no valid set is below."""
    is_unbeaten: bool | None = None
    """After a search, whether it is proved that no set of the same weight beats it graphically."""

    @property
    def proved(self) -> bool:
        """Whether the search finished, so that no valid set is cheaper."""
        return self.bound is None


def common_unit(tariff: Tariff) -> int:
    """The greatest common divisor of the amounts, in multiples of which a solver can add them exactly."""
    amounts = [*tariff.weights.tolist(), *(units for units, _ in tariff.fees)]
    unit = math.gcd(*amounts) or 1
    if sum(amounts) // unit >= _LARGEST_TOTAL:
        raise CostError(
            "With fees, several graphs, mediators or stages, the costs must add up exactly within 15 digits, "
            "and these do not. Round them, for instance to cents."
        )
    return unit


class Bill:
    """What the chosen vertices cost, fees included, as an objective. It counts in multiples of ``unit``."""

    def __init__(self, program: Program, chosen: Mapping[int, BooleanTerm], tariff: Tariff) -> None:
        self._program = program
        self._chosen = chosen
        self._tariff = tariff
        self._fees: list[tuple[int, BooleanTerm]] = []
        for units, covered in tariff.fees:
            self._fees.append((units, paid := program.boolean()))
            for vertex in covered.tolist():
                program.implies([chosen[vertex]], paid)
        self.unit = common_unit(tariff)
        self._most = tariff.weight(np.ones(len(tariff.weights), bool)) // self.unit

    def cost(self, prices: Mapping[int, int] | None = None) -> Any:
        """``prices`` replaces the weights of some vertices."""
        weights = {**{vertex: int(self._tariff.weights[vertex]) for vertex in self._chosen}, **(prices or {})}
        terms = [*((weights[vertex], literal) for vertex, literal in self._chosen.items()), *self._fees]
        return self._program.total((units // self.unit, literal) for units, literal in terms)

    def with_fewest(self) -> Any:
        """The cost, with ties going to the fewest vertices if the solver's range has room for that."""
        factor = len(self._chosen) + 1
        if self._most * factor >= _LARGEST_TOTAL:
            return self.cost()
        return factor * self.cost() + self._program.total((1, literal) for literal in self._chosen.values())


class Search:
    """The sets of candidates that are valid in every graph. The graphs number their variables alike."""

    def __init__(
        self, backdoors: Sequence[BackdoorGraph], candidates: Mask, tariff: Tariff, work: float = 1
    ) -> None:
        self.backdoors = backdoors
        self.tariff = tariff
        self.program = program = Program(work)
        fixed = {vertex for backdoor in backdoors for vertex in backdoor.query.required.tolist()}
        self.chosen = {
            vertex: vertex in fixed or program.boolean() for vertex in members(candidates).tolist()
        }
        program.implies([not fixed.issubset(self.chosen)])
        self.regions = [program.separate(backdoor, self.chosen) for backdoor in backdoors]
        for backdoor in backdoors:
            if not backdoor.kept[list(self.chosen)].all():
                program.d_separate(backdoor, self.chosen)
        self.bill = Bill(program, self.chosen, tariff)
        self.cost = self.bill.cost
        self.unit = self.bill.unit

    def best(self, fallback: Mask | None, floor: int = 0, *, compare_ties: bool = True) -> Choice:
        """``fallback`` is a valid set, if one is known, and ``floor`` a weight that no valid set is below."""
        solution = self.program.solve(self.cost())
        found = self._set_of(solution)
        if not solution.proved:
            known = [each for each in (found, fallback) if each is not None]
            found = min(known, key=self.tariff.weight, default=None)
            bound = max(floor, solution.bound * self.unit)
            is_cheapest = found is not None and self.tariff.weight(found) <= bound
            return Choice(found, False, None if is_cheapest else bound, is_unbeaten=False)
        if found is None:
            return Choice(None)
        if not compare_ties:
            return Choice(found, False)
        self.program.model.add(self.cost() <= self.tariff.weight(found) // self.unit)
        return self._nearest(found) if len(self.backdoors) == 1 else self._unbeaten(found)

    def minimal_sets(self, most: int) -> tuple[list[Mask], bool]:
        """Up to ``most`` sets that need each of their variables, cheapest first, and whether they are all."""
        found: list[Mask] = []
        while True:
            solution = self.program.solve(self.bill.with_fewest())
            chosen = self._set_of(solution)
            if chosen is None or not solution.proved or len(found) == most:
                return found, chosen is None and solution.proved
            found.append(chosen)
            self.program.implies(literal for vertex, literal in self.chosen.items() if chosen[vertex])

    def _nearest(self, cheapest: Mask) -> Choice:
        """In one graph, a set beats another exactly if its region around the outcome is in the other's."""
        (backdoor,) = self.backdoors
        (region,) = self.regions
        program = self.program
        solution = program.solve(program.total((1, literal) for literal in region.values()))
        found = self._set_of(solution)
        flood = backdoor.flood(
            backdoor.query.outcomes, (cheapest if found is None else found) | backdoor.required
        )
        program.implies(region[vertex] for vertex in members(flood.region).tolist())
        rival = program.solve()
        is_best = solution.proved and rival.proved and rival.values is None
        return Choice(flood.boundary, is_best, is_unbeaten=solution.proved)

    def _unbeaten(self, cheapest: Mask) -> Choice:
        """Take ties by the size of their regions, which a set that beats another never has larger."""
        program = self.program
        ties = [cheapest]
        sizes = [(len(self.chosen) + 1, literal) for region in self.regions for literal in region.values()]
        order = program.total([*sizes, *((1, literal) for literal in self.chosen.values())])
        exhausted = False
        while len(ties) <= _MOST_TIES:
            program.implies(
                (literal for vertex, literal in self.chosen.items() if ties[-1][vertex]),
                *(literal for vertex, literal in self.chosen.items() if not ties[-1][vertex]),
            )
            solution = program.solve(order)
            if (tie := self._set_of(solution)) is None:
                exhausted = solution.proved
                break
            ties.append(tie)
        ties.sort(key=np.count_nonzero)
        ranks = np.array([[self._no_worse(one, other) for other in ties] for one in ties])
        unbeaten = int((ranks.T & ~ranks).any(axis=1).argmin())
        return Choice(ties[unbeaten], exhausted and bool(ranks[unbeaten].all()), is_unbeaten=exhausted)

    def _no_worse(self, one: Mask, other: Mask) -> bool:
        return all(
            no_worse(each.query, *(mask_of(len(each.kept), members(chosen)) for chosen in (one, other)))
            for each in self.backdoors
        )

    def _set_of(self, solution: Solution) -> Mask | None:
        if solution.values is None:
            return None
        found = as_ints(vertex for vertex, literal in self.chosen.items() if solution.holds(literal))
        return mask_of(len(self.tariff.weights), found)
