"""DoWhy's two kinds of matching, with the mean over tied partners in place of an arbitrary one of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .....aliases import Floats
from ..kept import matching
from ..kept.base import Question
from ..kept.stock_parts import is_stock
from .base import Mended
from .propensity_scores import MendedScores
from .tied_partners import average_partners

_MATCHED_ARMS = {"att": [True], "atc": [False], "ate": [True, False]}


class MendedMatching(Mended, matching.Matching):
    def average_over_ties(
        self, data: Any, question: Question, points: Floats, matches: int = 1, metric: str = "euclidean"
    ) -> float:
        """The mean difference between the target rows and their partners in the other arm."""
        is_treated = self.mark_treated(data)
        outcome = data[self._target_estimand.outcome_variable[0]].to_numpy(float)
        differences = []
        for arm in _MATCHED_ARMS[question.target_units]:
            own = is_treated == arm
            partners = average_partners(points[own], points[~own], outcome[~own], matches, metric)
            differences.append(outcome[own] - partners if arm else partners - outcome[own])
        return float(np.concatenate(differences).mean())


class MendedScoreMatching(MendedScores, MendedMatching, matching.ScoreMatching):
    def deal_with_ties(self, estimate: Any, data: Any, question: Question, points: Floats) -> None:
        if self.uses_stock_scores():
            estimate.value = self.average_over_ties(data, question, points)
        else:
            super().deal_with_ties(estimate, data, question, points)


class MendedDistanceMatching(MendedMatching, matching.DistanceMatching):
    def deal_with_ties(self, estimate: Any, data: Any, question: Question, points: Floats) -> None:
        has_own_metric = not isinstance(self.distance_metric, str) or self.distance_metric_params
        if has_own_metric or self.exact_match_cols or not is_stock(self):
            super().deal_with_ties(estimate, data, question, points)
        else:
            matches, metric = self.num_matches_per_unit, self.distance_metric
            estimate.value = self.average_over_ties(data, question, points, matches, metric)
