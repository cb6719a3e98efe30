"""Unchanged DoWhy scripts, from the graph to the printed number, against the model's true effect."""

import pickle
import random
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from dowhy import CausalModel, EstimandType, identify_effect, identify_effect_auto
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator
from dowhy.causal_estimators.propensity_score_weighting_estimator import PropensityScoreWeightingEstimator

import optadj_plugin as oa
from optadj_plugin.strategies.dowhy.estimators.mended.regression.model_fit import ModelFit
from tests.oracles import Criterion, Gaussian
from tests.problems import braided_dag, digraph

from .simulations import CHAIN, CHEAP_Z, REGRESSION, WEIGHTING, dml, simulate

pytestmark = pytest.mark.filterwarnings("ignore:This estimator conditions")


ESTIMATORS = {
    REGRESSION: lambda: None,
    "backdoor.generalized_linear_model": lambda: {"glm_family": sm.families.Gaussian()},
    WEIGHTING: lambda: None,
    "backdoor.econml.dml.LinearDML": dml,
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(ignores effect_modifiers|with DoWhy's range)")
@pytest.mark.parametrize("method", ESTIMATORS)
def test_random_scripts_find_the_true_effect(method):
    errors, naive = [], []
    for seed in range(24):
        rng = random.Random(seed)
        graph = braided_dag(rng)
        covariates = [name for name in graph if name not in "AMY"]
        latent = [name for name in covariates if rng.random() < 0.12]
        criterion = Criterion(graph, "A", "Y")
        valid = criterion.valid_sets(latent)
        if not valid:
            continue
        data, effect = simulate(graph, 30_000, seed)
        named = {"effect_modifiers": rng.sample(sorted(max(valid, key=len)), 1)} if seed % 3 == 0 else {}
        with oa.register(default=True, costs={name: rng.randint(1, 9) for name in covariates}):
            model = CausalModel(data.drop(columns=latent), "A", "Y", graph=graph)
            estimand = model.identify_effect()
            estimate = model.estimate_effect(estimand, method, method_params=ESTIMATORS[method](), **named)
        used = estimate.estimator._observed_common_causes_names
        assert criterion.valid(used)
        assert used == list(estimate.target_estimand.adjustment)
        if method == WEIGHTING or not (named or "econml" in method):
            assert used == list(estimand.adjustment)
        errors.append(abs(estimate.value - effect))
        naive.append(abs(data.groupby("A")["Y"].mean().diff()[1] - effect))
    assert len(errors) > 15
    assert max(errors) < 0.12
    assert np.mean(errors) < 0.03 < 0.1 < np.mean(naive)


def chain_model(rows=20_000, **options):
    data, effect = simulate(CHAIN, rows, 3)
    return CausalModel(data, "A", "Y", graph=CHAIN, **options), effect


def test_thirty_derived_modifiers_take_no_prediction_a_cell(monkeypatch):
    graph = digraph("Z>A>Y Z>Y " + " ".join(f"P{number}>Y" for number in range(30)))
    truth, calls, predict = Gaussian(graph, 0), [], ModelFit.predict
    monkeypatch.setattr(ModelFit, "predict", lambda *given: calls.append(1) or predict(*given))
    with oa.register(default=True):
        model = CausalModel(truth.sample(2000, 0), "A", "Y", graph=graph)
        estimate = model.estimate_effect(model.identify_effect(), REGRESSION)
    assert (len(calls), estimate.conditional_estimates.index.nlevels, len(calls)) == (4, 30, 8)
    assert estimate.value == pytest.approx(truth.effect("A", "Y"), abs=0.08)


COLLIDER = digraph("P>A>M>Y P>R>Y P>C Q>C Q>Y")


def test_modifier_that_opens_a_path_brings_what_closes_it():
    truth = Gaussian(COLLIDER, 0)
    with oa.register(default=True):
        estimand = identify_effect(COLLIDER, "A", "Y", list(COLLIDER))
    data, estimator = truth.sample(20_000, 0), LinearRegressionEstimator(estimand)
    with oa.register(), pytest.warns(oa.OptadjWarning, match=r"adjusts for \{P, C\}"):
        estimate = estimator.fit(data, effect_modifier_names=["C"]).estimate_effect(data)
    assert estimate.value == pytest.approx(truth.effect("A", "Y"), abs=0.04)


@pytest.mark.parametrize(("modifier", "hidden"), [("M", []), ("C", ["P", "Q"])])
def test_modifier_that_no_set_can_hold_is_an_error(modifier, hidden):
    with oa.register(default=True):
        model = CausalModel(
            Gaussian(COLLIDER, 0).sample(50, 0).drop(columns=hidden), "A", "Y", graph=COLLIDER
        )
        with pytest.raises(oa.NoAdjustmentSetError, match=f"can hold the effect modifiers '{modifier}'"):
            model.estimate_effect(model.identify_effect(), REGRESSION, effect_modifiers=[modifier])


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_refuters_see_the_same_model_also_in_other_processes(n_jobs):
    model, _ = chain_model(5000)
    with oa.register(default=True, costs=CHEAP_Z):
        estimand = model.identify_effect()
        estimate = model.estimate_effect(estimand, REGRESSION)
        options = {"num_simulations": 2, "n_jobs": n_jobs, "subset_fraction": 1}
        refutation = model.refute_estimate(estimand, estimate, "data_subset_refuter", **options)
    assert refutation.new_effect == pytest.approx(estimate.value)
    assert pickle.loads(pickle.dumps(estimate)).target_estimand.adjustment.variables == ("Z",)


def test_front_door_is_not_biased_by_derived_modifiers():
    graph = digraph("U>A>M>Y U>Y W>Y")
    truth = Gaussian(graph, 0)
    with oa.register(default=True):
        model = CausalModel(truth.sample(20_000, 0).drop(columns="U") + 4, "A", "Y", graph=graph)
        estimate = model.estimate_effect(model.identify_effect(), "frontdoor.two_stage_regression")
    assert estimate.value == pytest.approx(truth.effect("A", "Y"), abs=0.04)


def test_unpatched_identification_warns_only_if_the_bias_can_arise():
    model, _ = chain_model(50)
    with pytest.warns(oa.OptadjWarning, match=r"takes W for effect modifiers.*effect_modifiers=\[\]"):
        oa.identify_effect(model, costs=CHEAP_Z)
    with warnings.catch_warnings():
        warnings.simplefilter("error", oa.OptadjWarning)
        assert oa.identify_effect(model).adjustment.variables == ("W",)


@pytest.mark.parametrize("method", [WEIGHTING, "backdoor.propensity_score_matching"])
def test_second_set_on_one_frame_gets_its_own_scores(method):
    def run(model, costs):
        return model.estimate_effect(model.identify_effect(method_name="optadj", costs=costs), method).value

    model, _ = chain_model(2000)
    with oa.register():
        model.estimate_effect(model.identify_effect(), method)
        first, second = run(model, {"Z": 5, "W": 1}), run(model, CHEAP_Z)
        assert first != second == run(chain_model(2000)[0], CHEAP_Z)


def test_estimators_fitted_in_turn_keep_their_own_scores():
    data, _ = simulate(CHAIN, 2000, 0)
    with oa.register():
        estimators = [
            PropensityScoreWeightingEstimator(
                oa.OptimalBackdoorIdentifier(costs=costs).identify_effect(CHAIN, "A", "Y")
            ).fit(data)
            for costs in (None, CHEAP_Z)
        ]
        values = [each.estimate_effect(data, target_units="ate").value for each in estimators * 2]
    assert values[0] == values[2] != values[1] == values[3]


def test_users_own_scores_and_bounds_are_kept():
    model, _ = chain_model(2000)
    model._data["propensity_score"] = 0.5
    naive = model._data.groupby("A")["Y"].mean().diff()[1]
    with oa.register(default=True):
        with pytest.warns(oa.OptadjWarning, match="has a column 'propensity_score'"):
            assert model.estimate_effect(model.identify_effect(), WEIGHTING).value == pytest.approx(naive)
        del model._data["propensity_score"]
        with pytest.warns(oa.OptadjWarning, match="clipped to the range 0.1"):
            model.estimate_effect(model.identify_effect(), WEIGHTING, method_params={"min_ps_score": 0.1})


def test_controlled_direct_effect_by_every_entry_point():
    graph = digraph("Z>A>M>Y A>Y Z>Y W>M W>Y " + " ".join(f"P{number}>A" for number in range(40)))
    truth = Gaussian(graph, 0)
    with oa.register(default=True):
        model = CausalModel(truth.sample(20_000, 0), "A", "Y", graph=graph, estimand_type="nonparametric-cde")
        estimate = model.estimate_effect(model.identify_effect(), REGRESSION)
        functional = identify_effect_auto(graph, "A", "Y", list(graph), EstimandType.NONPARAMETRIC_CDE)
    assert set(functional.adjustment) == set(oa.identify_effect(model).adjustment) == set("ZMW")
    assert estimate.value == pytest.approx(truth.weights[truth.index["A"], truth.index["Y"]], abs=0.03)


def test_selection_mark_gives_the_effect_among_the_selected():
    x, z, noise = np.random.default_rng(0).normal(size=(3, 50_000))
    data = pd.DataFrame({"X": x, "Z": z, "Y": x + 2 * z + noise})[x + z > 0]
    with oa.register(default=True):
        model = CausalModel(data, "X", "Y", graph="dag {\nS [selected]\nX -> Y\nX -> S\nZ -> S\nZ -> Y\n}")
        assert model.estimate_effect(model.identify_effect(), REGRESSION).value == pytest.approx(1, abs=0.03)
        with pytest.warns(oa.OptadjWarning, match="whole population"):
            estimand = model.identify_effect(population="all")
        with pytest.raises(oa.OptadjError, match="population='all'"):
            model.estimate_effect(estimand, REGRESSION)
