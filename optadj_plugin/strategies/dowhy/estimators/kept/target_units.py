"""DoWhy's ``target_units``: whose effect is asked for."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .....aliases import Mask
from .....errors import OptadjError
from .....graph.names import brief, listed


def is_everyone(units: Any) -> bool:
    return units is None or (isinstance(units, str) and units == "ate")


def is_arm(units: Any) -> bool:
    return isinstance(units, str) and units in ("att", "atc")


def describe_unusable_target(estimator: Any, units: Any, advice: str) -> str:
    shown = (
        "a table" if isinstance(units, pd.DataFrame) else "a function" if callable(units) else brief(units)
    )
    return f"{type(estimator).__name__} cannot take {shown} as target_units. {advice}"


def mark_target_rows(data: Any, units: Any, estimand: Any, treatment_value: Any, control_value: Any) -> Mask:
    if is_everyone(units):
        return np.ones(len(data), bool)
    if callable(units):
        rows = call_target_function(units, data)
        if not rows.any():
            raise OptadjError("The function that is given as target_units chooses no row.")
        return rows
    if not is_arm(units):
        raise OptadjError(
            f"target_units must be 'ate', 'att', 'atc', a function or a DataFrame, not {brief(units)}."
        )
    treatment = estimand.treatment_variable
    value = treatment_value if units == "att" else control_value
    rows = np.asarray((data[treatment] == value).all(axis=1))
    if rows.any():
        return rows
    if treatment == ["placebo"]:
        return ~rows  # DoWhy's placebo for a column of floats is 0 in every row.
    raise OptadjError(
        f"target_units={units!r} means the rows where {listed(treatment)} is {brief(value)}, and there are "
        "none. Choose the rows with a function, or ask for 'ate'."
    )


@dataclass(frozen=True, eq=False)
class ChosenRows:
    """What a function chose for an estimate. A bootstrap or a refuter calls it again, on rows of its own."""

    function: Any
    data: Any
    is_chosen: Mask

    def require_repeatable(self, rows: Any) -> None:
        if not np.array_equal(call_target_function(self.function, self.data), self.is_chosen):
            raise OptadjError(
                "The function that was given as target_units no longer chooses the rows of this estimate, so "
                "a bootstrap or a refuter would be about another group. It draws at random, or a variable "
                "that it uses has changed. Put the group into a column, and let the function read that."
            )
        if not rows.index.equals(self.data.index) and not self._follows_its_argument():
            raise OptadjError(
                "The function that was given as target_units answers for the original rows, whichever rows "
                "it is given, so they cannot be resampled. Let it read its own argument, as "
                "lambda data: data['age'] > 60 does."
            )
        if not call_target_function(self.function, rows).any():
            raise OptadjError(
                "The function that was given as target_units chooses none of the rows that this bootstrap or "
                "refuter has made. The group may be too small. Or the function tests a column of floats for "
                "equality, and bootstrap_refuter has added noise to it: pass noise=0."
            )

    def _follows_its_argument(self) -> bool:
        try:
            return len(self.function(self.data.iloc[1:])) == len(self.data) - 1
        except ValueError:  # It combines its argument with an array for the original rows.
            return False


def find_columns_read(function: Any, data: Any) -> list[Hashable]:
    """The columns that the function reads: those without whose names it fails, or chooses other rows.

    The rows keep their values, since a function may fail on values that cannot occur together.
    """
    rows = call_target_function(function, data)
    if not np.array_equal(rows, call_target_function(function, data)):
        return []  # It draws rows at random.

    def chooses_same_rows(changed: Any) -> bool:
        try:
            return np.array_equal(rows, call_target_function(function, changed))
        except Exception:  # The user's function may fail in any way when its column is gone.
            return False

    by_name = [name for name in data.columns if not chooses_same_rows(_hide_name(data, name))]
    if chooses_same_rows(data[by_name]):
        return by_name
    # It also reads columns by their position, which only a column of missing values can show.
    return [name for name in data.columns if name in by_name or not chooses_same_rows(_blank(data, name))]


def _hide_name(data: Any, name: Hashable) -> Any:
    renamed = data.copy(deep=False)
    renamed.columns = ["(hidden column)" if each == name else each for each in data.columns]
    return renamed


def _blank(data: Any, name: Hashable) -> Any:
    blanked = data.copy(deep=False)
    blanked[name] = data[name].where(np.zeros(len(data), bool))
    return blanked


def call_target_function(function: Any, data: Any) -> Mask:
    answer = function(data)
    if isinstance(answer, pd.DataFrame) and answer.shape[1] == 1:
        answer = answer.iloc[:, 0]
    if isinstance(answer, pd.Series) and _is_reordering(answer.index, data.index):
        answer = answer.reindex(data.index)
    if isinstance(getattr(answer, "dtype", None), pd.BooleanDtype):
        answer = answer.fillna(False)  # pandas, too, leaves out a row whose answer is missing.
    rows = np.asarray(answer)
    if rows.dtype.kind in "iuf" and np.isin(rows, (0, 1)).all():
        rows = rows.astype(bool)
    if rows.shape != (len(data),) or pd.api.types.infer_dtype(rows, skipna=False) != "boolean":
        raise OptadjError(
            "The function that is given as target_units must return True or False for each row, as "
            "lambda data: data['age'] > 60 does."
        )
    return rows.astype(bool)


def _is_reordering(index: Any, other: Any) -> bool:
    return bool(index.is_unique and len(index) == len(other) and index.isin(other).all())
