"""A query, checked once at the border and held as vertices from then on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from ...aliases import Ints, Mask, Names
from ...errors import CostError, GraphError, NoAdjustmentSetError, OptadjError
from ...graph.causal_graph import CausalGraph
from ...graph.names import as_names, brief, listed, quoted
from ...graph.sweeps import as_ints, joined, mask_of, members
from ...manual import REPEATED_TREATMENTS
from ...messages import compose
from .costs import Costs, gather_costs
from .fees import checked_fees
from .groups import price_groups


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """All of a query but its treatment and outcome; many queries can share one."""

    graph: CausalGraph
    latent: Mask
    required: Ints
    costs: Costs
    effect: str = "total"
    selection: Ints = field(default_factory=lambda: as_ints(()))
    population: str = "selected"
    mediators: Ints = field(default_factory=lambda: as_ints(()))

    @property
    def measurable(self) -> Mask:
        return ~(self.latent | self.costs.infinite)

    @property
    def conditioned(self) -> Ints:
        """The selection nodes, if they count as part of every set."""
        return self.selection if self.population == "selected" else self.selection[:0]

    @property
    def always_selected(self) -> Ints:
        return self.selection

    def as_set(self, separator: Mask) -> Mask:
        """What a study measures to get this separator: no selection node, unless it is required."""
        variables = separator.copy()
        variables[self.always_selected] = False
        variables[self.required] = True
        return variables

    def at_choice(self, vertices: Mask) -> Mask:
        """Those of the vertices that one set may hold and another lack."""
        optional = vertices.copy()
        optional[self.always_selected] = False
        optional[self.required] = False
        return optional


@dataclass(frozen=True, eq=False, kw_only=True)
class Query(Setting):
    """The effect of some treatments on some outcomes, in a setting."""

    treatments: Ints
    outcomes: Ints
    others: tuple[Query, ...] = ()
    """The same question in further graphs, in all of which the answer must be valid too."""

    @property
    def always_selected(self) -> Ints:
        """A node that only some of the graphs select on has to be measured for the others."""
        return reduce(np.intersect1d, (other.selection for other in self.others), self.selection)

    @property
    def stages(self) -> tuple[Query, ...]:
        """The ordinary queries that the answer must be valid for."""
        if self.effect != "natural":
            return (self, *self.others)
        total = replace(self, effect="total", mediators=self.mediators[:0])
        return replace(total, outcomes=self.mediators), replace(
            total, treatments=joined(self.treatments, self.mediators)
        )

    def requiring(self, more: Ints) -> Query:
        """This query with further variables required, which are checked as the first ones were."""
        return _checked(replace(self, required=np.unique(joined(self.required, more))))

    @property
    def biasing_path(self) -> str:
        """The word for a path that a valid set blocks."""
        return "path" if self.effect == "direct" else "non-causal path"

    @property
    def description(self) -> str:
        """The query in words, for messages."""
        treatments = self.graph.names(self.treatments)
        outcomes = self.graph.names(self.outcomes)
        effect = "direct effect" if self.effect == "direct" else "effect"
        text = f"the {effect} of {listed(treatments)} on {listed(outcomes)}"
        if self.effect == "natural":
            through = listed(self.graph.names(self.mediators))
            ends = f"of {listed(treatments)} on {listed(outcomes)}"
            return f"the natural direct and indirect effects {ends} through {through}"
        if not len(self.selection):
            return text
        whose = f"among those selected by {listed(self.graph.names(self.selection))}"
        return f"{text} {whose if self.population == 'selected' else 'in the whole population'}"


def make_setting(
    graph: CausalGraph,
    *,
    costs: Any = None,
    default_cost: Any = None,
    latent: Any = (),
    required: Any = (),
    fees: Any = None,
    effect: str = "total",
    selection: Any = (),
    population: str = "selected",
    mediators: Any = (),
    currency: str = "",
) -> Setting:
    if effect != "total" and graph.pattern:
        raise OptadjError(
            compose(
                "`effect={effect!r}` is not supported in a {kind}, whose edges need not be direct effects. ",
                effect=effect,
                kind=graph.kind.upper(),
            )
            + "Give a DAG or an ADMG."
        )
    hidden = mask_of(graph.size, _marked(graph, latent, "latent", graph.latent))
    hidden[len(graph.nodes) :] = True
    needed = _marked(graph, required, "required", graph.required)
    if graph.groups:
        graph, costs, fees = price_groups(graph, costs, default_cost, fees)
    prices = gather_costs(graph, costs, default_cost, currency)
    setting = Setting(
        graph=graph,
        latent=hidden,
        required=needed,
        costs=prices if fees is None or fees == {} else prices.with_fees(checked_fees(graph, fees)),
        effect=effect,
        selection=_marked(graph, selection, "selection", graph.selection),
        population=population,
        mediators=_marked(graph, mediators, "mediators", ()),
    )
    if len(setting.mediators) and effect != "natural":
        raise OptadjError(compose("`mediators=` can be used only with `effect='natural'`."))
    if len(needed):
        _refuse(graph, needed, hidden, "A required variable must be observed, but {} is latent.")
        if len(priceless := needed[setting.costs.infinite[needed]]):
            names = quoted(graph.names(priceless))
            raise CostError(f"{names} is required, but its infinite cost says that it cannot be measured.")
    return setting


def make_query(setting: Setting, treatment: Any, outcome: Any) -> Query:
    graph = setting.graph
    treatments = _role(graph, treatment, "treatment", graph.treatment)
    return _checked(
        Query(
            **vars(setting), treatments=treatments, outcomes=_role(graph, outcome, "outcome", graph.outcome)
        )
    )


def _checked(query: Query) -> Query:
    graph = query.graph
    treatments = query.treatments
    outcomes = query.outcomes
    is_treatment = mask_of(graph.size, treatments)
    _refuse(graph, outcomes, is_treatment, "{} is both the treatment and the outcome; they must differ.")
    _refuse(graph, treatments, query.latent, "The treatment {} is latent; it must be observed.")
    _refuse(graph, outcomes, query.latent, "The outcome {} is latent; it must be observed.")
    if graph.loops:
        _require_apart_from_loops(query)
    if graph.groups:
        _require_whole_groups(query)
    if len(query.required) or len(query.selection):
        ends = is_treatment | mask_of(graph.size, outcomes)
        _refuse(graph, query.required, ends, "{} is the treatment or the outcome, so it cannot be required.")
        problem = (
            "{} is the treatment or the outcome, so it cannot be a selection variable. To say that "
            "selection depends on it, add a selection variable as its child."
        )
        _refuse(graph, query.selection, ends, problem)
        if query.population == "all":
            problem = (
                "{} is a selection variable, so it cannot be required for the effect in the whole population."
            )
            _refuse(graph, query.required, mask_of(graph.size, query.selection), problem)
    if query.effect == "direct" and len(outcomes) > 1:
        raise OptadjError(
            compose("`effect='direct'` is not supported with several outcomes. ") + "Ask for each in turn."
        )
    return _with_mediators(query) if query.effect == "natural" else query


def _require_apart_from_loops(query: Query) -> None:
    graph = query.graph
    if query.effect == "natural":
        raise OptadjError(compose("`effect='natural'` is not supported in a graph with feedback."))
    for loop in graph.loops:
        is_member = mask_of(graph.size, graph.vertices(loop, "the loop"))
        for role, vertices in (("treatment", query.treatments), ("outcome", query.outcomes)):
            for name in graph.names(vertices[is_member[vertices]]):
                raise GraphError(
                    f"The {role} {brief(name)} is in the loop among {listed(loop)}, which is not "
                    "supported. Draw one variable for each time. "
                    + compose(
                        "For repeated treatments, use `sequential_adjustment()`, as {manual} describes.",
                        manual=REPEATED_TREATMENTS,
                    )
                )


def _require_whole_groups(query: Query) -> None:
    graph = query.graph
    roles = {"treatment": query.treatments, "outcome": query.outcomes, "mediator": query.mediators}
    for role, vertices in roles.items():
        if len(others := np.setdiff1d(graph.with_fellows(vertices.tolist()), vertices)):
            raise GraphError(
                f"The {role} is only a part of the group {brief(graph.drawn_names[others[0]])}, and the "
                f"graph does not say whether {brief(graph.nodes[others[0]])} causes it or is caused by it. "
                f"Draw the {role} as a node of its own."
            )


def refuse_uncertain_edges(graph: CausalGraph, analysis: str) -> None:
    if graph.uncertain_edges:
        first, second = graph.uncertain_edges[0]
        raise OptadjError(
            f"{analysis} cannot allow for uncertain edges, such as {first} -- {second}. "
            + compose("Draw an arrow in place of each, whether it comes from the graph or from `uncertain=`.")
        )


def _with_mediators(query: Query) -> Query:
    """By default they are all that can be measured on the causal paths."""
    graph = query.graph
    if len(query.treatments) > 1 or len(query.outcomes) > 1:
        raise OptadjError(compose("`effect='natural'` is not supported with several treatments or outcomes."))
    if len(query.selection):
        raise OptadjError(compose("`effect='natural'` is not supported under selection."))
    between = graph.children.reach(query.treatments) & graph.parents.reach(query.outcomes)
    between[query.treatments] = between[query.outcomes] = False
    _refuse(
        graph,
        query.mediators,
        ~between,
        "{} is on no causal path between the treatment and the outcome, so it is not a mediator.",
    )
    _refuse(graph, query.mediators, ~query.measurable, "The mediator {} cannot be measured.")
    mediators = query.mediators if len(query.mediators) else members(between & query.measurable)
    if not len(mediators):
        treatment, outcome = graph.names(joined(query.treatments, query.outcomes))
        effect = f"the effect of {treatment} on {outcome}"
        raise NoAdjustmentSetError(
            f"No mediator of {effect} can be measured."
            if between.any()
            else f"The graph has no mediator of {effect}."
        )
    _refuse(
        graph,
        query.required,
        mask_of(graph.size, mediators),
        "{} is a mediator, so the set cannot include it.",
    )
    return replace(query, mediators=mediators)


def require_unaffected_inputs(query: Query) -> None:
    """A treatment rule reads the required variables, so they must come before the treatment."""
    problem = (
        f"The required (or 'adjusted') variable {{}} {'may descend' if query.graph.pattern else 'descends'} "
        "from the treatment, so it cannot be an input of a treatment rule."
    )
    _refuse(query.graph, query.required, affected_by(query.graph, query.treatments), problem)


def affected_by(graph: CausalGraph, treatments: Ints) -> Mask:
    """The treatments and what descends from them, in any DAG that the graph stands for."""
    if graph.pattern:
        return mask_of(graph.size, as_ints(graph.pattern.possible_descendants(treatments.tolist())))
    if not graph.uncertain_edges:
        return graph.children.reach(treatments)
    # No reading leads from a treatment through one of its own ancestors.
    each_alone = (as_ints([treatment]) for treatment in treatments.tolist())
    below = graph.in_both_directions.children.reach
    return reduce(np.logical_or, (below(each, within=~graph.parents.reach(each)) for each in each_alone))


def _marked(graph: CausalGraph, value: Any, role: str, marked: Names) -> Ints:
    vertices = graph.vertices(dict.fromkeys(as_names(value, graph.index, role) + marked), role)
    return np.unique(vertices) if len(vertices) > 1 else vertices


def _role(graph: CausalGraph, value: Any, role: str, marked: Names) -> Ints:
    names = marked if value is None else as_names(value, graph.index, role)
    if not names:
        reason = " and the graph marks none" if value is None else ""
        raise GraphError(f"No {role} is given{reason}. " + compose("Name it with `{role}=`.", role=role))
    return graph.vertices(names, role)


def _refuse(graph: CausalGraph, vertices: Ints, offending: Mask, problem: str) -> None:
    offenders = vertices[offending[vertices]]
    if len(offenders):
        raise GraphError(problem.format(quoted(graph.names(offenders))))
