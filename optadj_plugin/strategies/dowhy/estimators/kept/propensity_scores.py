"""Propensity scores that belong to the estimand's own set.

DoWhy writes its scores into the data, where scripts read them, and a later fit takes any column of that name
for the user's own. So the scores are signed: their last bits, far beyond any digit that matters, are made
from the column's name. Unlike a note on the DataFrame, that follows the rows into subsets, joins and files,
and goes when the user overwrites or renames the column.
"""

from __future__ import annotations

import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .....adapters.dowhy import DerivedModifiers, ModelModifiers
from .....errors import OptadjError
from .....messages import compose
from .adjustment_set import adjusts
from .base import SetEstimator
from .fault_warnings import find_unbalanced_columns, warn_if_contrast_is_ignored, warn_if_unconverged
from .snapshots import take_snapshot
from .target_units import make_refusal

_DEFAULT_COLUMN = "propensity_score"
# DoWhy clips the propensity scores to 0.05 and 0.95. If under 5% of the rows are treated, that gives most
# rows one weight, and the estimate stays confounded.
LEAST_SCORE = 0.001
# Clipping the first and last percentile of the weights is a usual choice: Cole and Hernan (2008),
# "Constructing inverse probability weights for marginal structural models". From there on, the user is told.
_NOTABLE_PROPORTION_CLIPPED = 0.01
# The signature takes the last 20 of a float's 52 bits, and so changes a score by under 1e-9 of its value.
_SIGNATURES = 2**20
# Reading a CSV file changes the last few bits. A score of the user's is this close by chance once in 34,000.
_SIGNATURE_TOLERANCE = 2**4
# Not every score stays signed: DoWhy clips some, and a CSV file loses more bits of those near 0.
_LEAST_PROPORTION_SIGNED = 1 / 3


class Scores(SetEstimator):
    """Matching, stratification and weighting on the propensity score."""

    may_refit = False
    """True for weighting with DoWhy's default model, whose failures our wider clipping would magnify."""

    def fit(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        column = self.propensity_score_column
        estimand = self._target_estimand
        if adjusts(estimand) and not estimand.get_adjustment_set():
            raise OptadjError(
                compose(
                    "No common causes/confounders present: the adjustment set is empty, so there is no "
                    "propensity score. Use backdoor.linear_regression, or name the variables to adjust for "
                    "in `required=`."
                )
            )
        if not _is_users(data, column):
            super().fit(data.drop(columns=column, errors="ignore"), *args, **kwargs)
            if self.may_refit and find_unbalanced_columns(self, data):
                self._refit_on_standardised_columns(data)
            warn_if_unconverged(self, data, self.say)
            return self
        if column == _DEFAULT_COLUMN:
            self.say(
                f"The data has a column {column!r}, which DoWhy uses in place of the adjustment set. If an "
                "earlier estimate left it there, drop it. If the propensity scores are your own, rename it "
                "and pass propensity_score_column."
            )
        return super().fit(data, *args, **kwargs)

    def _refit_on_standardised_columns(self, data: Any) -> None:
        """The model's coefficients are put back into the user's units, in which DoWhy calls it."""
        features = self._observed_common_causes.astype(float)
        centres = features.mean()
        units = features.std().where(features.nunique() > 1, 1)
        model = self.propensity_score_model
        model.fit((features - centres) / units, np.ravel(data[self._target_estimand.treatment_variable]))
        model.coef_ = model.coef_ / units.to_numpy()
        model.intercept_ = model.intercept_ - model.coef_ @ centres.to_numpy()

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        **rest: Any,
    ) -> Any:
        if target_units is not None and not isinstance(target_units, str):
            advice = "Give 'ate', 'att' or 'atc', or use backdoor.linear_regression."
            raise make_refusal(self, target_units, advice)
        warn_if_contrast_is_ignored(self, treatment_value, control_value, self.say)
        arguments = data, treatment_value, control_value, target_units or "ate"
        column = self.propensity_score_column
        if _is_users(data, column):
            return super().estimate_effect(*arguments, **rest)

        features = self._encode(data[self._observed_common_causes_names], "observed_common_causes")
        scores = self.propensity_score_model.predict_proba(features)[:, 1]
        data[column] = scores
        try:
            estimate = super().estimate_effect(*arguments, **rest)
            clipped = (data[column] != scores).mean()
        finally:
            sign(data, column)
        # The estimate's own data needs the signed scores, so that its bootstrap fits them again.
        estimate._data = take_snapshot(data)
        if clipped >= _NOTABLE_PROPORTION_CLIPPED:
            self.say(
                f"Poor overlap: the propensity scores of {clipped:.1%} of the rows were clipped to the range "
                f"{self.min_ps_score} to {self.max_ps_score}, so the estimate may be biased."
            )
        return estimate


class DistanceMatching(SetEstimator):
    def estimate_effect(
        self, data: Any, treatment_value: Any = 1, control_value: Any = 0, *args: Any, **kwargs: Any
    ) -> Any:
        warn_if_contrast_is_ignored(self, treatment_value, control_value, self.say)
        return super().estimate_effect(data, treatment_value, control_value, *args, **kwargs)


class DoublyRobust(SetEstimator):
    def fit(self, data: Any, effect_modifier_names: Any = None) -> Any:
        # This estimator reads no modifier, and would fail on those that the call did not ask for.
        if isinstance(effect_modifier_names, DerivedModifiers | ModelModifiers):
            effect_modifier_names = []
        column = self.propensity_score_model.propensity_score_column
        if _is_users(data, column):
            self.say(
                "The doubly robust estimator fits its own propensity scores, and does not read the column "
                f"{column!r}."
            )
        super().fit(data.drop(columns=column, errors="ignore"), effect_modifier_names)
        warn_if_unconverged(self.propensity_score_model, data, self.say)
        return self

    def _set_effect_modifiers(self, data: Any, effect_modifier_names: Any = None) -> None:
        super()._set_effect_modifiers(data, effect_modifier_names)
        # The two parts would keep the estimand that they were made with, also in a refuter's copy.
        for part in (self.regression_model, self.propensity_score_model):
            part._target_estimand = self._target_estimand
            part.is_repeat = True


def sign(data: Any, column: Hashable) -> None:
    scores = data[column].to_numpy(float)
    bits = scores.view(np.int64) // _SIGNATURES * _SIGNATURES + _signature(column)
    # Rounding towards one half keeps each score within its bounds.
    bits += np.where(scores < 0.5, _SIGNATURES, -_SIGNATURES)
    data[column] = bits.view(float)


def _is_users(data: Any, column: Hashable) -> bool:
    if column not in data:
        return False
    if not pd.api.types.is_float_dtype(data[column]):
        return True
    bits = data[column].dropna().unique().astype(float).view(np.int64)
    is_signed = np.abs(bits % _SIGNATURES - _signature(column)) < _SIGNATURE_TOLERANCE
    return bool(is_signed.sum() < _LEAST_PROPORTION_SIGNED * len(bits))


def _signature(column: Hashable) -> int:
    """Far from the bits that end a round number."""
    return _SIGNATURES // 4 + zlib.crc32(str(column).encode()) % (_SIGNATURES // 2)
