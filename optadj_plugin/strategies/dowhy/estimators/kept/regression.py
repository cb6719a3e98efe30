"""DoWhy's own linear regression and GLM, on our set."""

from __future__ import annotations

from typing import Any

import numpy as np
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

from .....adapters.dowhy import DerivedModifiers
from .....aliases import NameList
from .....dataset.encoding import holds_text_or_categories
from .....errors import OptadjError
from .....graph.names import listed
from .adjustment_set import is_stage
from .base import Estimator, Question
from .column_types import warn_of_number_objects
from .fault_warnings import is_one_against_zero
from .stock_parts import is_stock
from .target_units import is_everyone


class KeptRegression(Estimator):
    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        held = super().settle_set(data, [] if isinstance(modifiers, DerivedModifiers) else modifiers)
        members = self._target_estimand.get_adjustment_set()
        present = [name for name in members if name in data.columns]
        warn_of_number_objects(data, present, self.say, reads_fractions=self.is_mended)
        if isinstance(modifiers, DerivedModifiers) and self.keeps_derived_modifiers():
            # DoWhy adds a modifier's product with the treatment, and no main effect. That biases the estimate
            # unless the set holds the modifier.
            return [name for name in modifiers if name in members]
        return held

    def keeps_derived_modifiers(self) -> bool:
        return is_stock(self) and not is_stage(self._target_estimand)

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        fitted = super().fit_to_set(data, modifiers, *args, **kwargs)
        if not self.is_repeat and _has_lost_columns(self.model):
            self.say(
                "The columns of the regression differ so much in size that statsmodels takes some for "
                "redundant, so the estimate may be wrong. Standardise the columns of the adjustment set."
            )
        return fitted

    def check_question(self, data: Any, question: Question) -> None:
        if not has_two_outcomes(self):
            super().check_question(data, question)
        name = f"DoWhy's {type(self).__name__}"
        treatment = self._target_estimand.treatment_variable
        values = question.treatment_value, question.control_value
        if not is_everyone(question.target_units):
            self.say(f"{name} ignores target_units, so this is the average effect among all rows.")
        if any(is_changed_by_casting(data, treatment, value) for value in values):
            self.say(
                f"{name} casts treatment_value and control_value to the type of {listed(treatment)}, which "
                "changes them. Convert the column with astype(float)."
            )
        if self._settled_modifiers and not is_one_against_zero(*values):
            self.say(
                f"With effect modifiers, {name} gives its table of conditional effects and its bootstrap for "
                f"1 against 0, and not for {values[0]!r} against {values[1]!r}. Pass effect_modifiers=[]."
            )
        elif isinstance(self, LinearRegressionEstimator) and has_coded_arms(data, treatment):
            self.say(
                f"{name} takes its standard error and its test from the first indicator of "
                f"{listed(treatment)}, whichever arms are compared. Use method='bootstrap' for the error."
            )

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        # DoWhy calls estimate_effect again for each cell of its table, and those calls have nothing to add.
        was_repeat, self.is_repeat = self.is_repeat, True
        try:
            return super().answer(data, question, **others)
        except KeyError as error:
            encoded = [name for name in self._settled_modifiers or () if holds_text_or_categories(data[name])]
            if not encoded:
                raise
            raise OptadjError(
                f"DoWhy's table of conditional effects fails on the text or categories of {listed(encoded)}. "
                "Pass method_params={'need_conditional_estimates': False}, or effect_modifiers=[]."
            ) from error
        finally:
            self.is_repeat = was_repeat

    def test_significance(self, data: Any, estimate_value: Any, *args: Any, **kwargs: Any) -> Any:
        result = super().test_significance(data, estimate_value, *args, **kwargs)
        is_of_coefficient = isinstance(result["p_value"], np.ndarray)
        if self._settled_modifiers and is_of_coefficient:
            self.say(
                f"DoWhy tests the effect where {listed(self._settled_modifiers)} is 0, and not the average "
                "effect. Centre the effect modifiers, or pass effect_modifiers=[]."
            )
        return result


def _has_lost_columns(results: Any) -> bool:
    """Whether the fit has a lower rank than its columns have once they are of one size."""
    columns = getattr(getattr(results, "model", None), "exog", None)
    if columns is None or getattr(results, "df_model", np.inf) + 1 >= columns.shape[1]:
        return False
    lengths = np.linalg.norm(columns, axis=0)
    return bool(np.linalg.matrix_rank(columns / np.where(lengths > 0, lengths, 1)) > results.df_model + 1)


def has_two_outcomes(estimator: Any) -> bool:
    """A binomial GLM reads two outcomes as the counts of successes and of failures."""
    family = type(getattr(estimator, "family", None)).__name__
    return family == "Binomial" and len(estimator._target_estimand.outcome_variable) == 2


def is_changed_by_casting(data: Any, treatment: NameList, value: Any) -> bool:
    """Whether a column of whole numbers or of booleans cannot hold the value that it is set to."""
    values = np.asarray(value)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (len(treatment),)):
        return False
    for name, number in zip(treatment, np.broadcast_to(values, len(treatment)), strict=True):
        kind = data[name].dtype.kind
        if (kind in "iu" and number % 1 != 0) or (kind == "b" and number not in (0, 1)):
            return True
    return False


def has_coded_arms(data: Any, treatment: NameList) -> bool:
    """Whether a treatment becomes indicators that are not simply its own values 0 and 1."""
    return any(holds_text_or_categories(data[name]) and set(data[name]) != {0, 1} for name in treatment)
