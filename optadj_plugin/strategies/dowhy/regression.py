"""DoWhy's linear regression and GLM, on the chosen set.

DoWhy multiplies the treatment by every cause of the outcome that it can find, and adds no main effects. Here
the treatment is multiplied by the set's own members instead, so the effect may vary and no other column is
read. Modifiers that the user names take the members' place, and join the set.
"""

from __future__ import annotations

from collections.abc import Hashable
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.api import GLM, OLS

from ...adapters.dowhy import DerivedModifiers
from ...errors import NoAdjustmentSetError, OptadjError
from ...graph.names import Names, listed, quoted
from .adjusting import Variables, adjusted_for, is_stage
from .estimate import RegressionEstimate, by_quantiles
from .estimator import Estimator
from .gaps import with_gaps
from .inference import AverageEffect, gradient_of
from .products import Matrix, products_of, too_few_rows, undetermined
from .targets import columns_read, is_arm, target_rows


@dataclass(frozen=True)
class Terms:
    """What the effect may vary with."""

    modifiers: Names = ()
    """These join the set. It is an error if they cannot."""
    optional: Names = ()
    """These join it if they can."""
    members: bool = False
    """Whether it may also vary with every member of the set."""


class Regression(Estimator):
    def fit(self, data: Any, effect_modifier_names: Any = None) -> Any:
        modifiers = self.columns_among(data, effect_modifier_names)
        # A target, or the table of conditional effects, may need another fit to these rows and this set.
        self._sample, self._given = data.copy(deep=False), deepcopy(self._target_estimand)
        self._modifiers = modifiers
        if self.has_derived_modifiers:
            self._usual = Terms(members=not is_stage(self._given))
        else:
            self._usual = Terms(tuple(modifiers))
        return self._fit_terms(self._usual, self._target_estimand)

    @property
    def has_derived_modifiers(self) -> bool:
        return isinstance(self._modifiers, DerivedModifiers)

    def _fit_terms(self, terms: Terms, estimand: Any) -> Any:
        data = self._sample
        estimand, held = adjusted_for(estimand, data, list(terms.modifiers), self.say)
        if terms.optional:
            estimand, held = adjusted_for(estimand, data, DerivedModifiers([*held, *terms.optional]), _unsaid)
        members = list(estimand.get_adjustment_set())
        if gaps := with_gaps(data, [*estimand.treatment_variable, *estimand.outcome_variable[:1], *members]):
            raise OptadjError(
                f"{quoted(gaps)} has missing values, which a regression cannot take. Impute them, or drop "
                "their rows."
            )
        self._target_estimand, self._terms, self._held = estimand, terms, held
        self._products = members if terms.members else held
        return super().fit(data, effect_modifier_names=self._modifiers)

    def _set_effect_modifiers(self, data: Any, effect_modifier_names: Any = None) -> None:
        # Refuters hand these names to their own fits, so they stay as they were given.
        self._effect_modifier_names = copy(self._modifiers)
        self._effect_modifiers = data[list(self._modifiers)]
        self._members = list(self._target_estimand.get_adjustment_set())
        if self._products:
            self._products = self._determined(data)
        # Centred products leave the average effect in the treatment's own coefficient, where scripts look.
        variables = self._numbers(data, self._products, "effect_modifiers")
        self._centre = variables.mean(axis=0) if self._terms.members else 0

    def _determined(self, data: Any) -> Variables:
        """Those of the products that this data can determine."""
        treatment = self._numbers(data, self._target_estimand.treatment_variable, "treatment")
        blocks = {name: self._numbers(data, [name], f"product with {name}") for name in self._products}
        if self._terms.members and too_few_rows(treatment, sum(block.shape[1] for block in blocks.values())):
            lost = [name for name in self._products if name not in self._held]
            reason = "too few rows have one of the treatment's values"
        else:
            lost = undetermined(treatment, self._numbers(data, self._members, "set"), blocks)
            reason = "some of its values occur with only one value of the treatment"
        if lost:
            self.say(
                f"The data cannot show how the effect varies with {listed(lost)}: {reason}. The regression "
                "adjusts for it, and takes the effect to be the same for all its values."
            )
        return [name for name in self._products if name not in lost]

    def _numbers(self, data: Any, names: Variables, encoder: str) -> Matrix:
        columns = self._encode(data[names], encoder)
        for name, dtype in columns.dtypes.items():
            if not pd.api.types.is_numeric_dtype(dtype):
                raise OptadjError(
                    f"The column {name!r} holds {dtype} values, which a regression cannot take. Turn them "
                    "into numbers or categories, or name the variable in latent= to get a set without it."
                )
        return np.asarray(columns.to_numpy(float))

    def _build_features(self, data_df: Any, treatment_values: Any = None) -> Matrix:
        if treatment_values is None:
            treatment = self._numbers(data_df, self._target_estimand.treatment_variable, "treatment")
        else:
            treatment = np.asarray(treatment_values, float).reshape(len(data_df), -1)
        covariates = self._numbers(data_df, self._members, "observed_common_causes")
        variables = self._numbers(data_df, self._products, "effect_modifiers") - self._centre
        return np.hstack(
            [np.ones((len(data_df), 1)), treatment, covariates, products_of(treatment, variables)]
        )

    def construct_symbolic_estimator(self, estimand: Any) -> Any:
        shown = copy(self)
        shown._effect_modifier_names = self._products
        return super(Regression, shown).construct_symbolic_estimator(estimand)

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        need_conditional_estimates: Any = None,
        **_: Any,
    ) -> RegressionEstimate:
        self.update_input(treatment_value, control_value, target_units)
        rows = self._rows_of(data, target_units)
        self._refit(self._terms_for(data, target_units))
        is_table = isinstance(target_units, pd.DataFrame)
        if is_table:
            rows = self._completed(rows)
        treated, control = (
            self._features_under(rows, treatment_value),
            self._features_under(rows, control_value),
        )
        effects = self._predicted(treated) - self._predicted(control)

        self.average: AverageEffect | None = None
        if type(self.model.model) in (OLS, GLM) and getattr(self, "predict_score", True):
            self.average = AverageEffect(
                self.model,
                effects,
                gradient_of(self.model, treated) - gradient_of(self.model, control),
                rows_are_sampled=not is_table,
                classical=self._terms == Terms() and self.is_linear,
            )
        if need_conditional_estimates is None:
            need_conditional_estimates = self.need_conditional_estimates
        has_table = self._modifiers and need_conditional_estimates
        return RegressionEstimate(self, data, effects.mean(), rows if has_table else None)

    def _rows_of(self, data: Any, units: Any) -> Any:
        if isinstance(units, pd.DataFrame):
            return units
        return data[target_rows(data, units, self._given, self._treatment_value, self._control_value)]

    def _terms_for(self, data: Any, units: Any) -> Terms:
        """The effect among some rows differs from the average only if it may vary with what picks them."""
        usual = self._usual
        if isinstance(units, pd.DataFrame):
            described = [*self._given.get_adjustment_set(), *self._modifiers]
            return Terms(_united(usual.modifiers, [name for name in described if name in units.columns]))
        treatment = self._given.treatment_variable
        read = columns_read(units, data) if callable(units) else treatment if is_arm(units) else []
        if callable(units) and not read and not self._rows_of(data, units).index.equals(data.index):
            self.say(
                "The function that is given as target_units reads no column, so the effect among its rows is "
                f"taken to differ only through {listed(self._products) or 'chance'}. Let it read the columns "
                "that define the group."
            )
        by_treatment = any(name in treatment for name in read)
        others = [name for name in read if name not in treatment]
        if usual.members:
            others = [name for name in others if name not in self._given.get_adjustment_set()]
        return Terms(_united(usual.modifiers, others), members=usual.members or by_treatment)

    def _refit(self, terms: Terms) -> None:
        if terms == self._terms:
            return
        try:
            self._fit_terms(terms, self._given)
        except NoAdjustmentSetError as error:
            error.args = (f"The effect among the target_units is not identified by adjustment. {error}",)
            raise

    def _completed(self, table: Any) -> Any:
        """The table with the set's other columns, whose values cancel in a linear model."""
        needed = self._products if self.is_linear else self._members
        if absent := [name for name in needed if name not in table.columns]:
            raise OptadjError(f"The DataFrame that is given as target_units needs a column {quoted(absent)}.")
        if gaps := with_gaps(table, needed):
            raise OptadjError(f"The DataFrame that is given as target_units lacks values of {quoted(gaps)}.")
        if not len(table):
            raise OptadjError("The DataFrame that is given as target_units has no rows.")
        table = table.copy(deep=False)
        for name in self._members:
            if name not in needed:
                table[name] = self._sample[name].array[np.zeros(len(table), int)]
        return table

    def _features_under(self, rows: Any, value: Any) -> Matrix:
        # DoWhy casts the value to the column's type, which turns a dose of 0.5 into 0.
        names = self._target_estimand.treatment_variable
        values = list(value) if np.ndim(value) else [value] * len(names)
        if len(values) != len(names):
            raise OptadjError(f"The treatment is {listed(names)}, which cannot be set to {value!r}.")
        rows = rows.copy(deep=False)
        for name, each in zip(names, values, strict=True):
            column = self._sample[name]
            is_number = pd.api.types.is_numeric_dtype(column)
            if not is_number and not (column == each).any():
                raise OptadjError(
                    f"The treatment {name!r} never has the value {each!r}. Give treatment_value and "
                    f"control_value from {quoted(list(column.unique()))}."
                )
            rows[name] = pd.array([each] * len(rows), float if is_number else column.dtype)
        return self._build_features(rows)

    def _predicted(self, features: Matrix) -> Matrix:
        return np.ravel(self.predict_fn(self._sample, self.model, features)).astype(float)

    def conditional_effects(self, rows: Any, modifiers: Variables, quantiles: int | None = None) -> Any:
        """DoWhy's table of mean effects, from a second fit if this one lacks some of the modifiers."""
        fit = self
        if lacking := [name for name in modifiers if name not in self._products]:
            fit = self._with(lacking)
            modifiers = [name for name in modifiers if name in fit._members]
            if not modifiers:
                return None
        treated = fit._predicted(fit._features_under(rows, self._treatment_value))
        control = fit._predicted(fit._features_under(rows, self._control_value))
        return by_quantiles(self, rows, treated - control, modifiers, quantiles)

    def _with(self, modifiers: Variables) -> Regression:
        if gaps := with_gaps(self._sample, modifiers):
            raise OptadjError(
                f"There is no table of effects by {quoted(gaps)}, which has missing values. Name the "
                "modifiers that you want in effect_modifiers."
            )
        twin = self.detached()
        if self.has_derived_modifiers and set(modifiers) <= set(self._modifiers):
            twin._fit_terms(replace(self._terms, optional=tuple(modifiers)), self._given)
        else:
            twin._fit_terms(replace(self._terms, modifiers=_united(self._held, modifiers)), self._given)
        return twin

    def detached(self) -> Regression:
        """A copy that later fits of this estimator leave as it is."""
        twin = copy(self)
        twin._encoders = deepcopy(self._encoders)
        return twin

    def _estimate_conditional_effects(
        self, data: Any, estimate_effect_fn: Any, effect_modifier_names: Any = None, num_quantiles: Any = None
    ) -> Any:
        names = self.columns_among(data, effect_modifier_names) or self._modifiers
        if not names:
            raise OptadjError("Conditional effects need at least one effect modifier.")
        return self.conditional_effects(data, names, num_quantiles)

    # Each of these answers in the shape that DoWhy does: an array from its formula, which serves a linear
    # regression without modifiers, and plain numbers from its bootstrap.

    def _estimate_confidence_intervals(self, confidence_level: float, method: Any = None, **_: Any) -> Any:
        interval = self._by_formula().interval(confidence_level)
        return np.array([interval]) if self.is_linear and not self._effect_modifier_names else interval

    def _estimate_std_error(self, method: Any = None, **_: Any) -> Any:
        error = self._by_formula().std_error
        return np.array([error]) if self.is_linear and not self._effect_modifier_names else error

    def _test_significance(self, estimate_value: Any, method: Any = None, **_: Any) -> dict[str, Any]:
        p_value = self._by_formula().p_value
        return {"p_value": np.array([p_value]) if self.is_linear else p_value}

    @property
    def is_linear(self) -> bool:
        return type(self.model.model) is OLS

    def _by_formula(self) -> AverageEffect:
        if self.average is None:
            # DoWhy answers this error with a bootstrap.
            raise NotImplementedError("This model has no formula for its errors. Use method='bootstrap'.")
        return self.average


def _united(first: Names | Variables, second: Variables) -> tuple[Hashable, ...]:
    return tuple(dict.fromkeys([*first, *second]))


def _unsaid(message: str) -> None:
    """The table's own set is a detail of the second fit, and the first has said all else."""
