"""Price lists in CSV, TSV, JSON and xlsx, and the matching of their names to a graph's."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator
from typing import Any

from ...core.costs import Cost
from ...errors import CostError, OptadjError
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, folded, quoted, suggestion
from ..amounts import plain_number
from ..tables import Row, is_workbook, text_rows, workbook_sheets
from ..text import decode, read_bytes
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
            for node in graph.nodes:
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
    return _read(path, encoding, {folded(name) for name in graph.nodes if not str(name).isascii()})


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
            return PriceList(_json_entries(text), (), source)
        delimiter, rows = text_rows(text)
        return PriceList(*read_table(list(rows), dot_is_usual=delimiter != ";"), source)
    except OptadjError as error:
        raise CostError(f"{source}: {error}") from None


def _price_sheet(content: bytes) -> list[Row]:
    sheets = workbook_sheets(content)
    tables = [title for title, rows in sheets.items() if has_header(rows)]
    tables = tables or [title for title, rows in sheets.items() if any(len(row.cells) > 1 for row in rows)]
    if len(tables) > 1:
        raise CostError(f"More than one sheet could hold the prices: {quoted(tables)}. Keep one.")
    return sheets[tables[0]] if tables else []


class _Object(list[tuple[str, Any]]):
    """A JSON object with its repeated keys kept."""


class _Number(str):
    """A JSON number as it was written."""


def _json_entries(text: str) -> list[Entry]:
    try:
        value = json.loads(
            text, object_pairs_hook=_Object, parse_float=_Number, parse_int=_Number, parse_constant=_Number
        )
    except json.JSONDecodeError as error:
        raise CostError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise CostError("The JSON is nested too deeply.") from None
    rows = [Row("", ["variable", "cost"])]
    offset, line = 0, 1
    for number, (name, price) in enumerate(_json_pairs(value), 1):
        # The parser keeps no positions. Looking for each name in turn finds them, unless one is escaped.
        found = text.find(f'"{name}"', offset, offset + 10_000)
        if found >= 0:
            offset, line = found + 1, line + text.count("\n", offset, found)
        place = f"line {line}" if found >= 0 else f"entry {number}"
        if not isinstance(name, str) or not isinstance(price, str):
            raise CostError(f"{place}: expected a name and a number, not {brief(name)} and {brief(price)}.")
        if isinstance(price, _Number):
            plain_number(price, f"{place}: the price of {brief(name)}")
            # An exponent shows that the dot is no thousands separator.
            price += "e0" if "." in price and "e" not in price.lower() else ""
        rows.append(Row(place, [name.strip(), str(price)]))
    return read_table(rows, dot_is_usual=True)[0]


def _json_pairs(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, _Object):
        inner = [item for key, item in value if key.lower() in ("costs", "prices") and isinstance(item, list)]
        value = inner[0] if len(inner) == 1 else value
    if not isinstance(value, list):
        raise CostError('Expected an object such as {"Age": 1}, or a list of records.')
    for item in value:
        if isinstance(item, _Object):
            yield _field(item, "variable", "name", "node"), _field(item, "cost", "price")
        elif isinstance(item, (list, tuple)) and len(item) == 2:
            yield item[0], _field(item[1], "cost", "price") if isinstance(item[1], _Object) else item[1]
        else:
            raise CostError(f"Expected a name with its price, not {brief(item)}.")


def _field(record: _Object, *keys: str) -> Any:
    for wanted in keys:
        values = [value for key, value in record if key.strip().lower() == wanted]
        if len(values) > 1:
            raise CostError(f"The record {brief(record)} gives {wanted!r} twice.")
        if values:
            return values[0]
    raise CostError(f"The record {brief(dict(record))} has no {keys[0]!r}.")
