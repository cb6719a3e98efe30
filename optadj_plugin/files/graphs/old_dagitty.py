"""dagitty's text before version 2: a line for each variable, an empty line, and each variable's children."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from urllib.parse import unquote

from ...errors import GraphError
from ...graph.ends import BIDIRECTED, FORWARD
from ...graph.names import brief
from .builder import FileBuilder

_STATUS = {"E": "exposure", "O": "outcome", "A": "adjusted", "U": "latent"}
_VARIABLE = re.compile(r"(\S.{0,500}?) ([EOAU]{1,4}|\d+)(?: @(\S+))?")
_WITHOUT_STATUS = re.compile(r"([^\s,;]+)()(?: @(\S+))?")
_POSITION = re.compile(r"(?m)^\S+ +([EOAU]{1,4}|\d+) +@-?[\d.]+,-?[\d.]+ *$")


def is_old_dagitty(text: str) -> bool:
    if _POSITION.search(text[:10_000]):
        return True
    variables, rest = _sections(text)
    if not rest or not all(matches := [_variable(line) for _, line in variables]):
        return False
    # Without positions, the first part could also be a list of edges.
    names, statuses = ({match[group] for match in matches if match} for group in (1, 2))
    if len(names) < len(variables) or "#" in names:
        return False
    is_declared = all(names.issuperset(line.split()) for _, line in rest)
    if "" in statuses:
        return is_declared and not statuses.isdisjoint("EO")
    return {"E", "O"} <= statuses or is_declared


def _variable(line: str) -> re.Match[str] | None:
    return _VARIABLE.fullmatch(line) or _WITHOUT_STATUS.fullmatch(line)


def parse_old_dagitty(text: str) -> FileBuilder:
    builder = FileBuilder("old dagitty text", y_down=True)
    (variables, rest) = _sections(text)
    for number, line in variables:
        if not (match := _variable(line)):
            raise GraphError(
                f"line {number}: expected a variable and its status, such as 'A E @0,1', found {brief(line)}."
            )
        marks = {_STATUS[letter]: True for letter in match[2] if letter in _STATUS}
        builder.add_node(unquote(match[1]), {**marks, "pos": match[3]})
    if not rest:
        raise GraphError("The old dagitty text lists no edges after an empty line. Is it cut short?")
    arcs = dict.fromkeys(_arcs(builder, rest))
    for tail, head in arcs:
        builder.add_edge(tail, BIDIRECTED if (head, tail) in arcs else FORWARD, head)
    return builder


def _sections(text: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The numbered lines before the first empty one, and those after."""
    gap = re.search(r"\S[^\S\n]*\n[^\S\n]*\n", text[:1_000_000])
    if not gap:
        return [], []
    lines = [
        (number, " ".join(line.split())) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    last = text.count("\n", 0, gap.start()) + 1
    return [each for each in lines if each[0] <= last], [each for each in lines if each[0] > last]


def _arcs(builder: FileBuilder, lines: list[tuple[int, str]]) -> Iterator[tuple[object, object]]:
    names = list(builder.index)
    words = [word for _, line in lines for word in line.split()]
    builder.expect_edges(len(words) - len(lines))
    if set(words) <= {"0", "1"} and math.isqrt(len(words)) ** 2 == len(words) == len(names) ** 2:
        yield from (
            (names[at // len(names)], names[at % len(names)]) for at, word in enumerate(words) if word == "1"
        )
        return
    for number, line in lines:
        found = []
        partial = list[str]()
        for word in line.split():
            # "@x,y" bends an edge. A name may have spaces, so words are joined until they make one.
            if not word.startswith("@") and len(partial) < 20:
                partial.append(word)
                if (name := unquote(" ".join(partial))) in builder.index:
                    found.append(name)
                    partial.clear()
        if partial:
            raise GraphError(
                f"line {number}: {brief(partial[0])} is not among the variables above the empty line."
            )
        yield from ((found[0], child) for child in found[1:])
