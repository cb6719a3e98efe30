"""A study on the paper's Figure 1 with known truth, shared with the benchmarks."""

import math
from functools import partial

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


def without_some_outcomes(rows, seed):
    """A third are missing, above all the treated with a high X, whose effect is largest."""
    data = cohort("smooth", rows, seed)
    chance = _expit(1.3 - data["X"] * data["A"] - 0.5 * data["Z"] - 0.5 * data["A"])
    return data.assign(Y=data["Y"].where(np.random.default_rng([seed, 1]).random(rows) < chance))


def surveyed(rows, seed, truth="smooth"):
    """High outcomes and the treated are oversampled, and W undoes that."""
    data = cohort(truth, 2 * rows, seed)
    chance = 0.25 + 0.35 * (data["Y"] > (6 if truth == "smooth" else 0)) + 0.2 * data["A"]
    return data.assign(W=1 / chance)[np.random.default_rng([seed, 1]).random(2 * rows) < chance]


def clustered(rows, seed, binary=False, dose=False):
    """Forty clinics of unequal size, each with its own habit of treating and its own outcomes."""
    rng = np.random.default_rng(seed)
    clinic = rng.choice(40, rows, p=np.linspace(1, 3, 40) / 80)
    habit, level = rng.normal(size=(2, 40))[:, clinic]
    x, z, noise, error = rng.normal(size=(4, rows))
    a = 0.5 * x + habit + noise
    a = a if dose else (a > 0) * 1
    y = a + x + z + level + error
    return pd.DataFrame({"X": x, "Z": z, "A": a, "Y": (y > 1) * 1 if binary else y, "Clinic": clinic})


def dosed(rows, seed):
    """The odds of the event rise by a factor of 1.5 with each unit of A."""
    rng = np.random.default_rng(seed)
    x, z, noise = rng.normal(size=(3, rows))
    a = 0.5 * x + noise
    return pd.DataFrame(
        {"X": x, "Z": z, "A": a, "Y": rng.random(rows) < _expit(np.log(1.5) * a + x - z / 2 - 1)}
    )


def dosed_with_gaps(rows, seed):
    data = clustered(rows, seed, dose=True).drop(columns="Clinic")
    rng = np.random.default_rng([seed, 1])
    outcome = data["A"] + data["X"] + data["Z"] ** 2 + rng.normal(size=rows)
    return data.assign(Y=outcome.where(rng.random(rows) < _expit(1.2 + 0.4 * data["A"] - 0.5 * data["Z"])))


def _odds_ratio(treated, control):
    return treated / (1 - treated) / (control / (1 - control))


# For each kind of study: its data, the options that it calls for, and the true effect.
STUDIES = {
    "missing outcomes": (without_some_outcomes, {"missing": "model"}, 1),
    "missing outcomes, slope": (dosed_with_gaps, {"missing": "model"}, 1),
    "sampling weights": (surveyed, {"weights": "W"}, 1),
    "sampling weights, event": (partial(surveyed, truth="binary"), {"weights": "W"}, true_effect("binary")),
    "clusters": (clustered, {"cluster": "Clinic"}, 1),
    "clusters, event": (partial(clustered, binary=True), {"cluster": "Clinic"}, 0.5 - norm.cdf(-0.5)),
    "clusters, slope": (partial(clustered, dose=True), {"cluster": "Clinic"}, 1),
    "odds ratio": (partial(cohort, "binary"), {"scale": "odds_ratio"}, _odds_ratio(*true_means("binary"))),
    "odds ratio per unit": (dosed, {"scale": "odds_ratio"}, 1.5),
}
