"""Variances from n rows of pilot data.

A set's variance is estimated by analysing the pilot as `estimate_effect` would: it is n times the squared
standard error. With it comes each row's influence on its logarithm, from which
`sample_size/pilot_uncertainty.py` finds how far it may be off.

References
----------
White (1980), "A heteroskedasticity-consistent covariance matrix estimator and a direct test for
heteroskedasticity".
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression

from ...aliases import Floats, Mask
from ...dataset.analysis_sample import Study, study_of
from ...dataset.column_kinds import level_meant, read_column
from ...dataset.loading import Dataset
from ...errors import OptadjError
from ...estimation.effects.contrasts import sides_of
from ...estimation.effects.intervals import gradient
from ...estimation.effects.partially_linear import study_slope
from ...estimation.effects.policy_means import Means, Sample
from ...estimation.effects.slope import Slope, fit_slope, with_logistic_slope
from ...estimation.nuisance.settings import Fitting
from ...estimation.regression.bases import add_intercept
from ...estimation.regression.least_squares import TallMatrix
from ..pool import Pool
from .linear import Linear
from .models import Estimand, Variance, VarianceModel, describe_event, find_arms, tabulate_policies
from .overlap import measure_overlap
from .population import Population

ROWS_PER_VARIABLE = 4
"""The search adds no variable beyond one for so many rows. In a pilot of n rows, k variables lower the
residual variance by k / n even if they are noise, so this limits what they gain by chance to about 1 / 4."""
HETEROSCEDASTICITY_Z = 3
"""The standard errors by which White's variance must differ from the classical one to replace it. Of
homoscedastic pilots of 30 to 400 rows, with normal, t or exponential errors, at most 1% pass this by
chance."""


def is_readable(dataset: Dataset, name: Hashable) -> bool:
    """Whether the column is complete, and can be used as a covariate."""
    try:
        series = dataset.series(name)
        if series.hasnans:
            return False
        read_column(series, dataset.declared, dataset.labels(name)).features()
    except OptadjError:
        return False
    return True


def build_guide(columns: Floats) -> Linear:
    """The linear model of these rows, which have a column for each of the pool, A and Y."""
    return Linear(np.cov(columns.T, dtype=float), len(columns) / ROWS_PER_VARIABLE)


class Pilot:
    def __init__(self, dataset: Dataset, pool: Pool, estimand: Estimand, fitting: Fitting) -> None:
        self._pool = pool
        self._estimand = estimand
        self.study = study = study_of(dataset, pool.names)
        # Subjects who are dropped for their missing values are enrolled all the same.
        self._enrolled = len(dataset.frame)
        self._fitting = replace(fitting, is_steady=True)
        self._outcome = self._fill_outcome()
        study.require_scale(estimand.scale)

        is_slope = study.treatment.levels is None
        policies: tuple[Any, ...] = ()
        if is_slope:
            estimand.require_slope()
            treatment = study.treatment.values
            description = estimand.describe_slope()
        else:
            levels, labels = study.require_levels(), study.dataset.labels(study.treatment.name)
            policy = level_meant(estimand.policy, levels, labels)
            policies = sides_of(study, estimand.contrast) if estimand.policy is None else (policy,)
            inputs = study.as_given(pool.name_set(pool.fixed))
            self._d = tabulate_policies(policies, inputs, levels, labels)
            treatment = self._find_followers()[0]
            description = estimand.describe_contrast(policies, study.is_event)

        blocks = [column.features() for column in study.covariates]
        summaries = [_summarise_block(block, self._outcome) for block in blocks]
        self.columns = np.column_stack([*summaries, treatment, self._outcome])
        """Shape (n, P + 2), for the linear model."""
        is_linear = (
            is_slope
            and self._is_ordinary_least_squares
            and all(block.shape[1] == 1 for block in blocks)
            and len(pool) <= len(study) / ROWS_PER_VARIABLE
            and not self._needs_flexible_terms()
        )
        if is_linear:
            # Otherwise one set or another would get a term by chance, and nothing could be proved.
            self._fitting = replace(self._fitting, outcome_model=LinearRegression())
        per = f"unit of {study.treatment.name}" if is_slope else ""
        event = None if study.outcome.levels is None else study.outcome.levels[-1]
        event_in_words = describe_event(study.outcome.name, event) if study.is_event else ""
        self.model = VarianceModel(
            build_guide(self.columns),
            is_linear,
            self._estimate_slope_variance if is_slope else self._estimate_contrast_variance,
            description,
            f"the study's subjects are like the {len(study):,} of the pilot data (the variances are raised "
            "to allow for the pilot's sampling error)",
            estimand.describe_units(study.outcome.name, event_in_words, per=per),
            is_slope,
            event_in_words,
            policies,
            declared=study.dataset.declared._replace(event=event),
        )

    @property
    def cluster_size(self) -> float | None:
        clusters = self.study.design.clusters
        return None if clusters is None else self._enrolled / float(clusters.max() + 1)

    @property
    def _is_ordinary_least_squares(self) -> bool:
        """Whether a slope is estimated as a difference, from complete, independent and unweighted rows."""
        design = self.study.design
        is_simple = design.clusters is None and design.given_weights is None and design.observed.all()
        return bool(is_simple and self._enrolled == len(self.study) and self._estimand.scale == "difference")

    def count_clusters(self, subjects: int) -> int | None:
        """How many clusters like the pilot's hold so many subjects; None if it has no clusters."""
        return None if self.cluster_size is None else math.ceil(subjects / self.cluster_size)

    def select_covariates(self, chosen: Mask) -> Study:
        return self.study.through(np.flatnonzero(chosen).tolist())

    def _needs_flexible_terms(self) -> bool:
        """Whether they change the variance with all the pool's variables by more than its standard error.

        The logarithm of a ratio of two normal variances has the standard error sqrt(2 / n + 2 / n). A term
        that is selected by chance changes it only by the order of 1 / n.
        """
        study = self.study
        plain = fit_slope(study.features, study.treatment.values, self._outcome)
        flexible = study_slope(study, "difference", self._fitting)
        if plain is None or flexible is None:
            return plain is not None
        variances = [float(each.residuals.var() / each.unexplained.var()) for each in (plain, flexible)]
        return not math.isclose(*variances, rel_tol=2 / math.sqrt(len(study)))

    def _fill_outcome(self) -> Floats:
        """The outcome, with its mean where it is missing."""
        observed = self.study.outcome.values[self.study.design.observed]
        if observed.min() == observed.max():
            raise OptadjError(
                "The outcome does not vary in the pilot data, so its variance cannot be estimated."
            )
        return np.asarray(np.nan_to_num(self.study.outcome.values, nan=observed.mean()))

    def _find_followers(self) -> Floats:
        """Shape (policies, n): the probability that each policy gives a row the treatment that it got."""
        study = self.study
        followers = self._d[:, np.arange(len(study)), study.treatment.codes]
        for follows in followers:
            outcomes = self._outcome[(follows > 0) & study.design.observed]
            if len(outcomes) and outcomes.min() == outcomes.max():
                raise OptadjError(
                    f"All {len(outcomes):,} pilot rows in one arm have the same outcome, as when there are "
                    "no events, so the variance cannot be estimated. Use a larger pilot, or plan from path "
                    "coefficients and prevalences."
                )
        return np.asarray(followers)

    def _estimate_contrast_variance(self, chosen: Mask) -> Variance:
        """From the doubly robust estimate of each policy's mean, by the delta method."""
        sample = Sample(self.select_covariates(chosen), list(self._d), self._fitting)
        means = sample.estimate("aipw")
        assert means.influences is not None
        direction = gradient(means.values, self._estimand.scale)
        variance = self._sum_squares(means.influences @ direction, means.deviations @ direction)
        shares = self.study.design.weights / len(self.study)
        pi = sample.propensities.clip(self._fitting.floor)
        population = self._describe_population(sample, means, shares, pi)
        return variance._replace(population=population, overlap=measure_overlap(self._d, pi, shares))

    def _sum_squares(self, by_row: Floats, by_cluster: Floats) -> Variance:
        """The sandwich variance, from the terms of the estimate's error. A row alone is its own cluster.

        The influence of a term t on the logarithm of the mean square is t^2 / mean(t^2) - 1.
        """
        value = self._enrolled * float(by_cluster @ by_cluster)
        clusters = self.study.design.clusters
        if clusters is None:
            return Variance(value, _scale_squares(by_row) - 1)
        # Each row of a cluster repeats the cluster's influence, scaled so that the rows count as one.
        sizes = np.bincount(clusters)
        influences = _scale_squares((by_cluster / np.sqrt(sizes))[clusters]) - 1
        return Variance(value, influences * np.sqrt(sizes)[clusters])

    def _describe_population(
        self, sample: Sample, means: Means, shares: Floats, pi: Floats
    ) -> Population | None:
        if (arms := find_arms(self._d)) is None:
            return None
        pi = pi[:, arms]
        fitted = sample.outcome_fit.predictions
        mu = fitted[:, arms]
        if self.study.is_event:
            return Population(shares, pi, mu).impose_risks(means.values.clip(1e-6, 1 - 1e-6))
        residuals = sample.outcome - fitted[sample.rows, sample.codes]
        sigma_squared = residuals**2 @ means.weights / means.weights.sum(axis=0)
        return Population(shares, pi, mu - shares @ mu + means.values, np.tile(sigma_squared, (len(mu), 1)))

    def _estimate_slope_variance(self, chosen: Mask) -> Variance:
        study = self.select_covariates(chosen)
        slope = study_slope(study, self._estimand.scale, self._fitting)
        if slope is None:
            return Variance(math.inf)
        if self._is_ordinary_least_squares:
            return _estimate_least_squares_variance(slope)
        variance = self._sum_squares(slope.influences, slope.deviations(study.design.clusters))
        effect = self._pool.goal.effect_size
        if self._estimand.scale != "odds_ratio" or effect is None:
            return variance
        # The variance is the inverse of the Fisher information, which changes with the odds ratio.
        in_pilot = float(slope.unexplained @ slope.unexplained)
        under_effect = max(self._compute_information(study, math.log(effect)), 1e-300)
        return variance._replace(value=variance.value * (in_pilot / under_effect))

    def _compute_information(self, study: Study, log_odds_ratio: float) -> float:
        """The Fisher information for the slope of the logistic regression, if the slope has this value."""
        dose = study.treatment.values
        weights = study.design.weights
        risks = with_logistic_slope(study.features, dose, self._outcome, weights, log_odds_ratio)
        fit = fit_slope(study.features, dose, self._outcome, weights * risks * (1 - risks))
        return 0 if fit is None else float(fit.unexplained @ fit.unexplained)


def _estimate_least_squares_variance(slope: Slope) -> Variance:
    """The classical variance, or White's, which is noisier, where the pilot shows clearly that they differ.

    With u the treatment's residual given the set and e the outcome's given both, the classical variance is
    E[e^2] / E[u^2], and White's is E[u^2 e^2] / E[u^2]^2. Their ratio is 1 if the errors are homoscedastic.
    """
    u_squared = _scale_squares(slope.unexplained)
    e_squared = _scale_squares(slope.residuals)
    classical = float(slope.residuals.var() / slope.unexplained.var())
    ratio = float(np.mean(u_squared * e_squared))
    sd_of_terms = float(np.std((u_squared - 1) * (e_squared - 1)))
    if abs(ratio - 1) > HETEROSCEDASTICITY_Z * sd_of_terms / math.sqrt(len(u_squared)):
        return Variance(
            classical * ratio, _scale_squares(slope.unexplained * slope.residuals) - 2 * u_squared + 1
        )
    return Variance(classical, e_squared - u_squared)


def _scale_squares(values: Floats) -> Floats:
    """The squares, divided by their mean."""
    squares = values**2
    return np.asarray(squares / (squares.mean() or 1))


def _summarise_block(block: Floats, outcome: Floats) -> Floats:
    """One column for a variable: itself or, for several categories, the outcome's mean in each."""
    if block.shape[1] == 1:
        return block[:, 0]
    design = add_intercept(block)
    return design @ TallMatrix(design).regress(outcome)
