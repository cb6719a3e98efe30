"""EconML, CausalML, instruments, discontinuities and two stages, with DoWhy's arithmetic."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import pandas as pd
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

from .....adapters.dowhy import DerivedModifiers
from .....aliases import NameList
from .....dataset.encoding import holds_text_or_categories
from .....dataset.missing_values import incomplete_columns
from .....errors import OptadjError
from .....graph.names import listed, quoted
from .base import Estimator, Question
from .column_types import warn_of_number_objects
from .fault_warnings import warn_if_contrast_is_ignored, warn_if_miscoded_instrument, warn_if_no_intercept
from .stock_parts import list_inner_estimators
from .target_units import describe_unusable_target, is_everyone

_PASS_CLASSES = "Give first_stage_model and second_stage_model as classes, and not as objects."


class ReadsModifiers(Estimator):
    """EconML and CausalML condition on the modifiers, so the set holds the derived ones too."""

    def choose_modifiers(self, modifiers: NameList) -> NameList:
        return modifiers


class Econml(ReadsModifiers):
    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        members = self._target_estimand.get_adjustment_set()
        present = [name for name in members if name in data.columns]
        warn_of_number_objects(data, present, self.say, reads_fractions=self.is_mended)
        return super().fit_to_set(data, modifiers, *args, **kwargs)

    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        self.check_target(question.target_units)

    def check_target(self, units: Any) -> None:
        picks_rows = callable(units) or isinstance(units, pd.DataFrame)
        if not is_everyone(units) and not (picks_rows and self.list_features()):
            advice = "It gives the effect among all rows. It obeys only a function or a table of modifiers."
            self.say(describe_unusable_target(self, units, advice))

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        try:
            return super().answer(data, question, **others)
        except KeyError as error:
            # DoWhy looks for the column under its own name, among the indicators that it has made of it.
            if not (
                encoded := [name for name in self.list_features() if holds_text_or_categories(data[name])]
            ):
                raise
            raise OptadjError(
                f"DoWhy cannot give EconML's effects by {quoted(encoded)}, which holds text or categories. "
                "Code two categories as 0 and 1, and give each of more categories such a variable of its own "
                "in the graph and the data. Or, unless this is a metalearner, name other effect_modifiers."
            ) from error

    def list_features(self) -> NameList:
        """The variables with which the effect may vary. A metalearner takes the whole set for them."""
        is_metalearner = self.estimator.__module__.endswith("metalearners")
        members = self._target_estimand.get_adjustment_set() if is_metalearner else []
        return list(dict.fromkeys([*(self._settled_modifiers or ()), *members]))


class OneEffect(Estimator):
    """An estimator that gives one effect, whatever target and contrast it is asked for."""

    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        if not is_everyone(question.target_units):
            advice = "It gives the same number for any target, so leave that out."
            self.object_to(describe_unusable_target(self, question.target_units, advice))
        self.check_contrast(question)

    def check_contrast(self, question: Question) -> None:
        warn_if_contrast_is_ignored(self, question.treatment_value, question.control_value, self.say)

    def warn_of_several_treatments(self) -> None:
        treatments = self._target_estimand.treatment_variable
        if len(treatments) > 1:
            self.say(
                f"DoWhy's {type(self).__name__} reads only the first of the treatments {listed(treatments)}, "
                "so this is not their joint effect."
            )


class Causalml(OneEffect, ReadsModifiers):
    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        self.warn_of_several_treatments()


class WithoutAdjustment(OneEffect):
    """An estimator that uses no adjustment set."""

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        self.warn_of_unread_modifiers(modifiers)
        return modifiers


class Discontinuity(WithoutAdjustment):
    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        for instrument in list_inner_estimators(self):
            instrument.is_repeat = True  # It is asked the same question.

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        if len(self._target_estimand.treatment_variable) > 1:
            raise OptadjError("DoWhy's regression discontinuity takes one treatment.")
        return super().fit_to_set(data, modifiers, *args, **kwargs)


class Instruments(WithoutAdjustment):
    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        estimand = self._target_estimand
        instruments = data[self.estimating_instrument_names]
        warn_if_no_intercept(instruments, self.say)
        if not self.is_mended:
            warn_if_miscoded_instrument(instruments, self.say)
        analysed = [*estimand.treatment_variable, *estimand.outcome_variable[:1], *instruments.columns]
        if incomplete := incomplete_columns(data, analysed):
            self.say(
                f"{quoted(incomplete)} has missing values. DoWhy's instrumental variable estimator then "
                "gives NaN, or divides means of different rows. Impute them, or drop their rows."
            )


class TwoStages(OneEffect):
    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        return [] if isinstance(modifiers, DerivedModifiers) else modifiers

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        is_linear = all(isinstance(each, LinearRegressionEstimator) for each in list_inner_estimators(self))
        if self._target_estimand.identifier_method == "mediation" and not is_linear:
            self.say(
                "With these stage models DoWhy multiplies two effects, which is right only if both are "
                "linear."
            )
        stages = list_inner_estimators(self)
        self._detach_first_stage(stages[0])
        estimands = [each._target_estimand for each in (self, *stages)]
        if len(set(map(id, estimands))) < len(estimands) and not self.is_repeat:
            raise OptadjError(
                "DoWhy rewrites the estimand of each stage, so the stages cannot share one with each other "
                f"or with the whole. {_PASS_CLASSES}"
            )
        fitted = super().fit_to_set(data, modifiers, *args, **kwargs)
        treatment = self._target_estimand.treatment_variable
        for estimand in (each._target_estimand for each in stages):
            if not set(treatment) <= {*estimand.treatment_variable, *estimand.get_adjustment_set()}:
                self.say(
                    f"The second stage does not adjust for {listed(treatment)}, so the effect of "
                    f"{listed(estimand.treatment_variable)} may be confounded. {_PASS_CLASSES}"
                )
        return fitted

    def _detach_first_stage(self, stage: Any) -> None:
        """An object that was made from the whole estimand gets the copy that DoWhy gives to a class."""
        whole = self._target_estimand
        if stage._target_estimand is whole:
            own = stage._target_estimand = deepcopy(whole)
            own.identifier_method = "backdoor"
            own.backdoor_variables = whole.mediation_first_stage_confounders
