"""Finding the graphs that a script, a notebook or a Markdown page holds. Nothing is ever run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...errors import GraphError

SUFFIXES = (".r", ".py", ".jl", ".rmd", ".qmd", ".md", ".markdown")

_SIGNS = re.compile(
    r"(?m)^[^\S\n]*(?:(?:library|require)\(|import [\w.]+(?: as \w+)?$|from [\w.]+ import |```)"
    r"|\b(?:dagitty|dagify|grViz|model2network)\s{0,9}\("
    r"""|^[^\S\n]*[\w.]+ ?(?:<-|=) ?[rR]?["']{1,3}(?:[^\S\n]*$|[^"'\n]{0,200}[~{\[])"""
)
_FENCE = re.compile(r"(?ms)^[^\S\n]*```+([^\n`]*)\n(.*?)(?:^[^\S\n]*```|\Z)")
_STRING = "|".join(
    rf"{quote}(?:[^\\{quote[0]}]|\\.|{quote[0]}(?!{quote[1:]}))*{quote}" for quote in ('"""', "'''")
)
_TOKEN = re.compile(
    rf"""\#[^\n]*|(?P<string>{_STRING}|"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*')"""
    r"""|(?P<dagify>\bdagify\s*\()|(?P<bracket>[()])|(?P<unclosed>["'])""",
    re.DOTALL,
)
_CHANGES = re.compile(
    r"\b(?:latents|exposures|outcomes|adjustedNodes)\s*\([^()\n]*\)\s*<-"
    r"|\b(?:setVariableStatus|adjust_for|control_for|add_edges?(?:_from)?|remove_(?:edge|node)s?|set\.arc|drop\.arc)\s*\("
)
_ESCAPES = {"n": "\n", "t": "\t", "\n": "", '"': '"', "'": "'", "\\": "\\"}


class Literal(NamedTuple):
    place: str
    text: str
    is_dagify: bool = False


def is_script(text: str) -> bool:
    return bool(_SIGNS.search(text[:200_000]))


def notebook_cells(notebook: Any) -> Iterator[tuple[str, str]]:
    """The (place, text) of each cell of a Jupyter notebook that may hold a graph."""
    for number, cell in enumerate(notebook["cells"], 1):
        source = cell.get("source", "") if isinstance(cell, dict) else ""
        text = "".join(map(str, source)) if isinstance(source, list) else str(source)
        if text and (cell.get("cell_type") == "code" or "```" in text):
            yield f"cell {number}, ", text


def only_graph(parts: list[tuple[str, str]], is_graph: Callable[[str], bool]) -> Literal:
    found: dict[str, Literal] = {}
    for prefix, text in parts:
        for literal in _literals(prefix, text, is_graph):
            found.setdefault(" ".join(literal.text.split()), literal)
    if not found:
        raise GraphError(
            "Found no graph in this script or page. It is read as text, so the graph must be written out in "
            "it: as dagitty, DOT, GML, Mermaid or lavaan text, a model string, or a call of dagify."
        )
    if len(found) > 1:
        places = "; ".join(literal.place for literal in list(found.values())[:20])
        raise GraphError(f"There are {len(found)} graphs here, at {places}. Copy one to a file of its own.")
    return next(iter(found.values()))


def later_change(parts: list[tuple[str, str]]) -> str | None:
    """A warning about the first line of code that may change the graph."""
    for prefix, text in parts:
        if change := _CHANGES.search(re.sub(r"#[^\n]*", "", text)):
            line = change.string.count("\n", 0, change.start()) + 1
            return f"{prefix}line {line}: {change[0]!r} may change the graph, but no code is run."
    return None


def _literals(prefix: str, text: str, is_graph: Callable[[str], bool]) -> Iterator[Literal]:
    line = 1
    counted = 0
    for start, content, is_dagify in _candidates(text, is_graph):
        line = line + text.count("\n", counted, start)
        counted = max(start, counted)
        yield Literal(f"{prefix}line {line}", content, is_dagify)


def _candidates(text: str, is_graph: Callable[[str], bool]) -> Iterator[tuple[int, str, bool]]:
    # Prose has apostrophes that open no string, so of a page only the fenced blocks are read.
    blocks = [(block.start(2), block[2]) for block in _FENCE.finditer(text)] or [(0, text)]
    for offset, code in blocks:
        if offset and is_graph(bare := re.sub(r"(?m)^(?://|%%|#)\|.*", "", code)):
            yield offset, bare, False
        else:
            yield from (
                (offset + at, content, is_dagify) for at, content, is_dagify in _in_code(code, is_graph)
            )


def _in_code(code: str, is_graph: Callable[[str], bool]) -> Iterator[tuple[int, str, bool]]:
    opened = 0
    depth = 0
    for token in _TOKEN.finditer(code):
        if token["unclosed"]:
            if code.find(token[0], token.end()) < 0:
                continue
            break
        if token["dagify"] and not depth:
            opened = token.end()
            depth = 1
        elif depth:
            depth += token[0].endswith("(") - (token[0] == ")") if token["bracket"] or token["dagify"] else 0
            if not depth:
                yield opened, code[opened : token.start()], True
        elif string := token["string"]:
            before = code[max(token.start() - 20, 0) : token.start()]
            quotes = 3 if string[:3] in ('"""', "'''") else 1
            content = string[quotes:-quotes]
            if not re.search(r"\b[rR]\Z", before):
                content = re.sub(r"(?s)\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), content)
            if is_graph(content) or (re.search(r"\bdagitty\s*\(\s*\Z", before) and content):
                if re.search(r"\b(?:[fF]|(?:paste0?|sprintf|glue)\s*\(\s*)\Z", before) or re.match(
                    r"\s*(?:[+%]\s|\.format)", code[token.end() : token.end() + 20]
                ):
                    raise GraphError(
                        "The script builds its graph from parts, and scripts are not run. Save the graph's "
                        "text to a file."
                    )
                yield token.start(), content, False
    if depth:
        raise GraphError("The call of dagify is never closed.")
