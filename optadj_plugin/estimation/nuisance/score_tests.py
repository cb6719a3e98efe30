"""Tests of whether further columns would improve a fitted linear or logistic regression.

A candidate must pass two tests. Rao's score test trusts the model's variance, and a sandwich test trusts only
the residuals. The first is misled by unequal variances and the second by a few rows, but seldom both at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, expit, ndtri, stdtr

from ...aliases import Floats, Indices, Mask
from ...dataset.sampling import Design
from ..regression.bases import add_intercept
from ..regression.glm import fit_logistic
from ..regression.least_squares import TallMatrix, find_new_directions, residualise
from ..sandwich import FULL_LEVERAGE, adjust_for_leverage, degrees_of_freedom


class Response(NamedTuple):
    """What a regression predicts. Each array has shape (n,), and a row of weight 0 is not read."""

    values: Floats
    is_event: bool
    weights: Floats
    clusters: Indices | None
    beside: Floats | None = None
    """Further columns (n, k) that the regression holds as they are, such as the treatment."""

    def in_rows(self, rows: Indices) -> Response:
        clusters = None if self.clusters is None else self.clusters[rows]
        weights = self.weights[rows] / self.weights[rows].mean()
        beside = None if self.beside is None else self.beside[rows]
        return Response(self.values[rows], self.is_event, weights, clusters, beside)


def make_response(
    design: Design, values: Floats | Mask, is_event: bool, known: Mask | None = None
) -> Response:
    """The response of a study's rows, of which only the ``known`` ones are read."""
    weights = design.weights if known is None else design.weights * known
    return Response(np.asarray(values, float), is_event, weights, design.clusters)


class WorkingFit(NamedTuple):
    """A fitted regression as the weighted least squares of its last step, its rows scaled by ``roots``."""

    roots: Floats
    basis: Floats
    residuals: Floats
    noise: float
    """The variance of a scaled residual."""
    clusters: Indices | None
    coefficients: Floats | None
    """Those of a logistic regression, from which the fit with one more term starts."""


def fit_response(columns: Floats, response: Response, earlier: WorkingFit | None = None) -> WorkingFit:
    """``earlier`` is the fit on the first few of the columns (n, p), if there is one."""
    design = columns if response.beside is None else np.hstack([response.beside, columns])
    with_intercept = add_intercept(design)
    coefficients = None
    if response.is_event:
        start = None if earlier is None else earlier.coefficients
        coefficients = fit_logistic(design, response.values, response.weights, start=start)
        risks = expit(with_intercept @ coefficients)
        variances = (risks * (1 - risks)).clip(1e-9)
        working = (response.values - risks) / variances
    else:
        variances = np.ones(len(design))
        working = (response.values - response.values.mean()) / np.ptp(response.values)
    roots = np.sqrt(response.weights * variances)
    basis = TallMatrix(with_intercept * roots[:, None]).basis
    residuals = residualise(roots * working, basis)
    mean_square = float(residuals @ residuals) / max(len(design) - basis.shape[1], 1)
    # The least noise keeps a perfect fit from chasing its rounding errors.
    noise = 1.0 if response.is_event else max(mean_square, 1e-16)
    return WorkingFit(roots, basis, residuals, noise, response.clusters, coefficients)


def score_statistics(fit: WorkingFit, values: Floats) -> Floats:
    """Rao's, for each candidate: its squared covariance with the residuals, standardised."""
    projections = values @ (fit.basis * fit.roots[:, None])
    covariances = values @ (fit.residuals * fit.roots)
    total = np.einsum("kn,kn,n->k", values, values, fit.roots**2)
    unexplained = total - np.einsum("kp,kp->k", projections, projections)
    is_new = unexplained > 1e-8 * total
    return np.asarray(covariances**2 / np.where(is_new, unexplained, np.inf) / fit.noise)


def robust_statistic(fit: WorkingFit, candidate: Floats) -> float:
    """The sandwich test of one candidate (n,), as a chi-squared statistic of one degree of freedom."""
    direction = find_new_directions((candidate * fit.roots)[:, None], fit.basis)
    return _test_direction(fit, direction[:, 0]) if direction.size else 0.0


def block_p_value(fit: WorkingFit, block: Floats, level: float) -> float:
    """The test of several candidates (k, n) together. Above the ``level``, it is only a lower bound."""
    # Each direction gets its own sandwich test, so they must be ones that rounding cannot turn.
    directions = find_new_directions((block * fit.roots).T, fit.basis)
    statistics = (fit.residuals @ directions) ** 2 / fit.noise
    if not len(statistics):
        return 1.0
    if chdtrc(len(statistics), statistics.sum()) <= level:
        statistics = np.minimum(statistics, [_test_direction(fit, each) for each in directions.T])
    return float(chdtrc(len(statistics), statistics.sum()))


def _test_direction(fit: WorkingFit, direction: Floats) -> float:
    """The squared t of a new unit column, with a jackknife variance over rows, or CR2 over clusters."""
    slope = float(direction @ fit.residuals)
    residuals = fit.residuals - slope * direction
    if fit.clusters is None:
        deviations = direction * residuals / (1 - direction**2).clip(1e-9)
        is_one_row = (direction**2).max() > FULL_LEVERAGE
        return 0.0 if is_one_row else float(slope**2 / max(deviations @ deviations, 1e-300))
    basis = np.column_stack([fit.basis, direction])
    adjusted = adjust_for_leverage(basis, direction[:, None], fit.clusters)[:, 0]
    deviations = np.bincount(fit.clusters, adjusted * residuals)
    t = abs(slope) / max(float(np.linalg.norm(deviations)), 1e-300)
    # With few clusters t has heavy tails, so it is turned into the normal deviate that is as unlikely.
    of_sandwich = ndtri(stdtr(degrees_of_freedom(basis, adjusted, fit.clusters), -t)) ** 2
    return float(
        min(of_sandwich, slope**2 / fit.noise / _moulton_factor(fit.residuals, direction, fit.clusters))
    )


def _moulton_factor(residuals: Floats, direction: Floats, clusters: Indices) -> float:
    """How much the residuals' correlation within clusters raises the slope's variance (Moulton 1986)."""
    sizes = np.bincount(clusters)
    within_products = (np.bincount(clusters, residuals) ** 2).sum() - residuals @ residuals
    correlation = float(within_products) / max(float(sizes @ (sizes - 1) * np.mean(residuals**2)), 1e-300)
    return float(max(1 + max(correlation, 0) * ((np.bincount(clusters, direction) ** 2).sum() - 1), 1))
