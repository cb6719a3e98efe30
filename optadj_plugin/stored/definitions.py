"""What defines each kind of value, and how the value is made from that again.

The keys of a definition are the stored format. A new key needs a default in ``make``; to rename or drop one,
raise `VERSION` and convert the older definitions in `restore`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from types import MappingProxyType
from typing import Any, NamedTuple

from ..core.answers.result import AdjustmentResult, AdjustmentSets, query_of
from ..core.answers.sequence import AdjustmentStage, SequentialAdjustment
from ..core.query.costs import Costs, Fee
from ..core.query.query import Query, Setting
from ..core.questions.assumptions import CriticalAssumptions
from ..core.questions.budget import AffordableSets
from ..core.questions.checks import AdjustmentCheck
from ..core.questions.designs import OtherDesign, OtherDesigns
from ..core.separation.paths import Path
from ..errors import NoAdjustmentSetError
from ..estimation.results.data_check import DataCheck, EdgeTest, Estimates
from ..estimation.results.estimates import EffectEstimate, PolicyValue
from ..files.prices.price_list import PriceList
from ..graph.causal_graph import CausalGraph, assemble
from ..graph.marks import Marks
from ..messages import Mention, Message, message_of
from ..planning.results import PlannedSet, StudyPlan

VERSION = 1


class StoredKind(NamedTuple):
    cls: type
    define: Callable[[Any], dict[str, Any]]
    make: Callable[..., Any]


def _fields(value: Any) -> dict[str, Any]:
    return {item.name: getattr(value, item.name) for item in fields(value) if not item.name.startswith("_")}


def _by_fields(cls: type) -> StoredKind:
    return StoredKind(cls, _fields, cls)


def _result(cls: type) -> StoredKind:
    return StoredKind(
        cls,
        lambda result: {**_fields(result), "query": query_of(result)},
        lambda query, **rest: cls(**rest, _query=query),
    )


def _sets(cls: type) -> StoredKind:
    return StoredKind(cls, lambda sets: {"results": list(sets), "complete": sets.complete}, cls)


def _define_graph(graph: CausalGraph) -> dict[str, Any]:
    definition = {"nodes": graph.nodes, **graph.structure(), "marks": graph.marks.as_dict()}
    if len(graph.index) > len(graph.nodes):
        definition["aliases"] = {name: at for name, at in graph.index.items() if graph.nodes[at] != name}
    return definition


def make_graph(
    nodes: tuple[Any, ...], marks: dict[str, Any], aliases: dict[Any, int] | None = None, **structure: Any
) -> CausalGraph:
    index = {name: vertex for vertex, name in enumerate(nodes)}
    graph = assemble(index, marks=Marks(**marks), **structure)
    return replace(graph, index=MappingProxyType(aliases | index)) if aliases else graph


def _define_plan(plan: StudyPlan) -> dict[str, Any]:
    # A DataFrame's own pickle is tied to the version of pandas.
    return {**_fields(plan), "table": plan.table.to_dict("list")}


def _make_plan(table: dict[str, Any], **rest: Any) -> StudyPlan:
    import pandas as pd

    return StudyPlan(table=pd.DataFrame(table), **rest)


KINDS = {
    "mention": StoredKind(Mention, Mention._asdict, Mention),
    "message": StoredKind(Message, lambda message: {"parts": message.parts}, lambda parts: Message(*parts)),
    "graph": StoredKind(CausalGraph, _define_graph, make_graph),
    "costs": _by_fields(Costs),
    "fee": StoredKind(Fee, Fee._asdict, Fee),
    "setting": _by_fields(Setting),
    "query": _by_fields(Query),
    "path": StoredKind(
        Path, lambda path: {"names": tuple(path), "arrows": path.arrows, "as_drawn": path.as_drawn}, Path
    ),
    "result": _result(AdjustmentResult),
    "check": _by_fields(AdjustmentCheck),
    "refusal": StoredKind(
        NoAdjustmentSetError,
        lambda error: {"message": message_of(error), **error.details()},
        NoAdjustmentSetError,
    ),
    "price list": StoredKind(PriceList, PriceList.definition, PriceList.from_definition),
    "sets": _sets(AdjustmentSets),
    "affordable sets": _sets(AffordableSets),
    "planned set": _result(PlannedSet),
    "plan": StoredKind(StudyPlan, _define_plan, _make_plan),
    "assumptions": _by_fields(CriticalAssumptions),
    "design": _result(OtherDesign),
    "designs": _sets(OtherDesigns),
    "stage": _by_fields(AdjustmentStage),
    "sequence": _result(SequentialAdjustment),
    "edge test": StoredKind(EdgeTest, EdgeTest._asdict, EdgeTest),
    "two estimates": StoredKind(Estimates, Estimates._asdict, Estimates),
    "data check": _by_fields(DataCheck),
    "effect": _by_fields(EffectEstimate),
    "policy value": _by_fields(PolicyValue),
}
