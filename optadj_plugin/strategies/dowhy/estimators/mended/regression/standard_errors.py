"""The standard error, confidence interval and p-value of a regression's average effect.

The average effect tau is a function of the coefficients beta, with gradient g. By the delta method it behaves
as g' beta, which is a weighted sum of the outcomes. The variance of that sum is the HC2 sandwich, because an
effect that varies between people makes the arms' variances differ. Averaging over a sample of rows adds a
second term. The degrees of freedom are small when a few rows carry the estimate, as with a rare treatment.

Where products were left out because they extrapolate, the data cannot show a constant effect either.
The variance is then V + (tau - tau_full)^2, where tau_full is the estimate with the products and V is its
variance. Both come from one step of Fisher scoring, which a curved link cannot carry to absurd values.

In the shapes below, n counts the fitted rows, m the target rows, p the coefficients, and r is the rank.

References
----------
Bell and McCaffrey (2002), "Bias reduction in standard errors for linear regression with multi-stage samples".
Imbens and Kolesar (2016), "Robust standard errors in small samples: some practical advice".
Lin (2013), "Agnostic notes on regression adjustments to experimental data".
MacKinnon and White (1985), "Some heteroskedasticity-consistent covariance matrix estimators with improved
finite sample properties".
Satterthwaite (1946), "An approximate distribution of estimates of variance components".
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ......aliases import Floats
from ......estimation.sandwich import adjust_for_leverage, degrees_of_freedom, satterthwaite
from .model_fit import ModelFit


class VarianceTerm(NamedTuple):
    """An estimated variance, taken to be a multiple of a chi-squared variable."""

    variance: float
    degrees_of_freedom: float


NO_VARIANCE = VarianceTerm(0, 1)


class Effects(NamedTuple):
    """The effects that a model predicts for the target rows."""

    values: Floats
    """Shape (m,)."""
    gradient: Floats
    """g, the derivative of their mean by each coefficient. Shape (p,)."""
    sampling: VarianceTerm
    """How their mean would vary with other rows, if the coefficients were known."""


@dataclass(frozen=True, eq=False)
class AverageEffect:
    """The mean of the effects that a linear or generalised linear model predicts."""

    fit: ModelFit
    effects: Effects
    classical: bool
    """Whether to assume one variance for all rows, as DoWhy does for a constant effect."""

    @property
    def std_error(self) -> float:
        return math.sqrt(self._variance.variance)

    def interval(self, confidence: float) -> tuple[float, float]:
        value = self.effects.values.mean()
        margin = stats.t.ppf((1 + confidence) / 2, self._variance.degrees_of_freedom) * self.std_error
        return float(value - margin), float(value + margin)

    @property
    def p_value(self) -> float:
        value = abs(self.effects.values.mean())
        if self.std_error == 0:
            return 0.0 if value else 1.0
        return float(2 * stats.t.sf(value / self.std_error, self._variance.degrees_of_freedom))

    @cached_property
    def _variance(self) -> VarianceTerm:
        matrix, residuals = self.fit.linearise()
        # With the basis Q = X W, the rows' weights in the estimate are w = X (X'X)^- g = Q W' g.
        gradient_on_basis = self.effects.gradient @ matrix.whitening
        if self.classical:
            # s^2 g' (X'X)^- g
            freedom = len(residuals) - matrix.rank
            pooled = residuals @ residuals / freedom if freedom else math.nan
            return VarianceTerm(float(pooled * (gradient_on_basis @ gradient_on_basis)), freedom)
        basis = matrix.values @ matrix.whitening
        sandwich = estimate_sandwich_variance(basis, basis @ gradient_on_basis, residuals)
        return add_variances([sandwich, self.effects.sampling])


class RestrictedEffect(AverageEffect):
    """The average effect of a fit that holds the coefficients of some products at 0."""

    @cached_property
    def _variance(self) -> VarianceTerm:
        matrix, residuals = self.fit.linearise()
        basis = matrix.values @ matrix.whitening
        weights = basis @ (self.effects.gradient @ matrix.whitening)
        sandwich = estimate_sandwich_variance(basis, weights, residuals - basis @ (residuals @ basis))
        full = add_variances([sandwich, self.effects.sampling])
        change = weights @ residuals
        return VarianceTerm(float(full.variance + change**2), full.degrees_of_freedom)


@dataclass(frozen=True, eq=False)
class AssignedEffect(AverageEffect):
    """The average effect of the user's own fit, whose covariance C gives the variance g' C g."""

    results: Any

    @cached_property
    def _variance(self) -> VarianceTerm:
        gradient = self.effects.gradient
        variance = gradient @ np.asarray(self.results.cov_params()) @ gradient
        freedom = getattr(self.results, "df_resid_inference", self.results.df_resid)
        total = float(variance + self.effects.sampling.variance)
        return VarianceTerm(total, freedom if self.results.use_t else math.inf)


def estimate_sandwich_variance(basis: Floats, weights: Floats, residuals: Floats) -> VarianceTerm:
    """The HC2 variance of an estimate sum_i w_i Y_i, with Bell and McCaffrey's degrees of freedom.

    ``basis`` is an orthonormal basis of the design, of shape (n, r). The weights w and the residuals have
    shape (n,). `estimation.sandwich` has the formulas.
    """
    rows, rank = basis.shape
    if rows <= rank:
        return VarianceTerm(math.nan, math.nan)
    adjusted = adjust_for_leverage(basis, weights[:, None])[:, 0]
    sandwich = VarianceTerm(float(adjusted**2 @ residuals**2), degrees_of_freedom(basis, adjusted))
    is_exact = adjusted == 0

    # A row that the model fits exactly shows nothing of its own variance, so it gets the pooled one.
    pooled = residuals @ residuals / (rows - rank)
    return add_variances([sandwich, VarianceTerm(np.sum(weights[is_exact] ** 2) * pooled, rows - rank)])


def add_variances(terms: list[VarianceTerm]) -> VarianceTerm:
    """V = sum_k V_k of independent terms, with Satterthwaite's df = V^2 / sum_k (V_k^2 / df_k)."""
    total = float(sum(term.variance for term in terms))
    if total == 0:
        return NO_VARIANCE
    return VarianceTerm(total, satterthwaite(terms))


def estimate_variance_of_mean(values: Floats) -> VarianceTerm:
    """s^2 / m, for m independent values."""
    rows = len(values)
    return VarianceTerm(float(values.var(ddof=1)) / rows, rows - 1) if rows > 1 else NO_VARIANCE


def project_effects(coefficients: Floats, contrasts: Floats, known: Floats, wanted: Floats) -> Effects:
    """A linear model's effects at given values of k columns, by regressing the rows' effects on those.

    ``contrasts``, of shape (n, p), is the change that the treatment makes to each row's features. ``known``,
    (n, k), holds the columns in the fitted rows, and ``wanted``, (m, k), holds them in the target rows.
    """
    centre = known.mean(axis=0)
    design = np.column_stack([np.ones(len(known)), known - centre])
    targets = np.column_stack([np.ones(len(wanted)), wanted - centre])
    inverse = np.linalg.pinv(design)
    slopes = inverse @ contrasts
    # The mean prediction is a weighted sum of the rows' effects, and this is its HC0 variance.
    weights = targets.mean(axis=0) @ inverse
    residuals = (contrasts - design @ slopes) @ coefficients
    sampling = VarianceTerm(float(weights**2 @ residuals**2), max(len(design) - design.shape[1], 1))
    return Effects(targets @ slopes @ coefficients, targets.mean(axis=0) @ slopes, sampling)
