"""Variances from the conditional probability tables of a discrete pgmpy network.

Given the set Z, let pi_a be the probability of the treatment a, and mu_a and sigma_a^2 the mean and the
variance of the outcome under it. With c as in `linearise_estimand`, the efficient influence function has the
variance

    Var(sum_a c_a mu_a(Z))  +  sum_a E[c_a^2 sigma_a^2(Z) / pi_a(Z)].

It is summed exactly over the strata of Z if their table is small enough, and otherwise simulated.

References
----------
Rotnitzky and Smucler (2020), "Efficient adjustment sets for population average causal treatment effect
estimation in graphical models".
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...adapters.pgmpy_parameters import read_discrete_tables
from ...aliases import Floats, Indices, Mask
from ...dataset.declarations import Declared
from ...errors import OptadjError, warn
from ...estimation.effects.aipw import contrast_means, split_aipw_variance
from ...graph.names import quoted
from ...messages import compose
from ..pool import Pool
from .linear import Linear
from .models import (
    Estimand,
    Variance,
    VarianceModel,
    average_under_policies,
    describe_event,
    find_arms,
    linearise_estimand,
    tabulate_policies,
)
from .network_states import OutcomeScores, choose_arms, score_outcome
from .overlap import measure_overlap
from .population import Population
from .variable_elimination import Tables, compute_joint_table

_SIMULATED_SUBJECTS = 200_000
"""On the networks of the tests, simulated variances are then within 3% of the exact ones."""
_GUIDING_SUBJECTS = 20_000
"""For the linear approximation, which only decides the order in which sets are tried."""
MOST_ALONE = 0.05
"""A convention: the proportion of simulated subjects who may be alone in their stratum without a warning."""


def build_discrete_model(
    network: Any,
    pool: Pool,
    estimand: Estimand,
    reference: Mask,
    declared: Declared,
    outcome_values: Any,
    seed: int,
) -> VarianceModel:
    """``reference`` is any valid set, which gives the network's own effect."""
    tables = read_discrete_tables(network, pool.ancestry)
    treatment, outcome = pool.variables[-2:]
    if others := [name for name in declared.continuous if name != outcome]:
        raise OptadjError(
            compose(
                "For a discrete network, `continuous=` may name only the outcome, not {others}.",
                others=quoted(others),
            )
        )
    policies = choose_arms(estimand, treatment, tables[treatment][0])
    scores = score_outcome(outcome, tables[outcome][0], declared, outcome_values)
    event = describe_event(outcome, *scores.events) if scores.events else ""
    estimand.require_scale(is_event=bool(event))
    discrete = _Network(tables, pool, policies, scores, estimand.scale, seed)
    population = discrete.compute_variance(reference).population
    assumption = (
        "the network's conditional probabilities hold (a set with too many strata for exact inference is "
        "simulated)"
    )
    return VarianceModel(
        discrete.build_guide(),
        False,
        discrete.compute_variance,
        estimand.describe_contrast(policies, bool(event)),
        f"{assumption}; {scores.assumption}" if scores.assumption else assumption,
        estimand.describe_units(outcome, event),
        event=event,
        policies=policies,
        implied=None if population is None else contrast_means(population.averages, estimand.scale),
        declared=_declare_outcome(outcome, scores),
    )


def _declare_outcome(outcome: Hashable, scores: OutcomeScores) -> Declared:
    if not scores.events:
        return Declared(continuous=(outcome,))
    # With more than two states, the data hold the scores, and 1 is the event.
    return Declared(event=scores.events[0]) if len(scores.values) == 2 else Declared()


class _Moments(NamedTuple):
    """For N strata or subjects. Each array has the shape (N, treatments)."""

    pi: Floats
    mu: Floats
    sigma_squared: Floats


class _Network:
    def __init__(
        self,
        tables: Tables,
        pool: Pool,
        policies: tuple[Any, ...],
        scores: OutcomeScores,
        scale: str,
        seed: int,
    ) -> None:
        self.tables = tables
        self.pool = pool
        self.policies = policies
        self.scale = scale
        self.seed = seed
        self.treatment, self.outcome = pool.variables[-2:]
        self.levels = tables[self.treatment][0]
        self.scores = scores.values
        self.is_event = bool(scores.events)

    def build_guide(self) -> Linear:
        states = _draw_states(self.tables, _GUIDING_SUBJECTS, 0, {})
        columns = [*(states[name] for name in self.pool.variables[:-1]), self.scores[states[self.outcome]]]
        # The ridge keeps the guide defined where a state is too rare to be drawn.
        return Linear(np.cov(columns) + 1e-9 * np.eye(len(columns)))

    def compute_variance(self, chosen: Mask) -> Variance:
        names = self.pool.name_set(chosen)
        joint = compute_joint_table(self.tables, [*names, self.treatment, self.outcome])
        return self._simulate_variance(names) if joint is None else self._sum_variance(names, joint)

    def _sum_variance(self, names: Sequence[Hashable], joint: Floats) -> Variance:
        """``joint`` has an axis for each of the names, then the treatment's and the outcome's."""
        cells = joint.reshape(-1, *joint.shape[-2:])
        possible = np.flatnonzero(cells.sum(axis=(1, 2)))
        states = dict(zip(names, np.unravel_index(possible, joint.shape[:-2]), strict=True)) if names else {}
        d = self._tabulate_policies(states, len(possible))

        p_zay = cells[possible]  # (N, treatments, outcomes)
        p_za = p_zay.sum(axis=2)
        p_z = p_za.sum(axis=1)
        if (d.any(axis=0) & (p_za == 0)).any():
            return Variance(math.inf)
        pi = p_za / p_z[:, None]
        p_za = np.where(p_za > 0, p_za, 1)  # The estimand gives the empty cells no weight.
        mu = p_zay @ self.scores / p_za
        sigma_squared = (p_zay * (self.scores - mu[:, :, None]) ** 2).sum(axis=2) / p_za

        c = linearise_estimand(d, average_under_policies(d, mu, p_z), self.scale)
        value = split_aipw_variance(p_z, c, pi, mu, sigma_squared).total
        return self._describe_variance(value, d, p_z, _Moments(pi, mu, sigma_squared))

    def _simulate_variance(self, names: Sequence[Hashable]) -> Variance:
        """The subjects' moments are given their causes, and the law of total variance makes them given Z."""
        states, d, own = self._subjects
        strata = _Strata(self._number_strata(names, states))
        treated = own.pi
        query = self.pool.query
        if query.graph.children.reach(query.treatments)[query.graph.vertices(names, "the set")].any():
            # The treatment's probability given its parents is not that given a variable that it affects.
            treated = np.eye(len(self.levels))[states[self.treatment]]
        by_stratum = _Moments(*map(strata.average_columns, (treated, own.mu, own.sigma_squared)))

        c = linearise_estimand(d, average_under_policies(d, own.mu), self.scale)
        if ((c != 0) & (by_stratum.pi == 0)).any():
            return Variance(math.inf)
        # What varies in a subject's own mean within a stratum is noise given Z, and no part of mu.
        sigma_squared = by_stratum.sigma_squared + np.column_stack([*map(strata.estimate_variance, own.mu.T)])
        hidden = strata.estimate_variance((c * own.mu).sum(axis=1)).mean()
        shares = np.full(_SIMULATED_SUBJECTS, 1 / _SIMULATED_SUBJECTS)
        value = split_aipw_variance(shares, c, by_stratum.pi, own.mu, sigma_squared).total - hidden
        return self._describe_variance(float(max(value, 0)), d, shares, by_stratum)

    def _describe_variance(self, value: float, d: Floats, shares: Floats, moments: _Moments) -> Variance:
        overlap = measure_overlap(d, moments.pi, shares)
        if (arms := find_arms(d)) is None:
            return Variance(value, overlap=overlap)
        pi, mu, sigma_squared = (each[:, arms] for each in moments)
        population = Population(shares, pi, mu, None if self.is_event else sigma_squared)
        return Variance(value, population=population, overlap=overlap)

    @cached_property
    def _subjects(self) -> tuple[dict[Hashable, Any], Floats, _Moments]:
        """The simulated subjects' states, their array d, and their moments given their own causes.

        Each subject is followed under every treatment, so that a stratum is informative even where a
        treatment or an outcome is too rare in it to be drawn.
        """
        states = _draw_states(self.tables, _SIMULATED_SUBJECTS, self.seed, {})
        d = self._tabulate_policies(states, _SIMULATED_SUBJECTS)
        mu, sigma_squared = np.zeros((2, _SIMULATED_SUBJECTS, len(self.levels)))
        for arm in np.flatnonzero(d.any(axis=(0, 1))):
            fixed = {self.treatment: np.full(_SIMULATED_SUBJECTS, arm)}
            if self.pool.query.effect == "direct":
                under_arm = states | fixed
            else:
                under_arm = _draw_states(self.tables, _SIMULATED_SUBJECTS, self.seed, fixed)
            p_y = self._look_up_probabilities(self.outcome, under_arm)
            mu[:, arm] = p_y @ self.scores
            sigma_squared[:, arm] = p_y @ self.scores**2 - mu[:, arm] ** 2
        return states, d, _Moments(self._look_up_probabilities(self.treatment, states), mu, sigma_squared)

    def _look_up_probabilities(self, name: Hashable, states: Mapping[Hashable, Any]) -> Floats:
        """Shape (subjects, the variable's states): its distribution given each subject's parents."""
        own_states, parents, table = self.tables[name]
        rows = table[tuple(states[parent] for parent in parents)]
        return np.broadcast_to(rows, (_SIMULATED_SUBJECTS, len(own_states)))

    def _number_strata(self, names: Sequence[Hashable], states: Mapping[Hashable, Any]) -> Indices:
        numbers: Indices = np.zeros(_SIMULATED_SUBJECTS, np.intp)
        for name in names:
            numbers = pd.factorize(numbers * len(self.tables[name][0]) + states[name])[0]
        return numbers

    def _tabulate_policies(self, states: Mapping[Hashable, Any], rows: int) -> Floats:
        inputs = {
            name: pd.Series(self.tables[name][0]).to_numpy()[states[name]]
            for name in self.pool.name_set(self.pool.fixed)
        }
        return tabulate_policies(self.policies, pd.DataFrame(inputs, index=range(rows)), self.levels)


class _Strata:
    """Gives each simulated subject the mean or the variance of a quantity within the subject's stratum."""

    def __init__(self, numbers: Indices) -> None:
        self.numbers = numbers
        self.sizes = np.bincount(numbers)[numbers]
        if (self.sizes == 1).mean() > MOST_ALONE:
            warn(
                f"Some sets have so many strata that over {MOST_ALONE:.0%} of the simulated subjects are "
                "alone in their stratum. The variances of those sets are only rough estimates."
            )

    def average(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.numbers, values)[self.numbers] / self.sizes)

    def average_columns(self, values: Floats) -> Floats:
        return np.column_stack([self.average(column) for column in values.T])

    def estimate_variance(self, values: Floats) -> Floats:
        """The unbiased estimate. A subject who is alone gets the pooled variance of the other strata."""
        squares = (values - self.average(values)) ** 2 * self.sizes / np.maximum(self.sizes - 1, 1)
        is_shared = self.sizes > 1
        pooled = squares[is_shared].mean() if is_shared.any() else values.var()
        return np.where(is_shared, self.average(squares), pooled)


def _draw_states(
    tables: Tables, subjects: int, seed: int, fixed: Mapping[Hashable, Any]
) -> dict[Hashable, Any]:
    """Each variable's state numbers. One seed gives the same subjects, whatever is held ``fixed``."""
    rng = np.random.default_rng(seed)
    drawn: dict[Hashable, Any] = {}
    for name, (states, parents, table) in tables.items():
        cumulative = table.cumsum(axis=-1)[..., :-1][tuple(drawn[parent] for parent in parents)]
        numbers = (rng.random((subjects, 1)) >= cumulative).sum(axis=1)
        drawn[name] = fixed.get(name, numbers).astype(np.min_scalar_type(len(states)))
    return drawn
