"""The answer to a query."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import warn
from ..graph.causal_graph import CausalGraph
from ..graph.names import Names, listed, plain, quoted
from ..graph.sweeps import Mask, members
from .answer import Answer
from .backdoor import BackdoorGraph
from .explain import as_html, as_text
from .query import Query

_HIDDEN = re.compile("unobserv|unmeasur|latent")


@dataclass(frozen=True, repr=False)
class AdjustmentResult(Answer):
    """A valid adjustment set. It iterates over its variables and has their number as its length.

    Attributes
    ----------
    variables : tuple
        The set, required variables included, in the graph's node order.
    cost : int, float, Decimal or Fraction
        The sum of their costs, added exactly.
    criterion : str
        What the set was chosen for.
    guaranteed : bool
        Whether the criterion's claim about variance is proved for this query. The set is valid either way.
    treatment, outcome, required : tuple
    has_causal_path : bool
        False if the graph implies that the treatment has no effect on the outcome.
    """

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def __repr__(self) -> str:
        return (
            f"AdjustmentResult({{{listed(self.variables, 6)}}}, cost={self.cost}, "
            f"criterion={self.criterion!r}, guaranteed={self.guaranteed})"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> AdjustmentResult:
        # DoWhy's refuters copy estimands in a loop, and a frozen value need not take its graph along.
        return self

    def explain(self) -> str:
        """A few lines on the set, its cost, what is guaranteed, and why each variable is there."""
        return as_text(self, self._query)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain lists and numbers, ready for JSON. A fractional cost becomes a float."""
        whole = not isinstance(self.cost, float) and (self.cost == int(self.cost) or self.cost > 2**1023)
        return {
            "variables": [plain(name) for name in self.variables],
            "cost": int(self.cost) if whole else float(self.cost),
            "criterion": self.criterion,
            "guaranteed": self.guaranteed,
            "treatment": [plain(name) for name in self.treatment],
            "outcome": [plain(name) for name in self.outcome],
            "required": [plain(name) for name in self.required],
            "has_causal_path": self.has_causal_path,
            **({"notes": list(notes)} if (notes := self._query.graph.notes) else {}),
        }

    def _repr_html_(self) -> str:
        return as_html(self, self._query)


def make_result(backdoor: BackdoorGraph, separator: Mask, criterion: str, proved: bool) -> AdjustmentResult:
    query, graph = backdoor.query, backdoor.query.graph
    chosen = members(separator | backdoor.required)
    variables = graph.names(chosen)
    warn_if_hidden(graph, variables)
    return AdjustmentResult(
        variables=variables,
        cost=query.costs.total(chosen),
        criterion=criterion,
        guaranteed=proved and len(query.treatments) == 1,
        treatment=graph.names(query.treatments),
        outcome=graph.names(query.outcomes),
        required=graph.names(query.required),
        has_causal_path=bool(backdoor.causal.any()),
        _query=query,
    )


def warn_if_hidden(graph: CausalGraph, variables: Names) -> None:
    """Warn of a chosen variable that is hidden by its name or label, though not by its marks."""
    labels = graph.marks.labels
    texts = [f"{name} {labels.get(name, '')}" for name in variables] if labels else list(map(str, variables))
    if _HIDDEN.search("\n".join(texts).lower()):
        suspects = [name for name, text in zip(variables, texts, strict=True) if _HIDDEN.search(text.lower())]
        warn(
            f"The set holds {quoted(suspects)}, whose name or label says that it is not observed. If it "
            "cannot be measured, mark it as latent."
        )


def query_of(result: AdjustmentResult) -> Query:
    """The query that a result answers, for pictures and studies."""
    return result._query
