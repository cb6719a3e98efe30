"""DoWhy's two kinds of matching, with the mean over tied partners in place of an arbitrary one of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .....aliases import Floats, Indices
from ..kept import matching
from ..kept.base import Question
from ..kept.stock_parts import is_stock
from .base import Mended
from .propensity_scores import Scores
from .tied_partners import average_partners

_MATCHED_ARMS = {"att": [True], "atc": [False], "ate": [True, False]}


class Matching(Mended, matching.Matching):
    def average_over_ties(
        self,
        data: Any,
        question: Question,
        points: Floats,
        groups: list[Indices],
        matches: int = 1,
        metric: str = "euclidean",
    ) -> float:
        """The mean difference between the target rows and their partners, who are from the same group."""
        is_treated = self.mark_treated(data)
        outcome = data[self._target_estimand.outcome_variable[0]].to_numpy(float)
        differences = []
        for rows in groups:
            for arm in _MATCHED_ARMS[question.target_units]:
                own, others = rows[is_treated[rows] == arm], rows[is_treated[rows] != arm]
                if len(own):
                    partners = average_partners(points[own], points[others], outcome[others], matches, metric)
                    differences.append(outcome[own] - partners if arm else partners - outcome[own])
        return float(np.concatenate(differences).mean())


class ScoreMatching(Scores, Matching, matching.ScoreMatching):
    def review_ties(self, estimate: Any, data: Any, question: Question, points: Floats) -> None:
        if self.uses_stock_scores():
            estimate.value = self.average_over_ties(data, question, points, [np.arange(len(data))])
        else:
            super().review_ties(estimate, data, question, points)


class DistanceMatching(Matching, matching.DistanceMatching):
    def review_ties(self, estimate: Any, data: Any, question: Question, points: Floats) -> None:
        has_own_metric = not isinstance(self.distance_metric, str) or self.distance_metric_params
        is_wrong_anyway = self.exact_match_cols and not self.is_for_the_treated(question)
        if has_own_metric or is_wrong_anyway or not is_stock(self):
            super().review_ties(estimate, data, question, points)
            return
        groups = [np.arange(len(data))]
        if self.exact_match_cols:
            groups = list(data.groupby(self.exact_match_cols, observed=True).indices.values())
        estimate.value = self.average_over_ties(
            data, question, points, groups, self.num_matches_per_unit, self.distance_metric
        )
