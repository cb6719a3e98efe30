"""Why a query has no valid adjustment set, and what would give it one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...aliases import Ints, Mask, Names
from ...errors import GraphError, NoAdjustmentSetError, warn
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, in_full, listed, quoted
from ...graph.sweeps import as_ints, mask_of, members
from ...manual import FOR_UNMEASURED_CONFOUNDING
from ...messages import compose
from ..query.query import Query
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.network import cheapest_separator
from ..separation.paths import Path, directed_path, open_path
from ..separation.sequential import order_with_sequence


def require_oriented(query: Query) -> None:
    """Refuse a query whose answer depends on what the graph leaves open at the treatment."""
    graph = query.graph
    pattern = query.graph.pattern
    if pattern is None:
        return
    loose = pattern.edges_to_orient(query.treatments.tolist(), set(query.outcomes.tolist()))
    if not loose:
        return
    written = [
        (f"{graph.nodes[one]} {pattern.arrow(one, other)} {graph.nodes[other]}", pattern.arrow(one, other))
        for one, other in loose
    ]
    reasons = [f"No adjustment set for {query.description} is valid in every DAG that this graph represents."]
    if unoriented := [edge for edge, arrow in written if arrow != "->"]:
        reasons.append(
            "A causal path may or may not start with an edge of unknown direction. "
            f"Orient {listed(unoriented)} if you know which way it points."
        )
    if invisible := [edge for edge, arrow in written if arrow == "->"]:
        edges = "The edge {} is" if len(invisible) == 1 else "The edges {} are"
        reasons.append(
            f"{edges.format(listed(invisible))} invisible: the graph does not rule out an unmeasured "
            "confounder of the two ends."
        )
    raise NoAdjustmentSetError(
        " ".join(reasons),
        undirected_edges=tuple((graph.nodes[one], graph.nodes[other]) for one, other in loose),
    )


def why_forbidden(backdoor: BackdoorGraph, vertex: int) -> tuple[str, Path | None]:
    """What is said of a forbidden vertex, and the causal path that forbids it, if one does."""
    query = backdoor.query
    graph = backdoor.query.graph
    causal = backdoor.causal
    if query.effect == "direct":
        return f"descends from the outcome {listed(graph.names(query.outcomes))}", None
    climb = graph.parents.shortest_path(as_ints([vertex]), causal)
    assert climb is not None
    mediator = as_ints(climb[-1:])
    before = graph.children.shortest_path(query.treatments, mask_of(graph.size, mediator), within=causal)
    after = graph.children.shortest_path(mediator, mask_of(graph.size, query.outcomes), within=causal)
    assert before is not None
    assert after is not None
    path = directed_path(graph, before + after[1:])
    relation = "lies" if len(climb) == 1 else f"descends from {graph.nodes[climb[-1]]}, which lies"
    return f"{relation} on the causal path {path}", path


def require_unforbidden(backdoor: BackdoorGraph, *, offer_alternatives: bool = True) -> None:
    """Refuse a query that conditions on a forbidden variable whatever the set.

    Other estimands and methods are offered only if the query is the user's whole question, and no part of it.
    """
    query = backdoor.query
    graph = backdoor.query.graph
    for vertex in query.required[backdoor.forbidden[query.required]].tolist():
        subject = f"The required (or 'adjusted') variable {brief(graph.nodes[vertex])}"
        problem = f"{why_forbidden(backdoor, vertex)[0]}, so no valid set includes it."
        if query.effect == "direct":
            raise GraphError(f"{subject} {problem}")
        descends = "may descend" if graph.pattern else "descends"
        message = f"{subject} {descends} from the treatment: it {problem}"
        if offer_alternatives and _has_set_for_direct_effect(query):
            message += compose(" The direct effect (`effect='direct'`) has a valid set that includes it.")
        raise GraphError(message + _mention_sequence(_sequential_order(query) if offer_alternatives else ()))
    for vertex in query.conditioned[backdoor.forbidden[query.conditioned]].tolist():
        starts = query.outcomes if query.effect == "direct" else members(backdoor.causal)
        down = graph.children.shortest_path(starts, mask_of(graph.size, as_ints([vertex])))
        assert down is not None
        before = (
            graph.children.shortest_path(query.treatments, mask_of(graph.size, as_ints(down[:1]))) or down[:1]
        )
        path = directed_path(graph, before + down[1:])
        raise NoAdjustmentSetError(
            f"No valid adjustment set exists for {query.description}. The selection variable "
            f"{graph.nodes[vertex]} {why_forbidden(backdoor, vertex)[0]}, and no set removes the "
            f"selection bias along {path}.",
            open_path=path,
        )


def _has_set_for_direct_effect(query: Query) -> bool:
    if query.graph.pattern or len(query.outcomes) > 1:
        return False
    direct = backdoor_graph(replace(query, effect="direct"))
    is_allowed = not (direct.required & direct.forbidden).any()
    return is_allowed and direct.around_outcome(direct.candidates) is not None


def warn_of_modifiers_left_out(graph: CausalGraph, left_out: Ints) -> None:
    if len(left_out):
        warn(
            f"The effect modifier {quoted(graph.names(left_out))} is left out of the adjustment set: it is "
            "unmeasured, is affected by the treatment, or opens a path that cannot be blocked. "
            "Effects conditional on it are not identified by this set."
        )


def no_adjustment_set(
    backdoor: BackdoorGraph, *, offer_alternatives: bool = True, is_one_reading: bool = False
) -> NoAdjustmentSetError:
    """``is_one_reading`` says that the graph is the user's without its uncertain edges."""
    query = backdoor.query
    path, reason = find_obstacle(backdoor)
    unmeasured = unmeasured_in(backdoor)
    separator = cheapest_separator(backdoor, backdoor.candidates | unmeasured, unmeasured.astype(np.int64))
    measure = None if separator is None else query.graph.names(members(separator & unmeasured))
    order = _sequential_order(query) if offer_alternatives else ()
    message = f"No valid adjustment set exists for {query.description}. {reason}" + _mention_sequence(order)
    message += " " + advise_measuring(measure)
    if is_one_reading and measure:
        message += " That is so if the uncertain edges are absent. With them, more may be needed."
    if offer_alternatives and _is_confounded(query, path, measure):
        message += f" {FOR_UNMEASURED_CONFOUNDING}"
    return NoAdjustmentSetError(message, open_path=path, measure=measure, sequential_order=order)


def _is_confounded(query: Query, path: Path | None, measure: Names | None) -> bool:
    """Whether it is an unmeasured variable that stands in the way of one treatment's total effect."""
    is_plain = len(query.treatments) == 1 and query.effect == "total" and not len(query.selection)
    has_bidirected_edge = path is not None and "<->" in path.arrows
    return is_plain and (bool(measure) or has_bidirected_edge)


def _sequential_order(query: Query) -> Names:
    order = order_with_sequence(query)
    return () if order is None else query.graph.names(order)


def _mention_sequence(order: Names) -> str:
    if not order:
        return ""
    return compose(
        " But g-methods identify the effect from variables that can be measured, by adjusting for each "
        "treatment in turn. To find those variables, use `sequential_adjustment()` with the treatments in "
        "the order {order}.",
        order=in_full(order),
    )


def find_obstacle(backdoor: BackdoorGraph, *, names_required: bool = True) -> tuple[Path | None, str]:
    """A path that keeps every set from being valid, and the sentences on it."""
    query = backdoor.query
    kind = query.biasing_path
    path = open_path(backdoor, backdoor.required, avoiding=backdoor.usable)
    if path:
        reason = f"No variable that may be adjusted for blocks the {kind} {path}."
    else:
        path = open_path(backdoor, backdoor.candidates)
        reason = (
            f"Only its colliders can block the {kind} {path}, "
            "and every set that leaves it blocked leaves another path open."
        )
    if names_required and len(query.required):
        reason += f" The set is required to include {listed(query.graph.names(query.required))}."
    return path, reason


def unmeasured_in(backdoor: BackdoorGraph) -> Mask:
    """The variables that would be candidates if they could be measured."""
    query = backdoor.query
    unmeasured = backdoor.kept & ~backdoor.usable & ~backdoor.forbidden
    unmeasured[query.outcomes] = unmeasured[query.selection] = False
    unmeasured[len(query.graph.nodes) :] = False
    return unmeasured


def advise_measuring(measure: Names | None) -> str:
    # A front door or an instrument may still identify the effect, so this speaks of adjustment alone.
    if measure:
        return f"Measuring {in_full(measure)} would give a valid set."
    return "Measuring more of the graph's variables would not give a valid set."
