"""Other ways than adjustment to identify an effect: the cheapest front door, and instrument."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ...aliases import Names
from ...errors import CostError, NoAdjustmentSetError, OptadjError
from ...graph.names import in_full, plain
from ...graph.sweeps import joined
from ...messages import compose, message_of
from ..answers.display import Display
from ..answers.result import AdjustmentResult, for_json
from ..query.costs import Cost
from ..query.query import Query
from ..separation.backdoor import backdoor_graph
from ..solver import solve
from .front_doors import cheapest_front_door
from .instruments import cheapest_instrument

_MOST_VERTICES_UNASKED = 5000
_SEARCHES = {"front_door": cheapest_front_door, "instrument": cheapest_instrument}


@dataclass(frozen=True, repr=False)
class OtherDesign:
    """A front door or an instrument.

    Attributes
    ----------
    kind : {"front_door", "instrument"}
    through : tuple
        The mediators, or the instrument.
    covariates : tuple
        What the analysis must also adjust for.
    cost : number or None
        The cost of measuring both, with fees. In the ``designs`` of an error, it is None if a price is
        missing.
    proved : bool
        False if the search met its limit, so that a cheaper design of this kind may exist.
    """

    kind: str
    through: Names
    covariates: Names
    cost: Cost | None
    proved: bool
    _query: Query = field(compare=False)

    def __repr__(self) -> str:
        parts = f"through={self.through}, covariates={self.covariates}, cost={self.cost}"
        return f"OtherDesign({self.kind!r}, {parts})"

    def __str__(self) -> str:
        return self.explain()

    def _repr_html_(self) -> str:
        return OtherDesigns([self], True)._repr_html_()

    @property
    def summary(self) -> str:
        way = "the front door through" if self.kind == "front_door" else "the instrument"
        return f"{way} {in_full(self.through)}{self._given}"

    @property
    def _cost_in_words(self) -> str:
        if self.cost is None:
            return "unknown"
        return self._query.costs.shown(self.cost) + ("" if self.proved else ", not proved cheapest")

    @property
    def _given(self) -> str:
        return f", given {in_full(self.covariates)}" if self.covariates else ""

    @property
    def assumes(self) -> str:
        """What the design needs besides the graph, and what it takes from the graph."""
        query = self._query
        treatment, outcome = query.graph.names(joined(query.treatments, query.outcomes))
        through = in_full(self.through)
        given = self._given
        if self.kind == "front_door":
            return (
                f"All of the effect of {treatment} on {outcome} passes through {through}. There is no "
                f"confounding of {treatment} and {through}{given}, and none of {through} and {outcome}, "
                f"given {in_full([treatment, *self.covariates])}. Every value of {through} is possible "
                f"under every value of {treatment} (positivity)."
            )
        return (
            f"{through} is associated with {outcome} only through {treatment}{given}, and is not a weak "
            f"instrument for {treatment}. Either the effect is the same for everybody (homogeneity), or "
            f"{through}, or the cause that it stands for, changes {treatment} in the same direction for all "
            "whom it affects (monotonicity), in which case the estimate is the average effect among those "
            "people."
        )

    def explain(self) -> str:
        """The design, its cost, and its further assumptions."""
        return "\n".join(OtherDesigns([self], True).display().as_text().splitlines()[1:]).strip()

    def to_dict(self) -> dict[str, Any]:
        """As plain lists and numbers, ready for JSON."""
        return {
            "kind": self.kind,
            "through": [plain(name) for name in self.through],
            "covariates": [plain(name) for name in self.covariates],
            "cost": None if self.cost is None else for_json(self.cost),
            "proved": self.proved,
            "assumes": self.assumes,
        }


class OtherDesigns(tuple[OtherDesign, ...]):
    """At most one design of each kind, cheapest first. ``complete`` is false if a search met its limit."""

    complete: bool

    def __new__(cls, results: Iterable[OtherDesign], complete: bool) -> OtherDesigns:
        designs = super().__new__(cls, results)
        designs.complete = complete
        return designs

    def __str__(self) -> str:
        return self.display().as_text()

    def _repr_html_(self) -> str:
        return self.display().as_html()

    def display(self) -> Display:
        lead = "No other design was found."
        if self:
            order = ", cheapest first" if all(each.cost is not None for each in self) else ""
            lead = f"Other designs for {self[0]._query.description}{order}:"
        elif self.complete:
            lead = (
                "There is no front door and no instrument that can be measured, with any required variables "
                "as covariates."
            )
        rows = [(each.summary, each._cost_in_words, each.assumes) for each in self]
        return Display(
            lead=lead,
            header=("Design", "Cost", "Assumptions") if self else (),
            rows=rows,
            line_of=lambda design, cost, assumes: f"Use {design} (cost {cost}). Assumptions: {assumes}",
            closing=[]
            if self.complete
            else ["A search met its work limit, so another or a cheaper design may exist."],
        )


def why_no_designs(query: Query) -> str | None:
    refusals = {
        f"in a {query.graph.kind.upper()}": query.graph.pattern is not None,
        compose("for `effect={effect!r}`", effect=query.effect): query.effect != "total",
        "under selection": len(query.selection) > 0,
        "for several treatments or outcomes": len(query.treatments) > 1 or len(query.outcomes) > 1,
        compose("with uncertain edges (`uncertain=`)"): bool(query.graph.uncertain_edges),
        "in several graphs": bool(query.others),
    }
    case = next((case for case, applies in refusals.items() if applies), None)
    return case and "Front doors and instruments are not sought " + case + "."


def designs_for(query: Query) -> OtherDesigns:
    """A variable without a price counts as free in the search, and is an error only if it is then chosen."""
    if reason := why_no_designs(query):
        raise OptadjError(reason)
    designs = _designs_at_any_price(query)
    if complaint := missing_prices(designs):
        raise CostError(complaint)
    return designs


def missing_prices(designs: OtherDesigns) -> str | None:
    """A sentence on the variables of these designs that have no price, if there are any."""
    for design in designs:
        query = design._query
        vertices = query.graph.vertices((*design.through, *design.covariates), "the design")
        if complaint := query.costs.missing_prices(vertices, "a front door or with an instrument"):
            return complaint
    return None


def _designs_at_any_price(query: Query) -> OtherDesigns:
    graph = query.graph
    costs = query.costs.free_if_unknown()
    backdoor = backdoor_graph(replace(query, costs=costs))
    designs = []
    complete = True
    for kind, search in _SEARCHES.items():
        best, proved = search(backdoor)
        complete &= proved
        if best is not None:
            measured = joined(*best)
            cost = costs.total(measured) if query.costs.known[measured].all() else None
            designs.append(
                OtherDesign(
                    kind, graph.names(best.through), graph.names(best.covariates), cost, proved, query
                )
            )
    designs.sort(key=lambda design: math.inf if design.cost is None else design.cost)
    return OtherDesigns(designs, complete)


def designs_worth_mention(query: Query, *, at_any_size: bool = False) -> OtherDesigns:
    """The designs for an error or a report. Where they are not sought, the answer is empty and incomplete."""
    if why_no_designs(query) or (query.graph.size > _MOST_VERTICES_UNASKED and not at_any_size):
        return OtherDesigns([], False)
    try:
        return _designs_at_any_price(query)
    except OptadjError:
        return OtherDesigns([], False)


def solve_or_mention_designs(query: Query, criterion: str, *, at_any_size: bool = False) -> AdjustmentResult:
    with mentioning_designs(query, at_any_size=at_any_size):
        return solve(query, criterion)


@contextmanager
def mentioning_designs(query: Query, *, at_any_size: bool = False) -> Iterator[None]:
    """If the block finds no valid set, its error gets the other designs, and a sentence on them."""
    try:
        yield
    except NoAdjustmentSetError as error:
        error.designs = designs = designs_worth_mention(query, at_any_size=at_any_size)
        if designs:
            mention = compose(
                " Under further assumptions, the effect is identified by {ways}. For those assumptions, see "
                "`other_designs()`.",
                ways=", or ".join(design.summary for design in designs),
            )
            error.args = (message_of(error) + mention,)
        raise
