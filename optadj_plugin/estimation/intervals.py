"""Confidence intervals for one mean, and for the difference or ratio of two.

An outcome with two values gets a binomial interval on each mean's effective sample size, so that it stays in
range and is no point when there is no event. Two such intervals are combined by recovering variances from
their ends.

References
----------
Korn and Graubard (1998), "Confidence intervals for proportions with small expected number of positive counts
estimated from survey data".
Zou and Donner (2008), "Construction of confidence limits about effect measures: a general approach".
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..errors import OptadjError, warn
from .data import Floats
from .estimators import Means, effective_sizes

_FEW_EVENTS = 10


class Interval(NamedTuple):
    value: float
    std_error: float
    low: float
    high: float


def mean_interval(means: Means, at: int, outcome: Floats, confidence: float) -> Interval:
    ends = _two_values(outcome)
    if ends is None:
        return symmetric(float(means.values[at]), means.deviations[:, at], confidence)
    floor, span = ends
    risk = float(np.clip((means.values[at] - floor) / span, 0, 1))
    error = float(np.linalg.norm(means.deviations[:, at])) / span
    seen = outcome[means.weights[:, at] > 0]
    events = int(min((seen == floor).sum(), (seen != floor).sum()))
    size = float(effective_sizes(means.weights)[at])
    if events == 0:
        warn(
            f"All {len(seen):,} rows that follow a treatment or policy have the same outcome, so its "
            "interval rests on their number alone."
        )
        risk = float(seen[0] != floor)
    if events and error and 0 < risk < 1:
        # A handful of events cannot show that the covariates have added precision.
        size = min(risk * (1 - risk) / error**2, size if events < _FEW_EVENTS else math.inf)
    low, high = (_exact if events < _FEW_EVENTS else _wilson)(risk, size, confidence)
    error = error if events else (high - low) / (2 * _z(confidence))
    return Interval(floor + span * risk, span * error, floor + span * low, floor + span * high)


def contrast_interval(means: Means, outcome: Floats, scale: str, confidence: float) -> Interval:
    """The first mean against the second."""
    deviations = means.deviations
    if _two_values(outcome) is None:
        first, second = map(float, means.values)
        if scale == "difference":
            return symmetric(first - second, deviations @ (1, -1), confidence)
        _require_positive(min(first, second) > 0, first, second)
        _, error, low, high = symmetric(
            math.log(first / second), deviations @ (1 / first, -1 / second), confidence
        )
        return Interval(first / second, error * first / second, math.exp(low), math.exp(min(high, 700)))

    one, other = (mean_interval(means, at, outcome, confidence) for at in (0, 1))
    correlation = float(
        deviations[:, 0] @ deviations[:, 1] / max(np.linalg.norm(deviations, axis=0).prod(), 1e-300)
    )

    def combined(first: float, second: float) -> float:
        return math.sqrt(max(first**2 + second**2 - 2 * correlation * first * second, 0))

    if scale == "difference":
        value = one.value - other.value
        below = combined(one.value - one.low, other.high - other.value)
        above = combined(one.high - one.value, other.value - other.low)
        return Interval(value, combined(one.std_error, other.std_error), value - below, value + above)
    _require_positive(min(one.low, other.low) >= 0 and other.value > 0, one.value, other.value)
    value = one.value / other.value
    error = combined(one.std_error, value * other.std_error) / other.value
    return Interval(
        value,
        error,
        _least_ratio(one, other, correlation),
        1 / max(_least_ratio(other, one, correlation), 1e-300),
    )


def symmetric(
    value: float, deviations: Floats, confidence: float, most_freedom: float = math.inf
) -> Interval:
    """Student's interval, with fewer degrees of freedom where a few rows carry most of the variance."""
    largest = abs(deviations).max()
    if largest <= 1e-14 * abs(value):
        warn(
            "The outcome does not vary in the rows that count, so the interval is a point and shows no "
            "uncertainty."
        )
        return Interval(value, 0.0, value, value)
    squares = (deviations / largest) ** 2
    error = float(largest * np.sqrt(squares.sum()))
    freedom = 2 * squares.sum() ** 2 / max(len(squares) * squares.var(), 1e-300)
    half = (
        float(stats.t.ppf((1 + confidence) / 2, np.clip(freedom, 2, min(len(squares) - 1, most_freedom))))
        * error
    )
    return Interval(value, error, value - half, value + half)


def _two_values(outcome: Floats) -> tuple[float, float] | None:
    """The lower of a binary outcome's values, and the step to the other."""
    values = np.unique(outcome)
    if np.isin(values, (0, 1)).all():
        return 0.0, 1.0
    return (float(values[0]), float(values[1] - values[0])) if len(values) == 2 else None


def _z(confidence: float) -> float:
    return float(stats.norm.ppf((1 + confidence) / 2))


def _wilson(risk: float, size: float, confidence: float) -> tuple[float, float]:
    pull = _z(confidence) ** 2 / size
    centre = risk + pull / 2
    half = math.sqrt(pull * risk * (1 - risk) + pull**2 / 4)
    return max((centre - half) / (1 + pull), 0), min((centre + half) / (1 + pull), 1)


def _exact(risk: float, size: float, confidence: float) -> tuple[float, float]:
    events = risk * size
    others = (1 - risk) * size
    tail = (1 - confidence) / 2
    low = float(stats.beta.ppf(tail, events, others + 1)) if events else 0.0
    return low, float(stats.beta.ppf(1 - tail, events + 1, others)) if others else 1.0


def _least_ratio(top: Interval, bottom: Interval, correlation: float) -> float:
    """The ratio r at which the interval of top - r * bottom ends at 0."""
    below = top.value - top.low
    above = bottom.high - bottom.value
    half = top.value * bottom.value - correlation * below * above
    constant = top.value**2 - below**2
    square = bottom.value**2 - above**2
    return constant / (half + math.sqrt(max(half**2 - constant * square, 0))) if constant > 0 else 0.0


def _require_positive(holds: bool, first: float, second: float) -> None:
    if not holds:
        raise OptadjError(
            f"A ratio needs positive means, but they are {first:.4g} and {second:.4g}. Use "
            "scale='difference'."
        )
