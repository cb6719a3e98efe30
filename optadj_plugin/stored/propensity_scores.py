"""The class that releases 0.3.0 and 0.4.0 gave to the estimators that use a propensity score.

They signed the scores that they wrote: the last 20 bits of each were made from the column's name. A stored
estimate's data has such scores, and its bootstrap must fit them again. Importing this module imports DoWhy.
"""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
import pandas as pd
from dowhy.causal_estimators.propensity_score_weighting_estimator import PropensityScoreWeightingEstimator

from ..strategies.dowhy.estimators.mended.propensity_scores import MendedScores, MendedWeighting
from ..strategies.extending import switch

_SIGNATURES = 2**20
# Reading a CSV file changes the last few bits.
_SIGNATURE_TOLERANCE = 2**4
# Not every score stayed signed: a CSV file loses more bits of those near 0.
_LEAST_PROPORTION_SIGNED = 1 / 3


class StoredScores(MendedScores):
    """Matching does not average over ties here, so a refuter's fits stay comparable with the estimate."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        model = self.propensity_score_model
        if "_default_model" not in state and state.get("may_refit", repr(model) == "LogisticRegression()"):
            self._default_model = model
        if isinstance(self, PropensityScoreWeightingEstimator):
            switch(self, StoredWeighting, "dowhy")

    def takes_column(self, data: Any) -> bool:
        column = self.propensity_score_column
        return super().takes_column(data) and not _is_signed(data[column])


class StoredWeighting(StoredScores, MendedWeighting):
    pass


def _is_signed(scores: Any) -> bool:
    if not pd.api.types.is_float_dtype(scores):
        return False
    signature = _SIGNATURES // 4 + zlib.crc32(str(scores.name).encode()) % (_SIGNATURES // 2)
    bits = scores.dropna().unique().astype(float).view(np.int64)
    is_signed = np.abs(bits % _SIGNATURES - signature) < _SIGNATURE_TOLERANCE
    return bool(is_signed.sum() >= _LEAST_PROPORTION_SIGNED * len(bits))
