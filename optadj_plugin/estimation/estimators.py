"""The paper's three estimators of the mean outcome under each of some policies, with their covariance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from ..errors import OptadjError, warn
from .data import Arms, Floats
from .nuisances import Blend, Fitting, Nuisances, Rows, one_thread

_POOR_WEIGHT = 50


class Means(NamedTuple):
    """One entry, or one column, for each policy."""

    values: Floats
    deviations: Floats
    """Rows whose outer products add up to the covariance: scaled influences, or bootstrap draws."""
    weights: Floats
    """Each row's inverse-probability weight."""


@dataclass(frozen=True)
class Overlap:
    """How well the data covers the treatments that the estimand needs."""

    least_propensity: float
    effective_sizes: tuple[float, ...]
    """For each policy, Kish's effective number of the rows that follow it."""
    floored: int
    """The number of rows whose weight was held down by the floor."""


class Sample:
    """``policies`` give each row's chance of each treatment. ``among`` is an arm to average over alone."""

    def __init__(
        self,
        covariates: Any,
        arms: Arms,
        outcome: Floats,
        policies: Sequence[Floats],
        fitting: Fitting,
        among: int | None = None,
    ) -> None:
        self.policies = np.array(policies)
        self.among = among
        self.codes = arms.codes
        self.outcome = outcome
        self.fitting = fitting
        self.rows = np.arange(len(outcome))
        self.nuisances = Nuisances(
            covariates, arms, outcome, np.flatnonzero(self.policies.any(axis=(0, 1))), fitting
        )
        self.propensities, self._propensity_model = self.nuisances.propensities()

    @property
    def target(self) -> Floats:
        """1 for each row that is averaged over."""
        return np.ones(len(self.codes)) if self.among is None else (self.codes == self.among).astype(float)

    def estimate(self, method: str, draws: int = 0) -> Means:
        weights = self._weights(self.rows, self.propensities)
        if method == "aipw":
            return self._doubly_robust(weights)
        statistic: Callable[[Rows, int], Floats]
        if method == "ipw":
            statistic = self._normalised
            values = self._weighted_mean(self.rows, weights)
        else:
            statistic = (
                self._plain if method == "plain_ipw" else partial(self._regression, self.nuisances.means[1])
            )
            values = statistic(self.rows, 0)
        redrawn = np.array(
            Parallel(self.fitting.n_jobs)(delayed(self._redrawn)(statistic, draw) for draw in range(draws))
        )
        return Means(values, (redrawn - redrawn.mean(axis=0)) / np.sqrt(draws - 1), weights)

    def overlap(self) -> Overlap:
        """The figures, after a warning if they are poor."""
        weights = self._weights(self.rows, self.propensities)
        wanted = self.policies.max(axis=0) * self._tilt(self.propensities)[:, None]
        poor = (wanted > _POOR_WEIGHT * self.propensities).any(axis=1)
        sizes = effective_sizes(weights)
        received = self.propensities[self.rows, self.codes]
        overlap = Overlap(
            float(self.propensities[self.policies.any(axis=0)].min()),
            tuple(sizes.tolist()),
            int((weights.any(axis=1) & (received < self.fitting.floor)).sum()),
        )
        if poor.mean() >= 0.01 or (sizes <= 0.1 * np.count_nonzero(weights, axis=0)).any():
            warn(
                f"Poor overlap: {poor.sum():,} of {len(poor):,} rows ({poor.mean():.1%}) have under "
                f"1/{_POOR_WEIGHT} of the chance that the estimand gives their treatment. The smallest such "
                f"propensity is {overlap.least_propensity:.2g}, and the effective sample size is "
                f"{sizes.min():,.0f}. Propensities are floored at {self.fitting.floor:.2g}; the estimate may "
                "be biased and its interval too narrow."
            )
        return overlap

    def _doubly_robust(self, weights: Floats) -> Means:
        means, _ = self.nuisances.means
        predicted = (self.policies * means).sum(axis=2).T
        residuals = self.outcome - means[self.rows, self.codes]
        shares = self.target / self.target.sum()
        normalised = _to_one(weights)
        plug_in = shares @ predicted
        correction = residuals @ normalised
        deviations = shares[:, None] * (predicted - plug_in) + normalised * (residuals[:, None] - correction)
        return Means(plug_in + correction, deviations * np.sqrt(len(shares) / (len(shares) - 1)), weights)

    def _normalised(self, rows: Rows, draw: int) -> Floats:
        return self._weighted_mean(
            rows, self._weights(rows, self.nuisances.held_out(self._propensity_model, rows, draw))
        )

    def _weighted_mean(self, rows: Rows, weights: Floats) -> Floats:
        return np.asarray(self.outcome[rows] @ _to_one(weights))

    def _plain(self, rows: Rows, _: int) -> Floats:
        return np.asarray(
            self.outcome[rows]
            @ self._weights(rows, self._propensity_model(rows, rows))
            / self.target[rows].sum()
        )

    def _regression(self, model: Blend, rows: Rows, _: int) -> Floats:
        return np.asarray(
            (self.policies[:, rows] * model(rows, rows)).sum(axis=2)
            @ self.target[rows]
            / self.target[rows].sum()
        )

    def _redrawn(self, statistic: Callable[[Rows, int], Floats], draw: int) -> Floats:
        """The estimate on resampled rows, with its models fitted anew."""
        rng = np.random.default_rng([self.fitting.seed, draw, 1])
        while True:
            rows = rng.choice(self.rows, len(self.rows))
            if (
                np.isin(self.nuisances.needed, self.codes[rows]).all()
                and self.policies[:, rows, self.codes[rows]].any(axis=1).all()
            ):
                with one_thread(len(rows)):
                    return statistic(rows, draw)

    def _tilt(self, propensities: Floats) -> Floats:
        return np.ones(len(propensities)) if self.among is None else propensities[:, self.among]

    def _weights(self, rows: Rows, propensities: Floats) -> Floats:
        codes = self.codes[rows]
        inverse = self._tilt(propensities) / np.maximum(
            propensities[np.arange(len(rows)), codes], self.fitting.floor
        )
        return np.asarray((self.policies[:, rows, codes] * np.where(codes == self.among, 1, inverse)).T)


def effective_sizes(weights: Floats) -> Floats:
    return np.asarray(1 / (_to_one(weights) ** 2).sum(axis=0))


def _to_one(weights: Floats) -> Floats:
    if not weights.any(axis=0).all():
        raise OptadjError(
            "No row got the treatment that the policy gives it, so the data says nothing about the policy."
        )
    return np.asarray(weights / weights.sum(axis=0))
