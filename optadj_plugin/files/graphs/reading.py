"""From a path or from text to a checked graph."""

from __future__ import annotations

import os
import re
from pathlib import PurePath

from ...core.query.costs import checked_cost
from ...errors import GraphError, OptadjError, listening, warn
from ...graph.builder import GraphBuilder
from ...graph.causal_graph import CausalGraph
from ...graph.doubts import list_doubts_about_names
from ...graph.names import brief
from ...messages import compose, message_of
from .. import limits
from ..tables import is_workbook, workbook_sheets
from ..text import decode, read_bytes, tidy
from .builder import FileBuilder
from .formats import MatrixOptions, parse_text, parse_workbook
from .picking import Pick


def read_graph(
    source: str | os.PathLike[str],
    encoding: str | None = None,
    matrix: MatrixOptions = MatrixOptions(),  # noqa: B008
    kind: str | None = None,
    pick: Pick = None,
) -> CausalGraph:
    is_text = isinstance(source, str) and _is_graph_text(source)
    try:
        with listening() as heard:
            if is_text:
                builder = _from_text(str(source), matrix, pick)
            else:
                builder = _from_file(source, encoding, matrix, pick)
            graph = builder.build(kind=kind)
            _check(graph)
    except OptadjError as error:
        raise GraphError(
            message_of(error) if is_text else f"{os.fspath(source)}: " + message_of(error)
        ) from None
    return graph.marked(notes=tuple(dict.fromkeys([*graph.marks.notes, *heard])))


def _is_graph_text(source: str) -> bool:
    if "\n" in source or not source.strip():
        return True
    if os.path.exists(source):
        return False
    # A missing "my study, v2.csv" is a path, not an edge between two variables.
    has_suffix = re.search(r"\.[A-Za-z]{2,9}\Z", source[-10:])
    return bool(re.search(r"[{\[<>]| ~" if has_suffix else r"[{\[<>,;\t\r→]|--|\w ?~", source))


def _from_text(text: str, matrix: MatrixOptions, pick: Pick) -> GraphBuilder:
    if len(text) > limits.MAX_BYTES:
        raise GraphError(f"The text is larger than the limit of {limits.MAX_BYTES // 2**20} MiB.")
    return _as_picked(parse_text(tidy(text), "", matrix, pick), pick)


def _from_file(
    path: str | os.PathLike[str], encoding: str | None, matrix: MatrixOptions, pick: Pick
) -> GraphBuilder:
    content = read_bytes(path)
    if is_workbook(content):
        return parse_workbook(workbook_sheets(content), matrix, pick)
    suffix = PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
    return _as_picked(parse_text(decode(content, encoding), suffix, matrix, pick), pick)


def _as_picked(builder: GraphBuilder, pick: Pick) -> GraphBuilder:
    if pick not in (None, 1, "1") and not (isinstance(builder, FileBuilder) and builder.picked):
        raise GraphError(
            compose("`pick={pick}` chooses among several graphs, but there is only one.", pick=brief(pick))
        )
    return builder


def _check(graph: CausalGraph) -> None:
    if not graph.nodes:
        raise GraphError("The graph is empty.")
    for name, cost in graph.marks.costs.items():
        checked_cost(cost, f"The cost of {brief(name)}")
    for doubt in list_doubts_about_names(graph):
        warn(doubt)
