"""Weighting by the propensity score, and the warnings that its weights call for."""

from __future__ import annotations

from typing import Any

import numpy as np

from .....aliases import Floats
from .....estimation.effects.overlap import describe_poor_overlap, mark_poor_overlap
from .base import Question
from .propensity_scores import Scores

# Clipping the first and last percentile of the weights is a usual choice: Cole and Hernan (2008),
# "Constructing inverse probability weights for marginal structural models". From there on, the user is told.
_NOTABLE_PROPORTION_CLIPPED = 0.01
_TARGET_ARMS = {"att": 1, "atc": 0}


class Weighting(Scores):
    def answer_from_column(self, data: Any, question: Question, **others: Any) -> Any:
        unclipped = data[self.propensity_score_column].to_numpy(float, copy=True)
        estimate = super().answer_from_column(data, question, **others)
        if not self.is_repeat:
            self.warn_of_weights(data, question, unclipped, estimate.value)
        return estimate

    def warn_of_weights(self, data: Any, question: Question, unclipped: Floats, value: float) -> None:
        clipped = np.mean(data[self.propensity_score_column].to_numpy(float) != unclipped)
        if clipped >= _NOTABLE_PROPORTION_CLIPPED:
            self.say(
                f"Poor overlap: the propensity scores of {clipped:.1%} of the rows were clipped to the range "
                f"{self.min_ps_score} to {self.max_ps_score}, so the estimate may be biased."
            )
        weights = self.compute_weights(data, question)
        if not weights.any(axis=0).all():
            return
        propensities = np.column_stack([1 - unclipped, unclipped])
        proportions = np.count_nonzero(weights, axis=0) / len(weights)
        lacking = mark_poor_overlap(propensities, np.ones(2), proportions, _find_target_arm(question))
        if doubt := describe_poor_overlap(lacking, propensities.min(), weights, np.ones(len(weights))):
            self.say(doubt)

    def compute_weights(self, data: Any, question: Question) -> Floats:
        """Each row's weight in the control arm and in the treated arm, up to a factor. Shape (rows, 2)."""
        scores = data[self.propensity_score_column].to_numpy(float)
        propensities = np.column_stack([1 - scores, scores])
        treated = data[self._target_estimand.treatment_variable[0]].to_numpy(float)
        weights = np.zeros(propensities.shape)
        np.divide(1, propensities, out=weights, where=treated[:, None] == [0, 1])
        arm = _find_target_arm(question)
        return weights if arm is None else weights * propensities[:, [arm]]


def _find_target_arm(question: Question) -> int | None:
    return _TARGET_ARMS.get(question.target_units) if isinstance(question.target_units, str) else None
