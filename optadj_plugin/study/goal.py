"""What a study must achieve, and how well a set of given variance, cost and size serves that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np

from ..core.query.arguments import normal_quantile, positive
from ..core.query.costs import checked_cost
from ..errors import CostError, OptadjError, warn
from ..graph.names import brief


@dataclass(frozen=True)
class Goal:
    """The methods take numbers or arrays. Unless ``whole``, subjects are not rounded, which gives a bound."""

    z: float
    power: float
    subjects_per_variance: float | None
    """None if the budget is given instead."""
    budget: float | None
    overhead: float
    retention: float
    description: str

    def enrolment(self, variance: Any, cost: Any, size: Any, *, whole: bool = True) -> Any:
        if self.budget is not None:
            affordable = self.budget / np.maximum(self.overhead + cost, 1e-300)
            return np.floor(affordable * (1 + 1e-12)) if whole else affordable
        needed = self.subjects_per_variance * variance + self._spent(size)
        return np.ceil(np.ceil(needed) / self.retention * (1 - 1e-12)) if whole else needed / self.retention

    def squared_error(self, variance: Any, enrolment: Any, size: Any) -> Any:
        left = enrolment * self.retention - self._spent(size)
        return np.where(left > 0, variance / np.maximum(left, 1e-100), math.inf)

    def score(self, variance: Any, cost: Any, size: Any, *, whole: bool = True) -> Any:
        """What is to be least: the total cost or, within a budget, the estimate's variance."""
        enrolment = self.enrolment(variance, cost, size, whole=whole)
        if self.budget is not None:
            return self.squared_error(variance, enrolment, size)
        return np.where(
            np.isfinite(enrolment), np.minimum(enrolment, 1e200) * (self.overhead + cost), math.inf
        )

    def width(self, squared_error: Any) -> Any:
        return 2 * self.z * np.sqrt(squared_error)

    def detectable(self, squared_error: Any) -> Any:
        return (self.z + NormalDist().inv_cdf(self.power)) * np.sqrt(squared_error)

    def _spent(self, size: Any) -> Any:
        """A regression on k covariates has the variance of n - k - 3 rows, and Student's t takes z^2/2."""
        return size + 3 + math.ceil(self.z**2 / 2)


def checked_goal(
    ci_width: Any,
    power: Any,
    effect_size: Any,
    total_budget: Any,
    scale: str,
    confidence: Any,
    cost_per_subject: Any,
    dropout: Any,
) -> Goal:
    by_power = effect_size is not None or (power is not None and total_budget is None)
    if (ci_width is not None) + by_power + (total_budget is not None) != 1:
        raise OptadjError("Give exactly one target: ci_width, or power with effect_size, or total_budget.")
    if by_power and None in (power, effect_size):
        raise OptadjError(
            "power and effect_size go together: the chance of detecting an effect of that size."
        )
    z = normal_quantile(confidence)
    overhead = float(checked_cost(cost_per_subject, "cost_per_subject"))
    if overhead == math.inf:
        raise CostError("cost_per_subject must be finite.")
    chance = 0.8 if power is None else positive(power, "power", 1)
    retention = 1 - (0 if dropout == 0 else positive(dropout, "dropout", 1))
    subjects = None
    budget = None
    level = f"{100 * float(confidence):g}%"
    if ci_width is not None:
        subjects = (2 * z / positive(ci_width, "ci_width")) ** 2
        description = f"a {level} interval of full width {ci_width}"
        if scale == "ratio":
            description += " on the log scale"
    elif by_power:
        if chance <= 1 - float(confidence):
            raise OptadjError(f"power is {power}, which a test at this level has with no data at all.")
        subjects = ((z + NormalDist().inv_cdf(chance)) / _distance_from_null(effect_size, scale)) ** 2
        description = (
            f"{100 * chance:g}% power for a {scale} of {effect_size}, "
            f"two-sided at the level {1 - float(confidence):.3g}"
        )
    else:
        budget = positive(total_budget, "total_budget")
        description = f"the narrowest {level} interval for a total of {budget:,.2f}"
    if retention < 1:
        description += f", with {100 * (1 - retention):.3g}% dropping out"
    if budget is not None:
        description += f"; the detectable effect is for {100 * chance:g}% power"
    if not overhead:
        warn(
            "cost_per_subject is 0, so subjects are free and only covariates cost. Give what it costs to "
            "enrol one, and to measure treatment and outcome."
        )
    return Goal(z, chance, subjects, budget, overhead, retention, description)


def _distance_from_null(effect_size: Any, scale: str) -> float:
    if scale == "ratio":
        distance = abs(math.log(positive(effect_size, "effect_size")))
    else:
        distance = abs(float(effect_size)) if isinstance(effect_size, Real) else math.nan
    if not 0 < distance < math.inf:
        raise OptadjError(
            f"effect_size must be a {scale} other than {int(scale == 'ratio')}, not {brief(effect_size)}."
        )
    return distance
