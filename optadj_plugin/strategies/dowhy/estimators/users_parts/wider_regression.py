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

from ..kept.base import Question
from ..kept.regression import has_two_outcomes
from ..mended.regression.assigned_model import AssignedModel, make_dowhys_design
from ..mended.regression.estimator import Regression
from ..mended.regression.standard_errors import Effects


class WiderRegression(Regression):
    @property
    def _uses_our_fit(self) -> bool:
        return False

    @cached_property
    def _results(self) -> Any:
        return self._build_model(self._frame)[1]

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
