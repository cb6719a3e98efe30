"""The searches beyond one minimum cut, on every query of the bnlearn networks."""

import random
import time
from statistics import median

import networkx as nx
from ortools.sat.python import cp_model  # noqa: F401 (its import is no part of a query's time)

import optadj_plugin as oa
from integration_tests.networks import BNLEARN, confounded_queries, random_prices, structure
from tests.oracles import Criterion, ancestors

from .measuring import geometric_mean, table


def queries(quick):
    for network in ["asia", "andes"] if quick else BNLEARN:
        graph = structure(network)
        for seed, query in enumerate(confounded_queries(graph, 1 if quick else 5)):
            yield network, graph, query, random_prices(graph, seed), random.Random(seed)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    try:
        answer = function(*arguments, **options)
    except oa.NoAdjustmentSetError as error:
        answer = error
    return time.perf_counter() - start, answer


def times(runs):
    seconds, network = max((run[0], run[1]) for run in runs)
    return [len(runs), median(run[0] for run in runs), seconds, network]


def lists(quick):
    runs = []
    for network, graph, query, costs, _ in queries(quick):
        seconds, sets = timed(oa.list_adjustment_sets, graph, *query, costs=costs)
        assert Criterion(graph, query[:1], query[1:]).valid(sets[-1])
        runs.append((seconds, network, sets.complete, len(sets) == 100))
    counts = [
        sum(run[2] for run in runs),
        sum(run[3] and not run[2] for run in runs),
        sum(not any(run[2:]) for run in runs),
    ]
    header = ["queries", "median s", "slowest s", "on", "whole", "100 sets", "stopped early"]
    table("The first 100 sets", header, [[*times(runs), *counts]])


def eight_fees(graph, query, rng):
    """Each covers about an eighth of the query's ancestors, so that it bears on the answer."""
    relevant = sorted(ancestors(graph, query) - set(query)) or sorted(set(graph) - set(query))
    size = min(max(len(relevant) // 8, 2), len(relevant))
    return {f"fee {at}": (rng.randint(20, 200), rng.sample(relevant, size)) for at in range(8)}


def perturbed(graph, query, rng):
    """Three edges among the query's ancestors dropped, and three added."""
    graph, relevant = graph.copy(), ancestors(graph, query)
    order = [name for name in nx.lexicographical_topological_sort(graph) if name in relevant]
    edges = sorted(graph.subgraph(relevant).edges)
    graph.remove_edges_from(rng.sample(edges, min(3, len(edges) - 1)))
    graph.add_edges_from(sorted(rng.sample(order, 2), key=order.index) for _ in range(3))
    return graph


def fees(quick):
    priced, robust, against_alone, against_blind = [], [], [], []
    for network, graph, query, costs, rng in queries(quick):
        shared = eight_fees(graph, query, rng)
        seconds, result = timed(oa.optimal_adjustment_set, graph, *query, costs=costs, fees=shared)
        assert Criterion(graph, query[:1], query[1:]).valid(result)
        priced.append((seconds, network, result.proved))
        # The alternatives are to price each variable as if it alone paid its fees, or to leave them out.
        alone = {
            name: costs[name] + sum(fee for fee, members in shared.values() if name in members)
            for name in graph
        }
        for prices, ratios in ((alone, against_alone), (costs, against_blind)):
            if chosen := set(oa.optimal_adjustment_set(graph, *query, costs=prices)):
                paid = sum(map(costs.get, chosen)) + sum(
                    fee for fee, members in shared.values() if chosen & set(members)
                )
                ratios.append(result.cost / paid)

        graphs = [perturbed(graph, query, rng) for _ in range(5)]
        seconds, result = timed(oa.robust_adjustment_set, graphs, *query, costs=costs)
        has_set = isinstance(result, oa.AdjustmentResult)
        assert not has_set or all(Criterion(each, query[:1], query[1:]).valid(result) for each in graphs)
        robust.append((seconds, network, not has_set or result.proved, has_set))
    rows = [
        [name, *times(runs), sum(run[2] for run in runs)]
        for name, runs in (("eight fees", priced), ("five graphs", robust))
    ]
    table("Fees and several graphs", ["question", "queries", "median s", "slowest s", "on", "proved"], rows)
    print(f"\nQueries whose five graphs are in conflict: {sum(not run[3] for run in robust)}")
    rows = [
        [name, len(ratios), geometric_mean(ratios), sum(ratio < 1 for ratio in ratios), min(ratios)]
        for name, ratios in (
            ("each variable priced with all its fees", against_alone),
            ("fees left out", against_blind),
        )
    ]
    table("What fees save", ["against", "queries", "bill / theirs", "cheaper", "best ratio"], rows)
