"""`estimate_effect` as one of DoWhy's estimators, under the name ``backdoor.optadj``."""

from __future__ import annotations

import inspect
import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from dowhy.causal_estimator import CausalEstimator
from scipy import stats

from ....adapters import load_graph
from ....adapters.dowhy import DerivedModifiers
from ....aliases import NameList
from ....api import optimal_adjustment_set
from ....core.answers.result import AdjustmentResult, make_result, query_of
from ....core.questions.checks import check
from ....core.separation.readings import summarise_backdoor
from ....dataset.column_kinds import read_treatment
from ....errors import OptadjError, OptionError, silenced
from ....estimation.arguments import resolve_data_options
from ....estimation.estimate_effect import estimate_effect
from ....estimation.results.estimates import METHOD_NAMES, EffectEstimate
from ....graph.names import in_full, listed, suggestion
from ....graph.sweeps import mask_of
from ....manual import FOR_SUBGROUPS
from ....options import OPTIONS
from ..identification.estimand import NATURAL
from .kept.base import Question
from .kept.fault_warnings import is_one_against_zero
from .kept.snapshots import take_snapshot
from .kept.target_units import describe_unusable_target, is_everyone
from .mended.base import LastingEstimate, Mended

_OPTIONS = [
    name
    for name, parameter in inspect.signature(estimate_effect).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "data" and name not in OPTIONS
]
# DoWhy hands these two on with the rest of method_params, after it has unpacked them.
_UNPACKED = ("init_params", "fit_params")
_WITHOUT_GRAPH = (
    "DoWhy's estimand gave only the adjustment set, so the graph shows each member as a common cause. It is "
    "not the graph of the model, and does not show that the set is valid."
)


class OptadjEstimator(Mended):
    """Its estimate has the whole `EffectEstimate` as ``effect_estimate``."""

    def __init__(self, identified_estimand: Any, *args: Any, **kwargs: Any) -> None:
        if identified_estimand.estimand_type in NATURAL:
            raise OptadjError("The estimator 'optadj' gives no natural effect. Use two_stage_regression.")
        dowhys = inspect.signature(CausalEstimator.__init__).parameters
        self.options = {name: kwargs.pop(name) for name in [*kwargs] if name not in (*dowhys, *_UNPACKED)}
        _check_options(self.options)
        if "confidence" in self.options:
            if kwargs.get("confidence_level", self.options["confidence"]) != self.options["confidence"]:
                raise OptadjError("confidence and confidence_level differ. Give only one of them.")
            kwargs["confidence_level"] = self.options.pop("confidence")
        super().__init__(identified_estimand, *args, **kwargs)

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        method = self._target_estimand.identifier_method or "backdoor"
        if not method.startswith(("backdoor", "general")):
            raise OptadjError(f"The estimator 'optadj' adjusts for a set, so it cannot serve {method!r}.")
        held = super().settle_set(data, [] if isinstance(modifiers, DerivedModifiers) else modifiers)
        if held:
            self.say(f"The estimator 'optadj' gives no effects by {listed(held)}. {FOR_SUBGROUPS}")
        return held

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        """The models depend on the contrast, so they are fitted with the estimate."""
        _check_options(kwargs)
        self.options.update(kwargs)
        self._effect_modifier_names = list(modifiers)
        return self

    def estimate_effect(
        self,
        data: Any,
        treatment_value: Any = 1,
        control_value: Any = 0,
        target_units: Any = "ate",
        **_: Any,
    ) -> Any:
        self.move_on()
        question = self._merge_options(Question(treatment_value, control_value, target_units))
        self.update_input(*question)
        adjustment, self._rows = self._prepare_question(take_snapshot(data))
        self._arguments, self._units = self._translate(adjustment, question)
        with silenced() if self.is_repeat else nullcontext():
            self.effect = estimate_effect(adjustment, data=self._rows, **self._arguments)
        estimand = self._target_estimand
        estimate = LastingEstimate(
            data=take_snapshot(data),
            treatment_name=estimand.treatment_variable,
            outcome_name=estimand.outcome_variable,
            estimate=self._convert(self.effect.value),
            control_value=question.control_value,
            treatment_value=question.treatment_value,
            target_estimand=estimand,
            realized_estimand_expr=self.construct_symbolic_estimator(estimand),
            effect_estimate=self.effect,
            has_models_graph=_WITHOUT_GRAPH not in query_of(adjustment).graph.notes,
        )
        estimate.add_estimator(self)
        estimate._fit = self.detached()
        return estimate

    def _merge_options(self, question: Question) -> Question:
        """The options ``contrast`` and ``target`` say what DoWhy's own arguments say, so they must agree."""
        values = question.treatment_value, question.control_value
        contrast = self.options.get("contrast")
        if isinstance(contrast, tuple | list) and len(contrast) == 2:
            if not is_one_against_zero(*values) and values != tuple(contrast):
                raise OptadjError("Give either contrast, or treatment_value and control_value.")
            question = Question(contrast[0], contrast[1], question.target_units)
        target = self.options.get("target")
        if target == "treated" and is_everyone(question.target_units):
            return question._replace(target_units="att")
        if target not in (None, "treated") and not is_everyone(question.target_units):
            raise OptadjError("Give either target or target_units.")
        return question

    def _prepare_question(self, data: Any) -> tuple[AdjustmentResult, Any]:
        """The set as a result, and the data under that result's names."""
        estimand = self._target_estimand
        ends = [*estimand.treatment_variable, *estimand.outcome_variable]
        if len(ends) > 2:
            raise OptadjError(
                f"The estimator 'optadj' takes one treatment and one outcome, but there are {in_full(ends)}."
            )
        members = estimand.get_adjustment_set()
        adjustment = getattr(estimand, "adjustment", None)
        if adjustment is not None:
            # A refuter's placebo or dummy outcome takes the place of the real column, and so its options too.
            names = [*adjustment.treatment, *adjustment.outcome]
            for name, stand_in in zip(names, ends, strict=True):
                data[name] = data[stand_in]
            if (result := _find_in_graph(adjustment, members)) is not None:
                return result, data
            ends = names
        graph = nx.DiGraph([ends, *((member, end) for member in members for end in ends)])
        noted = load_graph(graph).marked(notes=(_WITHOUT_GRAPH,))
        return optimal_adjustment_set(noted, *ends, required=members), data

    def _translate(self, adjustment: AdjustmentResult, question: Question) -> tuple[dict[str, Any], float]:
        """The arguments of `estimate_effect`, and the number of units by which a slope is multiplied."""
        arguments = {**self.options, "confidence": self.confidence_level}
        if arguments.get("random_state") is None:
            # DoWhy's scripts seed NumPy's global generator.
            arguments["random_state"] = np.random.randint(2**31)
        if self._target_estimand.outcome_variable == ["dummy_outcome"]:
            arguments.pop("event", None)

        units = question.target_units
        if isinstance(units, str) and units == "att":
            arguments["target"] = "treated"
        elif not is_everyone(units):
            advice = "Give 'ate' or 'att'."
            if isinstance(units, str) and units == "atc":
                advice += (
                    " With treatment_value and control_value swapped, 'att' gives the effect among the "
                    "controls with the opposite sign, or the inverse of a ratio."
                )
            raise OptadjError(describe_unusable_target(self, units, advice))

        values = question.treatment_value, question.control_value
        if arguments.get("contrast") is not None:
            return arguments, 1
        declared = resolve_data_options(None, **arguments).declared
        treatment = self._rows[adjustment.treatment[0]].dropna()
        with silenced():
            is_dose = read_treatment(treatment, declared, None).levels is None
        if is_dose:
            return arguments, values[0] - values[1]
        return {**arguments, "contrast": values}, 1

    @property
    def is_ratio(self) -> bool:
        return self.options.get("scale") not in (None, "difference")

    def _convert(self, number: float) -> float:
        """From the effect of one unit of a dose to that of the two values that are compared."""
        return float(number**self._units if self.is_ratio else number * self._units)

    def construct_symbolic_estimator(self, estimand: Any) -> str:
        members = in_full(estimand.get_adjustment_set()) or "nothing"
        text = f"{METHOD_NAMES[self.effect.method]}, adjusted for {members}: the {self.effect.measure}"
        if self._units == 1:
            return text
        return f"{text}, {'to the power' if self.is_ratio else 'times'} {self._units:g}"

    def allows_for_dependent_rows(self) -> bool:
        return self.options.get("cluster") is not None

    def _estimate_std_error(self, method: Any = None, **_: Any) -> float:
        error = abs(self._units) * self.effect.std_error
        return float(error * self.effect.value ** (self._units - 1) if self.is_ratio else error)

    def _estimate_confidence_intervals(
        self, confidence_level: float, method: Any = None, **_: Any
    ) -> tuple[float, float]:
        effect = self.effect
        if confidence_level != effect.confidence:
            seed = effect.models.get("seed", self._arguments["random_state"])
            arguments = {**self._arguments, "confidence": confidence_level, "random_state": seed}
            with silenced():
                effect = estimate_effect(effect.adjustment, data=self._rows, **arguments)
        low, high = sorted(map(self._convert, effect.confidence_interval))
        return low, high

    def _test_significance(self, estimate_value: Any, method: Any = None, **_: Any) -> dict[str, float]:
        return {"p_value": _read_p_value(self.effect, self.is_ratio) if self._units else 1.0}


def _find_in_graph(adjustment: AdjustmentResult, members: NameList) -> AdjustmentResult | None:
    """The members as a result in the estimand's own graph; None unless they are a valid set there."""
    if set(members) == set(adjustment):
        return adjustment
    query = query_of(adjustment)
    if not all(name in query.graph.index for name in members) or not set(adjustment.required) <= set(members):
        return None
    vertices = query.graph.vertices(members, "the set")
    if not check(query, vertices):
        return None
    backdoor = summarise_backdoor(replace(query, costs=query.costs.free_if_unknown()))
    return make_result(backdoor, mask_of(query.graph.size, vertices), "listed", False)


def _check_options(options: dict[str, Any]) -> None:
    for name in options:
        if name in OPTIONS:
            raise OptionError(f"The estimand has its set already. Give {name} to identify_effect.")
        if name not in _OPTIONS:
            raise OptionError(f"The estimator 'optadj' has no option {name!r}. {suggestion(name, _OPTIONS)}")


def _read_p_value(effect: EffectEstimate, is_ratio: bool) -> float:
    """The p-value that agrees with the confidence interval, from its limit on the side of no effect.

    Altman and Bland (2011), "How to obtain the P value from a confidence interval".
    """
    with np.errstate(divide="ignore"):
        numbers = np.array([effect.value, *effect.confidence_interval])
        value, low, high = np.log(numbers) if is_ratio else numbers
    margin = value - low if value > 0 else high - value
    if margin == 0:
        return 0.0 if value else 1.0
    if math.isinf(value):
        return math.nan
    statistic = stats.norm.ppf((1 + effect.confidence) / 2) * abs(value) / margin
    return float(2 * stats.norm.sf(statistic))
