"""Which of our subclasses each of DoWhy's estimators gets."""

from __future__ import annotations

from typing import Any

from ...extending import extend, switch
from .kept import matching, other_families, propensity_scores, weighting
from .kept.base import Estimator
from .kept.regression import KeptRegression, has_two_outcomes
from .kept.stock_parts import is_dowhys, is_stock
from .mended.matching import MendedDistanceMatching, MendedScoreMatching
from .mended.other_families import (
    MendedCausalml,
    MendedDiscontinuity,
    MendedEconml,
    MendedInstruments,
    MendedTwoStages,
)
from .mended.propensity_scores import MendedDoublyRobust, MendedScores, MendedWeighting
from .mended.regression.estimator import Regression
from .users_parts.regression import UsersRegression


class StockRegression(Regression):
    def fit(self, data: Any, effect_modifier_names: Any = None) -> Any:
        # A method can be replaced on the object at any time, so each fit looks for the user's parts again.
        if has_users_parts(self):
            switch(self, UsersRegression, "dowhy")
            return UsersRegression.fit(self, data, effect_modifier_names)
        return super().fit(data, effect_modifier_names)


def has_users_parts(regression: Any) -> bool:
    return not is_stock(regression) or has_two_outcomes(regression)


# Each of DoWhy's classes has the family that keeps its arithmetic, and the one that mends it. They go by
# name, because not every release of DoWhy has every class.
_FAMILIES: dict[str, tuple[type, type]] = {
    "RegressionEstimator": (KeptRegression, StockRegression),
    "PropensityScoreWeightingEstimator": (weighting.Weighting, MendedWeighting),
    "PropensityScoreMatchingEstimator": (matching.ScoreMatching, MendedScoreMatching),
    "PropensityScoreEstimator": (propensity_scores.Scores, MendedScores),
    "DistanceMatchingEstimator": (matching.DistanceMatching, MendedDistanceMatching),
    "DoublyRobustEstimator": (propensity_scores.DoublyRobust, MendedDoublyRobust),
    "Econml": (other_families.Econml, MendedEconml),
    "Causalml": (other_families.Causalml, MendedCausalml),
    "InstrumentalVariableEstimator": (other_families.Instruments, MendedInstruments),
    "RegressionDiscontinuityEstimator": (other_families.Discontinuity, MendedDiscontinuity),
    "TwoStageRegressionEstimator": (other_families.TwoStages, MendedTwoStages),
    "CausalEstimator": (Estimator, Estimator),
}


def adopt(estimator: Any, *, keep_estimators: bool = False) -> None:
    """Give an estimator the methods of its family, unless it has a family already."""
    if isinstance(estimator, Estimator):
        return
    names = [each.__name__ for each in type(estimator).__mro__ if is_dowhys(each)]
    kept, mended = next(_FAMILIES[name] for name in names if name in _FAMILIES)
    if mended is StockRegression and not is_stock(estimator):
        mended = UsersRegression
    extend(estimator, kept if keep_estimators else mended, "dowhy")
