"""A price for a group of variables, which is a fee over its members."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

from ...errors import CostError
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief
from .costs import as_cost_mapping, checked_cost
from .fees import fee_entries


def price_groups(
    graph: CausalGraph, costs: Any, default_cost: Any, fees: Any
) -> tuple[CausalGraph, Any, Any]:
    """The graph, the costs and the fees, with each group's price moved to the fees.

    A member of a priced group that has no price costs nothing more, unless there is a default cost.
    """
    prices: dict[Hashable, Any] = {**graph.marks.costs, **({} if costs is None else as_cost_mapping(costs))}
    priced = [name for name in graph.marks.groups if name in prices]
    if not priced:
        return graph, costs, fees
    fees = {name: rest for name, *rest in fee_entries(fees or {})}
    for name in priced:
        if name in fees:
            raise CostError(f"The group {brief(name)} has a price, and a fee has its name too. Keep one.")
        members = graph.marks.groups[name]
        price = checked_cost(prices.pop(name), f"The cost of {brief(name)}")
        if price == math.inf:
            prices |= dict.fromkeys(members, price)
            continue
        fees[name] = [price, members]
        if default_cost is None:
            prices = dict.fromkeys(members, 0) | prices
    return graph.marked(costs={}), prices, fees
