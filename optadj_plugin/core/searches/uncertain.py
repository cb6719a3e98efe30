"""The cheapest set that is valid in every reading of the uncertain edges.

A set is sought for a few readings, as for several graphs. If another reading makes it invalid, that reading
joins the few, and the search is made again. The first set that all readings accept is the cheapest, since it
was the cheapest even for the few. In practice a handful of readings is enough.
"""

from __future__ import annotations

import math

import numpy as np

from ...aliases import Mask
from ..query.tariff import Tariff, tariff_of
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.network import cheapest_separator
from ..separation.readings import Readings, in_both_directions, in_reading
from .joint import cheapest_in_all
from .search import Choice, Search

_LEAST_ROUNDS, _MOST_ROUNDS = 4, 40
_MOST_VERTICES = 25_000
_WORK_OF_ROUND = 0.3
"""The work limit. Each round adds one reading, and handles the vertices of all the readings so far."""
_MOST_VERTICES_FOR_TIES = 100
"""Comparing equally cheap sets takes most of the time in a larger graph, and proves nothing."""


class UncertainSearch:
    """The sets that are valid in all of ``among``, which by default are all the readings."""

    def __init__(self, readings: Readings, criterion: str, among: int | None = None) -> None:
        self.readings = readings
        self.among = readings.all if among is None else among
        self._criterion = criterion
        query = readings.query
        self._forbidden = readings.mark_forbidden(self.among)
        self.candidates = query.as_set(readings.relevant & query.measurable) & ~self._forbidden
        self.candidates[query.outcomes] = False
        self.backdoors = [self._make_backdoor(self.among)]
        affordable = math.isqrt(2 * _MOST_VERTICES // int(readings.relevant.sum()))
        self._most_rounds = max(_LEAST_ROUNDS, min(affordable, _MOST_ROUNDS))

    @property
    def tariff(self) -> Tariff:
        return tariff_of(self.readings.query, self.candidates, self._criterion)

    def best(self, *, compare_ties: bool = True) -> Choice:
        """No claim about variance is made, because that was compared in the few readings at most."""
        query = self.readings.query
        if self._forbidden[query.required].any() or self._forbidden[query.conditioned].any():
            return Choice(None)
        tariff = self.tariff
        floor = 0
        compare_ties = compare_ties and int(self.readings.relevant.sum()) <= _MOST_VERTICES_FOR_TIES
        for _ in range(self._most_rounds):
            choice = cheapest_in_all(
                self.backdoors, self.candidates, tariff, compare_ties=compare_ties, work=_WORK_OF_ROUND
            )
            if choice.separator is None:
                if choice.proved:
                    return choice
                break
            chosen = query.as_set(choice.separator)
            floor = max(floor, tariff.weight(chosen) if choice.bound is None else choice.bound)
            if not self._learn_from(chosen):
                if self.readings.is_complete or self.readings.is_sure_of(chosen):
                    return Choice(chosen, False, choice.bound)
                break
            if not choice.proved:
                break
        return self._cut_both_directions(tariff, floor)

    def minimal_sets(self, most: int, work: float) -> tuple[list[Mask], bool]:
        """Up to ``most`` sets that need each of their variables, cheapest first, and whether they are all."""
        for _ in range(self._most_rounds):
            found, complete = Search(self.backdoors, self.candidates, self.tariff, work).minimal_sets(most)
            if not any(map(self._learn_from, found)):
                break
        sure = [each for each in found if self.readings.is_sure_of(each)]
        return sure, complete and len(sure) == len(found)

    def _learn_from(self, chosen: Mask) -> bool:
        """Add a reading in which the set is invalid, if there is one."""
        failures = self.readings.find_failures(chosen) & self.among
        if failures:
            self.backdoors.append(self._make_backdoor(failures))
        return bool(failures)

    def _make_backdoor(self, readings: int) -> BackdoorGraph:
        return backdoor_graph(in_reading(self.readings.query, self.readings.list_arcs(readings)))

    def _cut_both_directions(self, tariff: Tariff, floor: int) -> Choice:
        """A set that is valid in every reading. That there is none here does not prove that there is none."""
        backdoor = backdoor_graph(in_both_directions(self.readings.query))
        cut = None
        if not (backdoor.required & backdoor.forbidden).any():
            cuttable = (backdoor.candidates & self.candidates) | backdoor.required
            cut = cheapest_separator(backdoor, cuttable, np.where(cuttable, tariff.weights, 0))
        if cut is None:
            return Choice(None, False, floor)
        chosen = backdoor.query.as_set(cut)
        return Choice(chosen, False, None if tariff.weight(chosen) <= floor else floor)
