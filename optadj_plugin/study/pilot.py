"""Variances from pilot data, and the correction for having picked the set that looks best in it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import OptadjError
from ..estimation.data import columns, design_matrix, is_continuous, numbers, treatment_arms
from ..estimation.estimators import Sample
from ..estimation.nuisances import Fitting
from ..estimation.slope import fit_slope
from ..graph.sweeps import Mask
from .linear import Floats, Linear
from .models import SLOPE, Estimand, Model, Variance, chances_of
from .pool import Pool

_RESAMPLES = 60
_DRAWS = 2000
_ROWS_PER_VARIABLE = 4


def is_readable(data: Any, name: Hashable) -> bool:
    try:
        design_matrix(columns(data, [name]))
    except OptadjError:
        return False
    return True


class Pilot:
    def __init__(self, data: Any, pool: Pool, estimand: Estimand, fitting: Fitting) -> None:
        self._pool = pool
        self._estimand = estimand
        self._frame = columns(data, pool.variables)
        self._fitting = replace(fitting, n_repeats=1, boosting=False)
        treatment = self._frame.iloc[:, -2]
        self._outcome = numbers(self._frame.iloc[:, -1], "outcome")
        rows = len(self._outcome)
        if rows < 2 or self._outcome.min() == self._outcome.max():
            raise OptadjError(
                "The outcome does not vary in the pilot data, so its variance cannot be estimated."
            )
        blocks = [design_matrix(self._frame.iloc[:, [at]]) for at in range(len(pool))]
        assumption = f"{rows:,} pilot rows, corrected for picking the set that looks best in them"
        if is_continuous(treatment):
            estimand.require_slope()
            self._dose = numbers(treatment, "treatment")
            variance = self._slope_variance
            description = SLOPE
        else:
            self._arms = treatment_arms(treatment)
            sides = estimand.sides(self._arms.levels)
            self._chances = chances_of(
                sides, self._frame.iloc[:, np.flatnonzero(pool.fixed)], self._arms.levels
            )
            self._dose = self._followers()[0]
            variance = self._score_variance
            description = estimand.describe(sides)
        # The guide has one column a variable, so several categories are summed up by how they predict the
        # outcome.
        guides = [block[:, 0] if block.shape[1] == 1 else _fitted(block, self._outcome) for block in blocks]
        self._values = np.column_stack([*guides, self._dose, self._outcome])
        is_linear = (
            description == SLOPE
            and all(block.shape[1] == 1 for block in blocks)
            and len(pool) <= rows / _ROWS_PER_VARIABLE
        )
        self.model = Model(self._linear(self._values), is_linear, variance, description, assumption)

    def selection_errors(self, sets: Sequence[Mask], variances: Sequence[Variance], scores: Floats) -> Floats:
        """Draws of how far the winner's log variance falls short of its true one. The winner comes first."""
        rng = np.random.default_rng(0)
        rows = len(self._values)
        noise = np.array([each.noise for each in variances if each.noise is not None])
        scores = scores[[each.noise is not None for each in variances]]
        sizes, axes = np.linalg.eigh(noise @ noise.T / rows**2)
        shifts = rng.normal(size=(_DRAWS, len(noise))) @ (axes * np.sqrt(sizes.clip(0))).T
        # The pilot spreads the sets further apart than they are, which would hide how open the race was.
        gaps = np.log(scores + 1e-300) - np.log(scores[0] + 1e-300)
        errors = -shifts[np.arange(_DRAWS), (gaps / 2 + shifts).argmin(axis=1)]
        if self.model.estimand != SLOPE or rows > 100 * len(self._pool):
            return np.asarray(errors)
        # The search went over more sets than were kept, so it is run again on resampled rows.
        redone = []
        for _ in range(_RESAMPLES):
            linear = self._linear(self._values[rng.integers(rows, size=rows)])
            winner = linear.descend(self._pool, list(sets[:8]), tries=1)
            redone.append(
                math.log((self.model.linear.variance(winner) + 1e-300) / (linear.variance(winner) + 1e-300))
            )
        finite = [each for each in redone if math.isfinite(each)] or [0]
        return np.asarray(
            (errors - errors.mean()) * max(np.std(finite) / (errors.std() or 1), 1)
            + max(np.mean(finite), errors.mean())
        )

    def _linear(self, values: Floats) -> Linear:
        return Linear(np.cov(values.T), len(values) / _ROWS_PER_VARIABLE)

    def _followers(self) -> Floats:
        followers = self._chances[:, np.arange(len(self._outcome)), self._arms.codes]
        for seen in (self._outcome[weights > 0] for weights in followers):
            if len(seen) and seen.min() == seen.max():
                raise OptadjError(
                    f"All {len(seen):,} pilot rows under one treatment have the same outcome. With no events "
                    "there, the variance cannot be estimated. Use a larger pilot, or plan from prevalences."
                )
        return np.asarray(followers)

    def _score_variance(self, chosen: Mask) -> Variance:
        sample = Sample(
            self._frame.iloc[:, np.flatnonzero(chosen)],
            self._arms,
            self._outcome,
            list(self._chances),
            self._fitting,
        )
        means = sample.estimate("aipw")
        squares = (means.deviations @ self._estimand.gradient(means.values)) ** 2
        return Variance(len(squares) * float(squares.sum()), squares / (squares.mean() or 1) - 1)

    def warn_of_poor_overlap(self, chosen: Mask) -> None:
        if self.model.estimand != SLOPE:
            Sample(
                self._frame.iloc[:, np.flatnonzero(chosen)],
                self._arms,
                self._outcome,
                list(self._chances),
                self._fitting,
            ).overlap()

    def _slope_variance(self, chosen: Mask) -> Variance:
        """The plain variance, or the noisier sandwich where the pilot shows clearly that they differ."""
        slope = fit_slope(
            design_matrix(self._frame.iloc[:, np.flatnonzero(chosen)]), self._dose, self._outcome
        )
        if slope is None:
            return Variance(math.inf)
        dose, error, both = (
            each**2 / (np.mean(each**2) or 1)
            for each in (slope.unexplained, slope.residuals, slope.unexplained * slope.residuals)
        )
        plain = float(slope.residuals.var() / slope.unexplained.var())
        excess = float(np.mean(dose * error))
        if abs(excess - 1) * math.sqrt(len(dose)) > 3 * max(np.std((dose - 1) * (error - 1)), 2):
            return Variance(plain * excess, both - 2 * dose + 1)
        return Variance(plain, error - dose)


def _fitted(features: Floats, outcome: Floats) -> Floats:
    design = np.column_stack([np.ones(len(outcome)), features])
    return np.asarray(design @ np.linalg.lstsq(design, outcome, rcond=None)[0])
