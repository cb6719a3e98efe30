"""``backdoor2`` and so on: the next cheapest sets, found only when a script asks for one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ....aliases import Names
from ....core.answers.result import AdjustmentResult, make_result, query_of
from ....core.criteria import min_variance
from ....core.questions.listing import cheapest_sets
from ....core.separation.backdoor import backdoor_graph
from ....errors import OptadjError


class Numbered(dict[str, Any]):
    """One of an estimand's dictionaries, which makes its entry for a numbered set on first use."""

    def __init__(self, entries: Mapping[str, Any], first: AdjustmentResult, entry: Callable[[Names], Any]):
        super().__init__(entries)
        self._first = first
        self._entry = entry

    def __missing__(self, key: Any) -> Any:
        numbered = re.fullmatch(r"backdoor([1-9]\d{0,3})", str(key))
        if not numbered:
            raise KeyError(key)
        found: dict[Names, None] = {}
        for variables in _in_order(self._first, int(numbered[1])):
            found[variables] = None
            if len(found) == int(numbered[1]):
                return self.setdefault(key, self._entry(variables))
        raise OptadjError(
            f"There is no {key}. With this plugin the numbered sets are the chosen one, the other minimal "
            f"sets by cost, and up to two wider ones, and only {len(found)} were found here."
        )

    def __contains__(self, key: object) -> bool:
        try:
            self[str(key)]
        except (KeyError, OptadjError):
            return False
        return True

    def get(self, key: str, default: Any = None, /) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def _in_order(first: AdjustmentResult, most: int) -> Iterator[Names]:
    yield first.variables
    query = query_of(first)
    listed, complete = cheapest_sets(query, "min_size" if first.criterion == "min_size" else "min_cost", most)
    yield from (result.variables for result in listed)
    if complete and not query.graph.uncertain_edges:
        # DoWhy numbers sets that are not minimal too, so a script may count on there being more.
        backdoor = backdoor_graph(query)
        for wider in (min_variance(backdoor).separator, backdoor.candidates):
            assert wider is not None
            yield make_result(backdoor, wider, "listed", False).variables
