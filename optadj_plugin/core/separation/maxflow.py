"""The smallest minimum cut of a flow network, exact for capacities of any size.

OR-Tools solves in int64. Larger capacities are scaled: solve on the high bits, merge what that flow ties
for good to the source or to the sink, and go on with the small residual network that is left.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import warn
from ...graph.sweeps import Adjacency, Ints, Mask, as_ints, joined, mask_of
from ..query.costs import Units

SOURCE, SINK = 0, 1
_BITS = 60


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    """Arcs between ``size`` nodes. The first arcs have ``capacities``; the others have no limit."""

    size: int
    tails: Ints
    heads: Ints
    capacities: Units
    bound: int
    """The capacity of some cut. An arc that holds more is in no minimum cut, as if it had no limit."""
    backwards: bool = False
    """Whether to push flow from the sink. Starting at the narrower end leaves less to be sent back."""


def source_side(network: FlowNetwork) -> Mask:
    """The nodes on the source's side of every minimum cut."""
    if _ortools() is None:
        return _source_side_by_networkx(network)
    node_of = np.arange(network.size, dtype=np.int32)
    while True:
        shift = max(network.bound.bit_length() - _BITS, 0)
        exact = np.minimum(network.capacities, network.bound + 1)
        # Rounding the limit up keeps unlimited arcs out of the cut.
        coarse = np.full(len(network.tails), (network.bound >> shift) + 1, np.int64)
        coarse[: len(exact)] = exact >> shift
        solver, side = _solve(network, coarse)
        if not shift:
            return side[node_of]
        flows = solver.flows(np.arange(len(coarse), dtype=np.int32))
        network, merged = _residual(network, exact, coarse - flows, flows, side, shift)
        node_of = merged[node_of]


def _solve(network: FlowNetwork, capacities: NDArray[np.int64]) -> tuple[Any, Mask]:
    solver, order = _ortools().SimpleMaxFlow(), -1 if network.backwards else 1
    solver.add_arcs_with_capacity(*(network.tails, network.heads)[::order], capacities)
    # OR-Tools reports no cut at all unless both ends are nodes of its graph.
    solver.add_arc_with_capacity(SOURCE, SINK, 0)
    status = solver.solve(*(SOURCE, SINK)[::order])
    if status != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools' maximum flow ended with status {status}.")
    side = solver.get_sink_side_min_cut() if network.backwards else solver.get_source_side_min_cut()
    return solver, mask_of(network.size, as_ints(side))


def _residual(
    network: FlowNetwork, exact: Units, spare: Units, flows: Units, side: Mask, shift: int
) -> tuple[FlowNetwork, Ints]:
    """What remains to solve after a maximum flow on the high bits, and each node's number in it."""
    tails, heads, limited = network.tails, network.heads, len(exact)
    cut = (side[tails[:limited]] & ~side[heads[:limited]]).nonzero()[0]
    bound = int((exact[cut] - (flows[cut].astype(object) << shift)).sum())

    # The flow still to come is at most `bound`, so it cannot fill an arc with more room than that.
    forward, backward = spare > bound >> shift, flows > bound >> shift
    forward[limited:] = True
    wide_tails, wide_heads = joined(tails[forward], heads[backward]), joined(heads[forward], tails[backward])
    with_source = Adjacency.from_arcs(network.size, wide_tails, wide_heads).reach(as_ints([SOURCE]))
    with_sink = Adjacency.from_arcs(network.size, wide_heads, wide_tails).reach(as_ints([SINK]))
    undecided = ~(with_source | with_sink)
    merged = np.where(undecided, undecided.cumsum() + SINK, np.where(with_sink, SINK, SOURCE)).astype(
        np.int32
    )

    touching = undecided[tails] | undecided[heads]
    narrow, used = (touching & ~forward).nonzero()[0], (touching & (flows > 0)).nonzero()[0]
    wide = (touching & forward).nonzero()[0]
    room = [exact[narrow] - (flows[narrow].astype(object) << shift), flows[used].astype(object) << shift]
    residual = FlowNetwork(
        int(undecided.sum()) + 2,
        merged[joined(tails[narrow], heads[used], tails[wide])],
        merged[joined(heads[narrow], tails[used], heads[wide])],
        np.concatenate(room),
        bound if touching.any() else 0,
    )
    return residual, merged


@cache
def _ortools() -> Any:
    try:
        from ortools.graph.python import max_flow
    except (ImportError, OSError) as error:
        warn(
            f"OR-Tools failed to load ({error}). Using networkx's maximum flow, which gives the same "
            "answers more slowly. Some OR-Tools and highspy releases clash in one process; upgrade both."
        )
        return None
    return max_flow


def _source_side_by_networkx(network: FlowNetwork) -> Mask:
    import networkx as nx

    capacities = network.capacities.tolist()
    capacities += [network.bound + 1] * (len(network.tails) - len(capacities))
    graph = nx.DiGraph()
    graph.add_nodes_from((SOURCE, SINK))
    for tail, head, capacity in zip(network.tails.tolist(), network.heads.tolist(), capacities, strict=True):
        parallel = graph.get_edge_data(tail, head, {"capacity": 0})["capacity"]
        graph.add_edge(tail, head, capacity=capacity + parallel)
    residual = nx.algorithms.flow.boykov_kolmogorov(graph, SOURCE, SINK)
    unfilled = [
        (tail, head) for tail, head, arc in residual.edges(data=True) if arc["flow"] < arc["capacity"]
    ]
    tails, heads = as_ints(tail for tail, _ in unfilled), as_ints(head for _, head in unfilled)
    return Adjacency.from_arcs(network.size, tails, heads).reach(as_ints([SOURCE]))
