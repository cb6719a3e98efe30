"""What `register` replaces in DoWhy's estimators, refuters and interpreters."""

from __future__ import annotations

import inspect
from functools import partial, wraps
from typing import Any

from dowhy.causal_estimator import CausalEstimator

from ...adapters.dowhy import ModelModifiers, data_of, derive_modifiers_as_written, named_modifiers
from ...core.answers.result import query_of
from ...errors import OptadjError
from ...graph.names import listed
from ..patching import Patch, arguments_of
from .estimators.kept.base import Estimator, NoModifiers
from .estimators.kept.fault_warnings import warn_if_censored, warn_of_faults
from .estimators.kept.propensity_scores import Scores, remember_dowhys_scores
from .estimators.kept.written_scores import recognise_scores, remember_scores
from .estimators.mended.propensity_scores import MendedWeighting
from .estimators.mended.regression.estimator import Regression
from .estimators.optadj_estimator import OptadjEstimator
from .estimators.subclasses import adopt
from .identification.estimand import OptimalEstimand
from .refuters.argument_checks import check_refuter, prepare_for_refuter, require_members
from .refuters.failures import ADVICE_ON_DO, advise_on_refuter, advising
from .refuters.graph_refuter import GraphRefuter
from .refuters.sensitivity import fit_constant_effect, prepare_for_e_value

_FAMILIES = f"{__package__}.estimators"
_MODEL = "dowhy.causal_model:CausalModel"
_ESTIMATOR = "dowhy.causal_estimator:CausalEstimator"
_REGRESSION = "dowhy.causal_estimators.regression_estimator:RegressionEstimator"
_SCORES = "dowhy.causal_estimators.propensity_score_estimator:PropensityScoreEstimator"
_WEIGHTING = "dowhy.causal_estimators.propensity_score_weighting_estimator:PropensityScoreWeightingEstimator"
_SENSITIVITY = "dowhy.causal_refuters.linear_sensitivity_analyzer:LinearSensitivityAnalyzer"
_E_VALUE = "dowhy.causal_refuters.evalue_sensitivity_analyzer:EValueSensitivityAnalyzer"
_DISTRIBUTIONS = "dowhy.interpreters.confounder_distribution_interpreter:ConfounderDistributionInterpreter"


def patches(*, keep_estimators: bool, missing: list[str]) -> list[Patch]:
    """``missing`` lists the names that the mends need, and that this release of DoWhy lacks."""
    adoption = partial(adopt, keep_estimators=keep_estimators or bool(missing))
    found = [
        Patch(f"{_MODEL}.estimate_effect", ("identified_estimand", "effect_modifiers"), _model_estimation),
        Patch(f"{_MODEL}.refute_estimate", ("estimand", "method_name", "kwargs"), _model_refutation),
        Patch(f"{_MODEL}.do", ("identified_estimand",), _model_intervention),
        Patch(f"{_ESTIMATOR}.__init__", ("identified_estimand",), partial(_estimator_setup, adoption)),
        Patch(f"{_REGRESSION}.fit", ("data",), partial(_late_fit, adoption)),
        Patch(f"{_SCORES}.fit", ("data",), partial(_late_fit, adoption)),
        Patch(f"{_SCORES}.estimate_propensity_score_column", ("data",), _remembering_scores),
        Patch(f"{_WEIGHTING}.__init__", ("min_ps_score", "max_ps_score"), _weighting_setup),
        Patch(f"{_WEIGHTING}.estimate_effect", ("data",), _remembering_clipped_scores),
        Patch(
            "dowhy.causal_estimators:get_class_object", ("method_name",), partial(_estimator_lookup, missing)
        ),
        Patch(
            "dowhy.causal_refuter:CausalRefuter.__init__",
            ("data", "identified_estimand", "estimate", "kwargs"),
            _refuter_setup,
        ),
        Patch("dowhy.causal_refuters:get_class_object", ("method_name",), _refuter_lookup),
        Patch(
            f"{_SENSITIVITY}.__init__",
            ("estimator", "benchmark_common_causes", "common_causes_order"),
            _sensitivity_setup,
        ),
        Patch(f"{_E_VALUE}.__init__", ("estimate",), _e_value_setup),
        Patch(f"{_DISTRIBUTIONS}.__init__", ("estimate", "var_name"), _interpreter_setup),
    ]
    if hasattr(CausalEstimator, "_set_effect_modifiers"):
        found.append(Patch(f"{_ESTIMATOR}._set_effect_modifiers", (), partial(_late_setup, adoption)))
    return found


def _model_estimation(original: Any) -> Any:
    @wraps(original)
    def estimate_effect(model: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, model, *args, **kwargs)
        estimand = call["identified_estimand"]
        if isinstance(estimand, OptimalEstimand) and call["effect_modifiers"] is None:
            # DoWhy would derive modifiers from the graph, whatever the model was told.
            call["effect_modifiers"] = _held_modifiers(model, estimand) or derive_modifiers_as_written(model)
        elif isinstance(estimand, OptimalEstimand) and len(call["effect_modifiers"]) == 0:
            call["effect_modifiers"] = NoModifiers()
        estimate = original(**call)
        estimator = getattr(estimate, "estimator", None)
        if estimator is None or isinstance(estimator, OptadjEstimator):
            return estimate
        if not isinstance(estimator, Estimator):
            warn_of_faults(estimate, data_of(model))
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


def _model_refutation(original: Any) -> Any:
    @wraps(original)
    def refute_estimate(model: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, model, *args, **kwargs)
        name, estimand = call["method_name"], call["estimand"]
        with advising(name, estimand, partial(advise_on_refuter, name, estimand, data_of(model), kwargs)):
            return original(model, *args, **kwargs)

    return refute_estimate


def _model_intervention(original: Any) -> Any:
    @wraps(original)
    def do(*args: Any, **kwargs: Any) -> Any:
        estimand = arguments_of(original, *args, **kwargs)["identified_estimand"]
        with advising("CausalModel.do", estimand, lambda: ADVICE_ON_DO):
            return original(*args, **kwargs)

    return do


def _estimator_setup(adoption: Any, original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        if _awaits_adoption(self):
            adoption(self)

    return __init__


def _awaits_adoption(estimator: Any) -> bool:
    return not isinstance(estimator, Estimator) and isinstance(estimator._target_estimand, OptimalEstimand)


def _late_fit(adoption: Any, original: Any) -> Any:
    """For an estimator that was made before `register`, and whose family replaces steps of this fit."""

    @wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        if not _awaits_adoption(self):
            return original(self, *args, **kwargs)
        adoption(self)
        # A subclass's own fit is under way already, so this starts below it.
        family = next(each for each in type(self).__mro__ if each.__module__.startswith(_FAMILIES))
        return family.fit(self, *args, **kwargs)  # type: ignore[attr-defined]

    return fit


def _late_setup(adoption: Any, original: Any) -> Any:
    """For any other estimator that was made before `register`. Every fit starts here."""

    @wraps(original)
    def _set_effect_modifiers(self: Any, *args: Any, **kwargs: Any) -> None:
        if _awaits_adoption(self):
            adoption(self)
            self._set_effect_modifiers(*args, **kwargs)
        else:
            original(self, *args, **kwargs)

    return _set_effect_modifiers


def _remembering_scores(original: Any) -> Any:
    @wraps(original)
    def estimate_propensity_score_column(self: Any, data: Any) -> None:
        original(self, data)
        if not isinstance(self, Scores):
            remember_dowhys_scores(self, data)

    return estimate_propensity_score_column


def _remembering_clipped_scores(original: Any) -> Any:
    @wraps(original)
    def estimate_effect(self: Any, data: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(self, Scores):
            return original(self, data, *args, **kwargs)
        if self.propensity_score_column not in data:
            self.estimate_propensity_score_column(data)  # DoWhy's first step, which we must come after.
        written = recognise_scores(data, self.propensity_score_column)
        estimate = original(self, data, *args, **kwargs)
        if written is not None:
            remember_scores(data, written.column, written.origin, also=written.values)
        return estimate

    return estimate_effect


def _weighting_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        if isinstance(self, MendedWeighting):
            self.widen_bounds(inspect.signature(original).bind(self, *args, **kwargs).arguments)

    return __init__


def _estimator_lookup(missing: list[str], original: Any) -> Any:
    @wraps(original)
    def get_class_object(method_name: Any, *args: Any, **kwargs: Any) -> Any:
        if method_name != "optadj_estimator":
            return original(method_name, *args, **kwargs)
        if missing:
            raise OptadjError(
                f"The estimator 'optadj' cannot work in a DoWhy that lacks {listed(missing)}. Call "
                "optadj_plugin.estimate_effect(estimand.adjustment, data=data) for the same estimate."
            )
        return OptadjEstimator

    return get_class_object


def _refuter_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, data: Any, identified_estimand: Any, estimate: Any, **kwargs: Any) -> None:
        original(self, data, identified_estimand, prepare_for_refuter(estimate, kwargs), **kwargs)
        check_refuter(self, data, identified_estimand, estimate, kwargs)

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
        estimator = call["estimator"]
        require_members(
            estimator._target_estimand, "benchmark_common_causes", call["benchmark_common_causes"]
        )
        if isinstance(estimator, Regression) and estimator.has_products:
            call["estimator"] = fit_constant_effect(estimator).estimator
            call["common_causes_order"] = call["estimator"]._observed_common_causes.columns
        original(**call)

    return __init__


def _e_value_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(*args: Any, **kwargs: Any) -> None:
        call = arguments_of(original, *args, **kwargs)
        original(**{**call, "estimate": prepare_for_e_value(call["estimate"])})

    return __init__


def _interpreter_setup(original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        require_members(self.estimator._target_estimand, "var_name", self.var_name)

    return __init__
