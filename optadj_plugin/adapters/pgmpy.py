"""pgmpy's graphs. A PDAG and an ADMG store a symmetric edge as two arcs, so neither is read as a digraph."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pgmpy.base import ADMG, DAG, PDAG

from ..core.attributes import read_marks
from ..core.graph import CausalGraph, GraphBuilder, Marks
from ..errors import GraphError
from .networkx import from_networkx, node_attributes

SUPPORTED = (DAG, ADMG, PDAG)


def require_supported(model: Any) -> None:
    if not isinstance(model, SUPPORTED):
        raise GraphError(
            f"A {type(model).__name__} is not supported here. "
            "Give a pgmpy DAG, Bayesian network, ADMG or PDAG."
        )


def from_pgmpy(model: Any) -> CausalGraph:
    require_supported(model)

    def with_roles(marks: Marks) -> Marks:
        return replace(
            marks,
            treatment=tuple(model.get_role("exposures")) or marks.treatment,
            outcome=tuple(model.get_role("outcomes")) or marks.outcome,
            latent=tuple(dict.fromkeys([*marks.latent, *model.get_role("latents")])),
        )

    if isinstance(model, DAG):
        return from_networkx(model, with_roles)
    builder = GraphBuilder(model)
    for tail, head, attributes in model.edges(data=True):
        if isinstance(model, ADMG):
            arrow = "<->" if attributes.get("type") == "bidirected" else "->"
        else:
            arrow = "--" if model.has_edge(head, tail) else "->"
        builder.add_edge(tail, arrow, head)
    return builder.build(with_roles(read_marks(list(model), node_attributes(model))))
