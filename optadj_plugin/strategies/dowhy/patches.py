"""What `register` replaces in DoWhy. docs/dowhy.md has the same list as a table."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import partial, wraps
from typing import Any

from dowhy import EstimandType

from ...adapters.dowhy import (
    ModelModifiers,
    data_of,
    derived_modifiers,
    estimand_type_of,
    from_digraph,
    from_dowhy,
    keep_source,
    named_modifiers,
)
from ...core.answers.result import query_of
from ...core.query.query import affected_by
from ...errors import GraphError, warn
from ...graph.names import as_names, quoted
from ...options import OPTIONS, check_options
from ..patching import Patch, arguments_of
from .estimators.kept.adjustment_set import adjusted_for, adjusts
from .estimators.kept.base import Estimator, NoModifiers
from .estimators.kept.fault_warnings import warn_if_censored, warn_of_faults
from .estimators.kept.propensity_scores import LEAST_SCORE, Scores, sign
from .estimators.mended.regression.estimator import Regression
from .estimators.subclasses import adopt
from .identification.estimand import NATURAL, OptimalEstimand, estimand_for, options_for
from .identification.identifier import OptimalBackdoorIdentifier, graph_of
from .identification.named_methods import METHODS, NATURAL_METHODS, dowhy_prices
from .refuters.argument_checks import check_refuter, require_members, require_types
from .refuters.graph_refuter import GraphRefuter

_AUTO = "dowhy.causal_identifier.auto_identifier"
_QUERY = ("graph", "action_nodes", "outcome_nodes")
_SCORES = "dowhy.causal_estimators.propensity_score_estimator:PropensityScoreEstimator"
_WEIGHTING = "dowhy.causal_estimators.propensity_score_weighting_estimator:PropensityScoreWeightingEstimator"
_SENSITIVITY = "dowhy.causal_refuters.linear_sensitivity_analyzer:LinearSensitivityAnalyzer"
_DISTRIBUTIONS = "dowhy.interpreters.confounder_distribution_interpreter:ConfounderDistributionInterpreter"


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
            "dowhy.causal_model:CausalModel.estimate_effect",
            ("identified_estimand", "effect_modifiers"),
            _model_estimation,
        ),
        Patch("dowhy.causal_estimator:CausalEstimator.__init__", ("identified_estimand",), _estimator_setup),
        Patch(
            "dowhy.causal_estimator:CausalEstimator._set_effect_modifiers",
            ("data", "effect_modifier_names"),
            _late_setup,
        ),
        Patch(f"{_SCORES}.estimate_propensity_score_column", ("data",), _signing),
        Patch(f"{_WEIGHTING}.__init__", ("min_ps_score", "max_ps_score"), _weighting_setup),
        Patch("dowhy.causal_refuter:CausalRefuter.__init__", ("estimate", "kwargs"), _refuter_setup),
        Patch("dowhy.causal_refuters:get_class_object", ("method_name",), _refuter_lookup),
        Patch(f"{_SENSITIVITY}.__init__", ("estimator", "benchmark_common_causes"), _sensitivity_setup),
        Patch(f"{_DISTRIBUTIONS}.__init__", ("estimate", "var_name"), _interpreter_setup),
    ]
    if default:
        # Every functional entry point looks these names up when it is called, whenever it was imported.
        found += [
            Patch(f"{_AUTO}:has_directed_path", _QUERY, _any_directed_path),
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
        return estimand_for(
            from_dowhy(model), model.identifier, model.identifier.options, method, data_of(model), kind
        )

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


def _model_estimation(original: Any) -> Any:
    @wraps(original)
    def estimate_effect(model: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, model, *args, **kwargs)
        estimand = call["identified_estimand"]
        if isinstance(estimand, OptimalEstimand) and call["effect_modifiers"] is None:
            # DoWhy would derive modifiers from the graph, whatever the model was told.
            call["effect_modifiers"] = _held_modifiers(model, estimand) or None
        elif isinstance(estimand, OptimalEstimand) and len(call["effect_modifiers"]) == 0:
            call["effect_modifiers"] = NoModifiers()
        estimate = original(**call)
        estimator = getattr(estimate, "estimator", None)
        if not isinstance(estimator, Estimator):
            warn_of_faults(estimator, call["target_units"])
        if estimator is not None:
            warn_if_censored(estimate.target_estimand, data_of(model))
        return estimate

    return estimate_effect


def _held_modifiers(model: Any, estimand: OptimalEstimand) -> ModelModifiers:
    """The model's named modifiers, but for those that identification left out with a warning."""
    named = named_modifiers(model)
    if estimand.adjustment is None:
        return ModelModifiers(named)
    considered = query_of(estimand.adjustment).graph.marks.modifiers
    return ModelModifiers(name for name in named if name in estimand.adjustment or name not in considered)


def _estimator_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        if isinstance(self._target_estimand, OptimalEstimand):
            adopt(self)

    return __init__


def _late_setup(original: Any) -> Any:
    @wraps(original)
    def _set_effect_modifiers(self: Any, data: Any, effect_modifier_names: Any = None) -> None:
        # Every fit starts here, also that of an estimator which was made before `register`.
        if isinstance(self, Estimator) or not isinstance(self._target_estimand, OptimalEstimand):
            original(self, data, effect_modifier_names)
            return
        adopt(self)
        if isinstance(self, Regression | Scores):
            self.fit(data, effect_modifier_names)  # The fit that is under way has passed theirs by.
        else:
            self._set_effect_modifiers(data, effect_modifier_names)

    return _set_effect_modifiers


def _signing(original: Any) -> Any:
    @wraps(original)
    def estimate_propensity_score_column(self: Any, data: Any) -> None:
        # Scores for one of DoWhy's own estimands must not pass for the user's either.
        original(self, data)
        sign(data, self.propensity_score_column)

    return estimate_propensity_score_column


def _weighting_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        # DoWhy's default range of 0.05 to 0.95 leaves a rare treatment confounded.
        if isinstance(self, Estimator):
            given = inspect.signature(original).bind(self, *args, **kwargs).arguments
            self.min_ps_score = given.get("min_ps_score", LEAST_SCORE)
            self.max_ps_score = given.get("max_ps_score", 1 - LEAST_SCORE)
        if isinstance(self, Scores):
            self.may_refit = self.propensity_score_model is None

    return __init__


def _refuter_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        check_refuter(self, kwargs)

    return __init__


def _refuter_lookup(original: Any) -> Any:
    @wraps(original)
    def get_class_object(method_name: Any, *args: Any, **kwargs: Any) -> Any:
        return GraphRefuter if method_name == "optadj" else original(method_name, *args, **kwargs)

    return get_class_object


def _sensitivity_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(*args: Any, **kwargs: Any) -> None:
        # The functional interface comes here without a refuter.
        call = arguments_of(original, *args, **kwargs)
        estimand = call["estimator"]._target_estimand
        require_members(estimand, "benchmark_common_causes", call["benchmark_common_causes"])
        original(*args, **kwargs)

    return __init__


def _interpreter_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        require_members(self.estimator._target_estimand, "var_name", self.var_name)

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
