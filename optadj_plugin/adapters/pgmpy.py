"""pgmpy's graphs. Only a DAG stores each edge as one arc, so the others are never read as digraphs."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from pgmpy import base

from ..errors import GraphError
from ..graph.builder import GraphBuilder
from ..graph.causal_graph import CausalGraph
from ..graph.ends import ARROWS, BIDIRECTED, FORWARD, UNDIRECTED, Ends
from ..graph.marks import Marks
from .networkx import from_networkx
from .versions import check_version

SUPPORTED = tuple(
    getattr(base, name) for name in ("DAG", "ADMG", "PDAG", "MAG", "AncestralBase") if hasattr(base, name)
)


def require_supported(model: Any) -> None:
    if not isinstance(model, SUPPORTED):
        raise GraphError(
            f"A {type(model).__name__} is not supported here. "
            "Give a pgmpy DAG, Bayesian network, ADMG, PDAG or MAG."
        )


def from_pgmpy(model: Any) -> CausalGraph:
    check_version("pgmpy")
    require_supported(model)

    def with_roles(marks: Marks) -> Marks:
        return replace(
            marks,
            treatment=tuple(model.get_role("exposures")) or marks.treatment,
            outcome=tuple(model.get_role("outcomes")) or marks.outcome,
            latent=tuple(dict.fromkeys([*marks.latent, *model.get_role("latents")])),
            format=f"pgmpy {type(model).__name__}",
        )

    if isinstance(model, base.DAG) and model.is_directed():
        return from_networkx(model, with_roles)
    builder = GraphBuilder("pgmpy")
    classes = {each.__name__ for each in type(model).__mro__}
    builder.kind = "mag" if "MAG" in classes else "pag" if "PAG" in classes else None
    builder.may_be_ancestral = "AncestralBase" in classes
    for name, attributes in model.nodes(data=True):
        builder.add_node(name, attributes)
    for first, neighbours in model.adjacency():
        for second, edge in neighbours.items():
            for attributes in edge.values() if model.is_multigraph() else [edge]:
                ends = _ends(model, first, second, attributes)
                builder.add_edge(first, ends, second, {"beta": attributes.get("beta")})
    return builder.build(with_roles)


def _ends(model: Any, first: Hashable, second: Hashable, attributes: dict[Any, Any]) -> Ends:
    """An edge's ends, in each way that pgmpy is known to store them. Any other way is an error."""
    marks = attributes.get("marks", attributes)
    if isinstance(marks, dict) and (ends := (marks.get(first), marks.get(second))) in ARROWS:
        return str(ends[0]), str(ends[1])
    if model.is_directed() and attributes.get("type") in ("directed", "bidirected"):
        return FORWARD if attributes["type"] == "directed" else BIDIRECTED
    if model.is_directed() and isinstance(model, base.PDAG):
        return UNDIRECTED if model.has_edge(second, first) else FORWARD
    raise GraphError(
        f"Cannot tell the kind of the edge between {first} and {second} in this {type(model).__name__}: "
        "it is not stored as the supported versions of pgmpy store it."
    )
