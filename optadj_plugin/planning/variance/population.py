"""The subjects of a comparison of two arms. The notation is that of `estimation/effects/aipw.py`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from ...aliases import Floats
from ...errors import OptadjError
from ...estimation.effects.aipw import AipwVariance, split_aipw_variance
from ...estimation.effects.intervals import gradient
from ...messages import compose

_LEAST_RISK = 1e-9
"""Keeps a logit finite, within 21 of 0."""
_LARGEST_LOGIT_SHIFT = 80
PROPENSITY_BINS = 10
RISK_BINS = 3
"""The strata bound a simulation's work. What they lose of the variance is put back when the study is
sized."""
_TAIL_OF_PROPENSITIES = 0.001
"""The proportion of subjects in each of the two outer bins, which have no end."""


@dataclass(frozen=True)
class Population:
    """A row for each of N subjects or strata. Column 0 is the treated arm, and column 1 the control arm."""

    shares: Floats
    """Shape (N,). The proportion of the population in each row."""
    propensities: Floats
    """Shape (N, 2): pi."""
    means: Floats
    """Shape (N, 2): mu."""
    residual_variances: Floats | None = None
    """Shape (N, 2): sigma^2. None for a binary outcome, where it is mu (1 - mu)."""

    @property
    def is_event(self) -> bool:
        return self.residual_variances is None

    @property
    def averages(self) -> Floats:
        """Shape (2,): E[mu_a]."""
        return self.shares @ self.means

    @property
    def effective_shares(self) -> Floats:
        """Shape (2,): 1 / E[1 / pi_a], the limit of Kish's effective sample size of an arm, divided by n."""
        return 1 / (self.shares @ (1 / self.propensities))

    def count_subjects_per_freedom(self, subjects: float) -> Floats:
        """Shape (2,): a study's subjects for each degree of freedom of an arm's weighted mean.

        With the weights w = 1 / pi, the degrees of freedom are (sum w^2)^2 / sum w^4. The population's fourth
        moment comes from weights that a study hardly ever meets, so they are capped at the weight that one
        subject of the arm is expected to reach.
        """
        counts = np.empty(2)
        for arm, propensities in enumerate(self.propensities.T):
            order = np.argsort(propensities)
            in_arm = (self.shares * propensities)[order]
            weights = 1 / propensities[order]
            weights = weights.clip(max=weights[(subjects * np.cumsum(in_arm) >= 1).argmax()])
            counts[arm] = in_arm @ weights**4 / (in_arm @ weights**2) ** 2
        return counts

    def split_variance(self, scale: str) -> AipwVariance:
        """That of the difference, or of a ratio's logarithm."""
        given = self.residual_variances
        sigma_squared = self.means * (1 - self.means) if given is None else given
        c = gradient(self.averages, scale)
        return split_aipw_variance(self.shares, c, self.propensities, self.means, sigma_squared)

    def compute_variance(self, scale: str) -> float:
        return self.split_variance(scale).total

    def impose_effect(self, effect: float, scale: str) -> Population:
        """Keep the control arm, and move the treated arm's mean so that the contrast equals ``effect``."""
        control = self.averages[1]
        treated = _solve_treated_mean(control, effect, scale)
        if not self.is_event:
            return replace(self, means=self.means + np.array([treated - self.averages[0], 0]))
        if not 0 < treated < 1:
            raise OptadjError(
                compose(
                    "`effect_size` is {effect:.4g}, which would take the control arm's risk of {control:.3g} "
                    "to {treated:.3g}. If it is meant as an odds ratio, pass `scale='odds_ratio'`.",
                    effect=effect,
                    control=control,
                    treated=treated,
                )
            )
        return self.impose_risks(np.array([treated, control]))

    def impose_risks(self, risks: Floats) -> Population:
        """Multiply the odds of all subjects of an arm by one factor, so that its average risk is as given."""

        def shift_logits(logits: Floats, risk: float) -> Floats:
            reach = _LARGEST_LOGIT_SHIFT
            shift = brentq(lambda shift: self.shares @ expit(logits + shift) - risk, -reach, reach)
            return np.asarray(expit(logits + shift))

        logits = logit(self.means.clip(_LEAST_RISK, 1 - _LEAST_RISK))
        return replace(self, means=np.column_stack([shift_logits(logits[:, a], risks[a]) for a in (0, 1)]))

    def stratify(self) -> Population:
        """A few strata of subjects with similar propensity scores and risks, which are quick to simulate."""
        log_odds = np.log(self.propensities[:, 0] / self.propensities[:, 1])
        low, high = np.quantile(log_odds, [_TAIL_OF_PROPENSITIES, 1 - _TAIL_OF_PROPENSITIES])
        by_propensity = np.digitize(log_odds, np.linspace(low, high, PROPENSITY_BINS - 1))
        risks = self.means.sum(axis=1)
        by_risk = np.digitize(risks, np.quantile(risks, np.linspace(0, 1, RISK_BINS + 1)[1:-1]))
        stratum = np.unique(by_propensity * RISK_BINS + by_risk, return_inverse=True)[1]
        shares = np.bincount(stratum, self.shares).astype(float)

        def average_by_stratum(values: Floats) -> Floats:
            return np.column_stack(
                [np.bincount(stratum, self.shares * column) / shares for column in values.T]
            )

        return Population(shares, average_by_stratum(self.propensities), average_by_stratum(self.means))


def _solve_treated_mean(control: float, effect: float, scale: str) -> float:
    if scale == "odds_ratio":
        return float(expit(logit(control) + np.log(effect)))
    return control * effect if scale == "ratio" else control + effect
