"""The solver's answers to plain queries on a small graph, from tables that all pairs share.

With one treatment, one outcome and nothing required, the treatment's neighbours in the moral back-door graph
are its parents, and the outcome's side has a closed form. Whatever is not plain is left to the solver, and so
is every error and warning. docs/method.md has the argument.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ...graph.bitsets import MOST_VERTICES, Bits, bits_of, relatives_of, union, vertices_in
from ...graph.sweeps import as_ints, members
from ..answers.result import AdjustmentResult, looks_hidden
from ..query.query import Query, Setting
from .small_flow import SmallFlow

_VERTICES_PER_PAIR = 100
"""The tables of this many vertices take about as long as the solver does for one pair."""


def has_shortcut(setting: Setting, criterion: str, pairs: int) -> bool:
    graph = setting.graph
    return (
        graph.size <= min(MOST_VERTICES, pairs * _VERTICES_PER_PAIR)
        and criterion in ("min_cost", "min_size", "min_variance")
        and setting.effect == "total"
        and not (
            graph.pattern
            or graph.marks.modifiers
            or graph.uncertain_edges
            or graph.loops
            or graph.groups
            or setting.costs.fees
        )
        and not (len(setting.required) or len(setting.selection))
    )


class Shortcut:
    def __init__(self, setting: Setting, criterion: str) -> None:
        graph = setting.graph
        costs = setting.costs
        measurable = setting.measurable
        self._setting = setting
        self._criterion = criterion
        self._relatives = relatives_of(graph)
        self._hidden = bits_of(~measurable)
        self._unpriced = bits_of(measurable & ~costs.known)
        self._unusual = self._hidden | self._unpriced | bits_of(looks_hidden(graph, graph.nodes))
        self._prices = costs.values.tolist() if costs.values.dtype != object else None
        self._role = cache(lambda vertex: ((graph.nodes[vertex],), as_ints([vertex])))

        weights = np.ones(graph.size, object)
        if criterion == "min_cost":
            priced = members(measurable & costs.known)
            weights[priced] = costs.units(priced)[0].tolist()
        # A hidden vertex is in a cut only if there is no other.
        weights[~measurable] = weights.sum() + 1
        self._weights = weights.tolist()
        self._free = bits_of(weights == 0)

    def answer(self, treatment: Any, outcome: Any) -> AdjustmentResult | None:
        """None if the pair is for the solver."""
        index = self._setting.graph.index
        try:
            cause = index[treatment]
            effect = index[outcome]
        except (KeyError, TypeError):
            return None
        children, family, ancestors, descendants, _ = self._relatives
        treatment_bit = 1 << cause
        outcome_bit = 1 << effect
        is_unusual = (treatment_bit | outcome_bit) & self._hidden or family[cause] & outcome_bit
        if cause == effect or is_unusual:
            return None

        on_causal_paths = descendants[cause] & ancestors[effect]
        kept = ancestors[cause] | ancestors[effect]
        if on_causal_paths:
            ends_and_between = on_causal_paths
            families_met = on_causal_paths ^ treatment_bit
        else:
            ends_and_between = treatment_bit | outcome_bit
            families_met = outcome_bit | (children[effect] & kept)
        nearest = union(family, families_met) & ~ends_and_between

        guaranteed = True
        if self._criterion != "min_variance":
            parents = family[cause] ^ treatment_bit
            chosen = self._cheapest(nearest, parents, candidates=kept & ~ends_and_between)
        elif on_causal_paths:
            chosen = nearest
        else:
            chosen = self._blanket(cause, effect)
            guaranteed = chosen is not None and self._is_screened(effect, kept, nearest)
        if chosen is None or chosen & self._unusual:
            return None
        return self._result(cause, effect, vertices_in(chosen), guaranteed, bool(on_causal_paths))

    def _blanket(self, treatment: int, outcome: int) -> Bits | None:
        """The best set where there is no effect: the outcome's families that the treatment leaves alone."""
        if self._hidden:
            return None
        children, family, _, descendants, _ = self._relatives
        own = 1 << outcome
        return union(family, own | (children[outcome] & ~descendants[treatment])) ^ own

    def _cheapest(self, nearest: Bits, parents: Bits, candidates: Bits) -> Bits | None:
        if self._criterion == "min_cost" and candidates & self._unpriced:
            return None
        unavoidable = nearest & parents
        if unavoidable == nearest or (unavoidable == parents and not candidates & self._free):
            return unavoidable
        flow = SmallFlow(self._relatives, self._weights, candidates, candidates ^ unavoidable, self._free)
        cut = flow.cut_nearest(nearest ^ unavoidable, parents ^ unavoidable)
        return None if cut is None else cut | unavoidable

    def _is_screened(self, outcome: int, kept: Bits, nearest: Bits) -> bool:
        """Whether a flood from the outcome over all that is not kept meets nothing kept but ``nearest``."""
        children, _, _, descendants, families_below = self._relatives
        beyond = kept & ~nearest & ~(1 << outcome)
        done = kept
        touched = children[outcome]
        while waiting := touched & ~done:
            # Wave by wave, because the way out is usually near.
            while waiting:
                vertex = waiting.bit_length() - 1
                touched |= families_below[vertex]
                if touched & beyond:
                    return False
                done |= descendants[vertex]
                waiting &= ~done
        return True

    def _result(
        self, cause: int, effect: int, chosen: list[int], guaranteed: bool, causal: bool
    ) -> AdjustmentResult:
        setting = self._setting
        prices = self._prices
        (treatment, treatments) = self._role(cause)
        (outcome, outcomes) = self._role(effect)
        return AdjustmentResult(
            variables=tuple(map(setting.graph.nodes.__getitem__, chosen)),
            cost=sum(map(prices.__getitem__, chosen)) if prices else setting.costs.total(as_ints(chosen)),
            criterion=self._criterion,
            guaranteed=guaranteed,
            treatment=treatment,
            outcome=outcome,
            required=(),
            has_causal_path=causal,
            _query=Query(**vars(setting), treatments=treatments, outcomes=outcomes),
        )
