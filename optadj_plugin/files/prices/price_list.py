"""Price lists in CSV, TSV, JSON and xlsx, and the matching of their names to a graph's."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable
from typing import Any

from ...core.costs import Cost
from ...errors import CostError, OptadjError
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, folded, quoted, suggestion
from ..tables import Row, is_workbook, text_rows, workbook_sheets
from ..text import decode, read_bytes
from .json_prices import json_entries
from .table import Entry, has_header, read_table


class PriceList(dict[Hashable, Cost]):
    """Costs from a file. Its names match a graph's also where case or Unicode form differ."""

    def __init__(self, entries: Iterable[Entry] = (), titles: Iterable[Row] = (), source: str = "") -> None:
        super().__init__()
        self._places: dict[Hashable, str] = {}
        self._titles, self._source = list(titles), source
        for place, name, cost in entries:
            self._places.setdefault(name, place)
            if self.setdefault(name, cost) != cost:
                raise CostError(
                    f"{place}: {brief(name)} has two prices: {cost} here and {self[name]} at "
                    f"{self._places[name]}. Keep one."
                )

    def definition(self) -> dict[str, Any]:
        entries = [(self._place(name), name, cost) for name, cost in self.items()]
        return {"entries": entries, "titles": [tuple(row) for row in self._titles], "source": self._source}

    @classmethod
    def from_definition(cls, entries: Iterable[Any], titles: Iterable[Any], source: str) -> PriceList:
        return cls(entries, [Row(*row) for row in titles], source)

    def copy(self) -> PriceList:
        return self.from_definition(**self.definition())

    def matched_to(self, graph: CausalGraph) -> dict[Hashable, Cost]:
        """The costs under the graph's own names."""
        alike: defaultdict[str, list[Hashable]] = defaultdict(list)
        if self._titles or any(name not in graph.index for name in self):
            for node in graph.index:
                alike[folded(node)].append(node)
        for row in self._titles:
            if folded(row.cells[0]) in alike:
                raise CostError(
                    f"{self._source}: {row.place}: the variable {brief(row.cells[0])} was taken for a "
                    "title or a total. Move it among the other rows, with its price."
                )
        costs: dict[Hashable, Cost] = {}
        spelled: dict[Hashable, Hashable] = {}
        for name, cost in self.items():
            matches = [name] if name in graph.index else alike[folded(name)]
            matches = list(dict.fromkeys(graph.nodes[graph.index[match]] for match in matches))
            if not matches:
                problem = f"is not a variable of the graph. {suggestion(name, graph.nodes)}"
            elif len(matches) > 1:
                problem = f"is ambiguous: it could be {quoted(matches)}. Spell it as the graph does."
            elif costs.setdefault(matches[0], cost) != cost:
                other = spelled[matches[0]]
                problem = f"and {brief(other)} ({self._place(other)}) give two prices for one variable."
            else:
                spelled[matches[0]] = name
                continue
            raise CostError(f"{self._source}: {self._place(name)}: {brief(name)} {problem}")
        return costs

    def _place(self, name: Hashable) -> str:
        return self._places.get(name, "an added entry")


def read_costs(path: str | os.PathLike[str], *, encoding: str | None = None) -> dict[Hashable, Cost]:
    """Read a price list.

    Parameters
    ----------
    path : str or path
        A CSV, TSV, JSON or xlsx file with a name and a price for each variable.
    encoding : str, optional
        The code page of a file that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    dict
        From name to cost. Passed as ``costs``, its names match the graph's in any case or Unicode form.

    Raises
    ------
    CostError
        With the line and the cause, if the file is unreadable or ambiguous.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Variable;Price\\nAge;0\\nBlood test;12,50 EUR\\n")
    ...     read_costs(path)
    {'Age': 0, 'Blood test': 12.5}
    """
    return _read(path, encoding, ())


def read_prices_for(
    graph: CausalGraph, path: str | os.PathLike[str], encoding: str | None = None
) -> PriceList:
    """Like `read_costs`, with the graph's names to tell the code page by."""
    return _read(
        path,
        encoding,
        {folded(name) for name in (*graph.nodes, *graph.labels.values()) if not str(name).isascii()},
    )


def _read(path: str | os.PathLike[str], encoding: str | None, names: Container[str]) -> PriceList:
    if not isinstance(path, (str, os.PathLike)):
        raise CostError(f"Expected the path of a price list, not {type(path).__name__}.")
    source = os.fspath(path)
    try:
        content = read_bytes(path)
        if is_workbook(content):
            return PriceList(*read_table(_price_sheet(content), dot_is_usual=True), source)
        text = decode(content, encoding, names)
        if source.lower().endswith(".json") or text.lstrip().startswith(("{", "[{", "[[", "[\n")):
            return PriceList(json_entries(text), (), source)
        delimiter, rows = text_rows(text)
        return PriceList(*read_table(list(rows), dot_is_usual=delimiter != ";"), source)
    except OptadjError as error:
        raise CostError(f"{source}: {error}") from None


def _price_sheet(content: bytes) -> list[Row]:
    sheets = workbook_sheets(content)
    tables = [title for title, rows in sheets.items() if has_header(rows)]
    # Beside an edge list with weights, the prices are in the sheet that calls them so.
    tables = [title for title in tables if has_header(sheets[title], surely=True)] or tables
    tables = tables or [title for title, rows in sheets.items() if any(len(row.cells) > 1 for row in rows)]
    if len(tables) > 1:
        raise CostError(f"More than one sheet could hold the prices: {quoted(tables)}. Keep one.")
    return sheets[tables[0]] if tables else []
