"""A graph as dagitty text."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

from ...errors import GraphError, warn
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief
from ...messages import compose

_WORDS = {
    "treatment": "exposure",
    "outcome": "outcome",
    "required": "adjusted",
    "latent": "latent",
    "selection": "selected",
}
_KEYWORDS = {"node", "edge", "graph", "digraph", "subgraph", "strict", "dag", "pdag", "mag", "pag", "bb"}


def dagitty_text(graph: CausalGraph) -> str:
    marks = graph.marks
    for name in marks.groups:
        raise GraphError(
            f"dagitty text cannot hold a group such as {brief(name)}. "
            + compose("Write the graph as it was loaded without `groups=`.")
        )
    if len(set(map(str, graph.nodes))) < len(graph.nodes):
        raise GraphError("Two variables have the same name once it is written as text. Rename one.")
    for word in (word for word in ("node", "graph") if word in graph.index):
        warn(f"dagitty allows no variable named {word!r}. Rename it before you give dagitty this text.")
    roles = {word: set(getattr(marks, role)) for role, word in _WORDS.items()}
    values: dict[str, Mapping[Hashable, Any]] = {
        "effectmodifier": dict.fromkeys(marks.modifiers, "true"),
        "label": marks.labels,
        "cost": marks.costs,
        "prevalence": marks.prevalences,
        "sd": marks.sds,
        "pos": {name: f"{x:f},{0 - y:f}" for name, (x, y) in marks.positions.items()},
    }
    lines = []
    for name in graph.nodes:
        attributes = [word for word, names in roles.items() if name in names]
        attributes += [
            f"{key}={_quoted(by_name[name])}" for key, by_name in values.items() if name in by_name
        ]
        lines.append(_name(name) + (f" [{','.join(attributes)}]" if attributes else ""))
    for first, arrow, second in marks.drawn_edges or graph.all_edges:
        beta = (marks.coefficients if arrow == "->" else marks.covariances).get((first, second))
        suffix = "" if beta is None or arrow not in ("->", "<->") else f" [beta={_name(beta, r'-?[0-9.]+')}]"
        lines.append(f"{_name(first)} {arrow.replace('o', '@')} {_name(second)}{suffix}")
    return "\n".join([f"{'dag' if graph.kind == 'admg' else graph.kind} {{", *lines, "}\n"])


def _name(name: object, bare: str = r"[A-Za-z0-9_.]+") -> str:
    return (
        str(name) if re.fullmatch(bare, str(name)) and str(name).lower() not in _KEYWORDS else _quoted(name)
    )


def _quoted(value: object) -> str:
    if re.search(r'\\(?:["\n]|\Z)', text := str(value)):
        raise GraphError(f"{brief(value)} cannot be written as dagitty text, because of its backslash.")
    return '"' + text.replace('"', '\\"') + '"'
