"""Propensity scores that belong to the estimand's own set.

DoWhy writes its scores into the data, and takes any column of that name for the user's own. The scores that
it wrote lately are remembered here, to tell the two apart without marking the data.
"""

from __future__ import annotations

from collections import deque
from functools import partial, wraps
from typing import Any

import numpy as np

from ...errors import warn
from .estimand import OptimalEstimand

_DEFAULT_COLUMN = "propensity_score"
_LEAST_SCORE = 0.001
_written: deque[Any] = deque(maxlen=16)


def remembering(original: Any) -> Any:
    @wraps(original)
    def estimate_propensity_score_column(self: Any, data: Any) -> None:
        original(self, data)
        _written.append(np.unique(data[self.propensity_score_column]))

    return estimate_propensity_score_column


def fitting_anew(original: Any) -> Any:
    @wraps(original)
    def fit(self: Any, data: Any, *args: Any, **kwargs: Any) -> Any:
        column = self.propensity_score_column
        if not isinstance(self._target_estimand, OptimalEstimand) or "fit" in vars(self):
            return original(self, data, *args, **kwargs)
        if column in data and not _was_written(data[column]):
            if column == _DEFAULT_COLUMN:
                warn(
                    f"The data has a column {column!r}, which DoWhy uses in place of the adjustment set. "
                    "If an earlier estimate left it there, drop it. If the propensity scores are your own, "
                    "rename it and pass propensity_score_column."
                )
            return original(self, data, *args, **kwargs)
        # These travel with the copies that refuters fit, also to processes where nothing is patched.
        self.fit, self.estimate_effect = (
            partial(fit_without_scores, self),
            partial(estimate_by_own_scores, self),
        )
        self._optadj_is_first_fit = True
        return original(self, data.drop(columns=column, errors="ignore"), *args, **kwargs)

    return fit


def fit_without_scores(estimator: Any, data: Any, *args: Any, **kwargs: Any) -> Any:
    estimator._optadj_is_first_fit = False
    unscored = data.drop(columns=estimator.propensity_score_column, errors="ignore")
    return type(estimator).fit(estimator, unscored, *args, **kwargs)


def estimate_by_own_scores(estimator: Any, data: Any, *args: Any, **kwargs: Any) -> Any:
    column = estimator.propensity_score_column
    features = estimator._encode(data[estimator._observed_common_causes_names], "observed_common_causes")
    data[column] = scores = estimator.propensity_score_model.predict_proba(features)[:, 1]
    estimate = type(estimator).estimate_effect(estimator, data, *args, **kwargs)
    if estimator._optadj_is_first_fit:
        _written.append(np.unique(data[column]))
        if (clipped := (data[column] != scores).mean()) >= 0.01:
            warn(
                f"Poor overlap: the propensity scores of {clipped:.1%} of the rows were clipped to the range "
                f"{estimator.min_ps_score} to {estimator.max_ps_score}, so the estimate may be biased."
            )
    return estimate


def _was_written(column: Any) -> bool:
    scores = column.to_numpy()
    # Weighting clips the scores in place.
    at_an_end = (scores == scores.min()) | (scores == scores.max())
    matches = (np.isin(scores, written) for written in _written)
    return any(match.any() and (match | at_an_end).all() for match in matches)


def unclipping(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        # DoWhy's default range of 0.05 to 0.95 leaves a rare treatment confounded.
        if isinstance(self._target_estimand, OptimalEstimand) and len(args) <= 1:
            self.min_ps_score = kwargs.get("min_ps_score", _LEAST_SCORE)
            self.max_ps_score = kwargs.get("max_ps_score", 1 - _LEAST_SCORE)

    return __init__
