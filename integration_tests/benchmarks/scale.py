"""Time and memory on large graphs in which every vertex matters, beside the unreduced network."""

import gc
from itertools import chain

import networkx as nx
import numpy as np
from ortools.graph.python import max_flow
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

import optadj_plugin as oa

from .measuring import isolated, table


def stacks(width, depth, rng, sweep=False):
    """Shared roots above two stacks of layers. One stack feeds the treatment, the other the outcome."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(width * (2 * depth + 1)))
    for stack, end in enumerate("AY"):
        above = np.arange(width)
        for layer in range(depth):
            below = np.arange(width) + width * (1 + stack * depth + layer)
            picks = rng.integers(width, size=(width, 3))
            if sweep:
                # In a narrow stack, chance alone would soon leave a vertex without children.
                picks[:, 0] = rng.permutation(width)
            graph.add_edges_from(zip(above[picks].ravel().tolist(), below.repeat(3).tolist(), strict=True))
            above = below
        graph.add_edges_from((name, end) for name in above.tolist())
    graph.add_edge("A", "Y")
    return graph


def wide(size, rng):
    return stacks(size // 21, 10, rng)


def deep(size, rng):
    return stacks(10, size // 20, rng, sweep=True)


def dense_families(size, rng):
    """Twenty variables, ten for each end, that each have about a fifth of all the others as parents."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    roots = np.arange(20, size)
    for first in (0, 10):
        for _ in range(2):
            graph.add_edges_from(
                zip(roots.tolist(), rng.integers(first, first + 10, len(roots)).tolist(), strict=True)
            )
    graph.add_edges_from([*((hub, "AY"[hub // 10]) for hub in range(20)), ("A", "Y")])
    return graph


FAMILIES = {"wide": wide, "deep": deep, "huge in-degree": dense_families}


def arrays(graph):
    index = dict(zip(graph, range(len(graph)), strict=True))
    heads = np.fromiter(
        map(index.__getitem__, chain.from_iterable(row for _, row in graph.adjacency())), np.int32
    )
    tails = np.arange(len(index), dtype=np.int32).repeat([len(row) for _, row in graph.adjacency()])
    return index, tails, heads


def reach(size, tails, heads, start):
    matrix = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return np.isin(np.arange(size), breadth_first_order(matrix, start, return_predecessors=False))


def backdoor_families(graph):
    """The index, and each member of each family among the ancestors. A -> Y is the only causal path here."""
    index, tails, heads = arrays(graph)
    kept = reach(len(index), heads, tails, index["Y"])
    stays = kept[heads] & (tails != index["A"])
    own = kept.nonzero()[0].astype(np.int32)
    return index, own, np.concatenate([own, tails[stays]]), np.concatenate([own, heads[stays]])


def baseline(graph, costs):
    """Split every ancestor, give every family a hub, and let OR-Tools solve. No input is checked."""
    index, own, member, family = backdoor_families(graph)
    size, prices = len(index), np.array([costs[name] for name in graph])
    unlimited = int(prices.sum()) + 1
    prices[[index["A"], index["Y"]]] = unlimited
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(
        np.concatenate([own, member + size, family + 2 * size]),
        np.concatenate([own + size, family + 2 * size, member]),
        np.concatenate([prices[own], np.full(2 * len(member), unlimited)]),
    )
    solver.solve(index["Y"] + size, index["A"])
    side = np.isin(np.arange(3 * size), solver.get_source_side_min_cut())
    names = list(graph)
    return tuple(names[at] for at in (side[:size] & ~side[size : 2 * size]).nonzero()[0])


def separates(graph, chosen):
    """Whether a set of ancestors separates in the moral back-door graph. networkx is too slow here."""
    index, own, member, family = backdoor_families(graph)
    cut = [index[name] for name in chosen]
    free, size = ~np.isin(member, cut), len(index)
    ends = member[free], family[free] + size
    joined = reach(2 * size, np.concatenate(ends), np.concatenate(ends[::-1]), index["Y"])
    return bool(np.isin(cut, own).all() and not joined[index["A"]] and not {"A", "Y"} & set(chosen))


def measure(family, size):
    rng = np.random.default_rng(0)
    graph = FAMILIES[family](size, rng)
    whole = dict(zip(graph, rng.integers(1, 100, len(graph)).tolist(), strict=True))
    floats = dict(zip(graph, rng.uniform(1, 99, len(graph)).tolist(), strict=True))
    # A collection in the forked process would copy the whole input graph, and count as its memory.
    gc.freeze()
    # The first run also pays for copying each page that it touches, so even the slowest call is repeated.
    ours, fractional, plain = (
        isolated(call, 300, enough=30)
        for call in (
            lambda: oa.optimal_adjustment_set(graph, "A", "Y", costs=whole).variables,
            lambda: oa.optimal_adjustment_set(graph, "A", "Y", costs=floats).variables,
            lambda: baseline(graph, whole),
        )
    )
    gc.unfreeze()
    valid = all(each.status == "done" and separates(graph, each.value) for each in (ours, fractional))
    same = plain.status if plain.status != "done" else "yes" if ours.value == plain.value else "NO"
    ratios = ours.seconds / plain.seconds, fractional.seconds / ours.seconds
    return [
        family,
        size,
        ours.seconds,
        plain.seconds,
        *ratios,
        ours.megabytes,
        "yes" if valid else "NO",
        same,
    ]


def scale(quick):
    sizes = [10**3, 10**4] if quick else [10**3, 10**4, 10**5, 10**6]
    header = ["family", "nodes", "optadj s", "baseline s", "ours / baseline", "floats / integers", "peak MB"]
    table(
        "Scale",
        [*header, "valid", "same set"],
        (measure(family, size) for family in FAMILIES for size in sizes),
    )
