"""What DoWhy's linear regression and GLM answer: the effect among the target rows, and its uncertainty."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ......aliases import NameList
from ......dataset.missing_values import incomplete_columns
from ......errors import NoAdjustmentSetError, OptadjError
from ......graph.names import listed, quoted
from ...kept.base import NoModifiers, Question
from ...kept.snapshots import take_snapshot
from ...kept.target_units import is_everyone
from .model_fit import ModelFit
from .products import compute_variance
from .regression_model import RegressionModel, Terms
from .regression_result import RegressionEstimate, average_by_quantiles
from .row_effects import check_target_table
from .standard_errors import NO_VARIANCE, AssignedEffect, AverageEffect, Effects, RestrictedEffect
from .target_groups import call_at_treatment, define_groups

# A group of a ninth of the rows has about three times the standard error of all rows. A lower limit would
# warn of ordinary groups, such as a fifth, whose loss of precision surprises nobody.
_MOST_GROUP_ERROR_RATIO = 3


class Regression(RegressionModel):
    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        need_conditional_estimates: Any = None,
        **_: Any,
    ) -> RegressionEstimate:
        self.move_on()
        self.check_question(data, Question(treatment_value, control_value, target_units))
        data = self._sample if self._sample.equals(data) else take_snapshot(data)
        is_table = isinstance(target_units, pd.DataFrame)
        units = take_snapshot(target_units) if is_table else target_units
        self.update_input(treatment_value, control_value, units)
        rows = self._prepare_for_table(units) if is_table else self._prepare_for_rows(data, units)
        effects = self._predict_at_table(rows) if is_table else self._predict_in_rows(rows)

        fit = self._make_predictor().fit
        self.average = None if fit is None else self._make_average(fit, effects)
        if fit is not None:
            if not fit.matrix.is_estimable(effects.gradient):
                self.say(
                    f"{listed(self._given.treatment_variable)} does not vary once the adjustment set is "
                    "given, so the data cannot show its effect, and this estimate is arbitrary."
                )
            elif self._terms.groups and not self.is_repeat:
                self._warn_if_group_is_imprecise(fit, effects)
        if need_conditional_estimates is None:
            need_conditional_estimates = self.need_conditional_estimates
        has_table = self._modifiers and need_conditional_estimates
        value = self._average_rows(rows, effects)
        return RegressionEstimate(self, data, value, self.intercept, rows if has_table else None)

    def _average_rows(self, rows: Any, effects: Effects) -> Any:
        return np.mean(effects.values)

    @cached_property
    def average(self) -> AverageEffect | None:
        """The latest effect and its variance. It is made again here if a model has been assigned since."""
        fit = self._make_predictor().fit
        if fit is None:
            return None
        if isinstance(self._target_units, pd.DataFrame):
            return self._make_average(fit, self._predict_at_table(self._target_units))
        rows = self._frame if self._target_rows is None else self._target_rows
        return self._make_average(fit, self._predict_in_rows(rows))

    def _make_average(self, fit: ModelFit, effects: Effects) -> AverageEffect:
        if not self._uses_our_fit or self._predicts_in_own_way:
            return AssignedEffect(fit, effects, classical=False, results=self.model)
        if restriction := self._fitted.restriction:
            effects = effects._replace(gradient=restriction.gradient)
            return RestrictedEffect(restriction.fit, effects, classical=False)
        return AverageEffect(fit, effects, classical=self.is_linear and not self._terms.varying)

    def _warn_if_group_is_imprecise(self, fit: ModelFit, effects: Effects) -> None:
        matrix, _ = fit.linearise()
        everyone = self._predict_in_rows(self._frame)
        in_group, in_all = (compute_variance(matrix, each.gradient) for each in (effects, everyone))
        if in_group > _MOST_GROUP_ERROR_RATIO**2 * in_all > 0:
            self.say(
                f"The effect among the target_units rests mainly on their {len(effects.values)} rows, so it "
                "is far less precise than the effect among all rows. If the effect is the same for everyone, "
                "pass effect_modifiers=[] to CausalModel.estimate_effect, and all rows will count."
            )

    def _prepare_for_rows(self, data: Any, units: Any) -> Any:
        """Choose the model for a target among the rows of the data, and return those rows."""
        if is_everyone(units):
            self._change_terms(self._usual)
            rows = data
        else:
            is_chosen = self.mark_target(data, units, self._treatment_value, self._control_value)
            # The effect among some rows differs from the average only if it may vary with what picks them.
            terms = replace(self._usual, varying=True)
            if callable(units):
                if isinstance(self._modifiers, NoModifiers):
                    terms = self._usual
                groups, read = define_groups(units, self._sample, self._given, self.say)
                present = [*self._given.get_adjustment_set(), *terms.modifiers]
                terms = replace(
                    terms,
                    groups=groups if terms.varying else (),
                    defining=tuple(each for each in read if each not in present),
                )
            self._change_terms_for_target(terms)
            rows = self._frame if data is self._sample else self._mark_groups_afresh(data)
            rows = rows[is_chosen]
        self._aim_at(rows)
        return rows

    def _mark_groups_afresh(self, data: Any) -> Any:
        """The function has just chosen the target among these rows, so it also gives their indicators."""
        groups = self._terms.groups
        return data.assign(
            **{each.label: call_at_treatment(each.function, data, each.treatment) for each in groups}
        )

    def _prepare_for_table(self, table: Any) -> Any:
        """A table asks for the effect at given values, so no product is left out for its variance."""
        given = [name for name in self._modifiers if name in table.columns]
        members = self._given.get_adjustment_set()
        modifiers = [*self._usual.modifiers, *(name for name in given if name not in members)]
        self._change_terms_for_target(Terms(True, tuple(dict.fromkeys(modifiers)), self._usual.optional))
        self._aim_at(None)
        return table

    def _change_terms_for_target(self, terms: Terms) -> None:
        if self._assigned is not None:
            has_products = set(self._members) <= set(self._assigned.design.multiplied)
            if terms != self._terms or not has_products:
                self.say(
                    "The model that is assigned to estimator.model is used as it is, so the effect among the "
                    "target_units differs from the average only as far as that model lets it."
                )
        self._change_terms(terms)

    def _change_terms(self, terms: Terms) -> None:
        if terms == self._terms or self._assigned is not None:
            return
        try:
            self._settle_terms(terms, self._given)
        except NoAdjustmentSetError as error:
            error.args = (f"The effect among the target_units is not identified by adjustment. {error}",)
            raise

    def _aim_at(self, rows: Any) -> None:
        """Only the limited products of our own fit depend on the contrast and on the target rows."""
        self._target_rows = rows
        self._arms = self._list_arms(self._treatment_value, self._control_value)
        if self._uses_our_fit and self._list_limited():
            self._forget_fit()

    def _predict_in_rows(self, rows: Any) -> Effects:
        return self._make_predictor().predict_effects(self._make_counterfactuals(rows))

    def _predict_at_table(self, rows: Any) -> Effects:
        """A table's rows are no sample, and they may give only some of the covariates."""
        given = [name for name in self._members if name in rows.columns]
        predictor = self._make_predictor()
        can_project = predictor.fit is not None and predictor.fit.family is None and given
        check_target_table(rows, given, self._held if can_project else self._members)
        if given != self._members:
            return predictor.project_effects(self._make_counterfactuals(self._frame), rows, given)
        return self._predict_in_rows(rows)._replace(sampling=NO_VARIANCE)

    def conditional_effects(
        self, rows: Any, modifiers: NameList, quantiles: int | None = None, is_table: bool = False
    ) -> Any:
        """DoWhy's table of mean effects, from a second fit if this one lacks the modifiers' products."""
        fit = self
        multiplied = self._fitted.design.multiplied
        curtailed = [name for name in self._list_limited() if name not in multiplied]
        present = [name for name in self._members if self._terms.varying and name not in curtailed]
        lacking = [name for name in modifiers if name not in present]
        if lacking and self._assigned is not None:
            self.say(f"The assigned estimator.model does not let the effect vary with {listed(lacking)}.")
            modifiers = [name for name in modifiers if name in present]
        elif lacking:
            fit = self._add_modifiers(lacking)
            modifiers = [name for name in modifiers if name in fit._members]
        if not modifiers:
            return None
        effects = fit._predict_at_table(rows) if is_table else fit._predict_in_rows(rows)
        return average_by_quantiles(self, rows, effects.values, modifiers, quantiles)

    def _add_modifiers(self, modifiers: NameList) -> Regression:
        if incomplete := incomplete_columns(self._sample, modifiers):
            raise OptadjError(
                f"There is no table of effects by {quoted(incomplete)}, which has missing values. Name the "
                "effect modifiers that you want in effect_modifiers."
            )
        if self.has_derived_modifiers and set(modifiers) <= set(self._modifiers):
            terms = replace(self._terms, varying=True, optional=(*self._terms.optional, *modifiers))
        else:
            named = tuple(dict.fromkeys([*self._held, *modifiers]))
            defining = tuple(name for name in self._terms.defining if name not in named)
            terms = replace(self._terms, varying=True, modifiers=named, defining=defining)
        twin: Regression = self.detached()
        twin._settle_terms(terms, self._given)
        return twin

    def _estimate_conditional_effects(
        self, data: Any, estimate_effect_fn: Any, effect_modifier_names: Any = None, num_quantiles: Any = None
    ) -> Any:
        names = self.columns_among(data, effect_modifier_names) or self._modifiers
        if not names:
            raise OptadjError("Conditional effects need at least one effect modifier.")
        return self.conditional_effects(self._add_indicators(data), names, num_quantiles)

    # Each of these answers in the shape that DoWhy does: an array from its formula, which serves a linear
    # regression without modifiers, and plain numbers from its bootstrap.

    def _estimate_confidence_intervals(self, confidence_level: float, method: Any = None, **_: Any) -> Any:
        interval = self._require_formula().interval(confidence_level)
        return np.array([interval]) if self.is_linear and not self._effect_modifier_names else interval

    def _estimate_std_error(self, method: Any = None, **_: Any) -> Any:
        error = self._require_formula().std_error
        return np.array([error]) if self.is_linear and not self._effect_modifier_names else error

    def _test_significance(self, estimate_value: Any, method: Any = None, **_: Any) -> dict[str, Any]:
        p_value = self._require_formula().p_value
        return {"p_value": np.array([p_value]) if self.is_linear else p_value}

    def _require_formula(self) -> AverageEffect:
        if self.average is None:
            # DoWhy answers this error with a bootstrap.
            raise NotImplementedError(
                "This model has no formula for its standard error. Use method='bootstrap'."
            )
        return self.average
