"""The user's own way to fit a model, on columns that let the effect vary with the set and with a target.

DoWhy's regressions ignore ``target_units``. The effect among some rows differs from the average only if the
model has products of the treatment with what sets those rows apart. So a copy of the user's estimator builds
its model on such columns. The standard error comes from that model's own covariance.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .....aliases import Floats
from .....graph.names import listed
from ..kept.base import Question
from ..kept.regression import has_two_outcomes
from ..kept.stock_parts import is_users
from ..kept.target_units import is_everyone
from ..mended.regression.assigned_model import AssignedModel, make_dowhys_design
from ..mended.regression.estimator import Regression
from ..mended.regression.regression_result import RegressionEstimate
from ..mended.regression.standard_errors import Effects

_UNCERTAINTY = ("_estimate_confidence_intervals", "_estimate_std_error", "_test_significance")


class WiderRegression(Regression):
    _has_our_columns = True
    """Whether the user's class built its model on our columns, and not on columns of its own."""

    @property
    def _uses_our_fit(self) -> bool:
        return False

    @cached_property
    def _results(self) -> Any:
        self._has_our_columns = False
        return self._build_model(self._frame)[1]

    def _build_features(self, data_df: Any, treatment_values: Any = None) -> Floats:
        if "_results" not in vars(self):
            self._has_our_columns = True
        return super()._build_features(data_df, treatment_values)

    def estimate_effect(self, *args: Any, **kwargs: Any) -> RegressionEstimate:
        estimate = super().estimate_effect(*args, **kwargs)
        name = type(self).__name__
        if not self._has_our_columns:
            estimate.realized_estimand_expr = f"the model of {name}, on columns of its own"
        if is_everyone(self._target_units):
            return estimate
        if not self._has_our_columns:
            self.say(
                f"{name} builds columns of its own, so the effect among the target_units differs from the "
                "average only as far as its model lets it."
            )
        elif self.has_products and (own := [each for each in _UNCERTAINTY if is_users(getattr(self, each))]):
            self.say(
                f"{name} has its own {listed(own)}. For the target_units its model has products with the "
                "treatment, whose coefficient is then not this estimate. If that coefficient is what your "
                "code reads, give the model its covariance in _build_model, and remove the code."
            )
        return estimate

    def assign_in_dowhys_columns(self, results: Any) -> None:
        design = make_dowhys_design(self._fitted.design, self._sample, list(self._usual.modifiers))
        self._assigned = AssignedModel(results, design)
        self._forget_fit()

    def check_question(self, data: Any, question: Question) -> None:
        if not has_two_outcomes(self):
            super().check_question(data, question)

    def _average_rows(self, rows: Any, effects: Effects) -> Any:
        """The user's class may average in its own way, as with sampling weights."""
        if isinstance(self._target_units, pd.DataFrame):
            return super()._average_rows(rows, effects)
        value = self.do(self._treatment_value, rows) - self.do(self._control_value, rows)
        if not np.isclose(value, effects.values.mean(), atol=0):
            self.average = None  # The formula is for the plain mean, so DoWhy will use its bootstrap.
        return value
