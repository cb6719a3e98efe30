"""What `register` replaces in DoWhy. docs/dowhy.md has the same list as a table."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import partial, wraps
from importlib.util import find_spec
from typing import Any

from dowhy import EstimandType

from ...adapters.dowhy import (
    DerivedModifiers,
    derived_modifiers,
    estimand_type_of,
    from_digraph,
    from_dowhy,
    keep_source,
    named_modifiers,
)
from ...core.query import affected_by
from ...errors import GraphError, OptadjError, warn
from ...graph.names import as_names, quoted
from ...options import OPTIONS, check_options
from ..patching import Patch, arguments_of
from . import propensity
from .estimand import OptimalEstimand, estimand_for, options_for
from .identifier import OptimalBackdoorIdentifier, graph_of
from .methods import METHODS, dowhy_prices
from .modifiers import set_effect_modifiers

_AUTO = "dowhy.causal_identifier.auto_identifier"
_QUERY = ("graph", "action_nodes", "outcome_nodes")
_SCORES = "dowhy.causal_estimators.propensity_score_estimator:PropensityScoreEstimator"
_WEIGHTING = "dowhy.causal_estimators.propensity_score_weighting_estimator:PropensityScoreWeightingEstimator"
_DOUBLY_ROBUST = "dowhy.causal_estimators.doubly_robust_estimator"


def patches(default: bool, options: Mapping[str, Any]) -> list[Patch]:
    found = [
        Patch(
            "dowhy.causal_model:CausalModel.identify_effect",
            ("estimand_type", "method_name"),
            partial(_model_identification, ("optadj", *(METHODS if default else ())), options),
        ),
        Patch("dowhy.causal_model:CausalModel.get_effect_modifiers", (), _modifier_getter),
        Patch("dowhy.causal_graph:CausalGraph.__init__", ("graph", "effect_modifier_names"), _graph_setup),
        Patch("dowhy.causal_graph:CausalGraph.get_effect_modifiers", ("nodes1", "nodes2"), _effect_modifiers),
        Patch(
            "dowhy.causal_identifier.efficient_backdoor:EfficientBackdoor.__init__", ("graph",), _on_a_copy
        ),
        Patch(
            "dowhy.causal_estimator:CausalEstimator._set_effect_modifiers",
            ("data", "effect_modifier_names"),
            lambda original: wraps(original)(lambda *args, **kwargs: set_effect_modifiers(*args, **kwargs)),
        ),
        Patch(f"{_SCORES}.fit", ("data",), propensity.fitting_anew),
        Patch(f"{_SCORES}.estimate_propensity_score_column", ("data",), propensity.remembering),
        Patch(f"{_WEIGHTING}.__init__", ("min_ps_score", "max_ps_score"), propensity.unclipping),
    ]
    if find_spec(_DOUBLY_ROBUST):
        target = f"{_DOUBLY_ROBUST}:DoublyRobustEstimator.fit"
        found.append(Patch(target, ("effect_modifier_names",), _without_derived_modifiers))
    if default:
        # Every functional entry point looks these names up when it is called, whenever it was imported.
        found += [
            Patch(f"{_AUTO}:has_directed_path", _QUERY, _any_directed_path),
            Patch(
                f"{_AUTO}:identify_ate_effect",
                (*_QUERY, "observed_nodes", "backdoor_adjustment", "costs", "conditional_node_names"),
                partial(_functional_identification, options),
            ),
            Patch(
                f"{_AUTO}:identify_cde_effect",
                (*_QUERY, "observed_nodes", "backdoor_adjustment"),
                partial(_functional_identification, {**options, "effect": "direct"}),
            ),
            Patch("dowhy.do_sampler:DoSampler.__init__", ("observed_nodes", "data"), _sampler_setup),
        ]
    return found


def _model_identification(methods: tuple[str, ...], registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def identify_effect(model: Any, *args: Any, **kwargs: Any) -> Any:
        check_options("identify_effect", kwargs, own=inspect.signature(original).parameters)
        options = {name: kwargs.pop(name) for name in OPTIONS if name in kwargs}
        call = arguments_of(original, model, *args, **kwargs)
        method = getattr(call["method_name"], "value", call["method_name"])
        kind = EstimandType(call["estimand_type"] or estimand_type_of(model))
        suited = options_for(kind, {**registered, **options})
        if method not in methods or suited is None:
            if method == "optadj":
                raise OptadjError(
                    f"method_name='optadj' identifies nonparametric-ate and -cde, not {kind.value}."
                )
            # DoWhy itself rejects our options, so none is ignored.
            return original(model, *args, **kwargs, **options)
        model.identifier = OptimalBackdoorIdentifier(**suited)
        return estimand_for(from_dowhy(model), model.identifier, model.identifier.options, method)

    return identify_effect


def _functional_identification(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def identify(*args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, *args, **kwargs)
        method = getattr(call["backdoor_adjustment"], "value", None)
        if (
            method not in METHODS
            or getattr(call.get("generalized_adjustment"), "value", "default") != "default"
        ):
            return original(*args, **kwargs)
        graph = graph_of(*map(call.get, (*_QUERY, "observed_nodes", "conditional_node_names")))
        prices = {} if call.get("costs") is None else dowhy_prices(graph, call["costs"], registered)
        identifier = OptimalBackdoorIdentifier(**{**registered, **prices})
        estimand = estimand_for(graph, identifier, identifier.options, method)
        if "default_cost" in prices and (
            unpriced := [name for name in estimand.adjustment or () if name not in prices["costs"]]
        ):
            warn(
                f"The set holds {quoted(unpriced)}, which costs leaves out, so its total cost means nothing."
            )
        return estimand

    return identify


def _any_directed_path(original: Any) -> Any:
    @wraps(original)
    def has_directed_path(graph: Any, action_nodes: Any, outcome_nodes: Any) -> Any:
        # DoWhy asks for a path from every treatment, and calls the joint effect zero if one is idle.
        try:
            read = from_digraph(graph, (), ())
            ends = read.vertices(action_nodes, "treatment"), read.vertices(outcome_nodes, "outcome")
        except GraphError:
            # This also serves DoWhy's other methods, which take graphs that we refuse.
            return any(original(graph, [one], [other]) for one in action_nodes for other in outcome_nodes)
        return bool(affected_by(read, ends[0])[ends[1]].any())

    return has_directed_path


def _graph_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        call = arguments_of(original, self, *args, **kwargs)
        modifiers = as_names(call["effect_modifier_names"], (), "effect_modifiers")
        keep_source(self, call["graph"], modifiers, call["observed_node_names"])

    return __init__


def _modifier_getter(original: Any) -> Any:
    @wraps(original)
    def get_effect_modifiers(model: Any) -> Any:
        named_modifiers(model)  # The getter overwrites them, so they are read first.
        return original(model)

    return get_effect_modifiers


def _effect_modifiers(original: Any) -> Any:
    @wraps(original)
    def get_effect_modifiers(self: Any, nodes1: Any, nodes2: Any) -> Any:
        try:
            graph = from_dowhy(self)
            treatment, outcome = (as_names(nodes, graph.index, "nodes") for nodes in (nodes1, nodes2))
            return derived_modifiers(graph.marked(treatment=treatment, outcome=outcome))
        except GraphError:
            return original(self, nodes1, nodes2)

    return get_effect_modifiers


def _on_a_copy(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, graph: Any, *args: Any, **kwargs: Any) -> None:
        # DoWhy writes its costs, by default 1 each, over those of the graph.
        original(self, graph.copy(), *args, **kwargs)

    return __init__


def _without_derived_modifiers(original: Any) -> Any:
    @wraps(original)
    def fit(self: Any, data: Any, effect_modifier_names: Any = None) -> Any:
        # This estimator reads no modifier, and fails on those that DoWhy derives for it unasked.
        idle = isinstance(effect_modifier_names, DerivedModifiers) and isinstance(
            self._target_estimand, OptimalEstimand
        )
        return original(self, data, [] if idle else effect_modifier_names)

    return fit


def _sampler_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(*args: Any, **kwargs: Any) -> None:
        # df.causal.do calls every node observed, even one that has no column.
        call = arguments_of(original, *args, **kwargs)
        nodes = as_names(call["observed_nodes"], (), "observed_nodes")
        original(**{**call, "observed_nodes": [name for name in nodes if name in call["data"].columns]})

    return __init__
