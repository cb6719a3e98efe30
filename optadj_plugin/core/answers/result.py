"""The answer to a query."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any, Protocol, TypeVar

import numpy as np

from ...aliases import Mask, Names
from ...errors import OptadjError, warn
from ...graph.causal_graph import CausalGraph
from ...graph.names import listed, plain, quoted
from ...graph.sweeps import members
from ...messages import compose
from ..query.costs import Cost
from ..query.query import Query
from ..separation.backdoor import BackdoorGraph
from .answer import Answer
from .words import explanation, listing

Sets = TypeVar("Sets", bound="AdjustmentSets")

_HIDDEN = re.compile("unobserv|unmeasur|latent")


@dataclass(frozen=True, repr=False)
class AdjustmentResult(Answer):
    """A valid adjustment set. It iterates over its variables and has their number as its length.

    Attributes
    ----------
    variables : tuple
        The set, required variables included, in the graph's node order.
    cost : int, float, Decimal or Fraction
        The sum of their costs and of the fees that they incur, added exactly.
    criterion : str
        What the set was chosen for.
    guaranteed : bool
        Whether the criterion's claim about variance is proved for this query. The set is valid either way.
    treatment, outcome, required : tuple
    has_causal_path : bool
        False if the graph implies that the treatment has no effect on the outcome.
    effect, mediators, selection, population
        The question, as the options and the graph's marks put it.
    needs_outside_data : bool
        Whether the effect in the whole population needs the set's distribution there, from another source.
    fees : dict
        The cost of each fee that is paid.
    currency : str
        The currency of the price list, or "" if it names none.
    proved : bool
        False if a search with fees, several graphs, uncertain edges or mediators met its work limit, so that
        a cheaper set may exist.
    unbeaten : bool or None
        After such a search, whether it is proved that the graphical comparison of variances prefers no other
        set of the same cost. None if no search was needed.
    lower_bound : number or None
        If not proved, a lower bound on the cost of every valid set.
    costs_alone : tuple
        With several graphs, the least cost in each graph taken alone; None where that is not known.
    """

    @property
    def effect(self) -> str:
        return self._query.effect

    @property
    def mediators(self) -> Names:
        return self._query.graph.names(self._query.mediators)

    @property
    def selection(self) -> Names:
        return self._query.graph.names(self._query.selection)

    @property
    def population(self) -> str:
        return self._query.population

    @property
    def fees(self) -> dict[Hashable, Cost]:
        query = self._query
        return {fee.name: fee.cost for fee in query.costs.fees_of(query.graph.vertices(self, "the result"))}

    @property
    def currency(self) -> str:
        return self._query.costs.currency

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def __repr__(self) -> str:
        unproved = "" if self.proved else ", proved=False"
        return (
            f"AdjustmentResult({{{listed(self.variables, 6)}}}, cost={self.cost}, "
            f"criterion={self.criterion!r}, guaranteed={self.guaranteed}{unproved})"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> AdjustmentResult:
        # DoWhy's refuters copy estimands in a loop, and a frozen value need not take its graph along.
        return self

    def explain(self) -> str:
        """A few lines on the set, its cost, what is guaranteed, and why each variable is there."""
        return explanation(self).as_text()

    def to_dict(self) -> dict[str, Any]:
        """The result as plain lists and numbers, ready for JSON. A fractional cost becomes a float."""
        unusual = {
            "effect": self.effect != "total" and self.effect,
            "mediators": [plain(name) for name in self.mediators],
            "selection": [plain(name) for name in self.selection],
            "population": self.selection and self.population,
            "needs_outside_data": self.needs_outside_data,
            "fees": {str(name): for_json(cost) for name, cost in self.fees.items()},
            "currency": self.currency,
            "costs_alone": [None if cost is None else for_json(cost) for cost in self.costs_alone],
            "uncertain": [[plain(name) for name in edge] for edge in self._query.graph.uncertain_edges],
            "notes": list(map(str, self._query.graph.notes)),
        }
        bound = None if self.lower_bound is None else for_json(self.lower_bound)
        return {
            "variables": [plain(name) for name in self.variables],
            "cost": for_json(self.cost),
            "criterion": self.criterion,
            "guaranteed": self.guaranteed,
            "treatment": [plain(name) for name in self.treatment],
            "outcome": [plain(name) for name in self.outcome],
            "required": [plain(name) for name in self.required],
            "has_causal_path": self.has_causal_path,
            **({} if self.proved else {"proved": False, "lower_bound": bound}),
        } | {key: value for key, value in unusual.items() if value}

    def _repr_html_(self) -> str:
        return explanation(self).as_html()


def for_json(cost: Cost) -> int | float:
    whole = not isinstance(cost, float) and (cost == int(cost) or cost > 2**1023)
    return int(cost) if whole else float(cost)


class AdjustmentSets(tuple[AdjustmentResult, ...]):
    """Results, cheapest first. ``complete`` is false if the search stopped at its limit."""

    complete: bool

    def __new__(cls: type[Sets], results: Iterable[AdjustmentResult], complete: bool) -> Sets:
        sets = super().__new__(cls, results)
        sets.complete = complete
        return sets

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} sets, complete={self.complete})"

    def __str__(self) -> str:
        return listing(self, self.complete).as_text()

    def _repr_html_(self) -> str:
        return listing(self, self.complete).as_html()


def make_result(
    backdoor: BackdoorGraph, separator: Mask, criterion: str, guaranteed: bool
) -> AdjustmentResult:
    query = backdoor.query
    graph = backdoor.query.graph
    chosen = members(query.as_set(separator))
    outside = bool(len(chosen)) and backdoor.needs_outside_data
    variables = graph.names(chosen)
    warn_if_hidden(graph, variables)
    return AdjustmentResult(
        variables=variables,
        cost=query.costs.total(chosen),
        criterion=criterion,
        guaranteed=guaranteed and len(query.treatments) == 1 and not outside,
        treatment=graph.names(query.treatments),
        outcome=graph.names(query.outcomes),
        required=graph.names(query.required),
        has_causal_path=bool(backdoor.causal.any()),
        _query=query,
        needs_outside_data=outside,
    )


def looks_hidden(graph: CausalGraph, variables: Names) -> Mask:
    """Which variables are hidden by their name or label."""
    labels = graph.marks.labels
    texts = [f"{name} {labels.get(name, '')}" for name in variables] if labels else list(map(str, variables))
    if not _HIDDEN.search("\n".join(texts).lower()):
        return np.zeros(len(texts), bool)
    return np.array([bool(_HIDDEN.search(text.lower())) for text in texts])


def warn_if_hidden(graph: CausalGraph, variables: Names) -> None:
    if suspects := list(compress(variables, looks_hidden(graph, variables))):
        warn(
            f"The set includes {quoted(suspects)}, whose name or label says that it is not observed. If it "
            "cannot be measured, mark it as latent."
        )


def warn_of_outside_data(result: AdjustmentResult) -> None:
    if result.needs_outside_data:
        warn(
            f"The effect in the whole population needs the distribution of {listed(result.variables)} there. "
            "An estimator that averages over the selected sample gives the effect among the selected."
        )


def require_own_data(result: AdjustmentResult) -> None:
    """Refuse to estimate from the selected sample what it alone does not identify."""
    if result.needs_outside_data:
        raise OptadjError(
            compose(
                "With `population='all'`, the distribution of {variables} in the whole population is "
                "needed, and the selected sample does not give it. Ask for `population='selected'`.",
                variables=listed(result.variables),
            )
        )


class Answered(Protocol):
    """A value that keeps its query: a result or a sequence."""

    @property
    def _query(self) -> Query: ...


def query_of(result: Answered) -> Query:
    """The query that a result answers, for pictures and studies."""
    return result._query
