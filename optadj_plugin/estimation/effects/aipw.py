"""Augmented inverse-probability weighting (AIPW) and its variance: in rows, in counts, and in a population.

Given the set Z, let pi_a be the propensity score of arm a, and mu_a and sigma_a^2 the mean and the variance
of the outcome in it. With the weights w = 1{A = a} / pi_a and the residuals r = Y - mu_a, the estimate of the
arm's mean is  mean(mu_a) + shift,  where  shift = sum(w r) / sum(w).  Each of the n rows adds to its error

    (mu_a - mean(mu_a)) / n  +  w (r - shift) / sum(w).

For an estimand that is E[sum_a c_a mu_a] to first order, n times the variance therefore tends to

    Var(sum_a c_a mu_a)  +  sum_a E[c_a^2 sigma_a^2 / pi_a],

which is the least that any regular estimator can have.

References
----------
Robins, Rotnitzky and Zhao (1994), "Estimation of regression coefficients when some regressors are not always
observed".
Hahn (1998), "On the role of the propensity score in efficient semiparametric estimation of average treatment
effects".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...aliases import Floats


class AipwEstimate(NamedTuple):
    """The means (k,) of k policies, and the two terms (n, k) that each row adds to their errors."""

    values: Floats
    between_rows: Floats
    within_rows: Floats


class AipwVariance(NamedTuple):
    """The two terms of n times the variance."""

    between: float
    within_arms: Floats
    """Shape (arms,)."""

    @property
    def total(self) -> float:
        return float(self.between + self.within_arms.sum())


class RiskEstimates(NamedTuple):
    """For each of m studies, the estimates of the risks in its two arms."""

    risks: Floats
    """Shape (m, 2)."""
    covariance: Floats
    """Shape (m, 2, 2)."""
    effective_sizes: Floats
    """Shape (m, 2). Kish's effective sample size."""


def estimate_by_aipw(target: Floats, mu: Floats, weights: Floats, residuals: Floats) -> AipwEstimate:
    """From the rows' proportions of the target population (n,), mu and w (n, k), and the residuals (n,).

    The proportions add up to 1, and so does each column of the weights.
    """
    mean_mu, shift = target @ mu, residuals @ weights
    between_rows = target[:, None] * (mu - mean_mu)
    return AipwEstimate(mean_mu + shift, between_rows, weights * (residuals[:, None] - shift))


def split_aipw_variance(
    shares: Floats, c: Floats, pi: Floats, mu: Floats, sigma_squared: Floats
) -> AipwVariance:
    """In a population of N kinds of subject with these ``shares`` (N,). The others broadcast to (N, arms).

    A propensity score may be 0 only where c is.
    """
    effects = (c * mu).sum(axis=1)
    between = shares @ (effects - shares @ effects) ** 2
    return AipwVariance(float(between), shares @ (c**2 * sigma_squared / np.where(pi > 0, pi, 1)))


def contrast_means(means: Floats, scale: str) -> float:
    """The effect, from the treated arm's mean and the control arm's."""
    treated, control = means / (1 - means) if scale == "odds_ratio" else means
    return float(treated - control if scale == "difference" else treated / control)


def estimate_risks_from_counts(pi: Floats, mu: Floats, counts: Floats, sizes: Floats) -> RiskEstimates:
    """`estimate_by_aipw` for many studies of a binary outcome, with work that does not grow with their rows.

    The axes are m, the study; s, the stratum; a and b, the arm; and y, the outcome. pi and mu have the shape
    (s, a), and the counts (m, s, a, y). The strata's ``sizes`` (m, s) include subjects on other treatments.
    """
    n = sizes[0].sum()
    w = np.repeat(1 / pi[..., None], 2, axis=-1)  # (s, a, y)
    r = np.arange(2) - mu[..., None]  # (s, a, y)

    def sum_by_arm(values: Floats) -> Floats:
        return np.asarray(np.einsum("msay,say->ma", counts, values, optimize=True))

    def sum_by_stratum(values: Floats) -> Floats:
        return np.asarray(np.einsum("msay,say->msa", counts, values))

    total_weight = sum_by_arm(w)
    effective_sizes = total_weight**2 / sum_by_arm(w**2)
    mean_mu = sizes @ mu / n
    shift = sum_by_arm(w * r) / total_weight

    # The first term with itself.
    mean_products = np.einsum("ms,sa,sb->mab", sizes, mu, mu, optimize=True) / n
    between = (mean_products - mean_mu[:, :, None] * mean_mu[:, None, :]) / n
    # The second term with itself. No subject is in both arms, so this is a diagonal.
    squares = sum_by_arm((w * r) ** 2) - 2 * shift * sum_by_arm(w**2 * r) + shift**2 * sum_by_arm(w**2)
    within = squares / total_weight**2
    # The second term with the first. The second sums to 0, so mean(mu) drops out.
    second = (sum_by_stratum(w * r) - shift[:, None] * sum_by_stratum(w)) / total_weight[:, None]
    cross = np.einsum("msa,sb->mab", second, mu, optimize=True) / n

    covariance = between + within[:, :, None] * np.eye(2) + cross + cross.transpose(0, 2, 1)
    return RiskEstimates(mean_mu + shift, covariance * n / (n - 1), effective_sizes)
