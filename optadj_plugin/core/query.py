"""A query, checked once at the border and held as vertices from then on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import CostError, GraphError
from ..graph.causal_graph import CausalGraph
from ..graph.names import Names, as_names, listed, quoted
from ..graph.sweeps import Ints, Mask, as_ints, joined, mask_of
from .costs import Costs, gather_costs


@dataclass(frozen=True, eq=False)
class Setting:
    """All of a query but its treatment and outcome; many queries can share one."""

    graph: CausalGraph
    latent: Mask
    required: Ints
    costs: Costs

    @property
    def measurable(self) -> Mask:
        return ~(self.latent | self.costs.infinite)


@dataclass(frozen=True, eq=False)
class Query(Setting):
    """The effect of some treatments on some outcomes, in a setting."""

    treatments: Ints
    outcomes: Ints

    def requiring(self, more: Ints) -> Query:
        """This query with further variables required, which are checked as the first ones were."""
        wider = replace(self, required=np.unique(joined(self.required, more)))
        return make_query(wider, [*self.graph.names(self.treatments)], [*self.graph.names(self.outcomes)])

    @property
    def effect(self) -> str:
        """The query in words, for messages."""
        treatments, outcomes = self.graph.names(self.treatments), self.graph.names(self.outcomes)
        return f"the effect of {listed(treatments)} on {listed(outcomes)}"


def make_setting(
    graph: CausalGraph, *, costs: Any = None, default_cost: Any = None, latent: Any = (), required: Any = ()
) -> Setting:
    if graph.marks.selection:
        raise GraphError(
            f"The graph marks {quoted(graph.marks.selection)} as a selection node. Adjustment under "
            "selection bias is not supported. Remove the mark only if the sample does not depend on it."
        )
    hidden = mask_of(graph.size, _marked(graph, latent, "latent", graph.latent))
    hidden[len(graph.nodes) :] = True
    needed = _marked(graph, required, "required", graph.required)
    setting = Setting(graph, hidden, needed, gather_costs(graph, costs, default_cost))
    _refuse(graph, needed, hidden, "A required variable must be observed, but {} is latent.")
    priceless = needed[setting.costs.infinite[needed]]
    if len(priceless):
        names = quoted(graph.names(priceless))
        raise CostError(f"{names} is required, but its infinite cost says that it cannot be measured.")
    return setting


def make_query(setting: Setting, treatment: Any, outcome: Any) -> Query:
    graph, required = setting.graph, setting.required
    treatments = _role(graph, treatment, "treatment", graph.treatment)
    outcomes = _role(graph, outcome, "outcome", graph.outcome)
    is_treatment = mask_of(graph.size, treatments)
    _refuse(graph, outcomes, is_treatment, "{} is both the treatment and the outcome; they must differ.")
    _refuse(graph, treatments, setting.latent, "The treatment {} is latent; it must be observed.")
    _refuse(graph, outcomes, setting.latent, "The outcome {} is latent; it must be observed.")
    if len(required):
        ends = is_treatment | mask_of(graph.size, outcomes)
        _refuse(graph, required, ends, "{} is the treatment or the outcome, so it cannot be required.")
        descends = "may descend" if graph.pattern else "descends"
        problem = (
            f"The required (or 'adjusted') variable {{}} {descends} from the treatment. "
            "Only variables that the treatment does not affect can be required."
        )
        _refuse(graph, required, affected_by(graph, treatments), problem)
    return Query(graph, setting.latent, required, setting.costs, treatments, outcomes)


def affected_by(graph: CausalGraph, treatments: Ints) -> Mask:
    """The treatments and what descends from them, in any DAG that the graph stands for."""
    if graph.pattern:
        return mask_of(graph.size, as_ints(graph.pattern.possible_descendants(treatments.tolist())))
    return graph.children.reach(treatments)


def _marked(graph: CausalGraph, value: Any, role: str, marked: Names) -> Ints:
    vertices = graph.vertices(dict.fromkeys(as_names(value, graph.index, role) + marked), role)
    return np.unique(vertices) if len(vertices) > 1 else vertices


def _role(graph: CausalGraph, value: Any, role: str, marked: Names) -> Ints:
    names = marked if value is None else as_names(value, graph.index, role)
    if not names:
        reason = " and the graph marks none" if value is None else ""
        raise GraphError(f"No {role} is given{reason}. Name the {role}.")
    return graph.vertices(names, role)


def _refuse(graph: CausalGraph, vertices: Ints, offending: Mask, problem: str) -> None:
    offenders = vertices[offending[vertices]]
    if len(offenders):
        raise GraphError(problem.format(quoted(graph.names(offenders))))
