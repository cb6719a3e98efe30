"""Price lists in CSV, TSV, JSON and xlsx, and the matching of their names to a graph's."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable
from functools import cached_property
from typing import Any

from ...core.query.costs import Cost
from ...errors import CostError, OptadjError, listening
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, folded, quoted, suggestion
from ...messages import message_of
from ..tables import Row, is_workbook, text_rows, workbook_sheets
from ..text import decode, read_bytes
from .json_prices import json_entries
from .table import Entry, PriceTable, has_header, read_table


class PriceList(dict[Hashable, Cost]):
    """Costs from a file, with its fees beside them. Names match a graph's in any case or Unicode form."""

    def __init__(
        self,
        entries: Iterable[Entry] = (),
        titles: Iterable[Row] = (),
        source: str = "",
        notes: Iterable[str] = (),
        currency: str = "",
    ) -> None:
        super().__init__()
        self._places: dict[Hashable, str] = {}
        self._titles = list(titles)
        self._source = source
        self.notes = tuple(notes)
        self.currency = currency
        self._fees: list[Entry] = []
        for entry in entries:
            if entry.covers:
                self._fees.append(entry)
                continue
            place, name, cost, _ = entry
            self._places.setdefault(name, place)
            if self.setdefault(name, cost) != cost:
                raise CostError(
                    f"{place}: {brief(name)} has two prices: {cost} here and {self[name]} at "
                    f"{self._places[name]}. Keep one."
                )

    def definition(self) -> dict[str, Any]:
        entries = [*((self._place(name), name, cost) for name, cost in self.items()), *map(tuple, self._fees)]
        return {
            "entries": entries,
            "titles": [tuple(row) for row in self._titles],
            "source": self._source,
            "notes": self.notes,
            "currency": self.currency,
        }

    @classmethod
    def from_definition(
        cls,
        entries: Iterable[Any],
        titles: Iterable[Any],
        source: str,
        notes: Iterable[str],
        currency: str = "",
    ) -> PriceList:
        return cls(
            [Entry(*entry) for entry in entries], [Row(*row) for row in titles], source, notes, currency
        )

    def copy(self) -> PriceList:
        return self.from_definition(**self.definition())

    def matched_to(self, graph: CausalGraph) -> dict[Hashable, Cost]:
        """The costs under the graph's own names. A variable that only a fee names costs nothing more."""
        names = _Spellings(graph, self._source)
        for row in self._titles:
            if names.matches(row.cells[0]):
                raise CostError(
                    f"{self._source}: {row.place}: the variable {brief(row.cells[0])} was taken for a "
                    "title or a total. Move it among the other rows, with its price."
                )
        costs: dict[Hashable, Cost] = {}
        spelled: dict[Hashable, Hashable] = {}
        for name, cost in self.items():
            match = names.one(
                name, self._place(name), " If it is a fee, list its variables in a column 'covers'."
            )
            if costs.setdefault(match, cost) != cost:
                other = spelled[match]
                raise CostError(
                    f"{self._source}: {self._place(name)}: {brief(name)} and {brief(other)} "
                    f"({self._place(other)}) give two prices for one variable."
                )
            spelled[match] = name
        covered = (name for _, members in self.fees_for(graph).values() for name in members)
        variables = graph.names(graph.vertices(covered, "the fees"))
        return {name: 0 for name in variables if name not in graph.marks.costs} | costs

    def fees_for(self, graph: CausalGraph) -> dict[Hashable, tuple[Cost, list[Hashable]]]:
        names = _Spellings(graph, self._source)
        fees: dict[Hashable, tuple[Cost, list[Hashable]]] = {}
        for place, name, cost, covers in self._fees:
            if names.matches(name):
                raise CostError(
                    f"{self._source}: {place}: {brief(name)} is a variable of the graph, but its row covers "
                    "others, as a fee's does. Give the fee a row and a name of its own."
                )
            known, members = fees.setdefault(name, (cost, []))
            if known != cost:
                raise CostError(
                    f"{self._source}: {place}: the fee {brief(name)} has two prices: {known} and {cost}."
                )
            for cell in [covers] if isinstance(covers, str) else covers:
                members += [names.one(part, place) for part in names.split(cell)]
        return fees

    def _place(self, name: Hashable) -> str:
        return self._places.get(name, "an added entry")


class _Spellings:
    """Finds a graph's variables by the names that a file gives them."""

    def __init__(self, graph: CausalGraph, source: str) -> None:
        self._graph = graph
        self._source = source

    @cached_property
    def _alike(self) -> defaultdict[str, dict[Hashable, None]]:
        alike: defaultdict[str, dict[Hashable, None]] = defaultdict(dict)
        for name, vertex in self._graph.index.items():
            alike[folded(name)][self._graph.nodes[vertex]] = None
        for name in self._graph.groups:
            alike[folded(name)][name] = None
        return alike

    def matches(self, name: Hashable) -> list[Hashable]:
        graph = self._graph
        if name in graph.groups:
            return [name]
        return [graph.nodes[graph.index[name]]] if name in graph.index else list(self._alike[folded(name)])

    def one(self, name: Hashable, place: str, hint: str = "") -> Hashable:
        matches = self.matches(name)
        if len(matches) == 1:
            return matches[0]
        problem = (
            f"is ambiguous: it could be {quoted(matches)}. Spell it as the graph does."
            if matches
            else f"is not a variable of the graph. {suggestion(name, self._graph.nodes)}{hint}"
        )
        raise CostError(f"{self._source}: {place}: {brief(name)} {problem}")

    def split(self, cell: str) -> list[str]:
        """The names in a cell. A name may itself hold a comma or a space."""
        parts = (
            [cell] if self.matches(cell) else [part.strip() for part in re.split(r"[,;|+\n]| and | & ", cell)]
        )
        return [
            name
            for part in parts
            for name in (
                part.split() if not self.matches(part) and all(map(self.matches, part.split())) else [part]
            )
        ]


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
        From name to cost. Passed as ``costs``, its names match the graph's in any case or Unicode form,
        and the file's fees count too.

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
        with listening() as heard:
            entries, titles, currency = _entries(read_bytes(path), source, encoding, names)
        return PriceList(entries, titles, source, heard, currency)
    except OptadjError as error:
        raise CostError(f"{source}: " + message_of(error)) from None


def _entries(content: bytes, source: str, encoding: str | None, names: Container[str]) -> PriceTable:
    if is_workbook(content):
        return read_table(_price_sheet(content), dot_is_usual=True)
    text = decode(content, encoding, names)
    if source.lower().endswith(".json") or text.lstrip().startswith(("{", "[{", "[[", "[\n")):
        return json_entries(text)
    delimiter, rows = text_rows(text)
    return read_table(list(rows), dot_is_usual=delimiter != ";", has_commas=delimiter == ",")


def _price_sheet(content: bytes) -> list[Row]:
    sheets = workbook_sheets(content)
    tables = [title for title, rows in sheets.items() if has_header(rows)]
    # Beside an edge list with weights, the prices are in the sheet that calls them so.
    tables = [title for title in tables if has_header(sheets[title], surely=True)] or tables
    tables = tables or [title for title, rows in sheets.items() if any(len(row.cells) > 1 for row in rows)]
    if len(tables) > 1:
        raise CostError(f"More than one sheet could hold the prices: {quoted(tables)}. Keep one.")
    return sheets[tables[0]] if tables else []
