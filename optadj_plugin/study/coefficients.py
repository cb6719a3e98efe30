"""Variances from standardised path coefficients, in which every variable has variance 1.

A variable with a prevalence is 1 where its linear equation passes a threshold. Its children see that binary
value, standardised. Without such variables all is exact; with them a fixed sample stands for the population.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from graphlib import TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import expit, ndtr

from ..errors import GraphError, OptadjError
from ..estimation.learners import logistic
from ..estimation.slope import fit_slope
from ..graph.names import brief, listed
from ..graph.sweeps import Mask
from .linear import Floats, Linear
from .models import SLOPE, Estimand, Model, Variance, chances_of, linear_model
from .pool import Pool

Betas = dict[tuple[Hashable, str, Hashable], float]

SIMULATED_ROWS = 100_000
_LEAST_PROPENSITY = 0.001


def read_betas(pool: Pool) -> Betas:
    """The coefficient of every edge that the pool's distribution depends on."""
    graph = pool.query.graph
    needed = set(pool.ancestry)
    if graph.pattern:
        raise OptadjError(
            f"Path coefficients need a DAG or an ADMG, not a {graph.kind.upper()}. Pass pilot data."
        )
    given = {"->": graph.marks.coefficients, "<->": graph.marks.covariances}
    values = {
        (one, arrow, other): given[arrow].get((one, other))
        for one, arrow, other in graph.all_edges
        if needed >= {one, other}
    }
    if missing := [" ".join(map(str, edge)) for edge, value in values.items() if value is None]:
        raise GraphError(f"No beta is given for {listed(missing)}. Write each as in 'X -> Y [beta=0.3]'.")
    return {edge: _number(value, f"The beta of {' '.join(map(str, edge))}") for edge, value in values.items()}


def from_coefficients(pool: Pool, betas: Betas, estimand: Estimand, rows: int = SIMULATED_ROWS) -> Model:
    treatment, outcome = pool.variables[-2:]
    given = pool.query.graph.marks.prevalences
    prevalences = {
        name: _number(given[name], f"The prevalence of {brief(name)}", 0, 1)
        for name in pool.ancestry
        if name in given
    }
    if treatment not in prevalences:
        estimand.require_slope()
    system = _System(pool.ancestry, betas, prevalences, rows)
    standardised = np.array([system.values[name] for name in pool.variables])
    assumption = "standardised path coefficients in a linear model with normal errors"
    if not prevalences:
        covariance = standardised @ standardised.T
        return linear_model(Linear(covariance), f"{assumption}; effects in standard deviations")

    values = np.array([system.observed(name) for name in pool.variables]).T
    assumption += f"; {listed(list(prevalences))} binary by a threshold; {rows:,} simulated subjects"
    linear = Linear(np.cov(values.T))
    if treatment not in prevalences:

        def slope_variance(chosen: Mask) -> Variance:
            slope = fit_slope(values[:, :-2][:, chosen], values[:, -2], values[:, -1])
            return Variance(math.inf if slope is None else rows * float(slope.deviations @ slope.deviations))

        return Model(linear, False, slope_variance, SLOPE, assumption)

    if estimand.scale == "ratio" and outcome not in prevalences:
        raise OptadjError(
            f"The standardised outcome has mean 0, so it has no ratio. Give {brief(outcome)} a prevalence."
        )
    sides = estimand.sides([0, 1])
    inputs = pd.DataFrame(values[:, :-2][:, pool.fixed], columns=list(pool.named(pool.fixed)))
    chances = chances_of(sides, inputs, [0, 1])
    potential = np.column_stack(
        [system.mean_under(outcome, treatment, arm, pool.query.effect) for arm in (0, 1)]
    )
    means = (chances * potential).sum(axis=2).mean(axis=1)
    weights = np.tensordot(estimand.gradient(means), chances, 1)
    treated = system.mean_given(treatment, system.pulls[treatment])
    noise = potential * (1 - potential) if outcome in prevalences else system.deviations[outcome] ** 2

    def variance(chosen: Mask) -> Variance:
        """That of the doubly robust score, with each subject's last coin flips averaged out."""
        features = values[:, :-2][:, chosen]
        design = np.column_stack([np.ones(rows), features])
        propensity = expit(design @ logistic(features, treated))[:, None]
        if outcome in prevalences:
            fitted = expit(design @ np.column_stack([logistic(features, each) for each in potential.T]))
        else:
            fitted = design @ np.linalg.solve(
                design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T @ potential
            )
        inverse = (
            np.column_stack([1 - treated, treated])
            / np.hstack([1 - propensity, propensity]).clip(_LEAST_PROPENSITY) ** 2
        )
        within = (weights**2 * inverse * ((potential - fitted) ** 2 + noise)).sum(axis=1).mean()
        return Variance(float(within + (weights * fitted).sum(axis=1).var()))

    implied = f"; they imply the means {' and '.join(f'{mean:.3g}' for mean in means)}"
    return Model(linear, False, variance, estimand.describe(sides), assumption + implied)


class _System:
    """Each variable as a vector: its loadings on independent noises or, with thresholds, a sample of it."""

    def __init__(
        self, names: tuple[Hashable, ...], betas: Betas, prevalences: Mapping[Hashable, float], rows: int
    ) -> None:
        self.prevalences = prevalences
        self.parents: dict[Hashable, dict[Hashable, float]] = {name: {} for name in names}
        siblings: dict[Hashable, dict[Hashable, float]] = {name: {} for name in names}
        for (one, arrow, other), beta in betas.items():
            if arrow == "->":
                self.parents[other][one] = beta
            else:
                siblings[one][other] = siblings[other][one] = beta
        self.values: dict[Hashable, Floats] = {}
        self.pulls: dict[Hashable, Floats] = {}
        """All of a variable's equation but its own noise."""
        self.noises: dict[Hashable, Floats] = {}
        self.deviations: dict[Hashable, float] = {}
        self.thresholds: dict[Hashable, float] = {}
        rng = np.random.default_rng(0)
        length = rows if prevalences else len(names)
        norm = rows if prevalences else 1
        # The errors that covary are built one by one, each adding a row to their Cholesky factor.
        joined: list[Hashable] = []
        factor = np.zeros((sum(map(bool, siblings.values())),) * 2)
        for at, name in enumerate(TopologicalSorter(self.parents).static_order()):
            pull = sum(
                (beta * self.values[parent] for parent, beta in self.parents[name].items()), np.zeros(length)
            )
            if siblings[name] and joined:
                count = len(joined)
                shared = solve_triangular(
                    factor[:count, :count], [siblings[name].get(other, 0) for other in joined], lower=True
                )
                factor[count, :count] = shared
                pull = pull + shared @ np.array([self.noises[other] for other in joined])
            if (explained := float(pull @ pull) / norm) >= 1 - 1e-9:
                edges = [f"{parent} -> {name}" for parent in self.parents[name]] + [
                    f"{other} <-> {name}" for other in siblings[name] if other in joined
                ]
                raise GraphError(
                    f"The betas of {listed(edges)} are impossible together: they explain {explained:.0%} of "
                    f"the variance of {name}, and every variable has variance 1."
                )
            self.pulls[name] = pull
            self.deviations[name] = math.sqrt(1 - explained)
            self.noises[name] = rng.normal(size=length) if prevalences else np.eye(1, length, at)[0]
            if siblings[name]:
                factor[len(joined), len(joined)] = self.deviations[name]
                joined.append(name)
            if name in prevalences:
                self.thresholds[name] = self._threshold(name)
            self.values[name] = self._value(name, pull)

    def observed(self, name: Hashable) -> Floats:
        return (self.values[name] > 0).astype(float) if name in self.prevalences else self.values[name]

    def mean_given(self, name: Hashable, pull: Floats) -> Floats:
        return (
            ndtr((pull - self.thresholds[name]) / self.deviations[name]) if name in self.prevalences else pull
        )

    def mean_under(self, outcome: Hashable, treatment: Hashable, arm: int, effect: str) -> Floats:
        """Each subject's mean outcome with the binary treatment set, for all children or the outcome."""
        changes = {treatment: self._standardised(treatment, arm) - self.values[treatment]}
        for name, pull in self.pulls.items():
            moved = [
                beta * changes[parent] for parent, beta in self.parents[name].items() if parent in changes
            ]
            if name == outcome:
                return self.mean_given(name, pull + sum(moved))
            if moved and effect == "total":
                changes[name] = self._value(name, pull + sum(moved)) - self.values[name]
        raise AssertionError("The outcome is one of the variables.")

    def _threshold(self, name: Hashable) -> float:
        from scipy.optimize import brentq

        def excess(threshold: float) -> float:
            return float(
                ndtr((self.pulls[name] - threshold) / self.deviations[name]).mean() - self.prevalences[name]
            )

        return float(brentq(excess, -1e3, 1e3, xtol=1e-6))

    def _value(self, name: Hashable, pull: Floats) -> Floats:
        value = pull + self.deviations[name] * self.noises[name]
        return self._standardised(name, value > self.thresholds[name]) if name in self.prevalences else value

    def _standardised(self, name: Hashable, binary: Any) -> Floats:
        share = self.prevalences[name]
        return np.asarray((binary - share) / math.sqrt(share * (1 - share)))


def _number(value: Any, owner: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (Real, Decimal)) or not low < float(value) < high:
        expected = "a number between 0 and 1" if high == 1 else "a number"
        raise GraphError(f"{owner} is {brief(value)}, which is not {expected}.")
    return float(value)
