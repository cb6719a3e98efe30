"""The asymptotic variance that each adjustment set gives: from pilot data, or from a model's parameters."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, identity
from scipy.sparse.linalg import splu

from ..core.result import AdjustmentResult
from ..errors import OptadjError, warn
from ..estimation.data import (
    Floats,
    columns,
    design_matrix,
    is_continuous,
    numbers,
    treatment_arms,
)
from ..estimation.estimators import Sample
from ..estimation.nuisances import Fitting
from ..estimation.policies import contrast_of, policy_weights
from ..graph.names import brief, listed, quoted

_SIMULATED_ROWS = 200_000


class Variance(NamedTuple):
    value: float
    noise: Floats | None = None
    """For an estimate from data, each row's influence on the logarithm of the value."""


@dataclass(frozen=True)
class Estimand:
    """A policy's value, or else the average effect."""

    policy: Any
    contrast: Any

    def weights(self, inputs: Any, levels: list[Hashable]) -> Floats:
        if self.policy is not None:
            return policy_weights(self.policy, inputs, levels)
        treated, control = contrast_of(self.contrast, levels, signed=False)
        return policy_weights(treated, inputs, levels) - policy_weights(control, inputs, levels)

    def require_slope(self) -> None:
        if self.policy is not None or self.contrast is not None:
            raise OptadjError(
                "The treatment is continuous, so the estimand is its effect per unit. "
                "A policy or a contrast needs a treatment with finitely many values."
            )


def from_pilot(
    data: Any, sets: list[AdjustmentResult], estimand: Estimand, learners: Fitting
) -> list[Variance]:
    treatment = columns(data, sets[0].treatment).iloc[:, 0]
    outcome = numbers(columns(data, sets[0].outcome).iloc[:, 0], "outcome")
    if len(outcome) < 2 or outcome.min() == outcome.max():
        raise OptadjError("The outcome does not vary in the pilot data, so its variance cannot be estimated.")
    if is_continuous(treatment):
        estimand.require_slope()
        dose = numbers(treatment, "treatment")
        return [_least_squares(design_matrix(columns(data, each.variables)), dose, outcome) for each in sets]
    arms = treatment_arms(treatment)
    weights = estimand.weights(columns(data, sets[0].required), arms.levels)
    variances = []
    for each in sets:
        sides = [side for side in (weights.clip(0), -weights.clip(None, 0)) if side.any()]
        sample = Sample(columns(data, each.variables), arms, outcome, sides, learners)
        scores = sample.estimate("aipw").deviations @ (1, -1)[: len(sides)] * len(outcome)
        sample.overlap()
        squares = (scores - scores.mean()) ** 2
        variances.append(Variance(scores.var(ddof=1), squares / (squares.mean() or 1) - 1))
    return variances


def _least_squares(features: Floats, dose: Floats, outcome: Floats) -> Variance:
    """The sandwich variance of the treatment's coefficient, corrected for the degrees of freedom."""
    rows, spare = len(dose), len(dose) - features.shape[1] - 2
    if spare < 5:
        raise OptadjError(
            f"{rows} pilot rows are too few for a regression on {features.shape[1] + 1} columns."
        )
    centred = features - features.mean(axis=0)
    basis = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    unexplained = _residual(dose - dose.mean(), basis)
    if unexplained.var() <= 1e-12 * dose.var():
        return Variance(math.inf)
    error = _residual(_residual(outcome - outcome.mean(), basis), unexplained[:, None])
    leverage, squares = unexplained**2 / unexplained.var(), (unexplained * error) ** 2
    value = squares.mean() / unexplained.var() ** 2 * (spare + 1) / spare
    return Variance(value, squares / (squares.mean() or 1) - 2 * leverage + 1)


def _residual(target: Floats, basis: Floats) -> Floats:
    residual: Floats = (
        target - basis @ np.linalg.lstsq(basis, target, rcond=None)[0] if basis.size else target
    )
    return residual


def from_gaussian(
    equations: Mapping[Hashable, tuple[dict[Hashable, float], float]], sets: list[AdjustmentResult]
) -> list[Variance]:
    """Exactly Var(outcome | treatment, set) / Var(treatment | set), from slopes and noise deviations."""
    index = {name: position for position, name in enumerate(equations)}
    entries = [
        (index[parent], index[name], slope) for name in index for parent, slope in equations[name][0].items()
    ]
    parents, children, slopes = zip(*entries, strict=True) if entries else ((), (), ())
    weights = csc_matrix((slopes, (parents, children)), shape=(len(index), len(index)), dtype=float)
    solver = splu(identity(len(index), format="csc") - weights)
    deviations = np.array([deviation for _, deviation in equations.values()])

    variances = []
    for each in sets:
        # Each variable as a combination of independent unit noises, so that regression is projection.
        wanted = [index[name] for name in (*each.outcome, *each.treatment, *each.variables)]
        units = np.zeros((len(index), len(wanted)))
        units[wanted, range(len(wanted))] = 1
        loadings = solver.solve(units) * deviations[:, None]
        error, dose = _residual(loadings[:, 0], loadings[:, 1:]), _residual(loadings[:, 1], loadings[:, 2:])
        identified = dose @ dose > 1e-20 * (loadings[:, 1] @ loadings[:, 1])
        variances.append(Variance(float(error @ error / (dose @ dose)) if identified else math.inf))
    return variances


def from_discrete(
    tables: Mapping[Hashable, tuple[list[Hashable], list[Hashable], Floats]],
    sets: list[AdjustmentResult],
    estimand: Estimand,
    outcome_values: Mapping[Hashable, float] | None,
    seed: int,
) -> list[Variance]:
    """The variance of the influence function, by simulation from (states, parents, table), parents first.

    Each simulated subject is followed under every treatment, and has its true chance of each. So a stratum
    is informative even where a treatment is too rare there to be drawn.
    """
    (treatment,), (outcome,) = sets[0].treatment, sets[0].outcome
    levels, causes, table = tables[treatment]
    factual = _simulate(tables, seed, {})
    chances = np.broadcast_to(table[tuple(factual[name] for name in causes)], (_SIMULATED_ROWS, len(levels)))
    inputs = {name: pd.Series(tables[name][0]).to_numpy()[factual[name]] for name in sets[0].required}
    weights = estimand.weights(pd.DataFrame(inputs, index=range(_SIMULATED_ROWS)), levels)
    scores = _outcome_scores(outcome, tables[outcome][0], outcome_values)
    arms = np.flatnonzero(weights.any(axis=0))
    potential = [scores[_simulate(tables, seed, {treatment: arm})[outcome]] for arm in arms]

    variances = []
    for each in sets:
        strata = np.zeros(_SIMULATED_ROWS, np.intp)
        for name in each.variables:
            strata = pd.factorize(strata * len(tables[name][0]) + factual[name])[0]
        variances.append(
            Variance(_stratified(strata, weights[:, arms].T, chances[:, arms].T, potential, each))
        )
    return variances


def _stratified(
    strata: NDArray[np.intp],
    weights: Floats,
    chances: Floats,
    potential: list[Floats],
    chosen: AdjustmentResult,
) -> float:
    """The effect's variance between strata, plus each arm's variance within them over its propensity."""
    sizes = np.bincount(strata)[strata]
    if (alone := (sizes == 1).mean()) > 0.05:
        warn(
            f"The set {listed(chosen.variables)} has so many strata that {alone:.0%} of the simulated "
            "subjects are alone in theirs. Its variance is only a rough figure."
        )

    def mean(values: Floats) -> Floats:
        means: Floats = np.bincount(strata, values)[strata] / sizes
        return means

    def spread(values: Floats) -> Floats:
        squares, shared = (values - mean(values)) ** 2 * sizes / np.maximum(sizes - 1, 1), sizes > 1
        return np.where(shared, mean(squares), squares[shared].mean() if shared.any() else values.var())

    effect = np.sum(weights * potential, axis=0)
    total = effect.var() - spread(effect).mean()
    for weight, chance, outcome in zip(weights, chances, potential, strict=True):
        used, propensity = weight != 0, mean(chance)
        if (propensity[used] == 0).any():
            return math.inf
        total += (weight**2 * spread(outcome))[used] @ (1 / propensity[used]) / len(strata)
    return float(max(total, 0))


def _simulate(
    tables: Mapping[Hashable, tuple[list[Hashable], list[Hashable], Floats]],
    seed: int,
    fixed: dict[Hashable, Any],
) -> dict[Hashable, Any]:
    """The state numbers of the same subjects, whatever is held ``fixed``."""
    rng = np.random.default_rng(seed)
    drawn: dict[Hashable, Any] = {}
    for name, (states, parents, table) in tables.items():
        luck = rng.random((_SIMULATED_ROWS, 1))
        below = luck >= table.cumsum(axis=-1)[..., :-1][tuple(drawn[parent] for parent in parents)]
        state = np.full(_SIMULATED_ROWS, fixed[name]) if name in fixed else below.sum(axis=1)
        drawn[name] = state.astype(np.min_scalar_type(len(states)))
    return drawn


def _outcome_scores(name: Hashable, states: list[Hashable], given: Mapping[Hashable, float] | None) -> Floats:
    if given is not None:
        if not all(isinstance(given.get(state), Real) for state in states):
            raise OptadjError(
                f"outcome_values needs a number for each state of {brief(name)}: {quoted(states)}."
            )
        return np.array([given[state] for state in states], float)
    try:
        return np.array(states, float)
    except (TypeError, ValueError):
        if len(states) > 2:
            warn(
                f"The states of {brief(name)} ({listed(states)}) are scored 0, 1, 2, ... in that order. "
                "Pass outcome_values to score them otherwise."
            )
        return np.arange(len(states), dtype=float)
