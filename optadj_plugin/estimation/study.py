"""The first steps of every estimate: from the arguments to the set, and to the rows that are analysed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.answers.result import AdjustmentResult, query_of, require_own_data
from ..core.query.query import Query
from ..core.solver import solve
from ..errors import OptadjError
from ..options import criterion_of
from .data import Floats, columns, numbers, study_query


@dataclass(frozen=True)
class Study:
    """The set, and the checked columns."""

    adjustment: AdjustmentResult
    treatment: Any
    outcome: Floats
    covariates: Any

    @property
    def query(self) -> Query:
        return query_of(self.adjustment)

    @property
    def rule_inputs(self) -> Any:
        """The columns that a policy sees."""
        return self.covariates[list(self.adjustment.required)]


def read_study(graph: Any, treatment: Any, outcome: Any, data: Any, options: Mapping[str, Any]) -> Study:
    if data is None:
        raise OptadjError("The data must be a pandas DataFrame or a path, not None.")
    query, data = study_query(graph, treatment, outcome, data, options)
    adjustment = solve(query, criterion_of(options))
    require_own_data(adjustment)
    return Study(
        adjustment,
        treatment=columns(data, adjustment.treatment).iloc[:, 0],
        outcome=numbers(columns(data, adjustment.outcome).iloc[:, 0], "outcome"),
        covariates=columns(data, adjustment.variables),
    )
