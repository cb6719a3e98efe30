"""The slope of one column, the dose, in a linear or a logistic regression.

By the theorem of Frisch, Waugh and Lovell, the slope is  v'Y / v'v,  where v is what the other columns leave
of the dose. So it is linear in the outcomes, with the weights v / v'v, and `sandwich` gives its variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...aliases import Floats, Indices
from ...errors import OptadjError
from ...messages import compose
from ..regression.bases import add_intercept, standardise
from ..regression.glm import fit_logistic
from ..regression.least_squares import TallMatrix, residualise
from ..sandwich import adjust_for_leverage, degrees_of_freedom, unit_totals

_LEAST_FREEDOM = 5
"""As for an arm, fewer residuals would make the variance little more than a guess."""
_LARGEST_LOGIT_PER_SPREAD = 10
"""An odds ratio of 22,000 for each standard deviation is a sign of separation, and no estimate."""


class Slope(NamedTuple):
    """Every row of the first three arrays is scaled by the square root of its weight."""

    value: float
    unexplained: Floats
    """Shape (n,). What the covariates leave of the dose."""
    residuals: Floats
    """Shape (n,)."""
    basis: Floats
    """Shape (n, p). Orthonormal columns that span the intercept, the covariates and, last, the dose."""
    roots: Floats
    """Shape (n,). The square roots of the weights."""
    outcome: Floats
    """Shape (n,). In a logistic regression it is the working outcome, on the scale of the log odds."""

    @property
    def weights(self) -> Floats:
        return np.asarray(self.unexplained / (self.unexplained @ self.unexplained))

    @property
    def influences(self) -> Floats:
        return self.weights * self.residuals

    def deviations(self, clusters: Indices | None = None) -> Floats:
        """One for each row or cluster. Their squares add up to the sandwich variance."""
        adjusted = adjust_for_leverage(self.basis, self.weights[:, None], clusters)
        return unit_totals(adjusted * self.residuals[:, None], clusters)[:, 0]

    def freedom(self, clusters: Indices | None = None) -> float:
        adjusted = adjust_for_leverage(self.basis, self.weights[:, None], clusters)
        return degrees_of_freedom(self.basis, adjusted[:, 0], clusters)


def fit_slope(features: Floats, dose: Floats, outcome: Floats, weights: Floats | None = None) -> Slope | None:
    """Least squares on the features (n, d) and the dose (n,); None if the features determine the dose."""
    rows = len(dose) if weights is None else np.count_nonzero(weights)
    roots = np.ones(len(dose)) if weights is None else np.sqrt(weights)
    basis = TallMatrix(add_intercept(standardise(features)) * roots[:, None]).basis
    if rows - basis.shape[1] - 1 < _LEAST_FREEDOM:
        raise OptadjError(f"{rows} rows are too few for a regression on {features.shape[1] + 1} columns.")

    centred_dose, centred_outcome = (
        (values - np.average(values, weights=weights)) * roots for values in (dose, outcome)
    )
    unexplained, outcome_left = residualise(centred_dose, basis), residualise(centred_outcome, basis)
    length = np.linalg.norm(unexplained)
    if length <= 1e-6 * np.linalg.norm(centred_dose):
        return None
    value = float(unexplained @ outcome_left / length**2)
    with_dose = np.column_stack([basis, unexplained / length])
    return Slope(value, unexplained, outcome_left - value * unexplained, with_dose, roots, outcome)


def fit_logistic_slope(
    features: Floats, dose: Floats, events: Floats, weights: Floats | None
) -> Slope | None:
    """The log odds ratio per unit. At its solution a logistic regression is a weighted linear one."""
    if fit_slope(features, dose, events, weights) is None:
        return None
    terms = _logistic_terms(features, dose)
    coefficients = fit_logistic(terms, events, weights, ridge=0)
    logits = coefficients[0] + terms @ coefficients[1:]
    variances = (expit(logits) * expit(-logits)).clip(1e-12)
    # A fit that puts every row on its own side of one half has separated the events, and so has no maximum.
    is_separated = np.average((logits > 0) != (events == 1), weights=weights) == 0
    if is_separated or abs(coefficients[-1]) > _LARGEST_LOGIT_PER_SPREAD:
        raise OptadjError(
            "The treatment and the set all but decide the event, so the odds ratio is infinite. "
            + compose("Use `scale='difference'`.")
        )
    working_outcome = logits + (events - expit(logits)) / variances
    return fit_slope(features, dose, working_outcome, variances if weights is None else variances * weights)


def with_logistic_slope(
    features: Floats, dose: Floats, events: Floats, weights: Floats, slope: float
) -> Floats:
    """Each row's risk in the fitted logistic model, turned about the mean dose to have this slope."""
    terms = _logistic_terms(features, dose)
    coefficients = fit_logistic(terms, events, weights)
    coefficients[-1] = slope * dose.std()
    return np.asarray(expit(coefficients[0] + terms @ coefficients[1:]))


def _logistic_terms(features: Floats, dose: Floats) -> Floats:
    """Uncorrelated columns of variance 1 that span the features, and then the standardised dose."""
    uncorrelated = TallMatrix(standardise(features)).basis * np.sqrt(len(dose))
    return np.column_stack([uncorrelated, standardise(dose[:, None])])
