"""The classes that releases 0.3.0 and 0.4.0 gave to matching, stratification and weighting.

Matching does not average over ties here, so that a bootstrap and a refuter stay comparable with the stored
estimate. Importing this module imports DoWhy.
"""

from __future__ import annotations

from typing import Any

from dowhy.causal_estimators.propensity_score_weighting_estimator import PropensityScoreWeightingEstimator

from ..strategies.dowhy.estimators.kept.matching import DistanceMatching
from ..strategies.dowhy.estimators.mended.base import Mended
from ..strategies.dowhy.estimators.mended.propensity_scores import MendedScores, MendedWeighting
from ..strategies.extending import switch


class StoredScores(MendedScores):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        model = self.propensity_score_model
        if "_default_model" not in state and state.get("may_refit", repr(model) == "LogisticRegression()"):
            self._default_model = model
        if isinstance(self, PropensityScoreWeightingEstimator):
            switch(self, MendedWeighting, "dowhy")


class StoredDistanceMatching(Mended, DistanceMatching):
    pass
