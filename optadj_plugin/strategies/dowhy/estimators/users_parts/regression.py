"""A regression of the user's own. Its columns, its model and its standard errors are DoWhy's and theirs."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from .....adapters.dowhy import DerivedModifiers
from .....aliases import NameList
from ....extending import switch
from ..kept.base import Estimator, NoModifiers, Question
from ..kept.regression import KeptRegression, has_coded_arms, has_two_outcomes, is_changed_by_casting
from ..kept.snapshots import take_snapshot
from ..kept.target_units import is_everyone
from ..mended.base import Mended
from ..mended.regression.interventions import set_treatment
from ..mended.regression.regression_result import RegressionEstimate, list_cells
from .wider_regression import WiderRegression


class UsersRegression(Mended, KeptRegression):
    """A question that DoWhy would ignore, such as a target, goes to a copy. This object keeps its model."""

    _wants_table: Any = None
    _fitted_model: Any = None
    _copy_that_answered: WiderRegression | None = None

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        self._sample = take_snapshot(data)
        self._given = deepcopy(self._target_estimand)
        self._modifiers = modifiers
        if self._wants_table is None:
            # DoWhy turns "auto" into False if the fit has no modifiers, but there may be derived ones.
            self._wants_table = self.need_conditional_estimates
        self._fitted_model = None
        self._copy_that_answered = None
        return super().settle_set(data, modifiers)

    def keeps_derived_modifiers(self) -> bool:
        return False

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        super().fit_to_set(data, modifiers, *args, **kwargs)
        self._fitted_model = self.model
        return self

    @property
    def assigned_model(self) -> Any:
        """The model, if `fit` did not get it from ``_build_model``. It cannot be given other columns."""
        return None if self.model is self._fitted_model else self.model

    @property
    def has_derived_modifiers(self) -> bool:
        return isinstance(self._modifiers, DerivedModifiers)

    def check_question(self, data: Any, question: Question) -> None:
        """`answer` gives what `KeptRegression` warns that DoWhy ignores."""
        if not has_two_outcomes(self):
            Estimator.check_question(self, data, question)

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        wants_table = others.get("need_conditional_estimates")
        wants_table = bool(self._wants_table if wants_table is None else wants_table)
        self._copy_that_answered = None
        if not is_everyone(question.target_units):
            return self._answer_by_copy(self._modifiers, data, question, wants_table)
        if not self._settled_modifiers and has_coded_arms(data, self._target_estimand.treatment_variable):
            # DoWhy's formula is for the first indicator, whichever arms are compared. The model is the same.
            return self._answer_by_copy(NoModifiers(), data, question, wants_table)

        plain = super().answer(data, question, **{**others, "need_conditional_estimates": False})
        rows = take_snapshot(data) if wants_table and self._modifiers else None
        return RegressionEstimate(self, data, plain.value, plain.intercept, rows)

    def _answer_by_copy(self, modifiers: NameList, data: Any, question: Question, wants_table: bool) -> Any:
        self.update_input(*question)
        twin = self._copy_with_products(modifiers)
        twin.is_repeat = self.is_repeat
        estimate = WiderRegression.estimate_effect(twin, data, *question, wants_table)
        self._chosen = twin._chosen
        self._copy_that_answered = twin
        return estimate

    def _copy_with_products(self, modifiers: NameList) -> WiderRegression:
        twin = deepcopy(self)
        twin._target_estimand = deepcopy(self._given)
        twin.is_repeat = True
        switch(twin, WiderRegression, "dowhy")
        assert isinstance(twin, WiderRegression)
        assigned = self.assigned_model
        if assigned is not None and self._is_assigned_by_own_fit():
            twin.fit(self._sample, effect_modifier_names=modifiers)
            return twin
        # The subclass's own fit has prepared the sample already.
        WiderRegression.fit(twin, self._sample, modifiers)
        if assigned is not None:
            twin.assign_in_dowhys_columns(assigned)
        return twin

    def _is_assigned_by_own_fit(self) -> bool:
        """Whether calling the subclass's fit again, as DoWhy's bootstrap does, gives the assigned model.

        It does not if the model was assigned later, or if that fit takes options or transforms the data.
        """
        again = self.get_new_estimator_object(deepcopy(self._given))
        try:
            again.fit(take_snapshot(self._sample), effect_modifier_names=self._modifiers)
            first, second = map(_list_fitted_numbers, (self.model, again.model))
            return again.assigned_model is not None and np.allclose(first, second, atol=0)
        except Exception:  # The user's fit may fail in any way without its own arguments.
            return False

    def interventional_outcomes(self, data_df: Any, treatment_val: Any) -> Any:
        rows = self._sample if data_df is None else data_df
        treatment = self._target_estimand.treatment_variable
        if is_changed_by_casting(rows, treatment, treatment_val):
            return self.predict(set_treatment(rows, treatment, treatment_val, self._sample))
        return super().interventional_outcomes(rows, treatment_val)

    def conditional_effects(
        self, rows: Any, modifiers: NameList, quantiles: int | None = None, is_table: bool = False
    ) -> Any:
        """DoWhy's table. Modifiers that this model lacks need a second fit."""
        if not set(modifiers) <= set(self._settled_modifiers or ()):
            twin = self._copy_with_products(self._modifiers)
            twin.is_repeat = self.is_repeat
            return twin.conditional_effects(rows, modifiers, quantiles)

        def estimate_in_cell(positions: Any) -> Any:
            cell = rows.iloc[positions.to_numpy()]
            return self.do(self._treatment_value, cell) - self.do(self._control_value, cell)

        cells = list_cells(self, rows, modifiers, quantiles)
        return pd.Series(np.arange(len(rows))).groupby(cells, observed=True).apply(estimate_in_cell)

    def _estimate_conditional_effects(
        self, data: Any, estimate_effect_fn: Any, effect_modifier_names: Any = None, num_quantiles: Any = None
    ) -> Any:
        names = self.columns_among(data, effect_modifier_names) or self._modifiers
        if not names:
            return super()._estimate_conditional_effects(data, estimate_effect_fn, names, num_quantiles)
        return self.conditional_effects(data, names, num_quantiles)

    def _find_answerer(self) -> Any:
        """DoWhy's ``estimate_effect`` function asks the estimator that it was given for the uncertainty."""
        return self._copy_that_answered or super()

    def estimate_confidence_intervals(self, *args: Any, **kwargs: Any) -> Any:
        return self._find_answerer().estimate_confidence_intervals(*args, **kwargs)

    def estimate_std_error(self, *args: Any, **kwargs: Any) -> Any:
        return self._find_answerer().estimate_std_error(*args, **kwargs)

    def test_significance(self, *args: Any, **kwargs: Any) -> Any:
        return self._find_answerer().test_significance(*args, **kwargs)


def _list_fitted_numbers(model: Any) -> Any:
    """Its coefficients and their covariance, which a penalised fit does not have."""
    return np.append(model.params, model.cov_params() if hasattr(model, "cov_params") else [])
