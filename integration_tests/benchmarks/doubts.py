"""The time that uncertain edges take, in random graphs and in a group of baseline variables."""

import random
import time
from itertools import combinations

import networkx as nx
import numpy as np

import optadj_plugin as oa

from .measuring import table


def draw_study(rng, size, density):
    """Covariates that all come before the treatment, and all are its ancestors or the outcome's."""
    names = [f"V{number}" for number in range(size - 2)]
    graph = nx.DiGraph([("A", "Y"), *(arc for arc in combinations(names, 2) if rng.random() < density)])
    graph.add_edges_from((name, end) for name in names for end in "AY" if rng.random() < 0.2)
    for name in names:
        if name not in graph or not graph.out_degree(name):
            graph.add_edge(name, rng.choice("AY"))
    return graph, names


def time_query(seed, size, density, edges):
    rng = random.Random(seed)
    graph, names = draw_study(rng, size, density)
    costs = {name: rng.randint(1, 99) for name in names}
    uncertain = rng.sample(list(combinations(names, 2)), edges)
    start = time.process_time()
    result = oa.optimal_adjustment_set(graph, "A", "Y", costs=costs, uncertain=uncertain)
    solved = time.process_time()
    result.explain()
    return solved - start, time.process_time() - solved, result.proved


def doubts(quick):
    oa.other_designs("A -> M -> Y  A <-> Y", "A", "Y")  # The solver's import is not what is timed.
    rows = []
    for size, density, edges in ((30, 0.1, 12), (30, 0.1, 16), (30, 0.1, 40), (12, 0, 45)):
        runs = [time_query(seed, size, density, edges) for seed in range(2 if quick else 20)]
        solving, explaining, proved = zip(*runs, strict=True)
        rows.append([size, edges, float(np.median(solving)), max(solving), max(explaining), sum(proved)])
    columns = ["variables", "uncertain edges", "median s", "slowest s", "slowest explain(), s", "proved"]
    table("Uncertain edges", columns, rows)
