"""What a planned study saves over the hosts' default sets, how fast it is found, and whether its n holds."""

import math
import random
import time
from collections import defaultdict
from functools import cache, partial
from statistics import median

import networkx as nx
import numpy as np

import optadj_plugin as oa
from integration_tests.networks import structure
from tests.oracles import total
from tests.plans import linear_power, predictors, standardised_variance, with_betas
from tests.simulations import planned_from_a_small_pilot

from .measuring import geometric_mean, table
from .real import cases
from .simulation import repeated

HOSTS = ("DoWhy default", "pgmpy Adjustment")
OVERHEADS = (10, 100, 1000)
WIDTH = 0.05


@cache
def _model(network):
    return with_betas(structure(network), 0)


def _log_uniform(graph, seed):
    rng = random.Random(seed)
    return {name: round(1000 ** rng.random()) for name in graph}


def _study_cost(case, costs, overhead, chosen):
    """From the model's exact variance, with none of the package's arithmetic."""
    variance = standardised_variance(_model(case.network)[1], *case.query, chosen)
    subjects = math.ceil((2 * 1.959963984540054 / WIDTH) ** 2 * variance) + len(chosen) + 5
    return subjects * (overhead + float(total(costs, chosen)))


def _ratios(everything, number):
    case, ratios = everything[number], {}
    graph = _model(case.network)[0]
    for prices, costs in {"1 to 99": case.costs, "log-uniform": _log_uniform(graph, number)}.items():
        cheapest = oa.optimal_adjustment_set(graph, *case.query, costs=costs)
        for overhead in OVERHEADS:
            plan = oa.plan_study(
                graph, *case.query, ci_width=WIDTH, costs=costs, cost_per_subject=overhead, progress=False
            )
            price = partial(_study_cost, case, costs, overhead)
            for host in HOSTS:
                if case.outcomes[host].status == "valid":
                    theirs = price(case.outcomes[host].value)
                    ours = price(plan.best.variables) / theirs, price(cheapest.variables) / theirs
                    ratios[host, prices, overhead] = (*ours, plan.complete)
    return ratios


def gain(quick):
    everything = [case for case in cases(quick) if case.outcomes["optadj"].value]
    merged, rows = defaultdict(list), []
    for ratios in repeated(partial(_ratios, everything), len(everything)):
        for key, value in ratios.items():
            merged[key].append(value)
    for key in sorted(merged):
        planned, cheapest, proved = zip(*merged[key], strict=True)
        means = geometric_mean(planned), max(planned), geometric_mean(cheapest)
        rows.append([*key, len(planned), *means, sum(proved)])
    header = ["against", "prices", "a subject", "queries", "plan / theirs", "worst", "O_c / theirs", "proved"]
    table("Total cost of the study", header, rows)


def _tangled(count, seed, density):
    """Candidates that cause each other, the treatment and the outcome."""
    rng = random.Random(seed)
    graph = nx.DiGraph([("A", "Y"), *((at, "Y") for at in range(count) if rng.random() < 0.6)])
    graph.add_edges_from((at, "A") for at in range(count) if rng.random() < 0.2)
    graph.add_edges_from((i, j) for j in range(count) for i in range(j) if rng.random() < density)
    return with_betas(graph, seed)[0], _log_uniform(graph, seed)


def _independent(count, seed):
    graph, _, costs = predictors(count, seed)
    return graph, dict(enumerate(costs))


def _searches(quick):
    kinds = {
        "independent predictors": _independent,
        "10% of pairs joined": partial(_tangled, density=0.1),
        "40% of pairs joined": partial(_tangled, density=0.4),
    }
    for kind, build in kinds.items():
        for count in (12,) if quick else (25, 40):
            times, gaps = [], []
            for seed in range(2 if quick else 12):
                graph, costs = build(count, seed)
                options = {"costs": costs, "cost_per_subject": OVERHEADS[seed % 3], "progress": False}
                start = time.perf_counter()
                plan = oa.plan_study(graph, "A", "Y", ci_width=WIDTH, **options)
                times.append(time.perf_counter() - start)
                gaps.append(0 if plan.complete else plan.best.total_cost / plan.lower_bound - 1)
            yield [kind, count, len(gaps), gaps.count(0), f"{max(gaps):.0%}", median(times), max(times)]


def _powers(runs):
    for strength in (1.6, 0.4):
        plan, reached = linear_power(strength, 5 * runs)
        yield ["linear, t-test", plan.best.n, 5 * runs, f"{reached:.1%}"]


def plans(quick):
    header = ["model", "candidates", "plans", "proved", "most above the bound", "median s", "slowest s"]
    table("Finding the cheapest study", header, _searches(quick))
    runs = 6 if quick else 800
    table("Studies planned for 80% power", ["model", "n", "studies", "power"], _powers(runs))
    planned, high, needed = np.array(repeated(planned_from_a_small_pilot, runs)).T
    row = [runs, float(np.median(planned / needed)), f"{(high < needed).mean():.1%}"]
    table("Plans from 60 pilot rows", ["pilots", "median n / needed", "n_high falls short"], [row])
