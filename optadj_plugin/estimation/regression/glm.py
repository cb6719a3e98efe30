"""Generalised linear models by Fisher scoring, which for a logistic regression is Newton's method.

The coefficients b minimise  loss(X b) + sum_j penalty_j b_j^2 / 2.  Each step solves the least-squares
problem that approximates this at the current b, and is halved until it does not raise the loss.

References
----------
McCullagh and Nelder (1989), "Generalized Linear Models", section 2.5.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ...aliases import Floats
from .bases import add_intercept
from .least_squares import TallMatrix, solve_ridge

RIDGE = 0.3
"""The precision of a normal prior on each standardised slope, whose standard deviation is then 1.8. It keeps
the slopes finite under separation, and is near the weakly informative prior of Gelman and others (2008)."""
INTERCEPT_RIDGE = 1e-6
"""It keeps the intercept finite where no row has the event."""

_MOST_STEPS = 50
"""It ends a search, or a step's halving, that rounding errors keep from ending."""


class Likelihood(NamedTuple):
    """A model of some outcomes y, with the mean mu and the variance V, by its linear predictors (n,)."""

    loss: Callable[[Floats], float]
    """Half the deviance, up to a constant."""
    linearise: Callable[[Floats], tuple[Floats, Floats]]
    """Each row's scale mu' / sqrt(V), and its Pearson residual (y - mu) / sqrt(V)."""
    dispersion: float | None = None
    """None if it is to be estimated from the residuals."""


class GlmFit(NamedTuple):
    coefficients: Floats
    has_converged: bool


def fit_glm(
    design: Floats,
    likelihood: Likelihood,
    start: Floats,
    tolerance: float,
    penalty: Floats | None = None,
    most_steps: int = _MOST_STEPS,
) -> GlmFit:
    """Step from ``start`` (p,) until a step is shorter than ``tolerance`` standard errors.

    The design has shape (n, p). Without a ``penalty`` (p,) its columns may repeat one another, but a fit does
    not converge if the rows' scales lower its rank on the way, as they do under separation.
    """

    def measure_loss(coefficients: Floats) -> float:
        of_penalty = 0.0 if penalty is None else float(penalty @ coefficients**2) / 2
        return likelihood.loss(design @ coefficients) + of_penalty

    coefficients, loss, rank = start, measure_loss(start), 0
    for _ in range(most_steps):
        scales, residuals = likelihood.linearise(design @ coefficients)
        scaled = design * scales[:, None]
        score = residuals @ scaled
        if not np.isfinite(score).all():
            break
        if penalty is None:
            matrix = TallMatrix(scaled)
            if matrix.rank < rank:
                break
            step, rank = matrix.regress(residuals), matrix.rank
        else:
            score -= penalty * coefficients
            step = solve_ridge(scaled, penalty, score)
        coefficients, loss = _halve_step(measure_loss, coefficients, loss, step)
        # Newton's decrement, score' step, is the squared length of the step in standard errors.
        if score @ step < tolerance**2 * (likelihood.dispersion or np.mean(residuals**2)):
            return GlmFit(coefficients, bool(np.isfinite(loss)))
    return GlmFit(coefficients, has_converged=False)


def fit_logistic(
    columns: Floats,
    events: Floats,
    weights: Floats | None = None,
    ridge: float = RIDGE,
    start: Floats | None = None,
) -> Floats:
    """The intercept and the slopes, shape (1 + p,), from columns (n, p), events (n,) and weights (n,).

    Unlike scikit-learn's, it takes probabilities as well as events, which plans need. ``start`` holds the
    coefficients of a fit on the first few columns.
    """
    weights = np.ones(len(columns)) if weights is None else weights
    roots = np.sqrt(weights)

    def loss(logits: Floats) -> float:
        return float(weights @ (np.logaddexp(0, logits) - events * logits))

    def linearise(logits: Floats) -> tuple[Floats, Floats]:
        risks = expit(logits)
        spreads = np.sqrt((risks * (1 - risks)).clip(1e-30))
        return roots * spreads, roots * (events - risks) / spreads

    if start is None:
        # Half an event and half a non-event keep the starting log odds finite.
        overall_risk = (weights @ events + 0.5) / (weights.sum() + 1)
        start = logit(np.clip([overall_risk], 1e-9, 1 - 1e-9))
    start = np.append(start, np.zeros(1 + columns.shape[1] - len(start)))
    penalty = np.array([INTERCEPT_RIDGE, *[max(ridge, 1e-10)] * columns.shape[1]])
    # A fit with a ridge only predicts, while one without gives the estimate itself.
    tolerance = 1e-2 if ridge else 1e-4
    likelihood = Likelihood(loss, linearise, dispersion=1)
    return fit_glm(add_intercept(columns), likelihood, start, tolerance, penalty).coefficients


def _halve_step(
    measure_loss: Callable[[Floats], float], start: Floats, start_loss: float, step: Floats
) -> tuple[Floats, float]:
    for _ in range(_MOST_STEPS):
        if (loss := measure_loss(start + step)) <= start_loss + 1e-9 * abs(start_loss):
            return start + step, loss
        step = step / 2
    return start, start_loss
