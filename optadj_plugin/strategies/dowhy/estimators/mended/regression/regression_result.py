"""A regression's estimate, whose table of conditional effects is made when it is first read."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import Any

import pandas as pd
from dowhy.causal_estimator import CausalEstimate

from ......aliases import NameList
from ......graph.names import listed
from .....object_columns import holds_fractional_objects


class RegressionEstimate(CausalEstimate):  # type: ignore[misc]
    def __init__(self, estimator: Any, data: Any, value: float, table_rows: Any) -> None:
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
            intercept=estimator.intercept,
        )
        self.add_estimator(estimator)
        # The estimator may go on to other rows, values or data. This estimate's numbers must not.
        self._fit = estimator.detached()
        self._table_rows = table_rows
        if table_rows is not None:
            del self.conditional_estimates

    @cached_property
    def conditional_estimates(self) -> Any:
        modifiers = [name for name in self._fit._effect_modifier_names if name in self._table_rows.columns]
        if not modifiers:
            return None
        is_table = isinstance(self._fit._target_units, pd.DataFrame)
        return self._fit.conditional_effects(self._table_rows, modifiers, is_table=is_table)

    def estimate_conditional_effects(self, effect_modifiers: Any = None, num_quantiles: Any = None) -> Any:
        return self._fit._estimate_conditional_effects(self._data, None, effect_modifiers, num_quantiles)

    def get_confidence_intervals(self, *args: Any, **kwargs: Any) -> Any:
        return self._as_made().get_confidence_intervals(*args, **kwargs)

    def get_standard_error(self, *args: Any, **kwargs: Any) -> Any:
        return self._as_made().get_standard_error(*args, **kwargs)

    def test_stat_significance(self, *args: Any, **kwargs: Any) -> Any:
        return self._as_made().test_stat_significance(*args, **kwargs)

    def __str__(self) -> str:
        shown = self._as_made()
        if "conditional_estimates" in vars(self) or not self._fit.has_derived_modifiers:
            shown.conditional_estimates = self.conditional_estimates
        else:
            names = listed(self._fit._effect_modifier_names)
            shown.conditional_estimates = f"Read conditional_estimates for the effects by {names}."
        return str(shown)

    def _as_made(self) -> Any:
        """DoWhy's own estimate, with the estimator in the state in which it gave this value."""
        plain = copy(self)
        plain.__class__ = CausalEstimate
        if self.estimator.average is not self._fit.average or self._fit.average is None:
            plain.estimator = self._fit
        return plain


def average_by_quantiles(
    estimator: Any, rows: Any, effects: Any, modifiers: NameList, quantiles: int | None
) -> Any:
    """The mean of the rows' effects in DoWhy's cells."""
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
    return pd.Series(effects).groupby(groups, observed=True).mean()
