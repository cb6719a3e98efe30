"""What all of DoWhy's estimators do differently on an estimand of ours."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from dowhy.causal_estimator import CausalEstimator
from dowhy.utils.api import parse_state

from .....adapters.dowhy import DerivedModifiers
from .....aliases import Mask, NameList
from .....errors import warn
from .....graph.names import quoted
from ...missing_values import require_complete
from .adjustment_set import adjusted_for
from .snapshots import detach_from_data, take_snapshot
from .target_units import ChosenRows, mark_target_rows


class NoModifiers(list[Hashable]):
    """The user's own ``effect_modifiers=[]``. DoWhy's functional interface makes a plain [] of None."""


class Estimator(CausalEstimator):  # type: ignore[misc]
    """An estimator that conditions on the set and on its effect modifiers. The base of each family."""

    is_repeat = False
    """Whether this is a copy for a refuter or a bootstrap, whose warnings the first fit has given."""
    _chosen: ChosenRows | None = None

    def say(self, message: str) -> None:
        if not self.is_repeat:
            warn(message)

    def get_new_estimator_object(self, *args: Any, **kwargs: Any) -> Any:
        twin = super().get_new_estimator_object(*args, **kwargs)
        twin.is_repeat = True
        return twin

    def estimate_effect(self, *args: Any, **kwargs: Any) -> Any:
        return detach_from_data(super().estimate_effect(*args, **kwargs))

    def mark_target(self, data: Any, units: Any, treatment_value: Any, control_value: Any) -> Mask:
        """The target rows. A repeat first checks that a function still means the estimate's group."""
        if callable(units) and self.is_repeat and self._chosen is not None:
            self._chosen.require_repeatable(data)
        rows = mark_target_rows(data, units, self._target_estimand, treatment_value, control_value)
        if callable(units) and not self.is_repeat:
            self._chosen = ChosenRows(units, take_snapshot(data), rows.copy())
        return rows

    def columns_among(self, data: Any, modifiers: Any) -> NameList:
        """The modifiers that the data has, still marked with where they came from."""
        if isinstance(modifiers, DerivedModifiers | NoModifiers):
            return type(modifiers)(name for name in modifiers if name in data.columns)
        names = parse_state(modifiers) if isinstance(modifiers, str | None) else list(modifiers)
        if absent := [name for name in names if name not in data.columns]:
            self.say(f"The data has no column for the effect modifier {quoted(absent)}, so it is left out.")
        return [name for name in names if name in data.columns]

    def _set_effect_modifiers(self, data: Any, effect_modifier_names: Any = None) -> None:
        """The first step of every ``fit``."""
        held = self.settle_set(data, self.columns_among(data, effect_modifier_names))
        super()._set_effect_modifiers(data, None if effect_modifier_names is None else held)

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        """Decide what to adjust for, and return the modifiers that the estimator is to have."""
        self._target_estimand: Any
        self._target_estimand, held = adjusted_for(self._target_estimand, data, modifiers, self.say)
        return held


class SetEstimator(Estimator):
    """An estimator that reads the set alone."""

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        super().settle_set(data, [])
        # Weighting and stratification would count a missing outcome as 0.
        require_complete(data, self._target_estimand.outcome_variable[:1])
        return modifiers
