"""Weighting, stratification and the doubly robust estimator, where our set or our clipping needs a mend."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np

from .....aliases import Floats
from ..kept import propensity_scores, weighting
from ..kept.base import Estimator, Question
from ..kept.fault_warnings import find_unbalanced_columns
from ..kept.stock_parts import is_stock
from .base import Mended

# DoWhy clips the propensity scores to 0.05 and 0.95. If under 5% of the rows are treated, that gives most
# rows one weight, and the estimate stays confounded.
LEAST_SCORE = 0.001
# A shift of half a standard error turns a 5% test of the true value into one of 8%.
_NOTABLE_STANDARD_ERRORS = 1 / 2


class MendedScores(Mended, propensity_scores.Scores):
    def write_scores(self, data: Any) -> None:
        # DoWhy predicts for the rows of the fit, whichever rows it is given.
        features = self._encode(data[self._target_estimand.get_adjustment_set()], "observed_common_causes")
        data[self.propensity_score_column] = self.propensity_score_model.predict_proba(features)[:, 1]


class MendedDoublyRobust(Mended, propensity_scores.DoublyRobust):
    pass


class MendedWeighting(MendedScores, weighting.Weighting):
    dowhys_bounds: tuple[float, float] | None = None
    """The range to which DoWhy alone would clip the scores, given the same arguments."""
    _failed_model: Any = None
    """The default model as DoWhy fitted it, if it had to be fitted again."""

    def widen_bounds(self, given: Any) -> None:
        """``given`` holds the constructor's arguments by name, without the defaults."""
        self.min_ps_score: float
        self.max_ps_score: float
        self.dowhys_bounds = self.min_ps_score, self.max_ps_score
        self.min_ps_score = given.get("min_ps_score", LEAST_SCORE)
        self.max_ps_score = given.get("max_ps_score", 1 - LEAST_SCORE)

    def deal_with_imbalance(self, data: Any) -> None:
        # Our wider clipping would magnify a failure of the default model.
        self._failed_model = None
        if not self.has_users_model and is_stock(self) and find_unbalanced_columns(self, data):
            self._failed_model = deepcopy(self.propensity_score_model)
            self._refit_on_standardised_columns(data)
        super().deal_with_imbalance(data)

    def _refit_on_standardised_columns(self, data: Any) -> None:
        """The model's coefficients are put back into the user's units, in which DoWhy calls it."""
        features = self._observed_common_causes.astype(float)
        centres = features.mean()
        units = features.std().where(features.nunique() > 1, 1)
        model = self.propensity_score_model
        model.fit((features - centres) / units, np.ravel(data[self._target_estimand.treatment_variable]))
        model.coef_ = model.coef_ / units.to_numpy()
        model.intercept_ = model.intercept_ - model.coef_ @ centres.to_numpy()

    def warn_of_weights(self, data: Any, question: Question, unclipped: Floats, value: float) -> None:
        super().warn_of_weights(data, question, unclipped, value)
        if self.dowhys_bounds is None:
            return
        low, high = self.dowhys_bounds
        if np.array_equal(np.clip(unclipped, low, high), data[self.propensity_score_column]):
            return
        dowhys = self._estimate_as_dowhy(data, question, unclipped)
        if abs(dowhys - value) > _NOTABLE_STANDARD_ERRORS * self._approximate_standard_error(data, question):
            refitted = "" if self._failed_model is None else " and its own, unbalanced fit of the scores"
            self.say(
                f"The estimate is {value:.4g} with the propensity scores clipped to the range "
                f"{self.min_ps_score} to {self.max_ps_score}, and {dowhys:.4g} with DoWhy's range of {low} "
                f"to {high}{refitted}. A narrow range leaves confounding, and a wide one lets a few rows "
                "weigh much. To choose a range, pass min_ps_score and max_ps_score in method_params. For "
                "DoWhy's number, register with keep_estimators=True."
            )

    def _estimate_as_dowhy(self, data: Any, question: Question, unclipped: Floats) -> float:
        assert self.dowhys_bounds is not None
        twin = self.detached()
        twin.min_ps_score, twin.max_ps_score = self.dowhys_bounds
        rows = data.copy(deep=False)
        rows[self.propensity_score_column] = unclipped
        if self._failed_model is not None and self.uses_stock_scores():
            twin.propensity_score_model = self._failed_model
            twin.write_scores(rows)
        return float(Estimator.answer(twin, rows, question).value)

    def _approximate_standard_error(self, data: Any, question: Question) -> float:
        """That of a difference of two weighted means, if the weights were known."""
        weights = self.compute_weights(data, question)
        shares = weights / weights.sum(axis=0)
        outcome = data[self._target_estimand.outcome_variable[0]].to_numpy(float)
        return float(np.linalg.norm(shares * (outcome[:, None] - outcome @ shares)))
