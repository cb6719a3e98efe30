"""Setting the treatment of some rows. DoWhy casts the value to the column's type, which turns 0.5 into 0."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ......aliases import NameList
from ......dataset.encoding import holds_fractional_objects, is_categorical_in_dowhy
from ......errors import OptadjError
from ......graph.names import listed, quoted


def set_treatment(rows: Any, names: NameList, value: Any, sample: Any) -> Any:
    """A copy of the rows. ``value`` serves all treatments, or lists one for each, or is a whole table."""
    table = np.atleast_2d(np.asarray(value, object))
    if np.ndim(value) == 0:
        table = table.repeat(len(names), axis=1)
    if table.shape not in ((1, len(names)), (len(rows), len(names))):
        raise OptadjError(f"The treatment is {listed(names)}, which cannot be set to {value!r}.")
    positions = np.arange(len(rows)) % len(table)
    rows = rows.copy(deep=False)
    for name, values in zip(names, table.T, strict=True):
        column = sample[name]
        if pd.api.types.is_numeric_dtype(column) or holds_fractional_objects(column):
            rows[name] = values.astype(float)[positions]
        else:
            rows[name] = pd.array(_match_levels(column, values), column.dtype).take(positions)
    return rows


def is_dose(column: Any) -> bool:
    return not is_categorical_in_dowhy(column) and column.nunique() > 2


def list_compared_arms(sample: Any, names: NameList, *values: Any) -> tuple[Any, ...]:
    """The arms that the values name, if there is one categorical treatment with over two arms."""
    column = sample[names[0]]
    if len(names) > 1 or not is_categorical_in_dowhy(column) or column.nunique() <= 2:
        return ()
    arms = np.concatenate([np.ravel(np.asarray(value, object)) for value in values])
    return tuple(dict.fromkeys(_match_levels(column, arms)))


def _match_levels(column: Any, values: Any) -> list[Any]:
    """The values as the column spells them, such as True for 1."""
    levels = list(column.unique())
    for value in dict.fromkeys(values):
        if value not in levels:
            raise OptadjError(
                f"The treatment {column.name!r} never has the value {value!r}. Give treatment_value and "
                f"control_value from {quoted(levels)}."
            )
    return [levels[levels.index(value)] for value in values]
