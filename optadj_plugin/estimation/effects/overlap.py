"""Overlap, or positivity: whether rows like those of the target population got each treatment."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...aliases import Floats, Mask
from ...errors import warn
from ..nuisance.prediction import Fit
from .policy_means import Sample, effective_sizes

POOR_WEIGHT = 25
"""A row lacks overlap if it would weigh this many times the mean weight of its arm. With two equal arms, that
is a propensity score under 0.02."""
POOR_PROPORTION = 0.02
"""Overlap is poor if at least this proportion of the rows lack it. The three thresholds are conventions. They
are set so that few well-behaved studies get a warning, as the benchmark `coverage` shows."""
POOR_EFFICIENCY = 0.1
"""It is also poor if an arm's effective sample size is under this proportion of its rows."""


def check_overlap(sample: Sample) -> dict[str, Any]:
    """The figures of `EffectEstimate.overlap`, after a warning if they are poor."""
    weights, propensities = sample.weights, sample.propensities
    sizes = effective_sizes(weights)
    least = float(propensities[sample.policies.any(axis=0)].min())
    proportions = np.bincount(sample.codes, sample.design.weights, sample.arms.count) / len(sample.rows)
    lacking = mark_poor_overlap(propensities, sample.policies.max(axis=0), proportions, sample.among)
    if doubt := describe_poor_overlap(lacking, least, weights, sample.design.weights):
        warn(doubt)
    check_response(sample.response_fit)
    is_truncated = weights.any(axis=1) & (propensities[sample.rows, sample.codes] < sample.fitting.floor)
    return {
        "least_propensity": least,
        "effective_sizes": tuple(sizes.tolist()),
        "floored": int(is_truncated.sum()),
    }


def check_response(fit: Fit | None) -> None:
    """Warn if some kinds of row hardly ever have their outcome. ``fit`` models whether a row has it."""
    if fit is None:
        return
    probabilities = fit.predictions[:, 1]
    lacking = POOR_WEIGHT * probabilities < probabilities.mean()
    if lacking.mean() >= POOR_PROPORTION:
        warn(
            f"Poor overlap: {lacking.sum():,} of {len(lacking):,} rows ({lacking.mean():.1%}) are of a kind "
            "that hardly ever has its outcome. Their outcomes are extrapolated from other rows, so the "
            "estimate may be biased."
        )


def mark_poor_overlap(propensities: Floats, wanted: Floats, proportions: Floats, among: int | None) -> Mask:
    """For each row, whether a treatment that the estimand gives it would make it weigh very much.

    ``propensities`` has shape (rows, arms). ``wanted`` is the probability with which the estimand gives each
    row each arm, and ``proportions`` holds the arms' sizes. ``among`` is the target's arm, if it is one.
    """
    if among is not None:
        wanted = wanted * propensities[:, [among]] / proportions[among]
    return np.asarray((wanted * proportions > POOR_WEIGHT * propensities).any(axis=1))


def describe_poor_overlap(
    lacking: Mask, least: float, weights: Floats, sampling_weights: Floats
) -> str | None:
    """The warning, if overlap is poor. ``weights`` has a column for each of the arms that are compared."""
    sizes = effective_sizes(weights)
    consequence = "The estimate may be biased and its confidence interval too narrow."
    if lacking.mean() >= POOR_PROPORTION:
        return (
            f"Poor overlap: {lacking.sum():,} of {len(lacking):,} rows ({lacking.mean():.1%}) are very "
            f"unlikely to get one of the treatments. The smallest propensity score is {least:.2g}, and the "
            f"effective sample size is {sizes.min():,.0f}. {consequence}"
        )
    # Sampling weights lower the effective size too, but that says nothing of overlap.
    efficiencies = sizes / effective_sizes((weights > 0) * sampling_weights[:, None])
    worst = efficiencies.argmin()
    if efficiencies[worst] <= POOR_EFFICIENCY:
        rows = np.count_nonzero(weights[:, worst])
        return (
            f"Poor overlap: the weights of one arm are so uneven that its {rows:,} rows have an effective "
            f"sample size of {sizes[worst]:,.0f}. {consequence}"
        )
    return None
