"""Missing values: first a set of complete columns is preferred, and then rows are refused or dropped."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..aliases import Names
from ..core.answers.result import AdjustmentResult, query_of
from ..core.query.query import Query
from ..core.solver import solve
from ..errors import OptadjError
from ..graph.names import brief, in_full
from ..graph.sweeps import mask_of
from ..manual import FOR_MISSING_COVARIATES
from ..messages import compose
from .column_kinds import place
from .loading import Dataset
from .storage_types import convert_storage


def incomplete_columns(data: Any, names: Iterable[Hashable]) -> list[Hashable]:
    """Those of the names whose column has a missing value."""
    return [name for name in names if name in data.columns and _has_missing_value(data[name])]


def _has_missing_value(column: Any) -> bool:
    """``column`` is a DataFrame if several columns share its name."""
    columns = [column] if column.ndim == 1 else [series for _, series in column.items()]
    return any(convert_storage(series).hasnans for series in columns)


def prefer_complete_columns(
    result: AdjustmentResult, data: Any, choose: Callable[[Query], AdjustmentResult]
) -> AdjustmentResult:
    """The set that ``choose`` finds among the complete columns, if the result's own are not complete.

    It is the result itself if that is complete, or if no valid set is.
    """
    if not incomplete_columns(data, result) or incomplete_columns(data, result.required):
        return result
    query = query_of(result)
    graph = query.graph
    unusable = mask_of(graph.size, graph.vertices(incomplete_columns(data, graph.nodes), "the data"))
    for analysed in (query.treatments, query.outcomes, query.mediators):
        unusable[analysed] = False
    try:
        return choose(replace(query, latent=query.latent | unusable))
    except OptadjError:
        return result


def choose_among_complete(
    dataset: Dataset, result: AdjustmentResult, criterion: str
) -> tuple[AdjustmentResult, Dataset]:
    """`prefer_complete_columns` for a dataset, which then notes what was done."""
    rows = dataset.frame
    if dataset.declared.missing == "drop":
        # A row without its treatment or outcome is dropped whatever the set.
        rows = rows[rows[list(dataset.ends)].notna().all(axis=1).to_numpy()]
    complete = prefer_complete_columns(result, rows, partial(solve, criterion=criterion))
    if complete is result:
        return result, dataset
    replaced = incomplete_columns(rows, result)
    note = (
        f"{in_full(replaced)} {'has' if len(replaced) == 1 else 'have'} missing values, so the set is the "
        f"best one among the complete columns, in place of {{{in_full(result)}}}."
    )
    narrower = replace(dataset.query, latent=query_of(complete).latent)
    return complete, replace(dataset, query=narrower).noting(note)


def complete_rows(dataset: Dataset, needed: Names) -> Dataset:
    """The rows that have all these columns. Any other row is an error, unless it may be dropped."""
    missing = dataset.declared.missing
    outcome = dataset.ends[1]
    incomplete = {name: dataset.series(name).isna().to_numpy() for name in needed}
    incomplete = {name: rows for name, rows in incomplete.items() if rows.any()}
    if not incomplete:
        return dataset
    if missing != "drop":
        name, rows = next(iter(incomplete.items()))
        if list(incomplete) == [outcome]:
            advice = compose("Pass `missing='model'` to keep those rows, or `missing='drop'`.")
        else:
            advice = compose("Impute them, or pass `missing='drop'` to use the complete rows. ")
            advice += FOR_MISSING_COVARIATES
        if missing == "model":
            advice = "Only a missing outcome can be modelled. " + advice
        if name in dataset.column_notes:
            advice += " " + dataset.column_notes[name]
        raise OptadjError(
            f"The column {brief(name)} has {rows.sum():,} missing values, the first in "
            f"{place(dataset.frame, rows.argmax())}. " + advice
        )
    dropped = np.logical_or.reduce(list(incomplete.values()))
    if dropped.all():
        raise OptadjError(f"Every row lacks a value of {in_full(incomplete)}.")
    counts = in_full(f"{name} {rows.sum():,}" for name, rows in incomplete.items())
    return replace(dataset, frame=dataset.frame[~dropped]).noting(
        f"Dropped {dropped.sum():,} of {len(dropped):,} rows for missing values ({counts}). This "
        "complete-case analysis estimates the effect in the complete rows. It assumes that being complete is "
        "unrelated to the outcome, given the treatment and the adjustment set."
    )
