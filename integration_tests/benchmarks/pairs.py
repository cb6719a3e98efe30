"""Many pairs on one network, against ciflypy."""

import random
from functools import partial
from itertools import permutations, starmap
from timeit import timeit

import networkx as nx

import optadj_plugin as oa
from integration_tests.networks import random_prices, structure

from .measuring import table
from .peers import cifly_solver


def _row(graph, chosen, check):
    ours, theirs = (
        partial(oa.optimal_adjustment_sets, oa.load_graph(graph), chosen, progress=False),
        cifly_solver(graph),
    )
    calls = [
        lambda: list(starmap(theirs, chosen)),
        partial(ours, criterion="min_variance"),
        partial(ours, costs=random_prices(graph)),
        ours,
    ]
    if check:
        assert list(map(set, calls[0]())) == list(map(set, calls[1]()))
    # The methods take turns, so that a busy moment hits them alike. The collector runs, as it does for users.
    rounds = [[timeit(call, "import gc; gc.enable()", number=1) for call in calls] for _ in range(7)]
    base, *rest = map(min, zip(*rounds, strict=True))
    return [1e6 * base / len(chosen), *(seconds / base for seconds in rest)]


def pairs(quick):
    rows = []
    for network in ("andes", "diabetes", "munin"):
        graph = structure(network)
        causal = [(cause, effect) for cause in graph for effect in sorted(nx.descendants(graph, cause))]
        for kind, population in {"with a causal path": causal, "any": list(permutations(graph, 2))}.items():
            chosen = random.Random(0).sample(population, 100 if quick else 2000)
            rows.append([network, kind, *_row(graph, chosen, population is causal)])
    header = [
        "network",
        "pairs",
        "ciflypy, µs a pair",
        "min_variance / ciflypy",
        "min_cost / ciflypy",
        "no prices / ciflypy",
    ]
    table("Many pairs", header, rows)
