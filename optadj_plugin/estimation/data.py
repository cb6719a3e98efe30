"""Checked columns of a DataFrame, and what a policy does with its rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..adapters import load_graph
from ..core.query import Query
from ..errors import OptadjError
from ..graph.names import brief, listed, quoted
from ..options import read_query

Floats = NDArray[np.float64]

MOST_LEVELS = 20


def study_query(source: Any, treatment: Any, outcome: Any, data: Any, options: dict[str, Any]) -> Query:
    """A query with one treatment and one outcome, in which variables that ``data`` lacks are latent."""
    graph = load_graph(source)
    query = read_query(graph, treatment, outcome, options)
    if len(query.treatments) > 1 or len(query.outcomes) > 1:
        raise OptadjError(f"This needs one treatment and one outcome, but the query is {query.description}.")
    if data is None:
        return query
    if not isinstance(data, pd.DataFrame):
        raise OptadjError(f"The data must be a pandas DataFrame, not {type(data).__name__}.")
    absent = np.array([name not in data.columns for name in graph.nodes])
    for vertices in (query.treatments, query.outcomes, query.required):
        if absent[vertices].any():
            raise OptadjError(f"The data has no column {quoted(graph.names(vertices[absent[vertices]]))}.")
    query.latent[: len(absent)] |= absent
    return query


def columns(data: Any, names: Sequence[Hashable]) -> Any:
    """A copy of the named columns, which must be complete."""
    for name in names:
        position = data.columns.get_loc(name)
        if not isinstance(position, (int, np.integer)):
            raise OptadjError(f"The data has more than one column named {brief(name)}.")
        column = data.iloc[:, position]
        gaps = column.isna() | (column.isin([np.inf, -np.inf]) if is_numeric(column) else False)
        if gaps.any():
            raise OptadjError(
                f"The column {brief(name)} has {int(gaps.sum()):,} missing or infinite values, the first in "
                f"row {brief(data.index[gaps.to_numpy(bool).argmax()])}. No row is dropped for you: impute "
                "them, remove the rows, or mark the variable as latent."
            )
    return data.iloc[:, [data.columns.get_loc(name) for name in names]].copy()


def is_numeric(column: Any) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column))


def numbers(column: Any, role: str) -> Floats:
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == object:
        column = column.astype(object).infer_objects()
    if not is_numeric(column):
        raise OptadjError(
            f"The {role} {brief(column.name)} is not numeric. Code it as numbers, such as 0 and 1."
        )
    values: Floats = column.to_numpy(float)
    return values


def design_matrix(frame: Any) -> Floats:
    """Numbers as they are, and an indicator for each category but the first."""
    blocks = [np.empty((len(frame), 0))]
    for name, column in frame.items():
        if column.dtype == object:
            column = column.infer_objects()
        if is_numeric(column):
            blocks.append(column.to_numpy(float)[:, None])
            continue
        codes, categories = pd.factorize(column)
        if len(categories) > max(len(column) / 2, MOST_LEVELS):
            raise OptadjError(
                f"The column {brief(name)} has {len(categories):,} categories in {len(column):,} rows. "
                "If it holds numbers or dates, convert it to numbers; otherwise group its values."
            )
        blocks.append(codes[:, None] == np.arange(1, len(categories)))
    return np.hstack(blocks)


def is_continuous(column: Any) -> bool:
    distinct = column.nunique()
    return bool(distinct > MOST_LEVELS or (is_numeric(column) and distinct > max(len(column) / 2, 2)))


@dataclass(frozen=True)
class Arms:
    """A treatment with finitely many values."""

    levels: list[Hashable]
    codes: NDArray[np.intp]
    """Each row's position in ``levels``."""


def treatment_arms(column: Any) -> Arms:
    if is_continuous(column):
        raise OptadjError(
            f"The treatment {brief(column.name)} has {column.nunique():,} distinct values, so it counts as "
            f"continuous. A policy needs a treatment with at most {MOST_LEVELS} values; group them."
        )
    codes, levels = pd.factorize(column, sort=True)
    return Arms(levels.tolist(), codes)


def policy_weights(policy: Any, inputs: Any, levels: list[Hashable]) -> Floats:
    """The probability that the policy gives each level, a row for each row of ``inputs``."""
    try:
        assigned = policy(inputs.copy()) if callable(policy) else policy
    except (KeyError, AttributeError) as error:
        raise OptadjError(
            f"The policy failed with {error!r}. It sees only the required columns "
            f"({listed(list(inputs.columns)) or 'there are none'}); name its inputs with required=."
        ) from error
    rows = len(inputs)
    if not isinstance(assigned, pd.DataFrame) and np.ndim(assigned) == 0:
        return np.tile(np.eye(len(levels))[_positions([np.asarray(assigned).item()], levels)], (rows, 1))
    if not isinstance(assigned, pd.DataFrame) and (np.ndim(assigned) != 1 or not callable(policy)):
        raise OptadjError(
            "policy must be one treatment value, or a function that returns one value a row or a DataFrame "
            "of probabilities with a column for each value."
        )
    if len(assigned) != rows:
        raise OptadjError(f"The policy gave {len(assigned):,} rows for {rows:,} rows of data.")
    assigned = _in_order(assigned, inputs.index)
    if not isinstance(assigned, pd.DataFrame):
        codes, values = pd.factorize(pd.Series(assigned), use_na_sentinel=False)
        certain: Floats = np.eye(len(levels))[_positions(values.tolist(), levels)][codes]
        return certain

    try:
        chances = assigned.to_numpy(float)
    except (TypeError, ValueError):
        raise OptadjError(
            "The policy's DataFrame must hold probabilities, a column a treatment value."
        ) from None
    bad = ~((chances >= 0).all(axis=1) & (abs(chances.sum(axis=1) - 1) < 1e-6))
    if bad.any():
        raise OptadjError(
            f"The policy's probabilities must be non-negative and sum to 1, but {bad.sum():,} rows do not; "
            f"row {brief(inputs.index[bad.argmax()])} has {chances[bad.argmax()].tolist()}."
        )
    used = chances.any(axis=0)
    weights: Floats = chances[:, used] @ np.eye(len(levels))[_positions(assigned.columns[used], levels)]
    return weights


def contrast_weights(contrast: Any, rows: int, levels: list[Hashable]) -> Floats:
    """The weights of the average effect of one level against another; by default, last against first."""
    pair = (levels[-1], levels[0]) if contrast is None else contrast
    if not isinstance(pair, (tuple, list)) or len(pair) != 2 or pair[0] == pair[1]:
        raise OptadjError(f"An effect compares two different treatment values, not {brief(pair)}.")
    treated, control = np.eye(len(levels))[_positions(pair, levels)]
    return np.tile(treated - control, (rows, 1))


def _positions(values: Any, levels: list[Hashable]) -> list[int]:
    position = {level: at for at, level in enumerate(levels)}
    for value in values:
        if not isinstance(value, Hashable) or value not in position:
            raise OptadjError(f"The treatment never takes the value {brief(value)}; it has {quoted(levels)}.")
    return [position[value] for value in values]


def _in_order(assigned: Any, index: Any) -> Any:
    """Undo a policy's sorting or grouping. A fresh RangeIndex only means that the order is unchanged."""
    if not isinstance(assigned, (pd.Series, pd.DataFrame)):
        return assigned
    if assigned.index.equals(index) or assigned.index.identical(pd.RangeIndex(len(index))):
        return assigned
    if not (index.is_unique and assigned.index.is_unique and index.isin(assigned.index).all()):
        raise OptadjError("The policy's rows cannot be matched to the data's. Keep their order and index.")
    return assigned.reindex(index)
