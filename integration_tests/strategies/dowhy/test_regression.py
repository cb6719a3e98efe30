"""DoWhy's regressions read O_c alone, and all their numbers describe one effect."""

import copy
import pickle
import random

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from dowhy import CausalModel

import optadj_plugin as oa
from integration_tests.regressions import GRAPH, STUDIES, over_55
from optadj_plugin.strategies.dowhy.estimators.mended.regression import regression_model
from tests.oracles import Criterion
from tests.problems import braided_dag, digraph

from .simulations import CHAIN, CHEAP_Z, REGRESSION, drawn, estimated, numbers, simulate

GLM = "backdoor.generalized_linear_model"


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", [REGRESSION, GLM])
def test_no_column_outside_the_set_is_read(method):
    tried = 0
    for seed in range(12):
        rng = random.Random(seed)
        graph = braided_dag(rng)
        if not Criterion(graph, "A", "Y").valid_sets([]):
            continue
        data, _ = simulate(graph, 1500, seed)
        oa.register(default=True, costs={name: rng.randint(1, 9) for name in graph})
        params = {"glm_family": sm.families.Gaussian()} if method == GLM else None
        first = estimated(data, graph, method, method_params=params)
        best = first.target_estimand.adjustment
        outside = data.columns.difference([*best, "A", "Y"])
        spoilt = data.assign(**{name: rng.choice([np.nan, "text", 7.0]) for name in outside})
        second = estimated(spoilt, graph, method, method_params=params, confidence_intervals=True)
        assert list(numbers(second)) == list(numbers(first))
        assert f"Mean value: {first.value}" in str(second)
        assert best == oa.optimal_adjustment_set(
            graph, "A", "Y", costs=first.target_estimand.identifier.options["costs"]
        )
        tried += 1
    assert tried > 8


@pytest.mark.parametrize("name", ["no average effect, varying", "varying, 6% treated", "logistic, varying"])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The data cannot show")
def test_intervals_cover_and_tests_hold_their_level(name):
    covered, rejected, ratio = STUDIES[name].rates(300)
    assert 0.92 <= covered <= 0.98
    assert ratio == pytest.approx(1, abs=0.12)
    if STUDIES[name].effect == 0:
        assert rejected == pytest.approx(1 - covered, abs=0.004)


def test_numbers_equal_those_of_statsmodels():
    data, _ = drawn(by_z=2)
    fit = smf.ols("Y ~ A * I(Z - Z.mean())", data).fit(cov_type="HC2")
    error = np.sqrt(fit.bse["A"] ** 2 + fit.params.iloc[-1] ** 2 * data["Z"].var() / len(data))
    estimate = estimated(data, treatment_value=0, control_value=1)
    value, ours, low, high, p_value = numbers(estimate)
    assert (value, ours) == pytest.approx((-fit.params["A"], error))
    assert (low, high) == pytest.approx((value - 1.96 * error, value + 1.96 * error), abs=0.001 * error)
    assert p_value < 0.001
    assert estimate.estimator.model.params.iloc[1] == pytest.approx(-value)
    assert "b: Y~A+Z+A*Z\n" in str(estimate)


@pytest.mark.slow
def test_logistic_error_equals_the_bootstraps():
    data, _ = drawn(1000, binary=True, by_z=1)
    estimate = estimated(data, method=GLM, method_params={"glm_family": sm.families.Binomial()})
    np.random.seed(0)
    resampled = estimate.get_standard_error("bootstrap", num_simulations=150)
    assert estimate.get_standard_error() == pytest.approx(resampled, rel=0.15)


def test_without_modifiers_the_numbers_and_their_shapes_are_dowhys():
    data, _ = drawn()
    ours = estimated(data, effect_modifiers=[])
    oa.unregister()
    theirs = estimated(data, effect_modifiers=[])
    assert numbers(ours) == pytest.approx(numbers(theirs), rel=1e-6)
    assert ours.get_confidence_intervals().shape == theirs.get_confidence_intervals().shape


TARGETS = {
    "att": ("att", lambda data: data["A"] == 1),
    "atc": ("atc", lambda data: data["A"] == 0),
    "outside the set": (over_55, over_55),
    "in the set": (lambda data: data["Z"] > 2005,) * 2,
    "treated and old": (lambda data: over_55(data) & (data["A"] == 1),) * 2,
}


@pytest.mark.parametrize("modifiers", [None, ["Z", "age"]])
@pytest.mark.parametrize("target", TARGETS)
def test_target_units_are_honoured(target, modifiers):
    (data, effects), (units, rows) = drawn(20_000, by_z=2, by_age=1), TARGETS[target]
    order = np.argsort(data["A"].to_numpy())
    estimate = estimated(data.iloc[order], target_units=units, effect_modifiers=modifiers)
    assert estimate.value == pytest.approx(effects[rows(data)].mean(), abs=0.1)
    assert abs(estimate.value - effects.mean()) > 0.5


def test_treated_need_products_even_if_no_modifier_is_asked_for():
    data, effects = drawn(20_000, by_z=2)
    value = estimated(data, target_units="att", effect_modifiers=[]).value
    assert value == pytest.approx(effects[data["A"] == 1].mean(), abs=0.1)


def test_table_of_units_gives_the_effect_at_its_rows():
    data, _ = drawn(20_000, by_age=1, by_z=2, treated=-1.5)
    estimate = estimated(data, target_units=pd.DataFrame({"age": [58, 66]}))
    assert estimate.value == pytest.approx(1.9, abs=0.1)
    assert list(estimate.conditional_estimates) == pytest.approx([1.4, 2.4], abs=0.15)
    whole = estimated(data, target_units=pd.DataFrame({"age": [58], "Z": [2010]}))
    assert whole.value == pytest.approx(3.4, abs=0.1)
    with pytest.raises(oa.OptadjError, match="needs a column 'Z'"):
        estimated(data, target_units=pd.DataFrame({"age": [58]}), effect_modifiers=["Z"])


@pytest.mark.parametrize(
    ("units", "problem"),
    [
        ("ATT", "must be 'ate'"),
        (lambda data: data["age"], "True or False"),
        (lambda data: data["age"] < 0, "chooses no row"),
        (lambda data: data["Y"] > 100, "target_units is not identified"),
    ],
)
def test_targets_that_mean_nothing_are_refused(units, problem):
    with pytest.raises(oa.OptadjError, match=problem):
        estimated(drawn()[0], target_units=units)


def test_doses_and_categories_are_not_cast():
    data, _ = drawn()
    whole = estimated(data).value
    assert estimated(data, treatment_value=0.5).value == pytest.approx(whole / 2)
    with pytest.raises(oa.OptadjError, match="there are none"):
        estimated(data, treatment_value=0.5, target_units="att")
    worded = data.assign(A=data["A"].map({0: "none", 1: "drug"}))
    assert estimated(worded, treatment_value="drug", control_value="none").value == pytest.approx(whole)
    with pytest.raises(oa.OptadjError, match="never has the value 1"):
        estimated(worded)


def test_table_comes_from_a_second_fit_when_it_is_read(monkeypatch):
    fits, fit = [], regression_model.fit_outcome_model
    monkeypatch.setattr(regression_model, "fit_outcome_model", lambda *given: fits.append(1) or fit(*given))
    data, effects = drawn(30_000, by_z=1, by_age=1)
    estimate = estimated(data, test_significance=True, confidence_intervals=True)
    before = numbers(estimate)
    assert "Read conditional_estimates for the effects by age" in str(estimate)
    assert len(fits) == 1
    truth = pd.Series(effects).groupby(pd.qcut(data["age"], 5), observed=True).mean()
    assert list(estimate.conditional_estimates) == pytest.approx(list(truth), abs=0.08)
    assert list(estimate.conditional_estimates.index) == list(truth.index)
    assert "__categorical__age" in str(estimate)
    assert (len(fits), list(numbers(estimate))) == (2, list(before))
    assert len(estimate.estimate_conditional_effects("age", 2)) == 2


def test_estimate_keeps_its_numbers_when_its_estimator_moves_on():
    model = CausalModel(drawn(by_z=2)[0], "A", "Y", graph=GRAPH)
    estimand = model.identify_effect()
    first = model.estimate_effect(estimand, REGRESSION)
    before = list(numbers(first))
    model.estimate_effect(estimand, REGRESSION, target_units=over_55, fit_estimator=False)
    again = model.estimate_effect(estimand, REGRESSION, fit_estimator=False)
    oa.unregister()
    for estimate in (first, again, copy.deepcopy(first), pickle.loads(pickle.dumps(first))):
        assert list(numbers(estimate)) == pytest.approx(before)
        assert len(estimate.conditional_estimates) == 5


def test_modifiers_named_to_the_model_reach_the_estimator_whatever_getter_ran():
    data, effects = drawn(20_000, by_z=2)
    model = CausalModel(data, "A", "Y", graph=GRAPH, effect_modifiers=["Z"])
    model.get_effect_modifiers()
    estimate = model.estimate_effect(model.identify_effect(), REGRESSION)
    assert estimate.value == pytest.approx(effects.mean(), abs=0.08)
    assert "__categorical__Z" in str(estimate)


def test_naming_one_modifier_does_not_hide_another():
    data, effects = drawn(20_000, by_z=2, by_age=1, treated=-1.5)
    assert estimated(data, effect_modifiers=["age"]).value == pytest.approx(effects.mean(), abs=0.1)


def test_named_modifier_joins_the_set_and_the_estimate_says_so():
    data, effect = simulate(CHAIN, 20_000, 3)
    oa.register(default=True, costs=CHEAP_Z)
    with pytest.warns(
        oa.OptadjWarning, match=r"adjusts for \{W\}, at a cost of 5, in place of \{Z\}"
    ) as told:
        estimate = estimated(data, CHAIN, effect_modifiers=["W"])
    assert [each.filename for each in told if each.category is oa.OptadjWarning] == [
        estimated.__code__.co_filename
    ]
    assert estimate.value == pytest.approx(effect, abs=0.06)
    assert "Y~A+W+A*W" in str(estimate)
    assert "E[Y|W]" in str(estimate)
    with pytest.warns(oa.OptadjWarning, match="no column for the effect modifier 'w'"):
        estimated(data, CHAIN, effect_modifiers=["w"])


def test_set_put_in_by_hand_is_used_as_it_is():
    data, _ = simulate(CHAIN, 2000, 3)
    model = CausalModel(data, "A", "Y", graph=CHAIN)
    estimand = model.identify_effect()
    estimand.backdoor_variables["backdoor"] = ["Z"]
    assert model.estimate_effect(estimand, REGRESSION).realized_estimand_expr == "b: Y~A+Z+A*Z"
    estimand.backdoor_variables["backdoor"] = []
    with pytest.warns(oa.OptadjWarning, match="is not valid. It is used as it was given"):
        crude = model.estimate_effect(estimand, REGRESSION)
    assert crude.value == pytest.approx(data.groupby("A")["Y"].mean().diff()[1])


@pytest.mark.parametrize("untreated_site", ["a", "c"])
def test_category_without_treated_rows_gives_no_arbitrary_value(untreated_site):
    data, _ = drawn()
    data["site"] = np.random.default_rng(1).choice(list("abc"), len(data))
    data = data[(data["site"] != untreated_site) | (data["A"] == 0)]
    with pytest.warns(oa.OptadjWarning, match="cannot show how the effect varies with site"):
        estimate = estimated(data, digraph("Z>A>Y Z>Y site>A site>Y"))
    assert estimate.value == pytest.approx(smf.ols("Y ~ A * I(Z - Z.mean()) + site", data).fit().params["A"])


def test_a_handful_of_treated_rows_get_a_constant_effect():
    data, _ = drawn()
    data = pd.concat([data[data["A"] == 0], data[data["A"] == 1].head(3)])
    with pytest.warns(oa.OptadjWarning, match="too few rows"):
        estimate = estimated(data)
    value, error, _, high, _ = numbers(estimate)
    assert value == pytest.approx(smf.ols("Y ~ A + Z", data).fit().params["A"])
    assert (high - value) / error == pytest.approx(4.3, abs=0.1)  # Student's t with 2 degrees of freedom.


def test_a_repeated_column_changes_nothing():
    data, _ = drawn(by_z=2)
    twice = estimated(data.assign(K=data["Z"] / 10), digraph("Z>A>Y Z>Y K>A K>Y age>Y"))
    assert numbers(twice) == pytest.approx(numbers(estimated(data)), rel=1e-5)


@pytest.mark.parametrize("family", [None, sm.families.Binomial()])
def test_model_is_what_statsmodels_fits_in_the_users_units(family):
    data, _ = drawn(500, by_z=1, binary=True)
    data["site"] = np.random.default_rng(1).choice(list("abc"), len(data))
    call = {} if family is None else {"method": GLM, "method_params": {"glm_family": family}}
    estimate = estimated(data, digraph("Z>A>Y Z>Y site>A site>Y"), **call)
    ours = estimate.estimator.model
    assert ours.model.exog[:, 1:3] == pytest.approx(data[["A", "Z"]].to_numpy())
    arguments = data["Y"], ours.model.exog
    theirs = (sm.OLS(*arguments) if family is None else sm.GLM(*arguments, family)).fit()
    names = ["params", "bse", "pvalues", "fittedvalues", "aic", "df_resid"]
    for name in [*names, *(["HC2_se", "rsquared", "fvalue"] if family is None else ["deviance"])]:
        assert np.ravel(getattr(ours, name)) == pytest.approx(np.ravel(getattr(theirs, name)), rel=1e-4), name
    assert estimate.intercept == pytest.approx(theirs.params.iloc[0])
    assert str(ours.summary().tables[1]).count("\nx") == 7


def test_do_takes_a_dose_between_whole_numbers():
    data, _ = drawn(500)
    estimate = estimated(data)
    half = estimate.estimator.do(0.5, data) - estimate.estimator.do(0, data)
    assert half == pytest.approx(estimate.value / 2)


def test_a_treatment_that_the_set_determines_is_told():
    data, _ = drawn(200)
    with pytest.warns(oa.OptadjWarning, match="A does not vary once the adjustment set is given"):
        estimated(data.assign(A=2 * data["Z"]), effect_modifiers=[])


def test_a_column_that_is_no_number_is_refused_and_the_advice_works():
    data = drawn(50)[0].assign(W=np.r_[np.inf, 1:50])
    with pytest.raises(oa.OptadjError, match="holds interval"):
        estimated(data.assign(W=np.arange(50), Y=pd.interval_range(0, 50)), CHAIN)
    with pytest.raises(oa.OptadjError, match="infinite values"):
        estimated(data, CHAIN)
    oa.register(default=True, latent="W")
    assert estimated(data, CHAIN).realized_estimand_expr == "b: Y~A+Z+A*Z"
