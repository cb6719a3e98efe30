"""Variances from N subjects simulated from path coefficients, where some variable is binary.

Each variance is that of the regressions which the analysis fits, on a sample so large that it stands for the
population. ``columns`` has the shape (N, P + 2): the pool, the treatment and the outcome.

References
----------
Robins, Rotnitzky and Zhao (1994), "Estimation of regression coefficients when some regressors are not always
observed".
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...aliases import Floats, Mask
from ...estimation.arguments import PROPENSITY_FLOOR
from ...estimation.effects.aipw import split_aipw_variance
from ...estimation.effects.slope import fit_logistic_slope, fit_slope
from ...estimation.regression.bases import add_intercept, standardise
from ...estimation.regression.glm import fit_logistic
from ...estimation.regression.least_squares import fit_linear
from .linear import A, Y
from .models import Variance, average_under_policies, find_arms, linearise_estimand
from .overlap import measure_overlap
from .population import Population


@dataclass(frozen=True)
class ContinuousTreatment:
    columns: Floats
    mean_outcome: Floats
    """Shape (N,). Each subject's expected outcome given its causes."""
    scale: str
    reference: Mask | None
    """If the effect size is an odds ratio, the set that it is conditional on."""

    def compute_variance(self, chosen: Mask) -> Variance:
        """N times the sandwich variance of the slope."""
        fit = fit_slope if self.scale == "difference" else fit_logistic_slope
        slope = fit(self.columns[:, :A][:, chosen], self.columns[:, A], self.columns[:, Y], None)
        if slope is None:
            return Variance(math.inf)
        value = len(self.columns) * float(slope.deviations() @ slope.deviations())
        if self.reference is not None and (chosen != self.reference).any():
            # The odds ratio is not collapsible: a predictor of the outcome raises both it and its variance.
            # The power depends on their ratio, so the variance is rescaled to the reference set's odds ratio.
            own = self._fit_log_odds_ratio(chosen)
            value *= (self._fit_log_odds_ratio(self.reference) / own) ** 2 if own else 1
        return Variance(value)

    def _fit_log_odds_ratio(self, chosen: Mask) -> float:
        terms = np.column_stack([self.columns[:, :A][:, chosen], self.columns[:, A]])
        return float(fit_logistic(terms, self.mean_outcome)[-1])


@dataclass(frozen=True)
class BinaryTreatment:
    """In the arrays of shape (N, 2), column a is for the treatment's value a."""

    columns: Floats
    probability_treated: Floats
    """Shape (N,). P(A = 1) given the treatment's causes, of which a set may hold only some."""
    potential_means: Floats
    """Shape (N, 2). The expected outcome under each treatment, given the outcome's causes."""
    error_variance: float | None
    """The outcome's variance about those means; None if it is binary."""
    d: Floats
    scale: str

    def compute_variance(self, chosen: Mask) -> Variance:
        """The variance of the augmented inverse-probability-weighted score.

        With pi and mu the fitted propensity score and outcome regression, and c as in `linearise_estimand`,

            sum_a E[c_a^2 1{A = a} (Y - mu_a)^2 / pi_a^2]  +  Var(sum_a c_a mu_a).

        1{A = a} and (Y - mu_a)^2 are replaced by their expectations given their causes, which removes most of
        the simulation's noise.
        """
        covariates = self.columns[:, :A][:, chosen]
        pi = _pair_with_complement(_fit_probabilities(covariates, self.probability_treated))
        pi = pi.clip(PROPENSITY_FLOOR)
        mu, squared_residuals = self._fit_outcome(covariates)
        averages = average_under_policies(self.d, self.potential_means)
        c = linearise_estimand(self.d, averages, self.scale)

        shares = np.full(len(mu), 1 / len(mu))
        # The fitted score may differ from the true probability of an arm, which the variance weighs by.
        in_arm = _pair_with_complement(self.probability_treated)
        value = split_aipw_variance(shares, c, pi, mu, squared_residuals * in_arm / pi).total

        overlap = measure_overlap(self.d, pi, shares)
        if (arms := find_arms(self.d)) is None:
            return Variance(value, overlap=overlap)
        if self.error_variance is None:
            population = Population(shares, pi[:, arms], mu[:, arms]).impose_risks(averages)
        else:
            population = Population(shares, pi[:, arms], mu[:, arms], squared_residuals[:, arms])
        return Variance(value, population=population, overlap=overlap)

    def _fit_outcome(self, covariates: Floats) -> tuple[Floats, Floats]:
        """mu, and the expectation of (Y - mu)^2, both of shape (N, 2)."""
        means = self.potential_means
        if self.error_variance is None:
            mu = np.column_stack([_fit_probabilities(covariates, risks) for risks in means.T])
            return mu, (means - mu) ** 2 + means * (1 - means)
        columns = standardise(covariates)
        mu = add_intercept(columns) @ fit_linear(columns, means)
        return mu, (means - mu) ** 2 + self.error_variance


def _fit_probabilities(covariates: Floats, probabilities: Floats) -> Floats:
    coefficients = fit_logistic(covariates, probabilities)
    return np.asarray(expit(coefficients[0] + covariates @ coefficients[1:]))


def _pair_with_complement(probabilities: Floats) -> Floats:
    return np.column_stack([1 - probabilities, probabilities])
