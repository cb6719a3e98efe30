"""Node attributes: the vocabulary in which networkx graphs and graph files mark their variables."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any

from ..errors import GraphError
from .graph import CausalGraph, Marks
from .names import Names, brief

HELPER = "bidirected_edge"
"""The attribute of a node that only stands for a bidirected edge."""

_ROLES = {
    "treatment": "exposure",
    "outcome": "outcome",
    "required": "adjusted",
    "modifiers": "effectmodifier",
    "selection": "selection",
}
_TRUTH = {
    **dict.fromkeys(["yes", "true", "1", "1.0"], True),
    **dict.fromkeys(["no", "false", "0", "0.0"], False),
}


def read_marks(names: Collection[Hashable], attributes: Collection[Mapping[str, Any]]) -> Marks:
    """Collect roles, costs and positions from each name's attributes."""
    present = set().union(*filter(None, attributes))

    def column(key: str) -> dict[Hashable, Any]:
        if key not in present:
            return {}
        return {name: row[key] for name, row in zip(names, attributes, strict=True) if key in row}

    def flagged(key: str) -> Names:
        return tuple(name for name, value in column(key).items() if _truth(value))

    hidden = [name for name, value in column("latent").items() if _strict_truth(name, "latent", value)]
    hidden += [
        name for name, value in column("observed").items() if not _strict_truth(name, "observed", value)
    ]
    points = {name: _point(value) for name, value in column("pos").items()}
    return Marks(
        **{role: flagged(key) for role, key in _ROLES.items()},
        latent=tuple(dict.fromkeys(hidden)),
        costs=column("cost"),
        positions={name: point for name, point in points.items() if point},
    )


def _truth(value: Any) -> bool | None:
    # pydot leaves the quotes of DOT on its values.
    return _TRUTH.get(str(value).strip('" ').lower())


def _strict_truth(name: Hashable, key: str, value: Any) -> bool:
    truth = _truth(value)
    if truth is None:
        raise GraphError(f"{brief(name)} has {key}={brief(value)}. Use yes or no, or true or false.")
    return truth


def _point(value: Any) -> tuple[float, float] | None:
    """A position from a pair or from the text "x,y". It only guides pictures, so a bad one is no error."""
    try:
        x, y = map(float, value.strip('"!').split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if abs(x) + abs(y) < 1e100 and not math.isnan(x + y) else None


def to_networkx(graph: CausalGraph) -> Any:
    import networkx as nx

    if graph.pattern:
        first, second = graph.undirected_edges[0]
        raise GraphError(
            f"A DiGraph cannot hold undirected edges such as {first} -- {second}. "
            "Orient them, or pass this graph to optimal_adjustment_set as it is."
        )
    result = nx.DiGraph()
    result.add_nodes_from(graph.nodes)
    result.add_edges_from(graph.edges)
    for role, key in _ROLES.items():
        result.add_nodes_from(getattr(graph.marks, role), **{key: True})
    result.add_nodes_from(graph.latent, observed="no", latent=True)
    nx.set_node_attributes(result, dict(graph.marks.costs), "cost")
    nx.set_node_attributes(result, dict(graph.marks.positions), "pos")
    for first, second in graph.bidirected_edges:
        helper = f"U_{first}_{second}"
        while helper in result:
            helper += "_"
        result.add_node(helper, observed="no", latent=True, **{HELPER: True})
        result.add_edges_from([(helper, first), (helper, second)])
    return result
