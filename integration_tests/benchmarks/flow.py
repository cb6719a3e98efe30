"""A plain DoWhy script under register(default=True), and our share of its time."""

import logging
import time
import warnings
from itertools import pairwise

import dowhy

import optadj_plugin as oa
from integration_tests.networks import BNLEARN, confounded_queries, large_graph, structure
from tests.oracles import Criterion, Gaussian

from .measuring import isolated, table

ROWS = 500


def script(graph, query, data):
    """Seconds for identify, print, the effect modifiers, and the estimate, which derives those again."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    oa.register(default=True)
    model, times = dowhy.CausalModel(data, *query, graph=graph), [time.perf_counter()]

    def lap(value):
        times.append(time.perf_counter())
        return value

    estimand = lap(model.identify_effect())
    lap(str(estimand))
    lap(model.get_effect_modifiers())
    lap(model.estimate_effect(estimand, method_name="backdoor.linear_regression"))
    identify, show, modifiers, estimate = (end - start for start, end in pairwise(times))
    return estimand.get_backdoor_variables(), identify + modifiers, identify + show + estimate


def rows(name, graph, queries):
    data = Gaussian(graph, 0).sample(ROWS, 0)
    outcomes = [isolated(lambda query=query: script(graph, query, data), 300, repeats=1) for query in queries]
    done = [
        outcome.value[1:]
        for query, outcome in zip(queries, outcomes, strict=True)
        if outcome.status == "done" and Criterion(graph, query[:1], query[1:]).valid(outcome.value[0])
    ]
    ours, whole = map(sum, zip(*done, strict=True))
    return [
        name,
        len(graph),
        f"{len(done)} of {len(queries)}",
        whole / len(done),
        1000 * ours / len(done),
        f"{ours / whole:.1%}",
    ]


def flow(quick):
    # Loads OR-Tools, which a script pays for once.
    oa.optimal_adjustment_set("A <- B -> T -> Y <- A", "A", "Y")
    graphs = {name: structure(name) for name in (["alarm"] if quick else BNLEARN)}
    results = [rows(name, graph, confounded_queries(graph, 2)) for name, graph in graphs.items()]
    if not quick:
        results.append(rows("random", large_graph(), [("X1000", "X1999"), ("X1900", "X1990")]))
    header = ["network", "nodes", "finished and valid", "whole s", "ours ms", "our share"]
    table(f"Identify, print and estimate in DoWhy, {ROWS} rows", header, results)
