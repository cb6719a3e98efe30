"""Types of column that DoWhy's estimators misread, or on which they fail with an error that names none."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from .....aliases import NameList, Say
from .....dataset.encoding import (
    holds_fractional_objects,
    holds_number_objects,
    holds_text_or_categories,
    warn_of_many_dates,
)
from .....errors import OptadjError
from .....graph.names import listed
from .stock_parts import is_stock


def warn_of_number_objects(data: Any, names: NameList, say: Say, *, reads_fractions: bool) -> None:
    """``reads_fractions`` says that the estimator takes a column for numbers if some are not whole."""
    for name in names:
        column = data[name]
        warn_of_many_dates(column, say)
        if not holds_number_objects(column) or column.nunique() <= 2:
            continue
        if not (reads_fractions and holds_fractional_objects(column)):
            say(
                f"The column {listed([name])} holds numbers as Python objects, so each of its "
                f"{column.nunique()} values is a category, as in DoWhy. If they are amounts, convert it with "
                "astype(float)."
            )


@contextmanager
def explaining_failure(estimator: Any, data: Any) -> Iterator[None]:
    """Add the likely cause to an error of DoWhy's.

    Which types fail depends on the estimator and on the release of pandas. So none is refused beforehand.
    """
    try:
        yield
    except (OptadjError, NotImplementedError, Warning):
        raise
    except Exception as error:
        advice = _advise_on_columns(estimator._target_estimand, data) if is_stock(estimator) else ""
        if not advice:
            raise
        raise OptadjError(f"DoWhy's {type(estimator).__name__} failed with {error!r}. {advice}") from error


def _advise_on_columns(estimand: Any, data: Any) -> str:
    def select(names: Any) -> list[tuple[Hashable, Any]]:
        return [(name, data[name]) for name in names or () if name in data.columns and data[name].ndim == 1]

    advice = []
    for name, column in select(estimand.treatment_variable):
        if column.nunique() == 2 and set(column.dropna()) != {0, 1}:
            advice.append(f"The two values of the treatment {name!r} are not 0 and 1. Recode them.")
        elif not _is_plain_number(column):
            advice.append(_advise_on_type(name, column))
    for name, column in select(estimand.outcome_variable):
        if not _is_plain_number(column) or column.dtype.kind == "b":
            advice.append(_advise_on_type(name, column))
    for name, column in select(estimand.get_adjustment_set()):
        if not _is_plain_number(column) and not holds_text_or_categories(column):
            advice.append(_advise_on_type(name, column))
    return " ".join(advice)


def _is_plain_number(column: Any) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not isinstance(column.dtype, pd.ArrowDtype)


def _advise_on_type(name: Hashable, column: Any) -> str:
    way = "to a number of days" if column.dtype.kind in "mM" else "with astype(float)"
    return (
        f"The column {name!r} has the type {column.dtype}, which not all of DoWhy's estimators can take. "
        f"Convert it {way}."
    )
