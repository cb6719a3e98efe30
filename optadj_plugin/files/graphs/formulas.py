"""What the formulas of lavaan and of ggdag's ``dagify`` share: R's sums, names and brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import GraphError
from ...graph.names import brief

TEXT = r""""[^"]*"|'[^']*'"""
NAME = re.compile(r"`([^`]+)`|((?:[^\W\d]|\.)[\w.]*)")
_PIECE = re.compile(rf"{TEXT}|`[^`]*`|#[^\n]*|[()\[\]{{}},+*]|\d[eE]\+|[^\"'`#()\[\]{{}},+*\d]+|.", re.DOTALL)


def split_outside_brackets(text: str, separator: str) -> Iterator[str]:
    """The trimmed parts of R code between separators, without comments."""
    depth = 0
    part = list[str]()
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == separator and not depth:
            yield "".join(part).strip()
            part = []
        elif piece[0] != "#":
            part.append(piece)
    yield "".join(part).strip()


def variables_in(term: str, place: str) -> list[str]:
    """The variables of a term: none in an intercept, several in a product such as ``a:z``."""
    if term in ("0", "1"):
        return []
    names = []
    for written in [term] if term.startswith("`") else term.split(":"):
        if not (name := NAME.fullmatch(written.strip())):
            raise GraphError(f"{place}: expected a variable, found {brief(written.strip())}.")
        names.append(name[1] or name[2])
    return names
