"""From the words of a command line to a graph, names and options."""

from __future__ import annotations

import os
import unicodedata
from argparse import Namespace
from collections.abc import Hashable, Sequence
from typing import Any

from ..adapters import load_graph
from ..dataset.declarations import Declared
from ..errors import OptadjError
from ..extras import require
from ..files.amounts import plain_number
from ..files.prices.price_list import read_prices_for
from ..files.text import StandardInput
from ..graph.attributes import as_number
from ..graph.causal_graph import CausalGraph
from ..graph.transformations import with_uncertain_edges
from ..options import OPTIONS, allowing_cycles_for
from .wording import flag


def source(word: str, arguments: Namespace) -> str | os.PathLike[str]:
    if word != "-":
        return word
    if vars(arguments).setdefault("input_is_read", False):
        raise OptadjError("Only one file can come from standard input.")
    arguments.input_is_read = True
    return StandardInput()


def graph_of(word: str, arguments: Namespace) -> CausalGraph:
    names = None if arguments.names is None else [name.strip() for name in arguments.names.split(",")]
    with allowing_cycles_for(vars(arguments)):
        graph = load_graph(
            source(word, arguments),
            encoding=arguments.encoding,
            names=names,
            rows=arguments.rows,
            kind=arguments.kind,
            pick=arguments.pick,
            feedback=arguments.feedback,
        )
    if pairs := getattr(arguments, "uncertain", None):
        # This comes first, since the graph may have a cycle until then.
        ids: dict[Hashable, Hashable] = {
            label: name for name, label in graph.labels.items() if label not in graph.index
        }
        ends = [[ids.get(name, name) for name in names_in([graph], pair)] for pair in pairs]
        graph = with_uncertain_edges(graph, ends)
    groups: dict[Hashable, list[str]] = {}
    for node, columns in arguments.groups or ():
        members = groups.setdefault(names_in([graph], [node])[0], [])
        members += [name.strip() for name in columns.split(",") if name.strip()]
    return load_graph(graph, groups=groups) if groups else graph


def query_of(graphs: Sequence[CausalGraph], arguments: Namespace) -> dict[str, Any]:
    """The treatment, the outcome, and each shared option that was given."""
    query: dict[str, Any] = {
        role: names_in(graphs, getattr(arguments, role)) or None for role in ("treatment", "outcome")
    }
    for name, option in OPTIONS.items():
        value = getattr(arguments, name, None)
        if value is None or option.kind == "edges":  # `graph_of` has put the edges into the graph.
            continue
        if option.kind == "names":
            value = names_in(graphs, value)
        elif option.kind == "prices":
            value = read_prices_for(graphs[0], source(value, arguments), arguments.encoding)
        elif option.kind == "amount":
            value = plain_number(value, flag(name))
        elif option.kind == "fees":
            value = {
                fee: (plain_number(cost, f"The fee {fee!r}"), names_in(graphs, [covered]))
                for fee, cost, covered in value
            }
        query[name] = value
    return query


def data_of(word: str, graph: CausalGraph, arguments: Namespace) -> Any:
    require("pandas", "sklearn")
    from ..dataset.loading import read_file

    return read_file(
        source(word, arguments),
        graph,
        Declared(
            tuple(names_in([graph], arguments.categorical)),
            cluster=arguments.cluster,
            weights=arguments.weights,
        ),
        arguments.encoding,
        takes_encoding=True,
    )


def estimand_of(graph: CausalGraph, arguments: Namespace) -> dict[str, Any]:
    """The options that estimates and plans share."""
    return {
        "contrast": arguments.contrast and tuple(map(as_number, arguments.contrast)),
        "categorical": names_in([graph], arguments.categorical),
        "continuous": names_in([graph], arguments.continuous),
        "event": as_number(arguments.event),
        "missing": arguments.missing,
        "cluster": arguments.cluster,
        "weights": arguments.weights,
        "scale": arguments.scale,
        "confidence": arguments.confidence,
        "random_state": arguments.seed,
    }


def names_in(graphs: Sequence[CausalGraph], words: Sequence[str] | None) -> list[Hashable]:
    """Words as names. A comma separates names, unless the word is a name as it stands."""
    if not words:
        return []
    known = {
        str(name): name for graph in graphs for name in (*graph.labels.values(), *graph.groups, *graph.nodes)
    }

    def as_in_graph(name: str) -> Hashable:
        # A file from macOS may hold decomposed accents, which nobody can type.
        spellings = (name, *(unicodedata.normalize(form, name.strip()) for form in ("NFC", "NFD")))
        return next((known[spelling] for spelling in spellings if spelling in known), name)

    parts = [part for word in words for part in ([word] if word in known else word.split(","))]
    return [as_in_graph(part) for part in parts if part.strip()]
