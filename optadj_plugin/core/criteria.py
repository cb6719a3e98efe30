"""The criteria. Each picks a separator in the moral back-door graph of an identifiable query."""

from __future__ import annotations

from collections.abc import Callable

from ..graph.sweeps import members
from .query.tariff import tariff_of
from .searches.search import Choice, Search
from .separation.backdoor import BackdoorGraph
from .separation.network import cheapest_separator
from .separation.paths import connected


def min_cost(backdoor: BackdoorGraph) -> Choice:
    tariff = tariff_of(backdoor.query, backdoor.candidates)
    cut = cheapest_separator(backdoor, backdoor.candidates, tariff.weights)
    if cut is None or not tariff.incurred(cut):
        return Choice(cut)
    search = Search([backdoor], backdoor.query.as_set(backdoor.candidates), tariff)
    return search.best(cut, int(tariff.weights[cut].sum()))


def min_size(backdoor: BackdoorGraph) -> Choice:
    tariff = tariff_of(backdoor.query, backdoor.candidates, "min_size")
    return Choice(cheapest_separator(backdoor, backdoor.candidates, tariff.weights))


def minimal(backdoor: BackdoorGraph) -> Choice:
    near_outcome = backdoor.around_outcome(backdoor.candidates)
    if near_outcome is None:
        return Choice(None)
    return Choice(backdoor.flood(backdoor.sinks, near_outcome.boundary | backdoor.required).boundary)


def min_variance(backdoor: BackdoorGraph) -> Choice:
    query = backdoor.query
    candidates = backdoor.candidates
    nearest = backdoor.around_outcome(candidates)
    if nearest is None:
        return Choice(None)
    outsiders = backdoor.usable & ~backdoor.kept
    if not outsiders.any():
        return Choice(nearest.boundary)

    # Flood again as if every usable variable were an ancestor. If that meets no new candidate, whatever
    # the outsiders say about the outcome is unrelated to the treatment, and the optimum is proved.
    widest = backdoor.keeping(members(outsiders)).around_outcome(candidates)
    guaranteed = widest is not None and not (widest.boundary & ~nearest.boundary & ~backdoor.required).any()
    if widest is not None and not (widest.region & outsiders).any():
        return Choice(nearest.boundary, guaranteed)
    harmless = outsiders & ~connected(query.graph, backdoor.sinks, candidates)
    return Choice(
        backdoor.keeping(members(harmless)).flood(query.outcomes, candidates | harmless).boundary, guaranteed
    )


def cautious(backdoor: BackdoorGraph) -> Choice:
    """Each back-door path is closed at both its ends, so that one further edge seldom opens it."""
    near_outcome = backdoor.around_outcome(backdoor.candidates)
    if near_outcome is None:
        return Choice(None)
    return Choice(near_outcome.boundary | backdoor.flood(backdoor.sinks, backdoor.candidates).boundary, False)


CRITERIA: dict[str, Callable[[BackdoorGraph], Choice]] = {
    "min_cost": min_cost,
    "min_size": min_size,
    "minimal": minimal,
    "min_variance": min_variance,
    "cautious": cautious,
}
