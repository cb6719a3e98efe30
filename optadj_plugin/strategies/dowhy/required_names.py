"""The names in DoWhy that we override, call or read, beyond the targets of `patches`.

DoWhy may rename a private name in any release. An override of ours would then never be called, and DoWhy's
own formula would be applied to our model in silence. So `register` looks for each name first. A test keeps
the private names here equal to those in the code.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from types import CodeType
from typing import Any

_MODEL = "dowhy.causal_model:CausalModel"
_ESTIMATOR = "dowhy.causal_estimator:CausalEstimator"
_PACKAGE = "dowhy.causal_estimators"
_FIT = "fit(data, effect_modifier_names)"
_ESTIMATE = "estimate_effect(data, treatment_value, control_value, target_units)"
_INFERENCE = (
    "_estimate_confidence_intervals(confidence_level, method)",
    "_estimate_std_error(method)",
    "_test_significance(estimate_value, method)",
)

# Each class has its attributes, and its methods with the parameters on which we rely.
FOR_THE_SET = {
    _MODEL: ("_data", "_estimand_type", "_graph", "_outcome", "_treatment"),
    "dowhy.causal_graph:CausalGraph": ("_graph",),
    _ESTIMATOR: ("_target_estimand",),
}
"""Without one of these we cannot read the question or hand over the set, so nothing in DoWhy is patched."""

FOR_THE_MENDS = {
    _MODEL: ("_common_causes", "_effect_modifiers", "_instruments"),
    "dowhy.causal_estimator:CausalEstimate": ("_data", "add_estimator()"),
    _ESTIMATOR: (
        *_INFERENCE,
        "_bootstrap_estimates",
        "_bootstrap_null_estimates",
        "_control_value",
        "_effect_modifier_names",
        "_effect_modifiers",
        "_encode(data, encoder_name)",
        "_encoders",
        "_estimate_conditional_effects(data, estimate_effect_fn, effect_modifier_names, num_quantiles)",
        "_generate_bootstrap_estimates(data)",
        "_set_effect_modifiers(data, effect_modifier_names)",
        "_target_units",
        "_treatment_value",
        "do(x, data_df)",
        "estimate_confidence_intervals(data, estimate_value)",
        "estimate_std_error(data)",
        "evaluate_effect_strength()",
        "get_new_estimator_object(identified_estimand)",
        "need_conditional_estimates",
        "num_quantiles_to_discretize_cont_cols",
        "reset_encoders()",
        "test_significance(data, estimate_value)",
        "update_input(treatment_value, control_value, target_units)",
    ),
    f"{_PACKAGE}.regression_estimator:RegressionEstimator": (
        _FIT,
        _ESTIMATE,
        "_build_features(data_df, treatment_values)",
        "_observed_common_causes",
        "_observed_common_causes_names",
        "interventional_outcomes(data_df, treatment_val)",
        "model",
        "predict(data_df)",
    ),
    f"{_PACKAGE}.linear_regression_estimator:LinearRegressionEstimator": (
        *_INFERENCE,
        "_build_model(data)",
        "construct_symbolic_estimator(estimand)",
        "predict_fn(data, model, features)",
    ),
    f"{_PACKAGE}.generalized_linear_model_estimator:GeneralizedLinearModelEstimator": (
        "_build_model(data)",
        "construct_symbolic_estimator(estimand)",
        "family",
        "predict_fn(data, model, features)",
        "predict_score",
    ),
    f"{_PACKAGE}.propensity_score_estimator:PropensityScoreEstimator": (
        _FIT,
        "_observed_common_causes",
        "propensity_score_column",
        "propensity_score_model",
    ),
    f"{_PACKAGE}.propensity_score_weighting_estimator:PropensityScoreWeightingEstimator": (
        _ESTIMATE,
        "max_ps_score",
        "min_ps_score",
    ),
    f"{_PACKAGE}.propensity_score_matching_estimator:PropensityScoreMatchingEstimator": (_ESTIMATE,),
    f"{_PACKAGE}.distance_matching_estimator:DistanceMatchingEstimator": (
        _ESTIMATE,
        "_observed_common_causes",
        "distance_metric",
        "distance_metric_params",
        "exact_match_cols",
        "num_matches_per_unit",
    ),
    f"{_PACKAGE}.doubly_robust_estimator:DoublyRobustEstimator": ("propensity_score_model",),
    f"{_PACKAGE}.instrumental_variable_estimator:InstrumentalVariableEstimator": (
        "_estimating_instruments",
        "estimating_instrument_names",
    ),
    f"{_PACKAGE}.two_stage_regression_estimator:TwoStageRegressionEstimator": (_FIT, _ESTIMATE),
    f"{_PACKAGE}.econml:Econml": (_ESTIMATE, "_fit_params", "_observed_common_causes_names"),
    "dowhy.causal_refuter:CausalRefuter": ("_data", "_estimate", "_variables_of_interest"),
    "dowhy.do_sampler:DoSampler": ("_target_estimand", "_variable_types"),
}
"""Without one of these the estimators keep DoWhy's arithmetic, as under ``keep_estimators=True``."""

# DoWhy 0.13 has no such estimator.
_OPTIONAL_MODULES = (f"{_PACKAGE}.doubly_robust_estimator",)


def list_missing_names(required: Mapping[str, tuple[str, ...]]) -> list[str]:
    missing = []
    for target, names in required.items():
        module, _, class_name = target.partition(":")
        if find_spec(module) is None and module in _OPTIONAL_MODULES:
            continue
        owner = getattr(import_module(module), class_name, None) if find_spec(module) else None
        if owner is None:
            missing.append(class_name)
        else:
            mentioned = _list_mentioned_names(owner)
            missing += [f"{class_name}.{name}" for name in names if not _has_name(owner, name, mentioned)]
    return missing


def _has_name(owner: type, entry: str, mentioned: set[str]) -> bool:
    name, is_method, parameters = entry.partition("(")
    if not is_method:
        return name in mentioned
    method: Any = vars(owner).get(name)
    if not callable(method):
        return False
    # A user's own wrapper, which takes any arguments, says nothing about DoWhy's release.
    accepted = inspect.signature(method).parameters
    is_wrapper = any(each.kind is each.VAR_POSITIONAL for each in accepted.values())
    return is_wrapper or all(each in accepted for each in parameters.rstrip(")").replace(",", " ").split())


def _list_mentioned_names(owner: type) -> set[str]:
    """An attribute exists only on an instance, so we look for it in the compiled methods of its class."""
    methods = [inspect.unwrap(each) for each in vars(owner).values() if inspect.isfunction(each)]
    return {name for method in methods for code in _walk_code(method.__code__) for name in code.co_names}


def _walk_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _walk_code(constant)
