"""Checked columns of a study's data."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..adapters import load_graph
from ..core.query.query import Query
from ..errors import OptadjError, warn
from ..files.data_table import Unreadable, read_data
from ..graph.causal_graph import CausalGraph
from ..graph.names import brief, folded, quoted
from ..graph.sweeps import as_ints, mask_of, members
from ..options import read_query

Floats = NDArray[np.float64]

MOST_LEVELS = 20


def frame_from(path: str | os.PathLike[str], graph: CausalGraph, encoding: str | None = None) -> Any:
    cells, places = read_data(path, graph, encoding)
    return pd.DataFrame(cells, index=places)


def study_query(
    source: Any, treatment: Any, outcome: Any, data: Any, options: Mapping[str, Any]
) -> tuple[Query, Any]:
    """A query with one treatment and one outcome, and the data under its names. What that lacks is latent."""
    graph = load_graph(source)
    if isinstance(data, (str, os.PathLike)):
        data = frame_from(data, graph)
    if data is not None and not isinstance(data, pd.DataFrame):
        raise OptadjError(f"The data must be a pandas DataFrame or a path, not {type(data).__name__}.")
    query = read_query(graph, treatment, outcome, options)
    graph = query.graph
    if len(query.treatments) > 1 or len(query.outcomes) > 1:
        raise OptadjError(f"This needs one treatment and one outcome, but the query is {query.description}.")
    if data is None:
        return query, None
    if len(graph.index) > len(graph.nodes):
        data = data.rename(columns={name: graph.nodes[vertex] for name, vertex in graph.index.items()})
    absent = mask_of(
        graph.size, as_ints(vertex for vertex, name in enumerate(graph.nodes) if name not in data.columns)
    )
    for vertices in (query.treatments, query.outcomes, query.required):
        if absent[vertices].any():
            raise OptadjError(f"The data has no column {quoted(graph.names(vertices[absent[vertices]]))}.")
    spare = {folded(name): name for name in data.columns if name not in graph.index}
    for name in graph.names(members(absent & ~query.latent)):
        if folded(name) in spare:
            warn(
                f"{brief(name)} counts as latent, because the data's column is spelt "
                f"{brief(spare[folded(name)])}."
            )
    return replace(query, latent=query.latent | absent), data


def columns(data: Any, names: Sequence[Hashable]) -> Any:
    """A copy of the named columns, which must be complete."""
    for name in names:
        position = data.columns.get_loc(name)
        if not isinstance(position, (int, np.integer)):
            raise OptadjError(f"The data has more than one column named {brief(name)}.")
        column = data.iloc[:, position]
        if not is_numeric(column):
            _refuse_stray_text(column)
        gaps = column.isna() | (column.isin([np.inf, -np.inf]) if is_numeric(column) else False)
        if gaps.any():
            raise OptadjError(
                f"The column {brief(name)} has {int(gaps.sum()):,} missing or infinite values, the first in "
                f"{_place(data.index[gaps.to_numpy(bool).argmax()])}. No row is dropped for you: impute "
                "them, remove the rows, or mark the variable as latent."
            )
    return data.iloc[:, [data.columns.get_loc(name) for name in names]].copy()


def _refuse_stray_text(column: Any) -> None:
    """One "n/a" or "<5" among numbers must not turn each of them into a category."""
    values = column.dropna()
    numeric = sum(isinstance(value, Real) for value in values)
    for label, value in values.items():
        if isinstance(value, Unreadable):
            raise OptadjError(f"The column {brief(column.name)}, {_place(label)}: {value.problem}")
        if isinstance(value, str) and 2 * numeric > len(values):
            raise OptadjError(
                f"The column {brief(column.name)} holds numbers, but {_place(label)} has {brief(value)}."
            )


def _place(label: Hashable) -> str:
    return str(label) if str(label).startswith("line ") else f"row {brief(label)}"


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
