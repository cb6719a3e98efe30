"""A model that the user puts into estimator.model gives the estimate and its standard error."""

import numpy as np
import pytest
import statsmodels.api as sm
from dowhy import CausalModel
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

import optadj_plugin as oa
from integration_tests.regressions import GRAPH

from .simulations import drawn, estimated


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


def with_outliers():
    data, _ = drawn(500)
    data.loc[data.index[data["A"] == 1][:10], "Y"] += 200
    return data


@pytest.mark.parametrize("modifiers", [None, [], ["age"]])
def test_an_assigned_model_serves_until_the_next_fit(modifiers):
    data = with_outliers()
    first = estimated(data, effect_modifiers=modifiers)
    estimator = first.estimator
    estimator.model = robust = sm.RLM(data["Y"], estimator._build_features(data)).fit()
    estimate = estimator.estimate_effect(data)
    assert estimator.model is robust
    assert estimate.value == pytest.approx(robust.params.iloc[1])
    assert estimator.do(1, data) - estimator.do(0, data) == pytest.approx(estimate.value)
    assert np.ravel(estimate.get_confidence_intervals()) == pytest.approx(robust.conf_int().iloc[1], abs=0.01)
    assert estimator.fit(data, first._fit._modifiers).estimate_effect(data).value == pytest.approx(
        first.value
    )


def test_a_subclass_may_assign_it_in_its_fit_and_a_target_does_not_replace_it():
    class Robust(LinearRegressionEstimator):
        def fit(self, data, effect_modifier_names=None):
            super().fit(data, effect_modifier_names)
            self.model = sm.RLM(data["Y"], self._build_features(data)).fit()
            return self

    data = with_outliers()
    estimand = CausalModel(data, "A", "Y", graph=GRAPH).identify_effect()
    estimand.set_identifier_method("backdoor")
    estimator = Robust(estimand).fit(data)
    expected = sm.RLM(data["Y"], sm.add_constant(data[["A", "Z"]])).fit().params["A"]
    assert estimator.estimate_effect(data).value == pytest.approx(expected)
    with pytest.warns(oa.OptadjWarning, match="is used as it is"):
        assert estimator.estimate_effect(data, target_units="att").value == pytest.approx(expected)


def test_a_model_of_other_columns_is_not_misread_in_silence():
    data = with_outliers()
    estimator = estimated(data).estimator
    columns = sm.add_constant(data[["A", "Z"]])
    with pytest.raises(oa.OptadjError, match="has 2 columns, but this regression has 4"):
        estimator.model = sm.OLS(data["Y"], columns[["const", "A"]]).fit()
    with pytest.warns(oa.OptadjWarning, match="fitted to other numbers"):
        estimator.model = sm.OLS(data["Y"], columns.assign(product=data["A"] * data["age"])).fit()


def clustered_cohort():
    data, _ = drawn(600, by_z=1)
    site = np.arange(600) // 20
    return data.assign(
        site=site, Y=data["Y"] + 3 * np.random.default_rng(1).normal(size=30)[site] * data["A"]
    )


@pytest.mark.parametrize("modifiers", [None, [], ["Z"]])
def test_a_model_that_is_assigned_after_the_estimate_gives_its_standard_error(modifiers):
    data = clustered_cohort()
    estimate = estimated(data, effect_modifiers=modifiers)
    before = estimate.get_standard_error()
    refit = estimate.estimator.model.model.fit(cov_type="cluster", cov_kwds={"groups": data["site"]})
    estimate.estimator.model = refit
    between_rows = 0 if modifiers == [] else refit.params.iloc[-1] ** 2 * data["Z"].var() / len(data)
    assert estimate.get_standard_error() == pytest.approx(np.sqrt(refit.bse.iloc[1] ** 2 + between_rows))
    assert estimate.get_standard_error() > 1.3 * before
    with pytest.warns(oa.OptadjWarning, match="takes the rows to be independent"):
        estimate.get_standard_error("bootstrap", num_simulations=2)


def test_an_estimate_says_when_an_assigned_model_is_not_the_one_that_gave_its_value():
    data = with_outliers()
    estimate = estimated(data)
    estimator = estimate.estimator
    estimator.model = sm.RLM(data["Y"], estimator._build_features(data)).fit()
    with pytest.warns(oa.OptadjWarning, match="is the earlier model's"):
        assert np.mean(estimate.get_confidence_intervals()) == pytest.approx(estimator.model.params.iloc[1])
    estimator.estimate_effect(data)
    with pytest.warns(oa.OptadjWarning, match="keeps the numbers of its own model"):
        assert np.mean(estimate.get_confidence_intervals()) == pytest.approx(estimate.value)


@pytest.mark.parametrize("modifiers", [None, ["Z"]])
def test_a_model_of_plain_dowhys_columns_is_read_as_dowhy_reads_it(modifiers):
    data = clustered_cohort()
    estimator = estimated(data, effect_modifiers=modifiers).estimator
    columns = sm.add_constant(data[["A", "Z"]])
    columns = columns.assign(product=data["A"] * data["Z"]) if modifiers else columns
    estimator.model = fit = sm.WLS(data["Y"], columns, weights=1 + data["site"]).fit()
    expected = fit.params["A"] + fit.params.get("product", 0) * data["Z"].mean()
    assert estimator.estimate_effect(data).value == pytest.approx(expected)
    if not modifiers:
        with pytest.warns(oa.OptadjWarning, match="is used as it is"):
            estimator.estimate_effect(data, target_units="att")


def test_an_assigned_model_may_come_from_a_formula():
    data = clustered_cohort()
    estimate = estimated(data, effect_modifiers=[])
    fit = sm.OLS.from_formula("Y ~ A + Z", data).fit(cov_type="cluster", cov_kwds={"groups": data["site"]})
    estimate.estimator.model = fit
    assert estimate.get_confidence_intervals()[0] == pytest.approx(fit.conf_int().loc["A"])
    with pytest.raises(oa.OptadjError, match="in their order"):
        estimate.estimator.model = sm.OLS.from_formula("Y ~ Z + A", data[:500]).fit()


def test_a_sensitivity_analysis_does_not_fit_an_assigned_model_again():
    data = clustered_cohort()
    model = CausalModel(data, "A", "Y", graph=GRAPH)
    estimand = model.identify_effect()

    def analyse(modifiers):
        estimate = model.estimate_effect(estimand, "backdoor.linear_regression", effect_modifiers=modifiers)
        refit = estimate.estimator.model.model.fit(cov_type="cluster", cov_kwds={"groups": data["site"]})
        estimate.estimator.model = refit
        options = {"benchmark_common_causes": ["Z"], "effect_fraction_on_treatment": [0.1]}
        refuter = "add_unobserved_common_cause"
        analysis = model.refute_estimate(
            estimand, estimate, refuter, simulation_method="linear-partial-R2", plot_estimate=False, **options
        )
        return analysis.standard_error, refit.bse.iloc[1]

    with pytest.raises(oa.OptadjError, match=r"effect_modifiers=\[\]"):
        analyse(None)
    found, expected = analyse([])
    assert found == expected
