"""What all of DoWhy's estimators do on an estimand of ours: they settle the set, and check the question."""

from __future__ import annotations

import inspect
from collections.abc import Hashable
from typing import Any, NamedTuple

from dowhy.causal_estimator import CausalEstimator
from dowhy.utils.api import parse_state

from .....adapters.dowhy import DerivedModifiers, ModelModifiers
from .....aliases import NameList
from .....errors import OptadjError, warn
from .....graph.names import listed, quoted
from .adjustment_set import adjusted_for
from .column_types import explaining_failure
from .snapshots import detach_from_data
from .stock_parts import is_stock, list_inner_estimators

# statsmodels' names for the covariances that allow for dependence between rows.
_COVARIANCES_OF_DEPENDENT_ROWS = ("cluster", "hac", "hac-panel", "hac-groupsum")


class NoModifiers(list[Hashable]):
    """The user's own ``effect_modifiers=[]``. DoWhy's functional interface makes a plain [] of None."""


class Question(NamedTuple):
    """The arguments of DoWhy's ``estimate_effect`` that say which effect is wanted."""

    treatment_value: Any
    control_value: Any
    target_units: Any


class Estimator(CausalEstimator):  # type: ignore[misc]
    """An estimator that conditions on the set and on its effect modifiers. The base of each family.

    `fit` calls `settle_set` and `fit_to_set`. `estimate_effect` calls `check_question` and `answer`. A family
    overrides those four. They end in DoWhy's own two methods.
    """

    is_mended = False
    is_repeat = False
    """Whether this is a copy for a refuter or a bootstrap, whose warnings the first fit has given."""
    _settled_modifiers: NameList | None = None
    _latest_question: str | None = None

    def say(self, message: str) -> None:
        if not self.is_repeat:
            warn(message)

    def object_to(self, message: str) -> None:
        """Refuse a call that DoWhy would answer wrongly. Users who want DoWhy's number get a warning."""
        if self.is_mended:
            raise OptadjError(message)
        self.say(message)

    def get_new_estimator_object(self, *args: Any, **kwargs: Any) -> Any:
        twin = super().get_new_estimator_object(*args, **kwargs)
        for each in (twin, *list_inner_estimators(twin)):
            each.is_repeat = True
        return twin

    def fit(self, data: Any, effect_modifier_names: Any = None, *args: Any, **kwargs: Any) -> Any:
        self._latest_question = None
        self._settled_modifiers = self.settle_set(data, self.columns_among(data, effect_modifier_names))
        with explaining_failure(self, data):
            return self.fit_to_set(data, self._settled_modifiers, *args, **kwargs)

    def _set_effect_modifiers(self, data: Any, effect_modifier_names: Any = None) -> None:
        """Every fit starts here, also that of a user's subclass which never calls `fit` above."""
        if effect_modifier_names is None or effect_modifier_names is not self._settled_modifiers:
            self._settled_modifiers = self.settle_set(data, self.columns_among(data, effect_modifier_names))
        super()._set_effect_modifiers(data, self._settled_modifiers)

    def columns_among(self, data: Any, modifiers: Any) -> NameList:
        """The modifiers that the data has, still marked with where they came from."""
        if isinstance(modifiers, DerivedModifiers | NoModifiers):
            return type(modifiers)(name for name in modifiers if name in data.columns)
        names = parse_state(modifiers) if isinstance(modifiers, str | None) else list(modifiers)
        if absent := [name for name in names if name not in data.columns]:
            self.say(f"The data has no column for the effect modifier {quoted(absent)}, so it is left out.")
        present = [name for name in names if name in data.columns]
        return ModelModifiers(present) if isinstance(modifiers, ModelModifiers) else present

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        """Decide what to adjust for, and return the modifiers that the estimator is to have."""
        self._target_estimand: Any
        wanted = self.choose_modifiers(modifiers)
        self._target_estimand, held = adjusted_for(self._target_estimand, data, wanted, self.say)
        return held

    def choose_modifiers(self, modifiers: NameList) -> NameList:
        """We cannot know how a user's own class would use the modifiers that nobody asked for."""
        return [] if isinstance(modifiers, DerivedModifiers) and not is_stock(self) else modifiers

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        return super().fit(data, modifiers, *args, **kwargs)

    def estimate_effect(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        # The order of the arguments, and their defaults, differ among DoWhy's estimators.
        call = inspect.signature(super().estimate_effect).bind(data, *args, **kwargs)
        call.apply_defaults()
        question = Question(*(call.arguments[name] for name in Question._fields))
        if question.target_units is None:
            # Matching and weighting refuse this default of their own.
            question = question._replace(target_units="ate")
        given = dict(zip(list(call.arguments)[1:], args, strict=False)) | kwargs
        others = {name: value for name, value in given.items() if name not in Question._fields}

        self._warn_of_stale_resamples(question)
        self.check_question(data, question)
        with explaining_failure(self, data):
            estimate = self.answer(data, question, **others)
        self._latest_question = repr(question)
        return detach_from_data(estimate)

    def check_question(self, data: Any, question: Question) -> None:
        """Warn of, or object to, each part of the question that DoWhy's estimator would ignore."""
        outcomes = self._target_estimand.outcome_variable
        if len(outcomes) > 1:
            self.say(
                f"DoWhy's {type(self).__name__} reads only the first of the outcomes {listed(outcomes)}, so "
                f"this is the effect on {outcomes[0]} alone. Build a model for each outcome."
            )

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        return super().estimate_effect(data, **question._asdict(), **others)

    def evaluate_effect_strength(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().evaluate_effect_strength(*args, **kwargs)
        except ValueError as error:
            raise OptadjError(
                f"DoWhy's evaluate_effect_strength failed with {error!r}. Leave that option out."
            ) from error

    def warn_of_unread_modifiers(self, modifiers: NameList) -> None:
        """For the families that read none. Those that were named to the model may be meant for another."""
        if modifiers and not isinstance(modifiers, DerivedModifiers | ModelModifiers):
            self.say(
                f"DoWhy's {type(self).__name__} ignores effect_modifiers, so there are no effects by "
                f"{listed(modifiers)}. Use a regression or EconML for those."
            )

    def _warn_of_stale_resamples(self, question: Question) -> None:
        has_resamples = any(
            getattr(self, name, None) is not None
            for name in ("_bootstrap_estimates", "_bootstrap_null_estimates")
        )
        if has_resamples and repr(question) != self._latest_question:
            self.say(
                "DoWhy's estimator still holds the bootstrap of its earlier estimate, and will use it for "
                "this one. Make a new estimator, as estimate_effect does with fit_estimator=True."
            )

    def allows_for_dependent_rows(self) -> bool:
        covariance = str(getattr(getattr(self, "model", None), "cov_type", ""))
        return covariance.lower() in _COVARIANCES_OF_DEPENDENT_ROWS

    def _generate_bootstrap_estimates(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        if self.allows_for_dependent_rows():
            self.say(
                "The model allows for clusters or other dependence between rows, but this standard error or "
                "confidence interval comes from DoWhy's bootstrap, which takes the rows to be independent."
            )
        return super()._generate_bootstrap_estimates(data, *args, **kwargs)
