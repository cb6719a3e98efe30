"""A study on the paper's Figure 1 with known truth, shared with the benchmarks."""

import math

import numpy as np
import pandas as pd
from scipy.stats import norm

import optadj_plugin as oa

from .oracles import Gaussian
from .problems import FIGURE_1_OPTIONS, digraph, figure_1


def treat_if_x(inputs):
    return (inputs["X"] > 0).astype(int)


# Y(a) has mean 1.5 + a (1 + X), where X is standard normal. X acts on Y, so the graph gains that edge.
POLICIES = {"static": (1, 2.5), "individualised": (treat_if_x, 2 + 1 / math.sqrt(2 * math.pi))}
GRAPH = figure_1()
GRAPH.add_edge("X", "Y")


def simulate(rows, seed, x_on_y=1):
    """With ``x_on_y=0`` the data follows Figure 1 exactly."""
    rng = np.random.default_rng(seed)
    x, b, q, u, k, r, t, f, m, y = rng.normal(size=(10, rows))
    k, r, t = 0.6 * (b + q) + k, 0.8 * b + 0.6 * r, 0.8 * q + 0.6 * t
    a = (rng.random(rows) < 1 / (1 + np.exp(-0.4 * x - 0.6 * k))).astype(int)
    m = a + 0.5 * m
    y = 1 + m * (1 + x_on_y * x) + r + 1.5 * t + 0.5 * r**2 + 0.5 * u + 0.5 * y
    return pd.DataFrame({"X": x, "B": b, "Q": q, "K": k, "R": r, "T": t, "F": u + f, "A": a, "M": m, "Y": y})


def estimate(data, policy, graph=GRAPH, **options):
    return oa.estimate_policy_value(
        graph, "A", "Y", data=data, policy=policy, **{**FIGURE_1_OPTIONS, **options}
    )


def by_both_cheapest_sets(rows, seed):
    """One study on Figure 1, analysed with O_c and, by leaving T out of the data, with {X, Q, R}."""
    data = simulate(rows, seed, x_on_y=0)
    return [
        estimate(each, treat_if_x, figure_1(), random_state=seed) for each in (data, data.drop(columns="T"))
    ]


def covers(result, truth):
    return result.confidence_interval[0] < truth < result.confidence_interval[1]


def planned_and_reached_width(policy, width, pilot_rows, seed):
    """Plan from a pilot, run the study at the planned size with the planned set, and measure its interval."""
    options = {"policy": policy, "cost_per_subject": 20, "random_state": seed, **FIGURE_1_OPTIONS}
    plan = oa.plan_study(GRAPH, "A", "Y", ci_width=width, pilot=simulate(pilot_rows, [seed, 0]), **options)
    data = simulate(plan.best.n, [seed, 1])[["A", "Y", *plan.best]]
    low, high = estimate(data, policy, criterion="min_variance", random_state=seed).confidence_interval
    return plan, high - low


CONFOUNDED = "dag { A <- { X Z } -> Y <- A }"


def _expit(values):
    return 1 / (1 + np.exp(-values))


# For each truth: the propensity, and the mean outcome under a treatment. The last two have a binary outcome.
TRUTHS = {
    "smooth": (
        lambda x, z: _expit(0.6 * x - 0.4 * z - 0.5),
        lambda a, x, z: 5 + a * (1 + x / 2) + x + np.sin(z) + z**2 / 2,
    ),
    "steps": (lambda x, z: 0.2 + 0.6 * (x * z > 0), lambda a, x, z: 3 + a + 2 * (x * z > 0)),
    "binary": (lambda x, z: _expit(0.6 * x - 0.4 * z), lambda a, x, z: _expit(0.6 * a + 0.8 * x + z / 2 - 1)),
    "rare": (lambda x, z: _expit(0.6 * x - 0.4 * z), lambda a, x, z: _expit(0.3 * a + x / 2 - 5.2)),
}


def cohort(truth, rows, seed):
    (propensity, mean), rng = TRUTHS[truth], np.random.default_rng(seed)
    x, z = rng.normal(size=(2, rows))
    a = (rng.random(rows) < propensity(x, z)).astype(int)
    y = (
        rng.random(rows) < mean(a, x, z)
        if truth in ("binary", "rare")
        else mean(a, x, z) + rng.normal(size=rows)
    )
    return pd.DataFrame({"X": x, "Z": z, "A": a, "Y": y.astype(float)})


def true_means(truth, target="all"):
    """Under treatment and under control, by the midpoint rule on a grid of quantiles."""
    (propensity, mean), grid = TRUTHS[truth], norm.ppf((np.arange(1000) + 0.5) / 1000)
    x, z = np.meshgrid(grid, grid)
    return [
        np.average(mean(arm, x, z), weights=propensity(x, z) if target == "treated" else None)
        for arm in (1, 0)
    ]


def true_effect(truth, scale="difference", target="all"):
    treated, control = true_means(truth, target)
    return treated - control if scale == "difference" else treated / control


def planned_from_a_small_pilot(seed, rows=60):
    """Four back-door paths with two places each to block them. Returns n, n_high and the n needed."""
    graph = digraph("A>Y " + " ".join(f"B{path}>A B{path}>T{path}>Y" for path in range(4)))
    truth, costs = Gaussian(graph, 0), {name: 4 if name[0] == "T" else 1 for name in graph}
    plan = oa.plan_study(
        graph, "A", "Y", pilot=truth.sample(rows, seed), ci_width=0.2, costs=costs, cost_per_subject=4
    )
    needed = (2 * 1.96 / 0.2) ** 2 * truth.variance("A", "Y", plan.best.variables) + len(plan.best) + 5
    return plan.best.n, plan.table["n_high"][0], needed
