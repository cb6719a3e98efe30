"""What the user supplied is used as it is, and keep_estimators=True changes only the set."""

import copy
import functools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from dowhy import CausalModel
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

import optadj_plugin as oa
from integration_tests import users_parts
from integration_tests.drawn_customisations import PARTS, compare_with_plain, draw_custom_script
from integration_tests.regressions import GRAPH, over_55
from tests.problems import digraph

from .simulations import CHAIN, CHEAP_Z, REGRESSION, WEIGHTING, drawn, estimated, numbers, simulate


@pytest.mark.parametrize(
    "seed",
    [
        *range(len(PARTS)),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(len(PARTS), 3 * len(PARTS))),
    ],
)
def test_drawn_scripts_with_parts_of_their_own_give_plain_dowhys_numbers(seed):
    plain, ours = compare_with_plain(draw_custom_script(seed))
    assert len(plain) >= 2
    assert ours == pytest.approx(plain, rel=1e-6, abs=1e-9)


def in_sites(rows=1200, **study):
    data, effects = drawn(rows, **study)
    rng = np.random.default_rng(1)
    site = np.arange(rows) % 40
    data["Y"] += rng.normal(size=40)[site] * (data["A"] - 0.5)
    return data.assign(site=site, weight=rng.uniform(0.5, 2, rows)), effects


def fitted(subclass, data, modifiers=None, **options):
    oa.register(default=True)
    model = CausalModel(data, "A", "Y", graph=GRAPH)
    modifiers = model.get_effect_modifiers() if modifiers is None else modifiers
    return subclass(model.identify_effect(), **options).fit(data, modifiers)


def test_a_subclass_keeps_its_own_methods():
    class Cautious(LinearRegressionEstimator):
        def _estimate_std_error(self, method=None):
            return 2 * super()._estimate_std_error(method)

    data, _ = drawn(500, by_z=2)
    estimator = fitted(Cautious, data)
    assert isinstance(estimator, Cautious)
    expected = 2 * smf.ols("Y ~ A + Z", data).fit().bse["A"]
    assert estimator.estimate_effect(data).get_standard_error() == pytest.approx([expected])


def test_a_subclass_answers_for_the_treated_with_its_own_covariance_and_keeps_its_model():
    data, _ = in_sites(by_z=2)
    estimator = fitted(users_parts.Clustered, data)
    model, everyone = estimator.model, estimator.estimate_effect(data)
    before = numbers(everyone)
    treated = estimator.estimate_effect(data, target_units="att")

    among = data.loc[data["A"] == 1, "Z"]
    centred = data.assign(Z=data["Z"] - among.mean())
    fit = smf.ols("Y ~ A * Z", centred).fit(cov_type="cluster", cov_kwds={"groups": data["site"]})
    error = np.sqrt(fit.bse["A"] ** 2 + fit.params["A:Z"] ** 2 * among.var() / len(among))
    for estimate in (treated, pickle.loads(pickle.dumps(treated))):
        assert numbers(estimate)[:2] == pytest.approx([fit.params["A"], error])
    assert estimator.estimate_std_error(data) == pytest.approx(error)
    assert estimator.model is model
    assert numbers(everyone) == pytest.approx(before)


@pytest.mark.parametrize("subclass", [users_parts.OwnRegression, users_parts.Weighted])
def test_a_subclass_answers_for_a_group_and_a_table(subclass):
    data, effects = drawn(8000, by_z=1, by_age=1)
    data["weight"] = np.where(data["Z"] > 2000, 4.0, 1.0)
    weights = data["weight"] if subclass is users_parts.Weighted else np.ones(len(data))
    estimator, is_old = fitted(subclass, data, num_simulations=3), over_55(data)
    estimate = estimator.estimate_effect(data, target_units=over_55)
    assert estimate.value == pytest.approx(np.average(effects[is_old], weights=weights[is_old]), abs=0.15)
    assert 0 < estimate.get_standard_error() < 0.2
    table = pd.DataFrame({"age": [58], "Z": [2010], "weight": 1})
    assert estimator.estimate_effect(data, target_units=table).value == pytest.approx(2.4, abs=0.2)


def test_a_subclass_that_assigns_its_model_in_fit_answers_for_the_treated():
    data, effects = drawn(4000, by_z=2)
    estimator = fitted(users_parts.AssignsInFit, data)
    treated = estimator.estimate_effect(data, target_units="att")
    assert treated.value == pytest.approx(effects[data["A"] == 1].mean(), abs=0.15)
    estimator.model = sm.OLS(data["Y"], estimator._build_features(data)).fit()
    with pytest.warns(oa.OptadjWarning, match="is used as it is"):
        constant = estimator.estimate_effect(data, target_units="att")
    assert constant.value == pytest.approx(estimator.model.params.iloc[1])


@pytest.mark.parametrize("options", [{"weights": "weight"}, {"factor": 100}])
def test_a_fit_that_cannot_be_repeated_keeps_its_model_for_a_target(options):
    class WithOptions(LinearRegressionEstimator):
        def fit(self, data, effect_modifier_names=None, weights=None, factor=1):
            data = data.assign(Y=factor * data["Y"])
            super().fit(data, effect_modifier_names)
            self.model = sm.WLS(data["Y"], self._build_features(data), data.get(weights, 1.0)).fit()
            return self

    data, _ = in_sites(300)
    estimator = fitted(WithOptions, data).fit(data, **options)
    with pytest.warns(oa.OptadjWarning, match="is used as it is"):
        estimate = estimator.estimate_effect(data, target_units="att")
    assert estimate.value == pytest.approx(estimator.model.params.iloc[1])


def test_a_subclass_whose_own_code_cannot_serve_a_target_is_told():
    class OwnError(LinearRegressionEstimator):
        def _estimate_std_error(self, method=None):
            return self.model.HC3_se.iloc[1]

    class OwnColumns(LinearRegressionEstimator):
        def _build_features(self, data_df, treatment_values=None):
            return np.column_stack([np.ones(len(data_df)), data_df[["A", "Z", "age"]]])

    data, _ = drawn(500, by_z=2)
    with pytest.warns(oa.OptadjWarning, match="has its own _estimate_std_error"):
        fitted(OwnError, data).estimate_effect(data, target_units="att")
    with pytest.warns(oa.OptadjWarning, match="builds columns of its own"):
        estimate = fitted(OwnColumns, data).estimate_effect(data, target_units="att")
    assert "A*Z" not in estimate.realized_estimand_expr


def test_a_method_that_is_wrapped_on_dowhys_class_is_the_users(monkeypatch):
    @functools.wraps(LinearRegressionEstimator._build_model)
    def build_model(estimator, data):
        features = estimator._build_features(data)
        return features, sm.WLS(data["Y"], features, weights=data["weight"]).fit()

    monkeypatch.setattr(LinearRegressionEstimator, "_build_model", build_model)
    oa.register(default=True)
    data, _ = in_sites(300)
    assert estimated(data).value == pytest.approx(
        smf.wls("Y ~ A + Z", data, weights=data["weight"]).fit().params["A"]
    )


def test_an_offset_counts_among_the_target_rows():
    data, _ = in_sites(500)
    data = data.assign(Z=(data["Z"] - 2000) / 10, Y=np.random.default_rng(0).poisson(2 * data["weight"]))
    estimator = fitted(users_parts.WithOffset, data, glm_family=sm.families.Poisson())
    fit = smf.glm("Y ~ A * Z", data, family=sm.families.Poisson(), offset=np.log(data["weight"])).fit()
    rows = data[data["A"] == 1]
    means = [fit.predict(rows.assign(A=arm), offset=np.log(rows["weight"])).mean() for arm in (1, 0)]
    assert estimator.estimate_effect(data, target_units="att").value == pytest.approx(means[0] - means[1])


@pytest.mark.parametrize("modifiers", [None, ["age"]])
def test_a_subclass_has_its_table_of_conditional_effects_for_the_contrast(modifiers):
    data, effects = drawn(8000, by_age=1)
    estimate = fitted(users_parts.OwnRegression, data, modifiers).estimate_effect(data, treatment_value=0.5)
    truth = pd.Series(effects / 2).groupby(pd.qcut(data["age"], 5), observed=True).mean()
    assert estimate.value == pytest.approx(effects.mean() / 2, abs=0.08)
    assert list(estimate.conditional_estimates) == pytest.approx(list(truth), abs=0.1)
    assert len(estimate.estimate_conditional_effects("age", 2)) == 2


def test_a_subclass_compares_any_two_arms_with_their_own_standard_error():
    data, _ = in_sites()
    data["A"] = np.where(data["A"], "c", np.where(data.index % 3, "a", "b"))
    estimate = fitted(users_parts.Clustered, data).estimate_effect(data, "c", "b")
    fit = smf.ols("Y ~ C(A, Treatment('b')) + Z", data).fit(
        cov_type="cluster", cov_kwds={"groups": data["site"]}
    )
    assert numbers(estimate)[:2] == pytest.approx([fit.params.iloc[2], fit.bse.iloc[2]])


def test_a_stage_of_the_users_own_is_fitted_and_multiplied_as_in_dowhy():
    b, a, m, y, weight = np.random.default_rng(0).normal(size=(5, 500))
    data = pd.DataFrame({"B": b, "A": b + a, "M": b + a + m, "Y": m * weight + y, "weight": np.exp(weight)})
    oa.register(default=True)
    model = CausalModel(data, "A", "Y", graph=digraph("A>M>Y A>Y B>A B>Y"))
    estimate = model.estimate_effect(
        model.identify_effect("nonparametric-nie"),
        "mediation.two_stage_regression",
        method_params={"second_stage_model": users_parts.Weighted},
    )
    first, second = smf.ols("M ~ A + B", data), smf.wls("Y ~ M + A + B", data, weights=data["weight"])
    assert estimate.value == pytest.approx(first.fit().params["A"] * second.fit().params["M"])

    estimand = model.identify_effect("nonparametric-nie")
    stages = {
        "first_stage_model": LinearRegressionEstimator(estimand),
        "second_stage_model": users_parts.Weighted,
    }
    again = model.estimate_effect(estimand, "mediation.two_stage_regression", method_params=stages)
    assert (again.value, estimand.outcome_variable) == (pytest.approx(estimate.value), ["Y"])

    shared = {f"{stage}_stage_model": users_parts.Weighted(estimand) for stage in ("first", "second")}
    with pytest.raises(oa.OptadjError, match="as classes, and not as objects"):
        model.estimate_effect(estimand, "mediation.two_stage_regression", method_params=shared)
    apart = {name: users_parts.Weighted(copy.deepcopy(estimand)) for name in shared}
    with pytest.warns(oa.OptadjWarning, match="second stage does not adjust for A"):
        model.estimate_effect(estimand, "mediation.two_stage_regression", method_params=apart)


@pytest.mark.parametrize(("costs", "formula"), [(CHEAP_Z, "Y ~ A + Z"), (None, "Y ~ A * W")])
def test_kept_estimators_leave_out_just_the_derived_modifiers_that_would_bias_them(costs, formula):
    data, _ = simulate(CHAIN, 500, 3)
    oa.register(default=True, keep_estimators=True, costs=costs)
    fit = smf.ols(formula, data).fit()
    expected = np.mean(fit.predict(data.assign(A=1)) - fit.predict(data.assign(A=0)))
    assert estimated(data, CHAIN).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "call", "warning"),
    [
        ({}, {"target_units": "att"}, "ignores target_units"),
        ({}, {"treatment_value": 0.5}, "casts treatment_value"),
        ({}, {"treatment_value": 2, "effect_modifiers": ["Z"]}, "its bootstrap for 1 against 0"),
        ({}, {"effect_modifiers": ["Z"], "test_significance": True}, "where Z is 0"),
        ({"Z": lambda rows: rows["Z"] * 1e15}, {}, "differ so much in size"),
        ({"Z": lambda rows: (rows["Z"] // 8 / 3).astype(object)}, {}, "as Python objects"),
        ({"A": lambda rows: pd.Categorical(rows.index % 3)}, {}, "from the first indicator"),
        ({"Y": lambda rows: rows["Y"].shift()}, {"method": WEIGHTING}, "'Y' has missing values"),
    ],
)
def test_kept_estimators_warn_of_dowhys_faults(change, call, warning):
    oa.register(default=True, keep_estimators=True)
    data = drawn(300)[0].assign(Z=lambda rows: rows["Z"] - 2000).assign(**change)
    with pytest.warns(oa.OptadjWarning) as told:
        estimated(data, **call)
    assert any(warning in str(each.message) for each in told)


def test_kept_estimators_say_that_dowhy_reuses_the_bootstrap_of_another_contrast():
    oa.register(default=True, keep_estimators=True)
    data, _ = drawn(100)
    estimate = estimated(data)
    estimate.get_standard_error("bootstrap", num_simulations=2)
    estimate.estimator.estimate_effect(data, target_units="ate")
    with pytest.warns(oa.OptadjWarning, match="still holds the bootstrap"):
        estimate.estimator.estimate_effect(data, treatment_value=2)


def test_keep_estimators_is_a_flag_and_travels_with_the_estimator():
    with pytest.raises(TypeError, match="keep_estimators must be True or False"):
        oa.register(keep_estimators="yes")
    data, _ = drawn(200, by_z=2)
    with oa.register(default=True, keep_estimators=True):
        estimate = pickle.loads(pickle.dumps(estimated(data, method=REGRESSION)))
    oa.register(default=True)
    again = estimate.estimator.fit(data).estimate_effect(data)
    assert again.value == pytest.approx(smf.ols("Y ~ A + Z", data).fit().params["A"])


def test_a_penalised_model_of_a_subclass_gives_the_effect_on_the_treated():
    class Ridge(LinearRegressionEstimator):
        def fit(self, data, effect_modifier_names=None):
            super().fit(data, effect_modifier_names=effect_modifier_names)
            self.model = sm.OLS(data["Y"], self._build_features(data)).fit_regularized(alpha=1e-6, L1_wt=0)
            return self

    z, w, a, y = np.random.default_rng(0).normal(size=(4, 4000))
    treated = 1 * (z + a > 0)
    data = pd.DataFrame({"Z": z, "W": w, "A": treated, "Y": treated * (1 + 2 * z) + z + w + y})
    oa.register(default=True)
    model = CausalModel(data, "A", "Y", graph=digraph("Z>A>Y Z>Y W>Y"))
    estimand = model.identify_effect()
    estimand.set_identifier_method("backdoor")
    estimator = Ridge(estimand).fit(data, model.get_effect_modifiers())
    effect = 1 + 2 * z[treated == 1].mean()
    assert estimator.estimate_effect(data, 1, 0, "att").value == pytest.approx(effect, abs=0.15)
