"""Matching on the propensity score or on a distance, and the warnings that DoWhy's way of matching needs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .....aliases import Floats, Mask
from .....dataset.encoding import holds_text_or_categories
from .....errors import OptadjError
from .base import Question
from .propensity_scores import Scores, SetEstimator

# Where each point is shared by two rows of an arm on average, one partner for each wastes half of the arm.
_NOTABLE_PROPORTION_DISTINCT = 1 / 2
_WITHOUT_EXACT = "Leave that option out. A row is then matched with its equals wherever it has any."


class Matching(SetEstimator):
    """What the two kinds of matching share."""

    def mark_treated(self, data: Any) -> Mask:
        return np.asarray(data[self._target_estimand.treatment_variable[0]] == 1, bool)

    def deal_with_ties(self, estimate: Any, data: Any, question: Question, points: Floats) -> None:
        """``points``, of shape (rows, columns), is what the rows were matched on."""
        if self.is_repeat:
            return
        distinct = len(np.unique(np.column_stack([points, self.mark_treated(data)]), axis=0))
        if distinct <= _NOTABLE_PROPORTION_DISTINCT * len(points):
            self.say(
                "Many rows are tied in what they are matched on. DoWhy gives all tied rows the same partner, "
                "so the estimate rests on a few outcomes and is very imprecise. Use weighting or a "
                "regression."
            )


class ScoreMatching(Scores, Matching):
    def answer_from_column(self, data: Any, question: Question, **others: Any) -> Any:
        estimate = super().answer_from_column(data, question, **others)
        self.deal_with_ties(estimate, data, question, data[[self.propensity_score_column]].to_numpy(float))
        return estimate


class DistanceMatching(Matching):
    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        if self.exact_match_cols and str(question.target_units) != "att":
            self.say(
                "DoWhy's distance matching ignores exact_match_cols when it finds partners for the controls, "
                f"so it does not adjust for those columns. {_WITHOUT_EXACT}"
            )
        members = self._target_estimand.get_adjustment_set()
        is_encoded = any(holds_text_or_categories(data[name]) for name in members)
        if is_encoded and not self.is_mended and not data.index.equals(pd.RangeIndex(len(data))):
            self.say(
                "With text or categories in the set, DoWhy's distance matching mixes up rows whose labels "
                "are not 0, 1, 2 and so on, in that order. Call data.reset_index(drop=True) first."
            )

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        try:
            estimate = super().answer(data, question, **others)
        except (IndexError, ValueError) as error:
            if not self.exact_match_cols or isinstance(error, OptadjError):
                raise
            raise OptadjError(
                f"DoWhy's distance matching failed with {error!r}, as it does with exact_match_cols. "
                + _WITHOUT_EXACT
            ) from error
        points = getattr(self, "_observed_common_causes", None)
        if points is not None:
            self.deal_with_ties(estimate, data, question, points.to_numpy(float))
        return estimate
