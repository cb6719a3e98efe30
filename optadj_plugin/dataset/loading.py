"""The data beside its graph: which variables it has, which rows are analysed, and which set it allows."""

from __future__ import annotations

import difflib
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Names
from ..core.answers.result import AdjustmentResult, query_of
from ..core.query.query import Query
from ..core.questions.designs import solve_or_mention_designs
from ..core.solver import solve
from ..errors import NoAdjustmentSetError, OptadjError, warn
from ..files.data.cells import find_truth
from ..files.data.raw import RawData
from ..files.data.reading import read_data
from ..graph.causal_graph import CausalGraph
from ..graph.names import as_names, brief, folded, in_full, listed, quoted, suggestion
from ..graph.sweeps import members
from ..manual import FOR_SURVIVAL, REPEATED_TREATMENTS
from ..messages import compose, message_of
from ..options import read_query
from .cell_values import resolve_cells
from .declarations import Declared
from .storage_types import convert_storage

# Keys of a frame's ``attrs``, which the user's own keys must not be taken for.
_LABELS = "optadj_plugin.labels"
_UNREAD = "optadj_plugin.unread"

_MOST_NEAR_NAMES = 12
"""A message lists no more names than this, so no more are looked up."""
_LEAST_SIMILARITY = 0.7
"""On difflib's scale. One wrong letter in four scores 0.75, and "age" against "wave" scores 0.57."""
_SHORTEST_PART = 3
"""A name of one or two letters, such as X, is part of many unrelated names."""

_OTHER_COLUMNS = compose(
    "If a node stands for other columns, name them in `groups=` when you load the graph."
)


@dataclass(frozen=True)
class Dataset:
    query: Query
    """The question, in which the variables that the data lacks are latent."""
    frame: Any
    """The rows that are analysed, with columns named as in the query. Missing values are NaN."""
    declared: Declared
    whole_query: Query
    """The question as it was put."""
    notes: tuple[str, ...] = ()
    column_notes: Mapping[Hashable, str] = field(default_factory=dict)
    """Those of the notes that say how the cells of a column were read."""

    def series(self, name: Hashable) -> Any:
        position = self.frame.columns.get_loc(name)
        if not isinstance(position, (int, np.integer)):
            raise OptadjError(f"The data has more than one column named {brief(name)}.")
        return self.frame.iloc[:, position]

    def labels(self, name: Hashable) -> Any:
        """The words that a file has for the column's codes, if any."""
        return self.frame.attrs.get(_LABELS, {}).get(name)

    @property
    def ends(self) -> Names:
        """The treatment and the outcome."""
        return self.query.graph.names(np.append(self.query.treatments, self.query.outcomes))

    @property
    def absent(self) -> Names:
        return self.query.graph.names(members(self.query.latent & self.whole_query.measurable))

    @property
    def headers(self) -> Names:
        """The names of all the columns, including those of a file that were not read."""
        return (*self.frame.columns, *self.frame.attrs.get(_UNREAD, ()))

    def noting(self, *notes: str) -> Dataset:
        return replace(self, notes=(*self.notes, *notes))


def read_file(
    path: Any,
    graph: CausalGraph,
    declared: Declared,
    encoding: str | None = None,
    *,
    takes_encoding: bool = False,
) -> RawData:
    """The columns of a data file that the graph or the sampling design names."""
    names = (*declared.design_columns, *graph.labels.values(), *graph.index)
    codes = {*declared.categorical, declared.cluster} - {None}
    # A variable may be declared by its id and have its label in the header, or the other way round.
    synonyms = [*graph.labels.items(), *((name, graph.nodes[vertex]) for name, vertex in graph.index.items())]
    codes.update(name for pair in synonyms if not codes.isdisjoint(pair) for name in pair)
    return read_data(path, names, codes, encoding, takes_encoding=takes_encoding)


def find_chosen_set(source: Any) -> AdjustmentResult | None:
    """The set of a result or a plan that stands in place of the graph."""
    result = getattr(source, "best", source)
    return result if isinstance(result, AdjustmentResult) else None


def study_query(source: Any, treatment: Any, outcome: Any, options: Mapping[str, Any]) -> Query:
    """A query with one treatment and one outcome."""
    if (result := find_chosen_set(source)) is None:
        query = read_query(source, treatment, outcome, options)
    else:
        query = query_of(result)
        for option in options:
            raise OptadjError(
                compose(
                    "A result or a plan has chosen its set already, so it takes no `{option}=`.",
                    option=option,
                )
            )
        for role, given, own in (
            ("treatment", treatment, query.treatments),
            ("outcome", outcome, query.outcomes),
        ):
            names = as_names(given, query.graph.index, role)
            if names and query.graph.vertices(names, role).tolist() != own.tolist():
                raise OptadjError(
                    f"The set was chosen for {query.description}, not for the {role} {quoted(names)}."
                )
    if query.effect == "natural":
        raise OptadjError(
            compose("Estimates, tests and plans do not take `effect='natural'`. ")
            + "Give the set to DoWhy's two-stage regression, or to statsmodels' Mediation."
        )
    if len(query.treatments) > 1 or len(query.outcomes) > 1:
        problem = f"This needs one treatment and one outcome, but the query is {query.description}."
        over_time = (
            f" For treatments over time, see {REPEATED_TREATMENTS}." if len(query.treatments) > 1 else ""
        )
        raise OptadjError(f"{problem}{over_time} {FOR_SURVIVAL}")
    return query


def read_dataset(query: Query, data: Any, declared: Declared) -> Dataset:
    """``data`` is a DataFrame, a path, or what `read_file` gave."""
    graph = query.graph
    if isinstance(data, (str, os.PathLike)):
        data = read_file(data, graph, declared)
    elif isinstance(data, pd.DataFrame):
        data = RawData(data)
    elif not isinstance(data, RawData):
        raise OptadjError(f"The data must be a pandas DataFrame or a path, not {type(data).__name__}.")
    aliases = {
        name: graph.nodes[vertex] for name, vertex in graph.index.items() if graph.nodes[vertex] != name
    }
    data = _rename_columns(data, aliases)
    declared = declared._replace(
        categorical=_resolve_names(declared.categorical, "categorical", data, graph),
        continuous=_resolve_names(declared.continuous, "continuous", data, graph),
        cluster=aliases.get(declared.cluster, declared.cluster),
        weights=aliases.get(declared.weights, declared.weights),
    )
    frame, column_notes = _resolve_columns(data, {*graph.nodes, *declared.design_columns}, declared)
    absent = np.zeros(graph.size, bool)
    absent[: len(graph.nodes)] = [name not in frame.columns for name in graph.nodes]
    notes = (*data.notes, *column_notes.values())
    dataset = Dataset(
        replace(query, latent=query.latent | absent), frame, declared, query, notes, column_notes
    )
    require_columns(dataset, (*dataset.ends, *graph.names(query.required), *declared.design_columns))
    if dataset.ends[0] in data.lost_order:
        dataset = _note_lost_order(dataset, dataset.ends[0])
    for name in graph.names(query.selection):
        if name in frame.columns:
            dataset = _keep_selected_rows(dataset, name)
    return dataset


def _rename_columns(data: RawData, aliases: Mapping[Hashable, Hashable]) -> RawData:
    if not aliases:
        return data
    return replace(
        data,
        frame=data.frame.rename(columns=aliases),
        labels={aliases.get(name, name): labels for name, labels in data.labels.items()},
        lost_order=[aliases.get(name, name) for name in data.lost_order],
    )


def _resolve_names(names: Names, option: str, data: RawData, graph: CausalGraph) -> Names:
    for name in names:
        if name not in graph.index and name not in data.frame.columns and name not in data.unread:
            raise OptadjError(
                compose("{name} in `{option}` is not a variable. ", name=brief(name), option=option)
                + suggestion(name, graph.nodes)
            )
    return tuple(graph.nodes[graph.index[name]] if name in graph.index else name for name in names)


def _resolve_columns(
    data: RawData, names: set[Hashable], declared: Declared
) -> tuple[Any, dict[Hashable, str]]:
    """A new frame with the values that the cells of these columns stand for, and the notes on them.

    The labels go with the frame, because `check_against_data` hands the frame on to `estimate_effect`.
    """
    frame = data.frame.copy(deep=False)
    labels = dict(frame.attrs.get(_LABELS, {}))
    notes = {}
    for position, (name, stored) in enumerate(data.frame.items()):
        if name not in names:
            continue
        resolved = resolve_cells(convert_storage(stored), declared, data.labels.get(name), data.notation)
        if resolved.values is not stored:
            frame.isetitem(position, resolved.values)
        if resolved.labels:
            labels[name] = resolved.labels
        if resolved.note:
            notes[name] = resolved.note
    frame.attrs = {_LABELS: labels, _UNREAD: frame.attrs.get(_UNREAD, data.unread)}
    return frame, notes


def _note_lost_order(dataset: Dataset, treatment: Hashable) -> Dataset:
    note = compose(
        "Parquet keeps the order of categories only if they are text, so those of {name} are sorted. "
        "Their order decides the sign of the effect, unless you pass `contrast=(treated, control)`.",
        name=treatment,
    )
    if dataset.series(treatment).cat.ordered:
        warn(note)
    return dataset.noting(note)


def require_columns(dataset: Dataset, names: Names) -> None:
    if lacking := tuple(name for name in names if name not in dataset.frame.columns):
        near = _find_near_names(dataset, lacking)
        hint = f" Is it {quoted(list(near.values()))}?" if near else ""
        raise OptadjError(f"The data has no column {quoted(lacking)}.{hint} " + _OTHER_COLUMNS)


def _find_near_names(dataset: Dataset, lacking: Names) -> dict[Hashable, Hashable]:
    """For each name that has one, the spare column that is most like it."""
    spare = {folded(label): label for label in dataset.headers if label not in dataset.query.graph.index}
    near = {}
    for name in lacking[:_MOST_NEAR_NAMES]:
        text = folded(name)
        similar = difflib.get_close_matches(text, spare, n=1, cutoff=_LEAST_SIMILARITY)
        overlapping = [other for other in spare if _is_one_part_of_other(text, other)]
        if candidates := similar + overlapping:
            near[name] = spare[candidates[0]]
    return near


def _is_one_part_of_other(first: str, second: str) -> bool:
    shorter, longer = sorted((first, second), key=len)
    return len(shorter) >= _SHORTEST_PART and shorter in longer


def _keep_selected_rows(dataset: Dataset, name: Hashable) -> Dataset:
    series = dataset.series(name)
    codes, values = pd.factorize(series)
    truths = [find_truth(value) for value in values]
    labels = dataset.labels(name)
    # Labels other than yes and no, such as "Included", leave it to their codes.
    is_by_code = labels and isinstance(series.dtype, pd.CategoricalDtype) and None in truths
    if is_by_code:
        code_of = {label: code for code, label in labels.items()}
        truths = [find_truth(code_of[value]) for value in values]
    if set(truths) == {0} and not series.hasnans:
        raise OptadjError(
            f"The sample is selected on {brief(name)}, but that column says 0 or no in every row, so no row "
            "is selected. If these are the selected rows, remove the column."
        )
    if len(values) == 1 and not series.hasnans:
        return dataset
    if set(truths) != {0, 1} or series.hasnans:
        raise OptadjError(
            f"The sample is selected on {brief(name)}, but that column does not say 1 or 0 in every row. "
            "Keep only the selected rows, and remove the column."
        )
    frame = dataset.frame[(np.array(truths) == 1)[codes]]
    meaning = f", whose code 1 is {brief(values[truths.index(1)])}" if is_by_code else ""
    note = f"Kept the {len(frame):,} of {len(series):,} rows that are selected by {name}{meaning}."
    return replace(dataset, frame=frame).noting(note)


def choose_set(dataset: Dataset, criterion: str) -> tuple[AdjustmentResult, Dataset]:
    """The best set that the data allows, with notes on what the data lacks."""
    absent = dataset.absent
    near = _find_near_names(dataset, absent)
    names = [f"{name} (is it {brief(near[name])}?)" if name in near else name for name in absent]
    lack = f"Not in the data, so never chosen: {listed(names)}."
    try:
        result = solve_or_mention_designs(dataset.query, criterion)
    except NoAdjustmentSetError as error:
        error.args = (message_of(error) + f" {lack} " + _OTHER_COLUMNS,) if absent else error.args
        raise
    if not absent:
        return result, dataset
    ideal = try_to_solve(dataset.whole_query, criterion)
    if ideal is not None and ideal.variables != result.variables:
        lack += f" With them the set would be {{{in_full(ideal)}}}. " + _OTHER_COLUMNS
    if any(name in (ideal or ()) or folded(name) == folded(near[name]) for name in near):
        warn(lack)
    return result, dataset.noting(lack)


def try_to_solve(query: Query, criterion: str) -> AdjustmentResult | None:
    try:
        return solve(query, criterion)
    except OptadjError:
        return None
