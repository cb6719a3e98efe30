"""What `register` replaces in DoWhy's identification. docs/dowhy.md lists all patches in a table."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import partial, wraps
from typing import Any

from dowhy import EstimandType

from ...adapters.dowhy import (
    data_of,
    derive_modifiers_as_held,
    digraph_of,
    estimand_type_of,
    from_digraph,
    from_dowhy,
    keep_source,
    named_modifiers,
)
from ...adapters.versions import version_of
from ...core.query.query import affected_by
from ...errors import GraphError, silenced, warn
from ...graph.names import as_names, listed, quoted
from ...options import OPTIONS, allowing_cycles_for, check_options
from ..patching import Patch, arguments_of
from . import estimator_patches
from .estimators.kept.adjustment_set import adjusted_for, adjusts
from .identification.estimand import NATURAL, estimand_for, options_for
from .identification.identifier import OptimalBackdoorIdentifier, graph_of
from .identification.named_methods import METHODS, NATURAL_METHODS, dowhy_prices
from .refuters.argument_checks import require_types
from .required_names import FOR_THE_MENDS, FOR_THE_SET, list_missing_names

_AUTO = "dowhy.causal_identifier.auto_identifier"
_QUERY = ("graph", "action_nodes", "outcome_nodes")


def patches(default: bool, options: Mapping[str, Any], *, keep_estimators: bool) -> list[Patch]:
    if missing := list_missing_names(FOR_THE_SET):
        raise AttributeError(f"it lacks {listed(missing)}")
    missing = list_missing_names(FOR_THE_MENDS)
    if missing:
        warn(
            f"DoWhy {version_of('dowhy')} lacks {listed(missing)}, on which the plugin relies. So its "
            "estimators get the adjustment set and keep their own arithmetic, as under keep_estimators=True. "
            "The extra optadj-plugin[dowhy] installs a supported version."
        )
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
        *estimator_patches.patches(keep_estimators=keep_estimators, missing=missing),
    ]
    if default:
        # Every functional entry point looks these names up when it is called, whenever it was imported.
        found += [
            Patch(f"{_AUTO}:has_directed_path", _QUERY, partial(_any_directed_path, options)),
            Patch(
                f"{_AUTO}:identify_ate_effect",
                (*_QUERY, "observed_nodes", "backdoor_adjustment", "costs", "conditional_node_names"),
                partial(_functional_identification, options_for(EstimandType.NONPARAMETRIC_ATE, options)),
            ),
            Patch(
                f"{_AUTO}:identify_cde_effect",
                (*_QUERY, "observed_nodes", "backdoor_adjustment"),
                partial(_functional_identification, options_for(EstimandType.NONPARAMETRIC_CDE, options)),
            ),
            *(
                Patch(
                    f"{_AUTO}:identify_{name}_effect",
                    (*_QUERY, "observed_nodes", "backdoor_adjustment", "estimand_type"),
                    partial(_functional_identification, {**options, "effect": "natural"}),
                )
                for name in ("nde", "nie")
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
        if method not in methods or (kind in NATURAL and method not in NATURAL_METHODS):
            # DoWhy itself rejects our options, so none is ignored.
            return original(model, *args, **kwargs, **options)
        model.identifier = OptimalBackdoorIdentifier(**suited)
        with allowing_cycles_for(model.identifier.options):
            graph = from_dowhy(model)
        return estimand_for(graph, model.identifier, model.identifier.options, method, data_of(model), kind)

    return identify_effect


def _functional_identification(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def identify(*args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, *args, **kwargs)
        method = getattr(call["backdoor_adjustment"], "value", "")
        if (
            method not in (NATURAL_METHODS if registered.get("effect") == "natural" else METHODS)
            or getattr(call.get("generalized_adjustment"), "value", "default") != "default"
        ):
            return original(*args, **kwargs)
        with allowing_cycles_for(registered):
            graph = graph_of(*map(call.get, (*_QUERY, "observed_nodes", "conditional_node_names")))
        prices = {} if call.get("costs") is None else dowhy_prices(graph, call["costs"], registered)
        identifier = OptimalBackdoorIdentifier(**{**registered, **prices})
        estimand = estimand_for(graph, identifier, identifier.options, method, kind=call.get("estimand_type"))
        if "default_cost" in prices and (
            unpriced := [name for name in estimand.adjustment or () if name not in prices["costs"]]
        ):
            warn(
                f"The set holds {quoted(unpriced)}, which costs leaves out, so its total cost means nothing."
            )
        return estimand

    return identify


def _any_directed_path(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def has_directed_path(graph: Any, action_nodes: Any, outcome_nodes: Any) -> Any:
        if registered.get("uncertain"):
            return True  # An uncertain edge may make one, which identification finds out.
        # DoWhy asks for a path from every treatment, and calls the joint effect zero if one is idle.
        try:
            with silenced():  # Identification raises the graph's doubts.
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
            treatment, outcome = (as_names(nodes, digraph_of(self), "nodes") for nodes in (nodes1, nodes2))
            return derive_modifiers_as_held(self, treatment, outcome)
        except GraphError:
            return original(self, nodes1, nodes2)

    return get_effect_modifiers


def _on_a_copy(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, graph: Any, *args: Any, **kwargs: Any) -> None:
        # DoWhy writes its costs, by default 1 each, over those of the graph.
        original(self, graph.copy(), *args, **kwargs)

    return __init__


def _sampler_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        call = arguments_of(original, self, *args, **kwargs)
        data = call["data"]
        # df.causal.do calls every node observed, even one that has no column.
        observed = [name for name in as_names(call["observed_nodes"], (), "observed_nodes") if name in data]
        try:
            original(**{**call, "observed_nodes": observed})
        except KeyError:
            if hasattr(self, "_variable_types") and adjusts(self._target_estimand):
                require_types(self._target_estimand, self._variable_types)
            raise
        complete, _ = adjusted_for(self._target_estimand, data, [], warn)
        if complete is not self._target_estimand:
            ends = *complete.treatment_variable, *complete.outcome_variable
            __init__(**{**call, "observed_nodes": [*ends, *complete.get_adjustment_set()]})

    return __init__
