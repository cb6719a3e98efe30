"""Drawn DoWhy scripts with parts of the user's own, and several calls on one model.

Each runs twice from the same seed: with the plugin, and with DoWhy alone on an estimand that is given the
same set. DoWhy alone is also told the modifiers and the clipping that the plugin documents.
"""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np
import statsmodels.api as sm
from dowhy import CausalModel
from dowhy.causal_estimator import estimate_effect
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import optadj_plugin as oa

from . import users_parts
from .drawn_scripts import FAMILIES, METHODS, Script, draw_script

SUBCLASSES = ("Clustered", "Weighted", "AssignsInFit", "SquaredColumns", "WithOffset")
REGRESSION_PARTS = (*SUBCLASSES, "replaced method", "trials")
SCORE_PARTS = ("logistic model", "pipeline", "tree", "own scores", "own weighting")
PARTS = (*REGRESSION_PARTS, *SCORE_PARTS, "keep_estimators", "DoWhy's own estimand")
ON_SCORES = ("weighting", "matching", "stratification")
READINGS = ("error", "interval", "data_subset_refuter", "random_common_cause", "placebo_treatment_refuter")


@dataclass(frozen=True)
class Call:
    estimator: str
    target: str
    reading: str


@dataclass(frozen=True)
class CustomScript:
    script: Script
    part: str
    calls: tuple
    seed: int

    @property
    def outcomes(self):
        return ["Y", "failures"] if self.part == "trials" else ["Y"]

    @property
    def named(self):
        return ["X"] if self.script.modifier == "named" else []

    def draw(self):
        rng = np.random.default_rng([2, self.seed])
        data, _ = self.script.draw(rng)
        data = data.assign(site=rng.integers(20, size=len(data)), weight=rng.uniform(0.5, 2, len(data)))
        if self.part == "trials":
            trials = rng.integers(1, 30, len(data))
            successes = rng.binomial(trials, expit(data["Y"] - data["Y"].mean()))
            data = data.assign(Y=successes, failures=trials - successes)
        if self.part == "own scores":
            data["mine"] = expit(rng.normal(size=len(data)))
        return data

    def run(self, *, is_plain):
        """Every number that the script reads. An error ends it, and counts as NaN."""
        found = []
        keeps = self.part == "keep_estimators"
        registration = nullcontext() if is_plain else oa.register(default=True, keep_estimators=keeps)
        with registration, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = self.script.graph
            if self.part == "trials":
                graph.add_edge("A", "failures")
            model = CausalModel(self.draw(), "A", self.outcomes, graph=graph)
            estimand = self._identify(model, is_plain)
            for number, call in enumerate(self.calls):
                np.random.seed(number)
                try:
                    estimate = self._estimate(model, estimand, call, is_first=number == 0, is_plain=is_plain)
                    found += [estimate.value, *np.ravel(_read(model, estimand, estimate, call.reading))]
                except Exception:
                    if not is_plain:
                        raise
                    return replace(self, calls=self.calls[:number]), found
        return self, found

    def _identify(self, model, is_plain):
        members = [f"Z{number}" for number in range(len(self.script.confounders))]
        is_dowhys = self.part == "DoWhy's own estimand"
        if not (is_plain or is_dowhys):
            estimand = model.identify_effect()
            assert estimand.get_backdoor_variables() == members
            return estimand
        estimand = model.identify_effect(method_name="exhaustive-search")
        estimand.backdoor_variables["backdoor"] = [*members, *self.named]
        return estimand

    def _estimate(self, model, estimand, call, *, is_first, is_plain):
        is_dowhys = self.part == "DoWhy's own estimand"
        modifiers = self.named or ([] if is_plain and not is_dowhys else None)
        options = {}
        if call.estimator == "weighting" and is_plain and self.part in SCORE_PARTS:
            options = {"min_ps_score": 0.001, "max_ps_score": 0.999}
        if self.part == "own scores":
            options["propensity_score_column"] = "mine"
        elif is_first and self.part in _MODELS:
            options["propensity_score_model"] = _MODELS[self.part]()
        if call.estimator in FAMILIES:
            options["glm_family"] = FAMILIES[call.estimator]

        estimator = self._make_own_estimator(estimand, options)
        if estimator is None:
            return model.estimate_effect(
                estimand,
                METHODS[call.estimator],
                target_units=call.target,
                effect_modifiers=modifiers,
                method_params=options,
            )
        modifiers = model.get_effect_modifiers() if modifiers is None else modifiers
        arguments = model._data, "A", "Y", "backdoor", estimator
        return estimate_effect(*arguments, 0, 1, call.target, modifiers, method_params={})

    def _make_own_estimator(self, estimand, options):
        if self.part in SUBCLASSES:
            return getattr(users_parts, self.part)(estimand, **options)
        if self.part == "own weighting":
            return users_parts.OwnWeighting(estimand, **options)
        if self.part == "replaced method":
            estimator = LinearRegressionEstimator(estimand)
            estimator._build_model = _fit_robustly.__get__(estimator)
            return estimator
        return None


_MODELS = {
    "logistic model": lambda: LogisticRegression(C=0.01),
    "pipeline": lambda: make_pipeline(StandardScaler(), LogisticRegression()),
    "tree": lambda: DecisionTreeClassifier(min_samples_leaf=40, random_state=0),
}


def _fit_robustly(estimator, data):
    features = estimator._build_features(data)
    return features, sm.OLS(data[estimator._target_estimand.outcome_variable[0]], features).fit(
        cov_type="HC3"
    )


def _read(model, estimand, estimate, reading):
    estimate.estimator.num_simulations = 3
    if reading == "error":
        return estimate.get_standard_error()
    if reading == "interval":
        return estimate.get_confidence_intervals()
    options = {"placebo_type": "permute"} if reading == "placebo_treatment_refuter" else {}
    return model.refute_estimate(estimand, estimate, reading, num_simulations=2, **options).new_effect


def draw_custom_script(seed):
    rng = np.random.default_rng([3, seed])

    def pick(options):
        return options[rng.integers(len(options))]

    part = PARTS[seed % len(PARTS)]
    if part in REGRESSION_PARTS:
        kinds = [{"WithOffset": "poisson", "trials": "logistic"}.get(part, "linear")]
    elif part in SCORE_PARTS:
        kinds = ON_SCORES
    else:
        has_robust = find_spec("dowhy.causal_estimators.doubly_robust_estimator")
        kinds = pick([["linear", "gaussian", *["doubly robust"] * bool(has_robust)], ON_SCORES])
    estimators = [pick(kinds) for _ in range(3)]
    if part == "own weighting":
        estimators = ["weighting"] * 3

    script = draw_script(seed)
    is_regression = not {*ON_SCORES, "doubly robust"} & set(estimators)
    script = replace(
        script,
        estimator="poisson" if part == "WithOffset" else "linear",
        rows=240,
        confounders=tuple(
            each._replace(unit=min(each.unit, 10), origin=0) for each in script.confounders[:3]
        ),
        treatment=pick(["bool", "int", "float"]),
        treated=pick([0.5, 0.3]),
        modifier=pick(["none", "derived", "named"] if is_regression else ["none", "derived"]),
    )
    calls = []
    for estimator in estimators:
        is_ignored = part in REGRESSION_PARTS or estimator == "doubly robust"
        reading = pick(READINGS)
        calls.append(Call(estimator, "ate" if is_ignored else pick(["ate", "att", "atc"]), reading))
    return CustomScript(script, part, tuple(calls), seed)


def compare_with_plain(custom):
    """The numbers of DoWhy alone, and ours for the calls that DoWhy answered."""
    answered, plain = custom.run(is_plain=True)
    return np.array(plain, float), np.array(answered.run(is_plain=False)[1], float)
