"""What older pickles need: they name modules that have moved, and those of 0.1.0 hold bare fields."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from ..aliases import Ints
from ..core.answers.result import AdjustmentResult
from ..core.query.costs import Costs
from ..core.query.query import Query
from ..core.questions.checks import AdjustmentCheck
from ..estimation.results.estimates import PolicyValue
from ..files.prices.price_list import PriceList
from ..graph.causal_graph import CausalGraph
from ..graph.marks import Marks
from ..graph.sweeps import as_ints
from ..planning.results import StudyPlan
from .definitions import make_graph

_PACKAGE = "optadj_plugin"

_DOWHY = "strategies.dowhy"
_ESTIMATORS = f"{_DOWHY}.estimators"
_FAMILIES = f"{_ESTIMATORS}.mended.other_families"
_REGRESSION = f"{_ESTIMATORS}.mended.regression"
_PARTS_OF_REGRESSION = (
    "assigned_model",
    "design_matrix",
    "model_fit",
    "outcome_model",
    "regression_model",
    "standard_errors",
    "target_groups",
)

# For each module that an old pickle names, the module where its names are now. That is imported on demand,
# as it may import DoWhy or pgmpy.
_MOVED = {
    "core.checks": "core.questions.checks",
    "core.costs": "core.query.costs",
    "core.paths": "core.separation.paths",
    "core.query": "core.query.query",
    "core.result": "core.answers.result",
    "core.graph": "stored.legacy",
    "estimation.analysis": "dataset.declarations",
    "files.prices": "files.prices.price_list",
    "study": "planning",
    "study.budget": "core.questions.budget",
    "study.plan": "planning.results",
    "study.policy": "estimation.results.estimates",
    "strategies.dowhy_estimand": f"{_DOWHY}.identification.estimand",
    "strategies.pgmpy": "strategies.pgmpy.identification",
    _DOWHY: f"{_DOWHY}.identification.identifier",
    f"{_DOWHY}.estimand": f"{_DOWHY}.identification.estimand",
    f"{_DOWHY}.estimate": "stored.regressions",
    f"{_DOWHY}.estimator": f"{_ESTIMATORS}.kept.base",
    f"{_DOWHY}.families": _FAMILIES,
    f"{_DOWHY}.identifier": f"{_DOWHY}.identification.identifier",
    f"{_DOWHY}.inference": f"{_REGRESSION}.standard_errors",
    f"{_DOWHY}.modifiers": "stored.pinned",
    f"{_DOWHY}.numbered": f"{_DOWHY}.identification.numbered_sets",
    f"{_DOWHY}.propensity": "stored.pinned",
    f"{_DOWHY}.refuter": f"{_DOWHY}.refuters.graph_refuter",
    f"{_DOWHY}.regression": f"{_REGRESSION}.regression_model",
    f"{_DOWHY}.scores": f"{_ESTIMATORS}.mended.propensity_scores",
    f"{_ESTIMATORS}.base": f"{_ESTIMATORS}.kept.base",
    f"{_ESTIMATORS}.families": _FAMILIES,
    f"{_ESTIMATORS}.propensity_scores": f"{_ESTIMATORS}.mended.propensity_scores",
    f"{_ESTIMATORS}.least_squares": "estimation.regression.least_squares",
    f"{_ESTIMATORS}.coding": "dataset.encoding",
    f"{_ESTIMATORS}.regression": "stored.regressions",
    f"{_ESTIMATORS}.regression_result": "stored.regressions",
    f"{_ESTIMATORS}.target_units": f"{_ESTIMATORS}.kept.target_units",
    **{f"{_ESTIMATORS}.{name}": f"{_REGRESSION}.{name}" for name in _PARTS_OF_REGRESSION},
}
# The classes that have another name or another module than their neighbours. Where a name has meant two
# classes, the old module stands before it.
_RENAMED = {
    "DistanceMatching": "stored.propensity_scores.StoredDistanceMatching",
    "DoublyRobust": f"{_ESTIMATORS}.mended.propensity_scores.MendedDoublyRobust",
    "Econml": f"{_FAMILIES}.MendedEconml",
    "Instruments": f"{_FAMILIES}.MendedInstruments",
    "OneEffect": f"{_FAMILIES}.MendedCausalml",
    "OtherDesign": f"{_FAMILIES}.MendedDiscontinuity",
    "Regression": "stored.regressions.StoredRegression",
    "RegressionEstimate": "stored.regressions.StoredEstimate",
    "Scores": "stored.propensity_scores.StoredScores",
    "Spread": f"{_REGRESSION}.standard_errors.VarianceTerm",
    "TwoStages": f"{_FAMILIES}.MendedTwoStages",
    "WithoutAdjustment": f"{_FAMILIES}.MendedDiscontinuity",
    f"{_DOWHY}.inference.AverageEffect": "stored.regressions.StoredAverageEffect",
    f"{_DOWHY}.regression.Regression": "stored.regressions.RegressionWithAllProducts",
}
# Besides classes, old pickles name these functions.
_FUNCTIONS = (
    "_restore",
    "adjustment_formula",
    "conditional_effects",
    "estimate_by_own_scores",
    "fit_without_scores",
    "set_effect_modifiers",
)
_STILL_THERE = ("core.query", "files.prices", "strategies.dowhy", "strategies.pgmpy")


def open_older_releases() -> None:
    for old, home in _MOVED.items():
        name = f"{_PACKAGE}.{old}"
        module = (
            import_module(name) if old in _STILL_THERE else sys.modules.setdefault(name, ModuleType(name))
        )
        vars(module)["__getattr__"] = _forwarding(old, home)
    # Only an old pickle sets state. Passing it through the constructor gives the newer fields their defaults.
    cls: Any
    for cls in (Marks, Costs, Query, AdjustmentResult, AdjustmentCheck, StudyPlan, PolicyValue):
        cls.__setstate__ = lambda self, state: self.__dict__.update(vars(type(self)(**state)))
    cls = PriceList
    cls.__setstate__ = lambda self, state: self.__dict__.update({**vars(PriceList()), **state})


def _forwarding(old: str, home: str) -> Callable[[str], Any]:
    def __getattr__(name: str) -> Any:
        # Tools ask every loaded module for names such as __file__, and must not import DoWhy by that.
        if not (name[:1].isupper() or name in _FUNCTIONS):
            raise AttributeError(name)
        path = _RENAMED.get(f"{old}.{name}") or _RENAMED.get(name, f"{home}.{name}")
        module, _, new_name = path.rpartition(".")
        return getattr(import_module(f"{_PACKAGE}.{module}"), new_name)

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
