"""The sample size of the best set: from the formula, which ranks the sets, to what the analysis needs.

There are three cases. For the slope of a continuous treatment and for a policy, the formula stands. For two
arms, a small arm needs extra subjects. For the power to detect an effect of two arms on a binary outcome, the
confidence interval is not symmetric and the counts are small, so the sample size is found by simulation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ...aliases import Floats
from ...errors import OptadjError
from ..goal.sample_size_formula import Goal
from ..variance.models import Variance
from ..variance.population import Population
from .simulated_power import STUDIES, simulate_power, solve_for_power

_BY_FORMULA = "the normal approximation, with extra subjects for fitting the models and for Student's t"
_BY_SIMULATION = f"simulating the confidence interval in {STUDIES:,} studies at each of several sample sizes"

_MULTIPLES_ON_CURVE = (0.2, 0.35, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2)
_STUDIES_ON_CURVE = 2000
"""A point of the power curve then has a standard error of at most 1.1 percentage points."""
_HIGHEST_RISK = 1 - 1e-6
_SMALLEST_START = 20
"""Where the search for a sample size starts if the formula gives fewer. It goes on in either direction."""


class Sizing(NamedTuple):
    goal: Goal
    """Adjusted so that its formula gives the decided sample size for the best set."""
    method: str
    """How the sample size was found, in words."""
    power_at: Callable[[float], float] | None = None
    """The power with a given number of analysed subjects, where it is simulated."""
    detectable_factor: float = 1
    """The factor by which the smallest detectable effect exceeds the formula's, on the additive scale."""

    def find_detectable_effect(self, squared_error: Any) -> Any:
        goal = self.goal
        if self.power_at is not None:
            return goal.to_effect_scale(goal.delta)
        if self.detectable_factor == math.inf:
            return np.full(np.shape(squared_error), math.inf)
        return goal.to_effect_scale(self.detectable_factor * goal.compute_detectable_delta(squared_error))


def decide_sample_size(goal: Goal, best: Variance, cost: float, size: int) -> Sizing:
    """``cost`` and ``size`` are the best set's price for one subject and its number of variables."""
    population = best.population
    if population is None or not math.isfinite(best.value) or population.compute_variance(goal.scale) == 0:
        return Sizing(goal, _BY_FORMULA)
    if not population.is_event or goal.ci_width is not None:
        analysed = float(goal.compute_sample_size(best.value, cost, size)) * goal.retention
        spare = _count_spare_subjects(goal, population, size, analysed)
        return Sizing(replace(goal, spare=goal.spare + spare), _BY_FORMULA)

    strata = population.stratify()
    # The strata ignore a pilot's clusters and missing values, and vary a little less than their subjects.
    # So one real subject is worth this many simulated ones.
    worth = strata.compute_variance(goal.scale) / best.value
    spent = _count_subjects_for_models(population, goal.scale, size) + goal.spare

    def power_of(strata: Population, analysed: float, studies: int = STUDIES) -> float:
        simulated = max(analysed - spent, 1) * worth + 1e-9
        return simulate_power(strata, simulated, goal.scale, goal.confidence, studies)

    if goal.budget is not None:
        enrolled = float(goal.compute_sample_size(best.value, cost, size))
        delta = float(goal.compute_detectable_delta(goal.compute_squared_error(best.value, enrolled, size)))
        factor = _solve_for_effect(goal, strata, delta, lambda at: power_of(at, enrolled * goal.retention))
        return Sizing(goal, _BY_FORMULA, detectable_factor=factor)

    assert goal.subjects_per_variance is not None
    start = max(goal.subjects_per_variance * best.value, _SMALLEST_START)
    analysed = solve_for_power(lambda analysed: power_of(strata, analysed), goal.power, start)
    if analysed == math.inf:
        raise OptadjError(f"No sample size gives {100 * goal.power:g}% power to detect this effect.")
    subjects_per_variance = max(analysed - goal.count_extra_subjects(size), 1) / best.value
    return Sizing(
        replace(goal, subjects_per_variance=subjects_per_variance),
        _BY_SIMULATION,
        lambda analysed: power_of(strata, analysed, _STUDIES_ON_CURVE),
    )


def _count_subjects_for_models(population: Population, scale: str, size: int) -> float:
    """What fitting the models takes: as in a regression, one subject of each arm for each of k covariates.

    An arm gets one more effective subject for each 1 / q enrolled, where q is its effective share. The arms
    count in proportion to their parts p of the variance, which gives k sum_a p_a / q_a.
    """
    return float(size * _split_variance(population, scale) @ (1 / population.effective_shares))


def _count_spare_subjects(goal: Goal, population: Population, size: int, analysed: float) -> int:
    """The extra subjects that two arms need, beyond those that the formula has for one regression.

    With p and q as above, an arm loses 1 - q effective subjects because its size varies, which follows from
    E[1 / n_a] for a binomial n_a. Student's t takes z^2 / 2 times the subjects per degree of freedom
    (Guenther 1981). By Satterthwaite's formula these are sum_a p_a^2 r_a, where r_a is that of arm a alone.
    """
    p = _split_variance(population, goal.scale)
    q = population.effective_shares
    for_arm_sizes = p @ ((1 - q) / q)
    for_student = goal.z**2 / 2 * p**2 @ population.count_subjects_per_freedom(analysed)
    extra = float(for_arm_sizes + for_student) + _count_subjects_for_models(population, goal.scale, size)
    return max(round(extra) - int(goal.count_extra_subjects(size)), 0)


def _split_variance(population: Population, scale: str) -> Floats:
    """Shape (2,): each arm's part of the variance within the arms."""
    variances = population.split_variance(scale).within_arms
    return np.asarray(variances / max(variances.sum(), 1e-300))


def _solve_for_effect(
    goal: Goal, strata: Population, delta: float, power_of: Callable[[Population], float]
) -> float:
    """The multiple of ``delta`` by which the treated arm's risk must exceed the control's, or infinity."""
    control = float(strata.averages[1])
    largest = {"difference": _HIGHEST_RISK - control, "ratio": _HIGHEST_RISK / control}.get(
        goal.scale, math.inf
    )

    def power_at(factor: float) -> float:
        effect = min(float(goal.to_effect_scale(factor * delta)), largest)
        try:
            return power_of(strata.impose_effect(effect, goal.scale))
        except OptadjError:
            return 0.0  # The odds ratio is so large that every treated subject has the event.

    if largest < math.inf and power_at(math.inf) < goal.power:
        return math.inf
    return solve_for_power(power_at, goal.power, 1) if math.isfinite(delta) else 1


def trace_curve(sizing: Sizing, variance: float, n: int, size: int) -> list[tuple[int, float]]:
    """The power at several sample sizes or, without an effect size, the width of the confidence interval."""
    goal = sizing.goal
    points = []
    for enrolled in sorted({max(round(n * multiple), 1) for multiple in _MULTIPLES_ON_CURVE}):
        squared_error = goal.compute_squared_error(variance, enrolled, size)
        if not math.isfinite(squared_error):
            continue
        if goal.effect_size is None:
            value = goal.compute_width(squared_error)
        elif sizing.power_at is None:
            value = ndtr(goal.delta / np.sqrt(squared_error + 1e-300) - goal.z)
        else:
            value = goal.power if enrolled == n else sizing.power_at(enrolled * goal.retention)
        points.append((enrolled, float(value)))
    return points
