"""Which of our subclasses each of DoWhy's estimators gets."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ....aliases import NameList
from ....graph.names import listed
from ...extending import extend
from .kept.base import Estimator
from .kept.fault_warnings import has_miscoded_instrument, warn_if_contrast_is_ignored, warn_if_no_intercept
from .kept.propensity_scores import DistanceMatching, DoublyRobust, Scores
from .kept.target_units import find_columns_read, is_everyone, make_refusal
from .mended.mediation import fit_natural_effects, is_linear_mediation, make_natural_estimate
from .mended.regression.estimator import Regression


class Econml(Estimator):
    """EconML lets the effect vary with the modifiers alone, so a target is some rows of those."""

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        **rest: Any,
    ) -> Any:
        if isinstance(target_units, int):
            # DoWhy's own tutorial passes 1, which it ignores.
            self.say(f"target_units={target_units} picks no rows, so this is the average over all of them.")
            target_units = "ate"
        modifiers = self._effect_modifier_names
        units = target_units
        if not is_everyone(units) and not modifiers:
            raise make_refusal(
                self, units, "It has no effect modifiers. Name those on which the effect depends."
            )
        if not is_everyone(units) and not isinstance(units, pd.DataFrame):
            rows = self.mark_target(data, units, treatment_value, control_value)
            self._warn_of_other_columns(data, units)
            units = self._encode(data[modifiers], "effect_modifiers")[rows]
        estimate = super().estimate_effect(data, treatment_value, control_value, units, **rest)
        self._target_units = target_units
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


class OneEffect(Estimator):
    """An estimator that gives one effect, whatever target and contrast it is asked for."""

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        **rest: Any,
    ) -> Any:
        if not is_everyone(target_units):
            raise make_refusal(
                self, target_units, "It gives the same number for any target, so leave that out."
            )
        warn_if_contrast_is_ignored(self, treatment_value, control_value, self.say)
        return super().estimate_effect(data, treatment_value, control_value, target_units, **rest)


class WithoutAdjustment(OneEffect):
    """An estimator that uses no adjustment set."""

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        return modifiers


class Instruments(WithoutAdjustment):
    def estimate_effect(self, *args: Any, **kwargs: Any) -> Any:
        warn_if_no_intercept(self, self.say)
        if has_miscoded_instrument(self):
            # The Wald ratio is the same whichever of the two values is called 1.
            self._estimating_instruments: Any
            instrument = self._estimating_instruments
            self._estimating_instruments = instrument.eq(instrument.iloc[0]).astype(int)
        return super().estimate_effect(*args, **kwargs)


class TwoStages(WithoutAdjustment):
    def fit(self, data: Any, effect_modifier_names: Any = None, **rest: Any) -> Any:
        if not is_linear_mediation(self):
            if self._target_estimand.identifier_method == "mediation":
                self.say(
                    "With these stage models DoWhy multiplies two effects, which is right only if both are "
                    "linear."
                )
            return super().fit(data, effect_modifier_names, **rest)
        self._set_effect_modifiers(data, [])
        self.effects = fit_natural_effects(self, data)
        return self

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = None,
        **rest: Any,
    ) -> Any:
        if not (is_linear_mediation(self) and is_everyone(target_units)):
            return super().estimate_effect(data, treatment_value, control_value, target_units, **rest)
        self.update_input(treatment_value, control_value, target_units)
        return make_natural_estimate(self, data, treatment_value, control_value)

    def get_new_estimator_object(self, *args: Any, **kwargs: Any) -> Any:
        twin = super().get_new_estimator_object(*args, **kwargs)
        twin._first_stage_model.is_repeat = twin._second_stage_model.is_repeat = True
        return twin


# By name, because not every release of DoWhy has every class.
_FAMILIES = {
    "RegressionEstimator": Regression,
    "PropensityScoreEstimator": Scores,
    "DistanceMatchingEstimator": DistanceMatching,
    "DoublyRobustEstimator": DoublyRobust,
    "Econml": Econml,
    "Causalml": OneEffect,
    "InstrumentalVariableEstimator": Instruments,
    "RegressionDiscontinuityEstimator": WithoutAdjustment,
    "TwoStageRegressionEstimator": TwoStages,
}


def adopt(estimator: Any) -> None:
    """Give an estimator the methods of its family."""
    names = [each.__name__ for each in type(estimator).__mro__ if each.__module__.startswith("dowhy.")]
    extend(estimator, next((_FAMILIES[name] for name in names if name in _FAMILIES), Estimator), "dowhy")
