"""The paper's estimators of the mean outcome under each of some policies, with their covariance.

Write p(a | x) for a policy's probability of the treatment a, e(a | x) for the propensity score, m(a, x) for
the outcome regression, and t_i for a row's proportion of the target population. Row i has the weight

    w_i = p(A_i | x_i) / e(A_i | x_i),

times its sampling weight, and over its probability of having an outcome; w_i is 0 if it has none. With w
scaled to a sum of 1, the estimators are

    outcome regression    sum_i t_i sum_a p(a | x_i) m(a, x_i)
    IPW                   sum_i w_i Y_i
    AIPW                  outcome regression + sum_i w_i (Y_i - m(A_i, x_i)).

Plain IPW does not scale w. For the mean among those in arm b, w_i is also multiplied by e(b | x_i).

References
----------
Robins, Rotnitzky and Zhao (1994), "Estimation of regression coefficients when some regressors are not always
observed".
Lunceford and Davidian (2004), "Stratification and weighting via the propensity score in estimation of causal
treatment effects".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.special import logit

from ...aliases import Floats, Indices
from ...core.query.arguments import count, one_of
from ...dataset.analysis_sample import Study
from ...errors import OptadjError
from ...messages import compose
from ..arguments import METHODS
from ..nuisance.arms import Arms
from ..nuisance.boosting import Settled, take_until_settled
from ..nuisance.cross_fitting import one_thread
from ..nuisance.outcome_regression import fit_outcome_means, linearise
from ..nuisance.prediction import Fit
from ..nuisance.propensity_score import fit_propensity_scores, fit_response_probabilities
from ..nuisance.settings import Fitting
from ..sandwich import adjust_for_leverage, degrees_of_freedom, satterthwaite, unit_totals
from .aipw import AipwEstimate, estimate_by_aipw
from .identifiability import require_clusters_in_arms, require_treatment_varies
from .skewness import estimate_skewness

_MOST_REDRAWS = 100
"""How often one bootstrap sample is drawn again for lacking an arm, before the bootstrap is refused."""
_LEAST_CLUSTERS_DRAWN = 3
"""Cross-fitting holds a cluster out, and must have two others to train on."""


class Analysis(NamedTuple):
    """The estimator, its number of bootstrap draws, and the confidence level."""

    method: str
    draws: int
    confidence: float


def check_analysis(method: Any, n_bootstrap: Any, confidence: float) -> Analysis:
    one_of(method, "method", METHODS)
    return Analysis(method, count(n_bootstrap, "n_bootstrap", 2), confidence)


@dataclass(frozen=True)
class Means:
    """The estimated means of k policies. A ``direction`` (k,) is a linear combination of them."""

    values: Floats
    """Shape (k,)."""
    deviations: Floats
    """Shape (units, k), for rows, clusters or bootstrap draws. The covariance is deviations' deviations."""
    weights: Floats
    """Shape (n, k). Each row's inverse-probability weight."""
    freedom: Callable[[Floats], float]
    """The degrees of freedom of a direction's variance."""
    skewness: Callable[[Floats], float]
    """The skewness of a direction's estimate."""
    influences: Floats | None = None
    """Shape (n, k). Each row's part in the error, where the method has an influence function."""


class _LinearError(NamedTuple):
    """The part of k estimates' errors that is  sum_i weight_i residual_i,  as `sandwich` needs it."""

    weights: Floats
    """Shape (n, k)."""
    residuals: Floats
    """Shape (n, k), or (n, 1) if the estimates share them."""
    basis: Floats
    """Shape (n, p), of the fit that left the residuals."""
    spreads: Floats
    """Shape (n,). The standard deviation that this fit gives each row, up to a common factor."""


class Sample:
    """A study under some policies, each of shape (n, arms). ``among`` is an arm to average over alone."""

    def __init__(
        self, study: Study, policies: Sequence[Floats], fitting: Fitting, among: int | None = None
    ) -> None:
        self.policies = np.array(policies)
        self.among = among
        self.design = study.design
        self.fitting = fitting
        self.arms = arms = Arms(study, np.flatnonzero(self.policies.any(axis=(0, 1))), fitting)
        self.codes, self.outcome, self.rows = arms.codes, arms.outcome, arms.rows
        self.followed = self.policies[:, self.rows, self.codes].T
        """Shape (n, k). Each policy's probability of the treatment that the row got."""
        require_clusters_in_arms(arms, self.followed)
        with one_thread(len(study)):
            if not self.followed.all():
                require_treatment_varies(arms)
            self.propensity_fit = fit_propensity_scores(arms)
            self.response_fit = fit_response_probabilities(arms)
        self.propensities = self.propensity_fit.predictions
        self.weights = self._weights(lambda fit: fit.predictions, self.rows)
        """Shape (n, k), not scaled."""

    @property
    def outcome_fit(self) -> Fit:
        return self._outcome_fits.taken

    def estimate_with_fewer_trees(self, method: str) -> tuple[Floats, int | None] | None:
        """If the outcome model never settled, the means (k,) before its last trees, and how many they had."""
        if method not in ("aipw", "outcome_regression") or (earlier := self._outcome_fits.unsettled) is None:
            return None
        means = (
            self._apply_aipw(earlier).values if method == "aipw" else self._standardise(earlier, self.rows)
        )
        return means, earlier.trees

    @cached_property
    def _outcome_fits(self) -> Settled[Fit]:
        # Whatever the scale, the trees are judged by the difference of two means, or else by the one mean.
        signs = np.array([1, -1])[: len(self.policies)]

        def estimate(fit: Fit) -> tuple[float, float]:
            aipw = self._apply_aipw(fit)
            deviations = unit_totals(aipw.between_rows + aipw.within_rows, self.design.clusters)
            return float(aipw.values @ signs), float(np.linalg.norm(deviations @ signs))

        log_odds = logit(self.propensities[:, self.arms.needed[0]])
        with one_thread(len(self.rows)):
            return take_until_settled(fit_outcome_means(self.arms, log_odds), estimate)

    @property
    def target(self) -> Floats:
        """Each row's weight in the population that is averaged over."""
        return self.design.weights if self.among is None else self.design.weights * (self.codes == self.among)

    def residuals(self) -> tuple[Floats, Floats]:
        """What the two models leave of being treated as the first policy says, and of the outcome."""
        of_treatment = self.followed[:, 0] - (self.propensities * self.policies[0]).sum(axis=1)
        return of_treatment, self.outcome - self.outcome_fit.predictions[self.rows, self.codes]

    def estimate(self, method: str, draws: int = 0) -> Means:
        if method == "aipw":
            return self._augmented_ipw()
        statistic = {"ipw": self._ipw, "plain_ipw": self._plain_ipw}.get(method, self._standardisation)
        values = self.outcome @ scale_to_one(self.weights) if method == "ipw" else statistic(self.rows, 0)
        tasks = (delayed(self._bootstrap)(statistic, draw) for draw in range(draws))
        redrawn = np.array(Parallel(self.fitting.n_jobs)(tasks))
        # The weights show how few units carry the estimate, and how its errors add up.
        weighted = self._means(values, np.zeros_like(self.weights), self._weighted_error(self.outcome))
        return Means(
            values,
            (redrawn - redrawn.mean(axis=0)) / np.sqrt(draws - 1),
            self.weights,
            lambda direction: min(weighted.freedom(direction), draws - 1),
            weighted.skewness,
        )

    def _apply_aipw(self, fit: Fit) -> AipwEstimate:
        under_policies = np.einsum("kna,na->nk", self.policies, fit.predictions)
        residuals = self.outcome - fit.predictions[self.rows, self.codes]
        target = self.target / self.target.sum()
        return estimate_by_aipw(target, under_policies, scale_to_one(self.weights), residuals)

    def _augmented_ipw(self) -> Means:
        values, between_rows, _ = self._apply_aipw(self.outcome_fit)
        residuals = self.residuals()[1]
        # A cross-fitted model has not seen the row, but a regression on all rows has.
        has_seen_row = not self.outcome_fit.is_cross_fitted and bool(self.arms.features.size)
        error = self._regression_error(residuals) if has_seen_row else self._weighted_error(residuals)
        return self._means(values, between_rows, error)

    def _weighted_error(self, residuals: Floats) -> _LinearError:
        """The error of a weighted mean of residuals (n,) that depend on no other row's outcome."""
        observed = self.design.observed[:, None]
        weights = scale_to_one(self.weights)
        in_arm = np.eye(self.arms.count)[self.codes] * observed
        basis = in_arm / np.sqrt(in_arm.sum(axis=0).clip(1))
        centred = (residuals[:, None] - residuals @ weights) * observed
        return _LinearError(weights, centred, basis, np.ones(len(residuals)))

    def _regression_error(self, residuals: Floats) -> _LinearError:
        """A row counts through its inverse-probability weight, and through the regression's coefficients."""
        weights = scale_to_one(self.weights)
        # The means depend on m through its average under each policy, less its weighted average.
        loadings = np.einsum("n,kna->nak", self.target / self.target.sum(), self.policies)
        loadings[self.rows, self.codes] -= weights
        basis, spreads, through_fit = linearise(self.arms, self.outcome_fit.predictions, loadings)
        return _LinearError(
            weights + through_fit, (residuals * self.design.observed)[:, None], basis, spreads
        )

    def _means(self, values: Floats, between_rows: Floats, error: _LinearError) -> Means:
        """The means with their errors. A row's influence is ``between_rows`` (n, k) + weight * residual."""
        clusters = self.design.clusters
        observed = self.design.observed
        spreads = error.spreads[:, None]
        adjusted = adjust_for_leverage(error.basis, error.weights * spreads, clusters)
        of_errors = unit_totals(adjusted * error.residuals / spreads, clusters)
        of_rows = unit_totals(between_rows, clusters)

        def freedom(direction: Floats) -> float:
            parts = np.array([of_errors @ direction, of_rows @ direction])
            within, between = ((parts / max(abs(parts).max(), 1e-300)) ** 2).sum(axis=1)
            of_sandwich = degrees_of_freedom(error.basis, adjusted @ direction, clusters)
            most = len(of_rows) - 1
            return min(satterthwaite([(within, of_sandwich), (between, most)]), most)

        def skewness(direction: Floats) -> float:
            row_weights = (error.weights @ direction)[observed]
            return estimate_skewness(row_weights, error.residuals[observed, 0], self.codes[observed])

        influences = between_rows + error.weights * error.residuals
        return Means(values, of_errors + of_rows, self.weights, freedom, skewness, influences)

    def _ipw(self, rows: Indices, draw: int) -> Floats:
        def refit(fit: Fit) -> Floats:
            """The predictions for a bootstrap sample, made as the fit's own were."""
            if fit.is_cross_fitted:
                return self.arms.folds.cross_fit_resample(fit.model, rows, draw)
            return fit.model(rows, rows)

        return np.asarray(self.outcome[rows] @ scale_to_one(self._weights(refit, rows)))

    def _plain_ipw(self, rows: Indices, _: int) -> Floats:
        weights = self._weights(lambda fit: fit.model(rows, rows), rows)
        return np.asarray(self.outcome[rows] @ weights / self.target[rows].sum())

    def _standardisation(self, rows: Indices, _: int) -> Floats:
        return self._standardise(self.outcome_fit, rows)

    def _standardise(self, fit: Fit, rows: Indices) -> Floats:
        under_policies = np.einsum("kna,na->kn", self.policies[:, rows], fit.model(rows, rows))
        return np.asarray(under_policies @ self.target[rows] / self.target[rows].sum())

    def _bootstrap(self, statistic: Callable[[Indices, int], Floats], draw: int) -> Floats:
        """The estimate on resampled rows, with its models fitted anew. The selected terms stay."""
        rng = np.random.default_rng([self.fitting.seed, draw, 1])
        for _ in range(_MOST_REDRAWS):
            rows = self.design.resample(rng)
            seen = rows[self.design.observed[rows]]
            has_arms = (
                np.isin(self.arms.needed, self.codes[seen]).all() and self.followed[seen].any(axis=0).all()
            )
            has_clusters = (
                self.design.clusters is None
                or len(np.unique(self.design.clusters[seen])) >= _LEAST_CLUSTERS_DRAWN
            )
            if has_arms and has_clusters:
                with one_thread(len(rows)):
                    return statistic(rows, draw)
        raise OptadjError(
            "Too few rows or clusters have an outcome for a bootstrap: its samples keep lacking an arm, or "
            "have "
            "outcomes in under three clusters. " + compose("`method='aipw'` needs no bootstrap.")
        )

    def _weights(self, predictions: Callable[[Fit], Floats], rows: Indices) -> Floats:
        """Shape (rows, k). ``predictions`` gives a model's predictions for these rows."""
        codes = self.codes[rows]
        floor = self.fitting.floor
        propensities = predictions(self.propensity_fit)
        weights = 1 / np.maximum(propensities[np.arange(len(rows)), codes], floor)
        if self.among is not None:
            weights = np.where(codes == self.among, 1, weights * propensities[:, self.among])
        if self.response_fit is not None:
            weights = weights / np.maximum(predictions(self.response_fit)[:, 1], floor)
        weights = weights * (self.design.weights * self.design.observed)[rows]
        return np.asarray(self.followed[rows] * weights[:, None])


def effective_sizes(weights: Floats) -> Floats:
    """Kish's effective sample size of each column of weights (n, k)."""
    return np.asarray(1 / (scale_to_one(weights) ** 2).sum(axis=0))


def scale_to_one(weights: Floats) -> Floats:
    if not weights.any(axis=0).all():
        raise OptadjError(
            "No row got the treatment that the policy gives it, so the data says nothing about the policy."
        )
    return np.asarray(weights / weights.sum(axis=0))
