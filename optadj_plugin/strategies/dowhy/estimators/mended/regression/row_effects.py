"""A regression's predictions and effects for some rows, by our own fit or by a model of the user's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ......aliases import Floats, NameList
from ......dataset.encoding import Coding
from ......dataset.missing_values import incomplete_columns
from ......errors import OptadjError
from ......graph.names import quoted
from .model_fit import ModelFit
from .outcome_model import Counterfactuals
from .standard_errors import Effects, estimate_variance_of_mean, project_effects


@dataclass(frozen=True)
class RowPredictor:
    build_features: Callable[[Any], Floats]
    predict: Callable[[Any, Floats], Floats]
    """It takes the rows, and their features."""
    fit: ModelFit | None
    """The fit to these features, or None if there is no formula for the model's standard errors."""

    def predict_effects(self, target: Counterfactuals) -> Effects:
        treated, treated_gradient = self._predict_with_gradient(target.treated)
        control, control_gradient = self._predict_with_gradient(target.control)
        values = treated - control
        return Effects(values, treated_gradient - control_gradient, estimate_variance_of_mean(values))

    def project_effects(self, sample: Counterfactuals, table: Any, given: NameList) -> Effects:
        """A linear model's effects at a table that gives only some covariates.

        The others take the values that their regression on the given ones predicts.
        """
        assert self.fit is not None
        contrasts = self.build_features(sample.treated) - self.build_features(sample.control)
        coding = Coding(sample.treated, given)
        known, wanted = (coding.encode(rows) / coding.units for rows in (sample.treated, table))
        return project_effects(self.fit.coefficients, contrasts, known, wanted)

    def _predict_with_gradient(self, rows: Any) -> tuple[Floats, Floats]:
        features = self.build_features(rows)
        gradient = np.empty(0) if self.fit is None else self.fit.differentiate_mean(features)
        return self.predict(rows, features), gradient


def check_target_table(table: Any, covariates: NameList, needed: NameList) -> None:
    problem = "The DataFrame that is given as target_units"
    if absent := [name for name in needed if name not in table.columns]:
        raise OptadjError(f"{problem} needs a column {quoted(absent)}.")
    if incomplete := incomplete_columns(table, covariates):
        raise OptadjError(f"{problem} has missing values in {quoted(incomplete)}.")
    if not len(table):
        raise OptadjError(f"{problem} has no rows.")
