"""Telling a path from graph text, and one graph format from another."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable
from pathlib import PurePath

from ...core.costs import checked_cost
from ...errors import GraphError, OptadjError, warn
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, folded
from .. import limits
from ..tables import is_workbook, text_rows, workbook_sheets
from ..text import decode, read_bytes, tidy
from .bif import parse_bif
from .dot import parse_dot
from .edge_list import parse_edge_list
from .gml import parse_gml
from .graphml import parse_graphml

Parser = Callable[[str], CausalGraph]


def _parse_table(text: str) -> CausalGraph:
    return parse_edge_list(text_rows(text)[1])


_COMMENT = re.compile(r"\s*(?://[^\n]*|#[^\n]*|/\*.*?\*/)", re.DOTALL)
_BY_OPENING: tuple[tuple[str, Parser], ...] = (
    (r"<\?xml|<graphml|<!--|<!doctype", parse_graphml),
    (r"(network|variable)\b[^{}\[\]<>\n]*\s*\{|probability\s*\(", parse_bif),
    (r"((creator|version)\s[^\n]*\n\s*){0,3}graph\s*\[(?!\s*\w+\s*=)", parse_gml),
    (r"(strict\s+)?(dag|pdag|mag|pag|digraph|graph)\b[^{},;\n]*\s*\{", parse_dot),
)
_BY_SUFFIX: dict[str, Parser] = {
    **dict.fromkeys([".csv", ".tsv"], _parse_table),
    **dict.fromkeys([".dot", ".gv", ".dagitty", ".dag"], parse_dot),
    ".gml": parse_gml,
    ".graphml": parse_graphml,
    ".bif": parse_bif,
}


def read_graph(source: str | os.PathLike[str], encoding: str | None) -> CausalGraph:
    if not isinstance(source, str) or not _is_graph_text(source):
        return read_graph_file(source, encoding)
    if len(source) > limits.MAX_BYTES:
        raise GraphError(f"The text is larger than the limit of {limits.MAX_BYTES // 2**20} MiB.")
    try:
        return _parse(tidy(source), "")
    except OptadjError as error:
        raise GraphError(str(error)) from None


def read_graph_file(path: str | os.PathLike[str], encoding: str | None) -> CausalGraph:
    try:
        content = read_bytes(path)
        if not is_workbook(content):
            return _parse(
                decode(content, encoding), PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
            )
        sheets = workbook_sheets(content)
        if len(sheets) != 1:
            raise GraphError(f"Expected one sheet with an edge list, found {len(sheets)}.")
        return _checked(parse_edge_list(*sheets.values()))
    except OptadjError as error:
        raise GraphError(f"{os.fspath(path)}: {error}") from None


def _is_graph_text(source: str) -> bool:
    if "\n" in source or not source.strip():
        return True
    if os.path.exists(source):
        return False
    # A missing "my study, v2.csv" is a path, not an edge between two variables.
    has_suffix = re.search(r"\.[A-Za-z]{2,9}\Z", source[-10:])
    return bool(re.search(r"[{\[<>]" if has_suffix else r"[{\[<>,;\t\r]|--", source))


def _parse(text: str, suffix: str) -> CausalGraph:
    start = 0
    while comment := _COMMENT.match(text, start):
        start = comment.end()
    opening = " ".join(filter(None, text[start:].lstrip()[:1000].split(" ")))
    for pattern, parser in _BY_OPENING:
        if re.match(pattern, opening, re.IGNORECASE):
            return _checked(parser(text))
    if suffix == ".json" or re.match(r'\{\s*"[^"]*"\s*:', opening):
        raise GraphError("JSON is not a supported graph format. Use dagitty, DOT, GML, GraphML, BIF or CSV.")
    has_arrows = re.search(r"->|<-|--|\{(?!\})", re.sub(r"(?m)^#.*", "", text[start:]))
    return _checked(_BY_SUFFIX.get(suffix, parse_dot if has_arrows else _parse_table)(text))


def _checked(graph: CausalGraph) -> CausalGraph:
    if not graph.nodes:
        raise GraphError("The graph is empty.")
    for name, cost in graph.marks.costs.items():
        checked_cost(cost, f"The cost of {brief(name)}")
    # One variable under two spellings would lose every path through it.
    spelling: dict[str, Hashable] = {}
    for name in graph.nodes:
        if (other := spelling.setdefault(folded(name), name)) is not name:
            warn(
                f"{brief(other)} and {brief(name)} are read as two variables, though they differ only in "
                "case, spacing or Unicode form. If they are one, spell it alike throughout."
            )
            break
    return graph
