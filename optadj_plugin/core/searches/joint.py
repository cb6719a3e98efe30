"""The cheapest set that separates in several back-door graphs at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...aliases import Mask
from ...graph.sweeps import joined, mask_of, members
from ..query.tariff import Tariff
from ..separation.backdoor import BackdoorGraph
from ..separation.network import cheapest_separator
from ..separation.paths import open_path
from .search import Choice, Search


def joint_candidates(backdoors: Sequence[BackdoorGraph]) -> Mask:
    """What all graphs allow, among the ancestors in any of them of the query or of another such variable."""
    count = len(backdoors[0].query.graph.nodes)
    usable = np.logical_and.reduce([each.usable[:count] for each in backdoors])
    required = joined(*(each.query.required for each in backdoors))
    always_selected = reduce(np.intersect1d, (each.query.selection for each in backdoors))
    usable[np.setdiff1d(always_selected, required)] = False
    found = np.zeros(count, bool)
    while True:
        wider = usable & np.logical_or.reduce(
            [each.keeping(members(found)).kept[:count] for each in backdoors]
        )
        if (wider == found).all():
            return mask_of(len(backdoors[0].kept), members(found))
        found = wider


def cheapest_in_all(
    backdoors: Sequence[BackdoorGraph],
    candidates: Mask,
    tariff: Tariff,
    *,
    compare_ties: bool = True,
    work: float = 1,
) -> Choice:
    cuts = []
    for each in backdoors:
        weights = np.zeros(len(each.kept), tariff.weights.dtype)
        weights[members(candidates)] = tariff.weights[candidates]
        weights[each.query.selection] = 0
        cut = cheapest_separator(each, (as_in(each, candidates) & each.kept) | each.required, weights)
        if cut is None:
            return Choice(None)
        cuts.append(as_in(backdoors[0], each.query.as_set(cut)) & candidates)
    fallback = next((each for each in (*cuts, candidates) if serves(backdoors, each)), None)
    if fallback is cuts[0] and all((cut == cuts[0]).all() for cut in cuts) and not tariff.incurred(cuts[0]):
        return Choice(cuts[0])
    return Search(backdoors, candidates, tariff, work).best(
        fallback, max(int(tariff.weights[cut].sum()) for cut in cuts), compare_ties=compare_ties
    )


def as_in(backdoor: BackdoorGraph, variables: Mask) -> Mask:
    """Graphs differ in their helper vertices, so in the lengths of their masks."""
    return mask_of(len(backdoor.kept), members(variables))


def serves(backdoors: Sequence[BackdoorGraph], chosen: Mask) -> bool:
    return all(
        chosen[each.query.required].all() and not open_path(each, as_in(each, chosen)) for each in backdoors
    )
