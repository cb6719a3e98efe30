"""A column as numbers: the one encoder, and each library's rule for which columns are categories.

A number stays as it is, whatever type stores it. A date or a duration becomes a number of days. Categories
become an indicator for each but the first. The libraries differ only in what they take for categories:

- In DoWhy, text and pandas' categories are. So are whole numbers that are held as Python objects, because
  DoWhy alone takes them so and they may be codes. Objects with a fraction among them are amounts.
- In pgmpy, text and pandas' categories are, and so is a variable for which the network has a table.
- Our own estimates also parse text and obey declarations, as `column_kinds` describes.
"""

from __future__ import annotations

from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Floats, NameList, Say
from ..errors import OptadjError
from ..graph.names import brief, quoted
from ..messages import compose
from .storage_types import convert_storage

_MOST_PERIODS = 24


def holds_number_objects(column: Any) -> bool:
    """Whether the column holds numbers as Python objects, as a database's driver gives them in Decimal."""
    column = convert_storage(column)  # Arrow's decimals become such objects.
    if column.dtype != object:
        return False
    return all(isinstance(value, Real | Decimal) and not isinstance(value, bool) for value in column.dropna())


def holds_fractional_objects(column: Any) -> bool:
    """Whether some of its numbers are not whole, or it has Arrow's decimal type, which is for amounts."""
    if not holds_number_objects(column):
        return False
    return isinstance(column.dtype, pd.ArrowDtype) or bool((column.dropna().astype(float) % 1 != 0).any())


def holds_text_or_categories(column: Any) -> bool:
    """Whether its type says so. Periods and intervals count, and as in DoWhy alone any Python objects."""
    dtype = convert_storage(column).dtype
    kinds = pd.CategoricalDtype | pd.IntervalDtype | pd.PeriodDtype
    return bool(pd.api.types.is_string_dtype(dtype)) or isinstance(dtype, kinds)


def warn_of_many_dates(column: Any, say: Say) -> None:
    """Periods and Python's dates are categories. That suits the months of a year, but not a trend."""
    column = convert_storage(column)
    if pd.api.types.infer_dtype(column) in ("period", "date") and column.nunique() > _MOST_PERIODS:
        say(
            f"Each of the {column.nunique()} dates or periods in the column {brief(column.name)} is read as "
            "a category. For a trend in time, convert it to pandas' dates or to a number."
        )


def is_categorical_in_dowhy(column: Any) -> bool:
    return holds_text_or_categories(column) and not holds_fractional_objects(column)


def is_categorical_in_pgmpy(column: Any, *, has_table: bool) -> bool:
    if has_table and column.nunique() > 2:
        return True
    return holds_text_or_categories(column) and not holds_number_objects(column)


def read_numbers(column: Any) -> Floats:
    """Floats, with NaN for a missing value. Dates count the days from 1970."""
    column = convert_storage(column)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=column.dt.tz)
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def make_indicators(codes: Any, count: int) -> Floats:
    """From each row's position among ``count`` categories, an array of shape (rows, count - 1)."""
    return np.asarray(codes[:, None] == np.arange(1, count), float)


def read_finite_numbers(column: Any) -> Floats:
    """`read_numbers` for a regression in DoWhy or pgmpy, whose user has no option to declare a column."""
    try:
        numbers = read_numbers(column)
    except (TypeError, ValueError):
        raise OptadjError(
            compose(
                "The column {name} holds {kind} values, which a regression cannot take. Turn them into "
                "numbers or categories, or name the variable in `latent=` to get a set without it.",
                name=brief(column.name),
                kind=column.dtype,
            )
        ) from None
    if np.isinf(numbers).any():
        raise OptadjError(
            f"The column {brief(column.name)} has infinite values. Replace them, or drop their rows."
        )
    return numbers


def convert_to_numbers(columns: Any) -> Any:
    """The frame, with floats or categories in place of the types that DoWhy would misread or fail on."""
    converted = columns.copy(deep=False)
    for name, column in columns.items():
        if column.dtype.kind in "mM" or holds_fractional_objects(column):
            converted[name] = read_finite_numbers(column)
        elif isinstance(convert_storage(column).dtype, pd.IntervalDtype | pd.PeriodDtype):
            converted[name] = convert_storage(column).astype("category")
    return converted


class Coding:
    """Some variables as columns of numbers in DoWhy's order, with their means and standard deviations."""

    def __init__(self, sample: Any, names: NameList) -> None:
        self.levels = {
            name: _list_levels(sample[name]) for name in names if is_categorical_in_dowhy(sample[name])
        }
        numeric = [name for name in names if name not in self.levels]
        self.positions: dict[Hashable, slice] = {}
        self.labels: NameList = []
        for name in [*sorted(numeric, key=str), *self.levels] if self.levels else numeric:
            start = len(self.labels)
            self.labels += (
                [f"{name}_{each}" for each in self.levels[name][1:]] if name in self.levels else [name]
            )
            self.positions[name] = slice(start, len(self.labels))
        numbers = self.encode(sample)
        # Rounding in the mean of a constant column must not pass for variation.
        is_constant = (numbers == numbers[0]).all(axis=0)
        self.centres = np.where(is_constant, numbers[0], numbers.mean(axis=0))
        self.units = np.where(is_constant, 1, numbers.std(axis=0))

    def encode(self, rows: Any) -> Floats:
        """The numbers, in the user's units. Shape (rows, columns)."""
        numbers = np.zeros((len(rows), len(self.labels)), order="F")
        for name, columns in self.positions.items():
            if name in self.levels:
                codes = _look_up_levels(rows[name], self.levels[name])
                numbers[:, columns] = make_indicators(codes, len(self.levels[name]))
            else:
                numbers[:, columns.start] = read_finite_numbers(rows[name])
        return numbers

    def standardise(self, rows: Any) -> Floats:
        """The same in standard deviations, since least squares can lose a column of another size."""
        return np.asarray((self.encode(rows) - self.centres) / self.units)


def _list_levels(column: Any) -> Any:
    """The values that occur, sorted as DoWhy sorts them: by value, whatever order the categories have."""
    return pd.Index(
        pd.factorize(np.asarray(convert_storage(column).unique(), object), sort=True)[1], dtype=object
    )


def _look_up_levels(column: Any, levels: Any) -> Any:
    codes, values = pd.factorize(convert_storage(column), use_na_sentinel=False)
    positions = levels.get_indexer(pd.Index(np.asarray(values, object), dtype=object))
    if (positions < 0).any():
        raise OptadjError(
            f"The column {brief(column.name)} has the value {quoted(list(values[positions < 0]))}, which "
            "does not occur in the data that the regression was fitted to."
        )
    return positions[codes]
