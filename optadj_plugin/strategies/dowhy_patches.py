"""What `register` replaces in DoWhy. docs/dowhy.md has the same list as a table."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial, wraps
from typing import Any

from dowhy import EstimandType
from dowhy.graph import has_directed_path

from ..adapters.dowhy import DerivedModifiers, digraph_of, estimand_type_of, from_digraph, from_dowhy
from ..core.names import as_names
from ..core.other_designs import effect_modifiers
from ..core.query import affected_by
from ..errors import GraphError, OptadjError
from .dowhy import OptimalBackdoorIdentifier
from .dowhy_estimand import estimand_for
from .options import OPTIONS
from .registry import Patch, arguments_of

# The method names that are answered under default=True, and the options that each fixes.
_METHODS: dict[str, dict[str, str]] = {
    "default": {},
    "efficient-adjustment": {"criterion": "min_variance"},
    "efficient-minimal-adjustment": {"criterion": "minimal"},
    "efficient-mincost-adjustment": {"criterion": "min_cost"},
}


def patches(default: bool, options: Mapping[str, Any]) -> list[Patch]:
    methods = {"optadj": {}, **(_METHODS if default else {})}
    always = [
        Patch(
            "dowhy.causal_model:CausalModel.identify_effect",
            ("estimand_type", "method_name"),
            partial(_model_identification, methods, options),
        ),
        Patch("dowhy.causal_graph:CausalGraph.get_effect_modifiers", ("nodes1", "nodes2"), _effect_modifiers),
    ]
    if not default:
        return always
    return [
        *always,
        # Every functional entry point looks this name up when it is called, whenever it was imported.
        Patch(
            "dowhy.causal_identifier.auto_identifier:identify_ate_effect",
            (
                *("graph", "action_nodes", "outcome_nodes", "observed_nodes", "backdoor_adjustment"),
                *("costs", "conditional_node_names", "generalized_adjustment"),
            ),
            partial(_functional_identification, options),
        ),
        Patch("dowhy.do_sampler:DoSampler.__init__", ("observed_nodes", "data"), _sampler_setup),
    ]


def _model_identification(methods: Mapping[str, Any], registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def identify_effect(model: Any, *args: Any, **kwargs: Any) -> Any:
        options = {name: kwargs.pop(name) for name in OPTIONS if name in kwargs}
        call = arguments_of(original, model, *args, **kwargs)
        method = getattr(call["method_name"], "value", call["method_name"])
        kind = EstimandType(call["estimand_type"] or estimand_type_of(model))
        if method not in methods or kind != EstimandType.NONPARAMETRIC_ATE:
            if method == "optadj":
                raise OptadjError(f"method_name='optadj' identifies nonparametric-ate, not {kind.value}.")
            # DoWhy itself rejects our options, so none is ignored.
            return original(model, *args, **kwargs, **options)
        graph = from_dowhy(model)
        if method != "optadj" and not has_directed_path(digraph_of(model), graph.treatment, graph.outcome):
            affected = affected_by(graph, graph.vertices(graph.treatment, "treatment"))
            if affected[graph.vertices(graph.outcome, "outcome")].any():
                warnings.warn(
                    "DoWhy reports a zero effect as soon as one treatment or outcome has no causal path, "
                    "although the others have one. Use method_name='optadj' to identify the joint effect.",
                    stacklevel=2,
                )
            return original(model, *args, **kwargs)
        model.identifier = OptimalBackdoorIdentifier(**{**registered, **methods[method], **options})
        return estimand_for(graph, model.identifier, model.identifier.options)

    return identify_effect


def _functional_identification(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def identify_ate_effect(*args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, *args, **kwargs)
        method = getattr(call["backdoor_adjustment"], "value", None)
        if method not in _METHODS or getattr(call["generalized_adjustment"], "value", None) != "default":
            return original(*args, **kwargs)
        costs = {} if call["costs"] is None else {"costs": call["costs"]}
        return OptimalBackdoorIdentifier(**{**registered, **_METHODS[method], **costs}).identify_effect(
            call["graph"],
            call["action_nodes"],
            call["outcome_nodes"],
            call["observed_nodes"],
            call["conditional_node_names"],
        )

    return identify_ate_effect


def _effect_modifiers(original: Any) -> Any:
    @wraps(original)
    def get_effect_modifiers(self: Any, nodes1: Any, nodes2: Any) -> Any:
        digraph = digraph_of(self)
        try:
            graph = from_digraph(digraph, (), ())
            ends = [graph.vertices(as_names(nodes, digraph, "nodes"), "nodes") for nodes in (nodes1, nodes2)]
        except GraphError:
            # This also serves DoWhy's other methods, which take graphs that we refuse.
            return original(self, nodes1, nodes2)
        marked = [name for name, attributes in digraph.nodes(data=True) if "effectmodifier" in attributes]
        return DerivedModifiers(dict.fromkeys([*graph.names(effect_modifiers(graph, *ends)), *marked]))

    return get_effect_modifiers


def _sampler_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(*args: Any, **kwargs: Any) -> None:
        # df.causal.do calls every node observed, even one that has no column.
        call = arguments_of(original, *args, **kwargs)
        nodes = as_names(call["observed_nodes"], (), "observed_nodes")
        original(**{**call, "observed_nodes": [name for name in nodes if name in call["data"].columns]})

    return __init__
