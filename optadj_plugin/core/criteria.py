"""The four criteria. Each picks a separator in the moral back-door graph of an identifiable query."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..graph.sweeps import Mask, members
from .backdoor import BackdoorGraph
from .costs import Units
from .network import cheapest_separator
from .paths import connected


class Choice(NamedTuple):
    """A separator, and whether its criterion's claim is proved for it."""

    separator: Mask | None
    proved: bool = True


def candidate_weights(backdoor: BackdoorGraph) -> tuple[Units, int]:
    """Each candidate's cost in whole units, and the units in a cost of 1. Required ones are paid anyway."""
    priced = backdoor.candidates
    priced[backdoor.query.selection] = False
    candidates = members(priced)
    units, scale = backdoor.query.costs.units(candidates)
    weights = np.zeros(len(backdoor.kept), units.dtype)
    weights[candidates] = units
    weights[backdoor.query.required] = 0
    return weights, scale


def min_cost(backdoor: BackdoorGraph) -> Choice:
    weights, _ = candidate_weights(backdoor)
    return Choice(cheapest_separator(backdoor, backdoor.candidates, weights))


def min_size(backdoor: BackdoorGraph) -> Choice:
    weights = (~backdoor.required).astype(np.int64)
    return Choice(cheapest_separator(backdoor, backdoor.candidates, weights))


def minimal(backdoor: BackdoorGraph) -> Choice:
    near_outcome = backdoor.around_outcome(backdoor.candidates)
    if near_outcome is None:
        return Choice(None)
    return Choice(backdoor.flood(backdoor.sinks, near_outcome.boundary | backdoor.required).boundary)


def min_variance(backdoor: BackdoorGraph) -> Choice:
    query, candidates = backdoor.query, backdoor.candidates
    nearest = backdoor.around_outcome(candidates)
    if nearest is None:
        return Choice(None)
    outsiders = backdoor.usable & ~backdoor.kept
    if not outsiders.any():
        return Choice(nearest.boundary)

    # Flood again as if every usable variable were an ancestor. If that meets no new candidate, whatever
    # the outsiders say about the outcome is unrelated to the treatment, and the optimum is proved.
    widest = backdoor.keeping(members(outsiders)).around_outcome(candidates)
    proved = widest is not None and not (widest.boundary & ~nearest.boundary & ~backdoor.required).any()
    if widest is not None and not (widest.region & outsiders).any():
        return Choice(nearest.boundary, proved)
    harmless = outsiders & ~connected(query.graph, backdoor.sinks, candidates)
    return Choice(
        backdoor.keeping(members(harmless)).flood(query.outcomes, candidates | harmless).boundary, proved
    )


CRITERIA: dict[str, Callable[[BackdoorGraph], Choice]] = {
    "min_cost": min_cost,
    "min_size": min_size,
    "minimal": minimal,
    "min_variance": min_variance,
}
