"""A table with one edge a row: the cause, then the effect."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, islice

from ...errors import GraphError
from ...graph.causal_graph import CausalGraph
from ...graph.ends import FORWARD
from ...graph.names import brief, folded
from .. import limits
from ..tables import Row

_HEADERS = [
    pair.split("/")
    for pair in (
        "from/to source/target parent/child cause/effect tail/head src/dst source/destination "
        "start/end origin/destination node1/node2 von/nach ursache/wirkung"
    ).split()
]
_SYMMETRIC = {"<->", "<-", "--", "---", "o->", "o-o", "<-o", "<--", "bidirected", "undirected"}


def parse_edge_list(rows: Iterable[Row]) -> CausalGraph:
    rows = (row for row in rows if not _is_comment(row))
    top = list(islice(rows, 50))
    header = next(((at, columns) for at, row in enumerate(top) if (columns := _columns(row.cells))), None)
    # Rows above a header are its title, unless they are edges among variables that recur below.
    if header and {*chain(*(row.cells for row in top[: header[0]]))} & {
        *chain(*(filter(None, row.cells) for row in top[header[0] + 1 :]))
    }:
        raise GraphError(f"{top[header[0]].place}: this looks like a header, but there are edges above it.")
    if header:
        start, (cause, effect) = header[0] + 1, header[1]
    else:
        start, cause = 0, next((at for row in top[:1] for at, cell in enumerate(row.cells) if cell), 0)
        effect = cause + 1

    builder = limits.BoundedBuilder("edge list")
    for place, cells in chain(top[start:], rows):
        # networkx writes an edge without attributes as "A B {}".
        width = len(cells) - (cells[-1] == "{}")
        if width <= max(cause, effect) or not (cells[cause] and cells[effect]):
            raise GraphError(f"{place}: expected a cause and an effect, found {brief(' '.join(cells))}.")
        if not header and (width > effect + 1 or any(cells[:cause])):
            raise GraphError(
                f"{place}: expected two columns, found {width}: {brief(' '.join(cells))}. To have more, add "
                "a header with 'from' and 'to'."
            )
        if not _SYMMETRIC.isdisjoint(map(str.lower, cells)):
            raise GraphError(
                f"{place}: an edge list holds only cause -> effect. Use dagitty for other edges."
            )
        builder.expect_edges(1)
        # A doubled or no-break space in one cell must not make a second variable.
        builder.add_edge(" ".join(cells[cause].split()), FORWARD, " ".join(cells[effect].split()))
    return builder.build()


def _is_comment(row: Row) -> bool:
    return row.cells[0] == "#" or row.cells[0].startswith("# ")


def _columns(cells: Sequence[str]) -> tuple[int, int] | None:
    labels = [folded(cell) for cell in cells]
    for cause, effect in _HEADERS:
        if cause in labels and effect in labels:
            return labels.index(cause), labels.index(effect)
    return None
