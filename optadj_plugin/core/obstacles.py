"""Why a query has no valid adjustment set, and what would give it one."""

from __future__ import annotations

import numpy as np

from ..errors import NoAdjustmentSetError
from ..graph.names import Names, listed
from ..graph.sweeps import members
from .backdoor import BackdoorGraph
from .network import cheapest_separator
from .paths import open_path
from .query import Query


def require_oriented(query: Query) -> None:
    """Refuse a query whose answer depends on the direction of an undirected edge at the treatment."""
    graph = query.graph
    if graph.pattern is None:
        return
    loose = graph.pattern.edges_to_orient(query.treatments.tolist(), set(query.outcomes.tolist()))
    if loose:
        edges = tuple((graph.nodes[treatment], graph.nodes[other]) for treatment, other in loose)
        raise NoAdjustmentSetError(
            f"No adjustment set for {query.effect} is valid in every DAG that this graph stands for. "
            f"Orient {listed([f'{first} -- {second}' for first, second in edges])}: "
            "a causal path may or may not start there.",
            undirected_edges=edges,
        )


def no_adjustment_set(backdoor: BackdoorGraph) -> NoAdjustmentSetError:
    query = backdoor.query
    path = open_path(backdoor, backdoor.required, avoiding=backdoor.usable)
    if path:
        reason = f"No variable that may be adjusted for blocks the non-causal path {path}."
    else:
        path = open_path(backdoor, backdoor.candidates)
        reason = (
            f"Only its colliders can block the non-causal path {path}, "
            "and every set that leaves it blocked leaves another path open."
        )
    if len(query.required):
        reason += f" The set must hold {listed(query.graph.names(query.required))}."
    measure = _fewest_to_measure(backdoor)
    remedy = (
        f"Measuring {listed(measure)} would identify the effect."
        if measure
        else "Measuring more of the graph's variables would not help."
    )
    message = f"No valid adjustment set exists for {query.effect}. {reason} {remedy}"
    return NoAdjustmentSetError(message, open_path=path, measure=measure)


def _fewest_to_measure(backdoor: BackdoorGraph) -> Names | None:
    query = backdoor.query
    unmeasured = backdoor.kept & ~backdoor.usable & ~backdoor.forbidden
    unmeasured[query.outcomes] = False
    unmeasured[len(query.graph.nodes) :] = False
    separator = cheapest_separator(backdoor, backdoor.candidates | unmeasured, unmeasured.astype(np.int64))
    return None if separator is None else query.graph.names(members(separator & unmeasured))
