"""What older pickles need: they name modules that have moved, and those of 0.1.0 hold bare fields."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from ..core.answers.result import AdjustmentResult
from ..core.query.costs import Costs
from ..core.query.query import Query
from ..core.questions.checks import AdjustmentCheck
from ..estimation.estimates import PolicyValue
from ..files.prices.price_list import PriceList
from ..graph.causal_graph import CausalGraph
from ..graph.marks import Marks
from ..graph.sweeps import Ints, as_ints
from ..study.planned import StudyPlan
from .definitions import make_graph

_PACKAGE = "optadj_plugin"

# For each old module, where its names are now. They are looked up on demand, as some import a host.
_MOVED = {
    "core.checks": {"AdjustmentCheck": "core.questions.checks"},
    "core.costs": {"Costs": "core.query.costs"},
    "core.paths": {"Path": "core.separation.paths"},
    "core.query": {"Query": "core.query.query"},
    "core.result": {"AdjustmentResult": "core.answers.result"},
    "core.graph": {"_restore": "stored.legacy", "Marks": "graph.marks"},
    "files.prices": {"PriceList": "files.prices.price_list"},
    "study.plan": {"PlannedSet": "study.planned"},
    "study.policy": {"PolicyValue": "estimation.estimates"},
    "strategies.dowhy": {"OptimalBackdoorIdentifier": "strategies.dowhy.identifier"},
    "strategies.dowhy_estimand": {"OptimalEstimand": "strategies.dowhy.estimand"},
    "strategies.dowhy.modifiers": dict.fromkeys(
        ["set_effect_modifiers", "conditional_effects"], "stored.pinned"
    ),
    "strategies.dowhy.propensity": dict.fromkeys(
        ["fit_without_scores", "estimate_by_own_scores"], "stored.pinned"
    ),
    "strategies.pgmpy": {"OptimalAdjustment": "strategies.pgmpy.identification"},
}
_STILL_THERE = ("core.query", "study.plan", "files.prices", "strategies.dowhy", "strategies.pgmpy")


def open_older_releases() -> None:
    for old, homes in _MOVED.items():
        name = f"{_PACKAGE}.{old}"
        module = (
            import_module(name) if old in _STILL_THERE else sys.modules.setdefault(name, ModuleType(name))
        )
        vars(module)["__getattr__"] = _forwarding(homes)
    # Only an old pickle sets state. Passing it through the constructor gives the newer fields their defaults.
    cls: Any
    for cls in (Marks, Costs, Query, AdjustmentResult, AdjustmentCheck, StudyPlan, PolicyValue):
        cls.__setstate__ = lambda self, state: self.__dict__.update(vars(type(self)(**state)))
    cls = PriceList
    cls.__setstate__ = lambda self, state: self.__dict__.update({**vars(PriceList()), **state})


def _forwarding(homes: dict[str, str]) -> Callable[[str], Any]:
    def __getattr__(name: str) -> Any:
        if name not in homes:
            raise AttributeError(name)
        return getattr(import_module(f"{_PACKAGE}.{homes[name]}"), name)

    return __getattr__


def _restore(
    nodes: tuple[Any, ...],
    size: int,
    tails: Ints,
    heads: Ints,
    undirected: list[tuple[int, int]],
    marks: Marks,
) -> CausalGraph:
    """The arcs include two for each bidirected edge, and one direction of each undirected edge."""
    loose = set(undirected)
    is_helper = tails >= len(nodes)
    arcs = zip(tails[~is_helper].tolist(), heads[~is_helper].tolist(), strict=True)
    certain = [arc for arc in arcs if (min(arc), max(arc)) not in loose]
    return make_graph(
        nodes,
        marks.as_dict(),
        tails=as_ints(tail for tail, _ in certain),
        heads=as_ints(head for _, head in certain),
        bidirected=[tuple(pair) for pair in heads[is_helper].reshape(size - len(nodes), 2).tolist()],
        undirected=undirected,
    )
