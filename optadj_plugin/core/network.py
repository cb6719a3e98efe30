"""The cheapest separator nearest the outcome, as a minimum cut in a network of linear size.

Each candidate is split into an entry and an exit, joined by an arc that holds its cost. Each family has a
hub, with unlimited arcs from its members' exits and to their entries; that replaces moralisation. A vertex
that cannot be cut stays one node, which replaces the latent projection. docs/method.md has the argument.
"""

from __future__ import annotations

import numpy as np

from .backdoor import BackdoorGraph, Flood
from .costs import Units
from .maxflow import SINK, SOURCE, FlowNetwork, source_side
from .sweeps import Ints, Mask, joined, members


def cheapest_separator(backdoor: BackdoorGraph, cuttable: Mask, weights: Units) -> Mask | None:
    """The lightest set of cuttable vertices that separates, and of those the one nearest the outcome.

    ``weights`` has one entry a vertex. A vertex of weight zero is in the answer whenever it touches the
    outcome's side, because it lowers the variance for nothing. None means that no such set separates.
    """
    near_outcome = backdoor.around_outcome(cuttable)
    if near_outcome is None:
        return None
    near_treatment = backdoor.flood(backdoor.query.treatments, cuttable)
    free = cuttable & (weights == 0)
    unavoidable = near_outcome.boundary & near_treatment.boundary
    live = backdoor.kept & ~(near_outcome.region | near_treatment.region | free | unavoidable)
    if not (near_outcome.boundary & live).any():
        return near_outcome.boundary

    split = members(live & cuttable)
    network = _flow_network(backdoor, live, split, weights, near_outcome, near_treatment)
    side = source_side(network)
    separator = unavoidable.copy()
    separator[split[side[network.tails[: len(split)]] & ~side[network.heads[: len(split)]]]] = True
    if free.any():
        return backdoor.flood(backdoor.query.outcomes, separator | free).boundary
    return separator


def _flow_network(
    backdoor: BackdoorGraph,
    live: Mask,
    split: Ints,
    weights: Units,
    near_outcome: Flood,
    near_treatment: Flood,
) -> FlowNetwork:
    """The network on the live vertices. Its first arcs are those of ``split``, in order."""
    size, vertices = len(live), members(live)
    first, last = near_outcome.boundary & live, near_treatment.boundary & live
    entry, exit_ = np.zeros((2, size), np.int32)
    entry[vertices] = exit_[vertices] = np.arange(2, 2 + len(vertices))
    exit_[split] = np.arange(len(split)) + (2 + len(vertices))
    entry[first], exit_[last] = SOURCE, SINK

    # One row for each live member of each family. A family goes by the name of its child.
    parents, children = backdoor.edges()
    inside = live[parents] & backdoor.kept[children]
    member, family = joined(vertices, parents[inside]), joined(vertices, children[inside])
    sends, receives = ~last[member], ~first[member]
    useful = np.bincount(family, minlength=size) > 1
    useful &= np.bincount(family[sends], minlength=size).astype(bool)
    useful &= np.bincount(family[receives], minlength=size).astype(bool)
    hub = useful.cumsum(dtype=np.int32) + (1 + len(vertices) + len(split))
    sends &= useful[family]
    receives &= useful[family]

    return FlowNetwork(
        int(hub[-1]) + 1,
        joined(entry[split], exit_[member[sends]], hub[family[receives]]),
        joined(exit_[split], hub[family[sends]], entry[member[receives]]),
        weights[split],
        min(int(weights[first].sum()), int(weights[last].sum())),
    )
