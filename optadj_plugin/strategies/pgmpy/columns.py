"""The data's columns as pgmpy's regression needs them. By itself it reads a category's code as a number."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
from pgmpy.factors.discrete import TabularCPD

from ...dataset.encoding import (
    is_categorical_in_pgmpy,
    make_indicators,
    read_finite_numbers,
    read_numbers,
    warn_of_many_dates,
)
from ...dataset.storage_types import convert_storage
from ...errors import OptadjError, warn
from ...graph.names import brief, quoted


class RegressionColumns:
    """A variable is categorical if its column holds text or categories, or the network has a table for it."""

    def __init__(self, model: Any, data: Any, treatment: Hashable, outcome: Hashable) -> None:
        self._data = data
        self._roles = {treatment: "treatment", outcome: "outcome"}
        self._discrete = {cpd.variable for cpd in getattr(model, "cpds", ()) if isinstance(cpd, TabularCPD)}

    def encode(self, name: Hashable) -> Any:
        """A frame of floats: the variable itself, or an indicator for each category but the first."""
        column = convert_storage(self._data[name]).infer_objects()
        if name in self._roles:
            numbers = self._read_as_number(column, self._roles[name])
        elif is_categorical_in_pgmpy(column, has_table=name in self._discrete):
            warn_of_many_dates(column, warn)
            codes, levels = pd.factorize(column, sort=True)
            indicators = make_indicators(codes, len(levels))
            # A missing value stays one, so that statsmodels refuses its row, or drops it if it is told to.
            indicators[codes < 0] = float("nan")
            return pd.DataFrame(indicators, column.index, [f"{name}[{value!r}]" for value in levels[1:]])
        else:
            numbers = read_finite_numbers(column)
        return pd.Series(numbers, column.index, name=name).to_frame()

    def _read_as_number(self, column: Any, role: str) -> Any:
        """The answer is one number, the change in the outcome for each unit of the treatment."""
        try:
            numbers = read_numbers(column)
        except (TypeError, ValueError):
            raise OptadjError(
                f"The {role} {brief(column.name)} has the values {quoted(list(column.dropna().unique()))}, "
                "but estimate_ate needs numbers. Code two of its values as 0 and 1."
            ) from None
        if isinstance(column.dtype, pd.CategoricalDtype) and column.nunique() > 2:
            warn(
                f"The {role} {brief(column.name)} has {column.nunique()} categories, whose labels "
                "estimate_ate reads as amounts. If they are amounts, convert the column with astype(float). "
                "If not, the estimate means nothing: recode the variable as 0 and 1."
            )
        return numbers
