"""A regression's estimate, whose table of conditional effects is made when it is first read."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ......aliases import NameList
from ......dataset.encoding import holds_fractional_objects
from ......errors import warn
from ......graph.names import listed
from ..base import LastingEstimate


class RegressionEstimate(LastingEstimate):
    def __init__(self, estimator: Any, data: Any, value: float, intercept: float, table_rows: Any) -> None:
        estimand = estimator._target_estimand
        super().__init__(
            data=data,
            treatment_name=estimand.treatment_variable,
            outcome_name=estimand.outcome_variable,
            estimate=value,
            control_value=estimator._control_value,
            treatment_value=estimator._treatment_value,
            target_estimand=estimand,
            realized_estimand_expr=estimator.symbolic_estimator,
            intercept=intercept,
        )
        self.add_estimator(estimator)
        self._fit = estimator.detached()
        self._table_rows = table_rows
        if table_rows is not None:
            del self.conditional_estimates

    @cached_property
    def conditional_estimates(self) -> Any:
        modifiers = [name for name in self._fit._modifiers if name in self._table_rows.columns]
        if not modifiers:
            return None
        is_table = isinstance(self._fit._target_units, pd.DataFrame)
        return self._fit.conditional_effects(self._table_rows, modifiers, is_table=is_table)

    def estimate_conditional_effects(self, effect_modifiers: Any = None, num_quantiles: Any = None) -> Any:
        return self._fit._estimate_conditional_effects(self._data, None, effect_modifiers, num_quantiles)

    def __str__(self) -> str:
        shown = self.as_made()
        if "conditional_estimates" in vars(self) or not self._fit.has_derived_modifiers:
            shown.conditional_estimates = self.conditional_estimates
        else:
            names = listed(self._fit._modifiers)
            shown.conditional_estimates = f"Read conditional_estimates for the effects by {names}."
        return str(shown)

    def as_made(self) -> Any:
        if self.estimator.assigned_model is not None:
            self._check_assigned_model()
        return super().as_made()

    def _check_assigned_model(self) -> None:
        """As in DoWhy, a model that is assigned later gives the standard error, and not the value."""
        if self.estimator.assigned_model is self._fit.assigned_model:
            return
        if not self.is_latest:
            warn(
                "The estimator has made another estimate or fit since this one, which keeps the numbers of "
                "its own model. To use the assigned estimator.model, call estimator.estimate_effect(data)."
            )
            return
        average = getattr(self.estimator, "average", None)
        if average is not None and not np.isclose(average.effects.values.mean(), self.value, atol=0):
            warn(
                f"The assigned estimator.model gives the effect {average.effects.values.mean():.4g}, and the "
                f"confidence interval and the test are about that. This estimate's value, {self.value:.4g}, "
                "is the earlier model's. Call estimator.estimate_effect(data) for a new estimate."
            )


def average_by_quantiles(
    estimator: Any, rows: Any, effects: Any, modifiers: NameList, quantiles: int | None
) -> Any:
    """The mean of the rows' effects in DoWhy's cells."""
    return pd.Series(effects).groupby(list_cells(estimator, rows, modifiers, quantiles), observed=True).mean()


def list_cells(estimator: Any, rows: Any, modifiers: NameList, quantiles: int | None) -> list[Any]:
    """For each modifier, the category or the range between two quantiles in which each row lies."""
    quantiles = quantiles or estimator.num_quantiles_to_discretize_cont_cols
    groups = []
    for name in modifiers:
        cells = rows[name]
        is_date = cells.dtype.kind in "mM"
        if is_date or pd.api.types.is_numeric_dtype(cells) or holds_fractional_objects(cells):
            if cells.nunique() > 2:
                cells = pd.qcut(cells if is_date else cells.astype(float), quantiles, duplicates="drop")
            cells = cells.rename(f"{estimator.TEMP_CAT_COLUMN_PREFIX}{name}")
        groups.append(cells.reset_index(drop=True))
    return groups
