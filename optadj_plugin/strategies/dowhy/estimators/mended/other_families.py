"""EconML's target rows, an instrument's codes, and the natural effects of two linear stages."""

from __future__ import annotations

from typing import Any

import pandas as pd
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

from .....aliases import NameList
from .....errors import OptadjError
from .....graph.names import listed
from ....extending import switch
from ..kept import other_families as kept
from ..kept.base import Question
from ..kept.fault_warnings import is_miscoded_instrument
from ..kept.regression import KeptRegression
from ..kept.stock_parts import is_stock, list_inner_estimators
from ..kept.target_units import describe_unusable_target, find_columns_read, is_everyone
from .base import Mended
from .mediation import fit_natural_effects, make_natural_estimate
from .regression.estimator import Regression


class MendedEconml(Mended, kept.Econml):
    """EconML lets the effect vary with the modifiers alone, so a target is some rows of those."""

    def check_target(self, units: Any) -> None:
        if isinstance(units, int):
            # DoWhy's own tutorial passes 1, which it ignores.
            self.say(f"target_units={units} picks no rows, so this is the average over all of them.")
        elif not is_everyone(units) and not self._effect_modifier_names:
            advice = "It has no effect modifiers. Name those on which the effect depends."
            raise OptadjError(describe_unusable_target(self, units, advice))

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        units = asked = "ate" if isinstance(question.target_units, int) else question.target_units
        if not is_everyone(units) and not isinstance(units, pd.DataFrame):
            rows = self.mark_target(data, units, question.treatment_value, question.control_value)
            self._warn_of_other_columns(data, units)
            units = self._encode(data[self._effect_modifier_names], "effect_modifiers")[rows]
        estimate = super().answer(data, question._replace(target_units=units), **others)
        self._target_units = asked
        return estimate

    def _warn_of_other_columns(self, data: Any, units: Any) -> None:
        treatment = self._target_estimand.treatment_variable
        read = find_columns_read(units, data) if callable(units) else treatment
        if any(name in treatment for name in read):
            read = [*read, *self._observed_common_causes_names]  # These decide who is treated.
        if others := [name for name in read if name not in (*self._effect_modifier_names, *treatment)]:
            self.say(
                f"The target_units differ from the others in {listed(others)}, but this estimator lets the "
                f"effect vary only with {listed(self._effect_modifier_names)}. If it varies with both, name "
                "both in effect_modifiers."
            )


class MendedCausalml(Mended, kept.Causalml):
    pass


class MendedDiscontinuity(Mended, kept.Discontinuity):
    pass


class MendedInstruments(Mended, kept.Instruments):
    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        self._estimating_instruments: Any
        instrument = self._estimating_instruments
        if is_miscoded_instrument(instrument):
            # The Wald ratio is the same whichever of the two values is called 1.
            self._estimating_instruments = instrument.eq(instrument.iloc[0]).astype(int)
        return super().answer(data, question, **others)


class MendedTwoStages(Mended, kept.TwoStages):
    effects: dict[str, Any] | None = None
    """The natural effects, unless DoWhy multiplies the effects of its two stages."""

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        self.effects = None
        estimand = self._target_estimand
        if not self._has_stock_stages():
            # Beside a part of the user's own, the other stage is DoWhy's too.
            for stage in list_inner_estimators(self):
                if isinstance(stage, Regression) and is_stock(stage):
                    switch(stage, KeptRegression, "dowhy")
        elif estimand.identifier_method == "mediation" and estimand.adjustment is not None:
            self.warn_of_unread_modifiers(modifiers)
            self._set_effect_modifiers(data, [])
            self.effects = fit_natural_effects(self, data)
            return self
        return super().fit_to_set(data, modifiers, *args, **kwargs)

    def _has_stock_stages(self) -> bool:
        """A stage that the user made is theirs if it has another class, or adjusts for another set."""
        estimand = self._target_estimand
        for stage in list_inner_estimators(self):
            is_linear = isinstance(stage, LinearRegressionEstimator) and isinstance(stage, Regression)
            if not (is_linear and is_stock(stage)):
                return False
            if estimand.identifier_method == "mediation" and not self.is_repeat:
                ends = {*estimand.treatment_variable}
                if {*stage._target_estimand.get_adjustment_set()} - ends != {*estimand.get_adjustment_set()}:
                    return False
        return is_stock(self)

    def check_contrast(self, question: Question) -> None:
        if self.effects is None:
            super().check_contrast(question)

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        if self.effects is None:
            return super().answer(data, question, **others)
        self.update_input(*question)
        return make_natural_estimate(self, data, question.treatment_value, question.control_value)
