"""Passing over columns with missing values, on which DoWhy's estimators fail."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ...core.answers.result import AdjustmentResult
from ...core.query.query import Query
from ...dataset.missing_values import incomplete_columns, prefer_complete_columns
from ...errors import OptadjError, warn
from ...graph.names import listed, quoted
from ...graph.sweeps import members
from ...manual import FOR_MISSING_COVARIATES
from ...messages import compose


def require_complete(data: Any, names: Iterable[Hashable]) -> None:
    if incomplete := incomplete_columns(data, names):
        raise OptadjError(describe_missing_values(data, incomplete))


def describe_missing_values(data: Any, incomplete: list[Hashable]) -> str:
    return (
        f"{quoted(incomplete)} has missing values, which this estimator cannot take. Impute them, or "
        f"drop their rows. {FOR_MISSING_COVARIATES}{_advise_on_blanks(data, incomplete)}"
    )


def _advise_on_blanks(data: Any, incomplete: list[Hashable]) -> str:
    """DoWhy alone takes the blanks in a column of text or categories for one more category."""
    for name in incomplete:
        if data[name].dtype.kind in "OU":
            column = f"data[{name!r}]"
            return (
                " To keep the blanks as a category of their own, write "
                f"{column} = {column}.astype('string').fillna('missing') before you build the model."
            )
    return ""


def preferring_complete(
    result: AdjustmentResult,
    data: Any,
    solve: Callable[[Query], AdjustmentResult],
    say: Callable[[str], None] = warn,
) -> AdjustmentResult:
    """The result if its columns are complete or unavoidable, else what ``solve`` finds among the others."""
    incomplete = incomplete_columns(data, result)
    if not incomplete:
        return result
    other = prefer_complete_columns(result, data, partial(_solve_with_note, solve, data))
    if other is result:
        say(
            f"The set holds {quoted(incomplete)}, which has missing values, and no valid set has complete "
            "columns only. Most estimators need those values imputed, or their rows dropped."
            + _advise_on_blanks(data, incomplete)
        )
        return result
    say(
        f"{quoted(incomplete)} has missing values, so the set is {{{listed(other.variables)}}}, at a cost of "
        f"{other.cost}, in place of {{{listed(result.variables)}}}. "
        + compose("To keep a variable, name it in `required=`.")
        + _advise_on_blanks(data, incomplete)
    )
    return other


def _solve_with_note(solve: Callable[[Query], AdjustmentResult], data: Any, query: Query) -> AdjustmentResult:
    """A DoWhy estimand has no notes of its own, so the result's graph carries the reason for its set."""
    graph = query.graph
    names = listed(incomplete_columns(data, graph.names(members(query.latent[: len(graph.nodes)]))))
    note = f"The data has missing values in {names}, which the set therefore does without."
    return solve(replace(query, graph=graph.marked(notes=(*graph.notes, note))))
