"""The power of `estimate_effect` for a binary outcome, from its confidence interval in simulated studies.

A study is one multinomial draw: how many subjects of each stratum were in each arm and had the event. The
work therefore does not grow with the sample size. The propensity scores and the risks are taken as known;
`final_sample_size.py` adds the subjects that it takes to estimate them.

The axes of the arrays are m, the study; s, the stratum; a and b, the arm (treated, control); and y, the
outcome (0, 1).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ...aliases import Floats, Mask
from ...estimation.effects.aipw import RiskEstimates, estimate_risks_from_counts
from ...estimation.effects.binomial_intervals import risk_contrast, risk_interval
from ...estimation.nuisance.arms import LEAST_ROWS
from ..variance.population import Population

STUDIES = 12_000
"""A power of 80% then has a standard error of 0.4 percentage points, and the sample size one of 1%."""
_BRACKET_STEP = 1.25
_MOST_BRACKET_STEPS = 40
"""The search gives up at 1.25^40, or about 7,500, times its starting value."""


def simulate_power(
    strata: Population,
    subjects: float,
    scale: str,
    confidence: float,
    studies: int = STUDIES,
) -> float:
    """How often the interval excludes no effect on the true side. A study that is refused detects nothing."""
    counts, stratum_sizes = _draw_studies(strata, round(subjects), studies)
    is_analysed = (counts.sum(axis=(1, 3)) >= LEAST_ROWS).all(axis=1)
    if not is_analysed.any():
        return 0.0
    counts = counts[is_analysed]
    estimates = estimate_risks_from_counts(
        strata.propensities, strata.means, counts, stratum_sizes[is_analysed]
    )
    raises_risk = strata.averages[0] > strata.averages[1]
    return float(
        _detect_effect(estimates, counts.sum(axis=1), raises_risk, scale, confidence).sum() / studies
    )


def _draw_studies(strata: Population, subjects: int, studies: int) -> tuple[Floats, Floats]:
    """The counts (m, s, a, y), and the strata's sizes (m, s), which include subjects on other treatments."""
    in_arm = strata.shares[:, None] * strata.propensities  # (s, a)
    in_cell = in_arm[..., None] * np.stack([1 - strata.means, strata.means], axis=-1)  # (s, a, y)
    in_neither_arm = (strata.shares - in_cell.sum(axis=(1, 2))).clip(0)  # (s,)
    probabilities = np.append(in_cell, in_neither_arm)
    drawn = np.random.default_rng(0).multinomial(subjects, probabilities / probabilities.sum(), studies)
    counts = drawn[:, : in_cell.size].reshape(studies, *in_cell.shape).astype(float)
    return counts, drawn[:, in_cell.size :] + np.einsum("msay->ms", counts)


def _detect_effect(
    estimates: RiskEstimates, by_arm: Floats, raises_risk: bool, scale: str, confidence: float
) -> Mask:
    """For each study, whether its interval excludes no effect. ``by_arm`` holds the counts (m, a, y)."""
    errors = np.sqrt(np.einsum("maa->ma", estimates.covariance).clip(0))
    rarer_outcomes = by_arm.min(axis=2)
    # Where all subjects of an arm have the same outcome, the analysis reports a risk of exactly 0 or 1.
    risks = np.where(rarer_outcomes > 0, estimates.risks, by_arm[..., 1] > 0)
    treated, control = (
        risk_interval(
            risks[:, arm],
            errors[:, arm],
            rarer_outcomes[:, arm],
            estimates.effective_sizes[:, arm],
            confidence,
        )
        for arm in (0, 1)
    )
    correlation = estimates.covariance[:, 0, 1] / np.maximum(errors.prod(axis=1), 1e-300)
    interval = risk_contrast(treated, control, np.where(rarer_outcomes.all(axis=1), correlation, 0), scale)
    null = 0 if scale == "difference" else 1
    detects: Mask = interval.low > null if raises_risk else interval.high < null
    if scale != "difference":
        detects &= control.value > 0
    if scale == "odds_ratio":
        detects &= treated.value < 1
    return detects


def solve_for_power(power_at: Callable[[float], float], wanted: float, start: float) -> float:
    """The argument at which an increasing power function equals ``wanted``; infinite if it never does.

    Each evaluation is a simulation, so we bracket the root and interpolate twice. Within the bracket the
    probit of the power is nearly linear.
    """

    def excess_at(argument: float) -> float:
        return _to_probit(power_at(argument)) - _to_probit(wanted)

    near, near_excess = start, excess_at(start)
    step = _BRACKET_STEP if near_excess < 0 else 1 / _BRACKET_STEP
    for _ in range(_MOST_BRACKET_STEPS):
        far = near * step
        far_excess = excess_at(far)
        if (far_excess < 0) != (near_excess < 0):
            break
        near, near_excess = far, far_excess
    else:
        return math.inf
    slope = (far_excess - near_excess) / (far - near)
    root = near - near_excess / slope
    root -= excess_at(root) / slope
    return min(max(root, min(near, far)), max(near, far))


def _to_probit(power: float) -> float:
    """A simulated power may be exactly 0 or 1, whose probit is infinite."""
    return float(ndtri(np.clip(power, 1e-4, 1 - 1e-4)))
