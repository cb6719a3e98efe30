"""The products that let a regression's effect vary, and the limits that keep them from extrapolating."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import optadj_plugin as oa
from optadj_plugin.strategies.dowhy.estimators.mended.regression import outcome_model
from optadj_plugin.strategies.dowhy.estimators.mended.regression.model_fit import fit_model
from tests.problems import digraph

from .simulations import estimated, numbers

GRAPH = digraph("Z>A>Y Z>Y")
POISSON = {
    "method": "backdoor.generalized_linear_model",
    "method_params": {"glm_family": sm.families.Poisson()},
}
OVERLAP = "overlap too little.*name the variables in effect_modifiers"


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


def regress_with_products(data):
    return smf.ols("Y ~ A * I(Z - Z.mean())", data).fit()


def shifted_arms(shift, statistic=0):
    """A small treated arm that lies apart, in which the product has exactly this t statistic."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"A": (np.arange(2000) < 100) * 1, "Y": rng.normal(size=2000)})
    data["Z"] = rng.normal(size=2000) + shift * data["A"]
    fit = regress_with_products(data)
    return data.assign(Y=fit.resid + statistic * fit.bse.iloc[-1] * data["A"] * data["Z"] + data["A"])


def measure_variance_ratio(data):
    constant = smf.ols("Y ~ A + Z", data).fit()
    return (
        regress_with_products(data).normalized_cov_params["A"]["A"] / constant.normalized_cov_params["A"]["A"]
    )


def test_products_that_cost_little_precision_stay():
    data = shifted_arms(1.4)
    assert 2 < measure_variance_ratio(data) < 3
    assert estimated(data, GRAPH).realized_estimand_expr == "b: Y~A+Z+A*Z"


def test_products_that_triple_the_variance_for_nothing_are_left_out_and_the_advice_works():
    data = shifted_arms(1.9, statistic=2.5)
    assert 3 < measure_variance_ratio(data) < 4
    with pytest.warns(oa.OptadjWarning, match=OVERLAP):
        estimate = estimated(data, GRAPH)
    assert estimate.realized_estimand_expr == "b: Y~A+Z"
    assert estimate.value == pytest.approx(smf.ols("Y ~ A + Z", data).fit().params["A"])
    assert estimate.estimate_conditional_effects("Z").is_monotonic_increasing
    assert estimate.estimate_conditional_effects("Z").std() > 0.1
    named = estimated(data, GRAPH, effect_modifiers=["Z"])
    assert named.value == pytest.approx(regress_with_products(data).params["A"])
    assert estimated(data, GRAPH, target_units="att").realized_estimand_expr == "b: Y~A+Z+A*Z"


def test_products_that_change_the_estimate_beyond_chance_stay():
    data = shifted_arms(1.9, statistic=3.5)
    assert estimated(data, GRAPH).value == pytest.approx(regress_with_products(data).params["A"])


def test_products_that_are_left_out_stay_in_the_standard_error():
    data = shifted_arms(1.9, statistic=2.5)
    full = regress_with_products(data).get_robustcov_results("HC2")
    with pytest.warns(oa.OptadjWarning, match=f"widened.*would be {full.params[1]:.4g} if"):
        estimate = estimated(data, GRAPH)
    assert estimate.get_standard_error() == pytest.approx(
        np.hypot(full.bse[1], estimate.value - full.params[1])
    )


def test_a_change_within_chance_is_not_shown():
    with pytest.warns(oa.OptadjWarning, match="allow that it does. To let it vary"):
        estimated(shifted_arms(1.9, statistic=1.5), GRAPH)


def test_a_log_link_does_not_extrapolate_a_product_to_rows_that_no_treated_row_resembles():
    rng = np.random.default_rng(0)
    z = np.r_[rng.uniform(0, 2, 1995), [40] * 5]
    a = (rng.random(2000) < 0.3) & (z < 2)
    effect = 0.5 * np.minimum(z, 2)
    data = pd.DataFrame({"Z": z, "A": a, "Y": rng.poisson(np.exp(a * effect))})
    with pytest.warns(oa.OptadjWarning, match=OVERLAP):
        estimate = estimated(data, GRAPH, **POISSON)
    assert estimate.value == pytest.approx(np.mean(np.exp(effect) - 1), abs=0.15)
    assert estimate.get_standard_error() < 0.3
    # A product that the user names is DoWhy's own, and so has no limit.
    assert estimated(data, GRAPH, effect_modifiers=["Z"], **POISSON).value > 1000


def test_a_glm_that_needs_its_products_is_the_one_that_statsmodels_fits():
    rng = np.random.default_rng(0)
    z = rng.normal(size=5000)
    a = (rng.logistic(size=5000) < -3 - z) * 1
    data = pd.DataFrame({"Z": z, "A": a, "Y": rng.poisson(np.exp(2 + 0.3 * z + a * (0.3 + 0.7 * z)))})
    full = smf.glm("Y ~ A * Z", data, family=sm.families.Poisson()).fit()
    expected = np.mean(full.predict(data.assign(A=1)) - full.predict(data.assign(A=0)))
    assert estimated(data, GRAPH, **POISSON).value == pytest.approx(expected)


def test_a_log_link_for_a_dose_holds_the_derived_modifiers_unless_they_have_missing_values():
    rng = np.random.default_rng(0)
    z, x, noise = rng.normal(size=(3, 3000))
    a = 0.5 * z + noise
    data = pd.DataFrame({"Z": z, "X": x, "A": a, "Y": rng.poisson(np.exp(0.3 * z + a * (0.3 + 0.4 * x)))})
    graph = digraph("Z>A>Y Z>Y X>Y")
    with pytest.warns(oa.OptadjWarning, match="also holds X, which may raise its cost"):
        estimate = estimated(data, graph, **POISSON)
    assert estimate.value == pytest.approx(np.mean(np.exp(0.3 * z) * np.expm1(0.3 + 0.4 * x)), abs=0.06)
    assert set(estimate.target_estimand.adjustment) == {"Z", "X"}
    for other in (data.assign(X=data["X"].shift()), data.assign(A=a > 0)):
        assert set(estimated(other, graph, **POISSON).target_estimand.adjustment) == {"Z"}


def test_the_warning_for_a_dose_speaks_of_no_arms():
    data = shifted_arms(1.9)
    data["A"] = data["A"] + np.arange(2000) % 2 / 100
    with pytest.warns(oa.OptadjWarning, match="have doses near those that are compared"):
        estimated(data, GRAPH)


def test_two_of_many_arms_need_only_their_own_products():
    rng = np.random.default_rng(0)
    arm, z = rng.integers(6, size=1500), rng.normal(size=1500)
    data = pd.DataFrame({"A": pd.Categorical(arm), "Z": z + arm / 5, "Y": arm * z + rng.normal(size=1500)})
    full = smf.ols("Y ~ A * Z", data).fit()
    means = [full.predict(data.assign(A=each)).mean() for each in range(6)]
    for treated, control in [(1, 0), (2, 5)]:
        estimate = estimated(data, GRAPH, treatment_value=treated, control_value=control)
        pair = data.assign(A=arm == treated)[np.isin(arm, [treated, control])].astype(float)
        two_arms = smf.ols(f"Y ~ A * I(Z - {data['Z'].mean()})", pair).fit(cov_type="HC2")
        error = np.sqrt(two_arms.bse["A"] ** 2 + two_arms.params.iloc[-1] ** 2 * data["Z"].var() / 1500)
        assert numbers(estimate)[:2] == pytest.approx([means[treated] - means[control], error])
        assert len(estimate.estimator.model.params) == 1 + 5 + 1 + 2
        assert [estimate.estimator.do(each, data) for each in range(6)] == pytest.approx(means)


def fit_glm(data, family, **call):
    return estimated(data, GRAPH, POISSON["method"], method_params={"glm_family": family}, **call)


@pytest.mark.filterwarnings("ignore:.*does not respect the domain")
def test_a_link_with_a_pole_gets_no_products_that_are_not_needed():
    rng = np.random.default_rng(0)
    z, a = rng.random(200), (rng.random(200) < 0.3) * 1
    data = pd.DataFrame({"Z": z, "A": a, "Y": rng.exponential(1 / (0.2 + 0.3 * a + z))})
    with pytest.warns(oa.OptadjWarning, match="outside the outcome's range"):
        estimate = fit_glm(data, sm.families.Gamma())
    plain = smf.glm("Y ~ A + Z", data, family=sm.families.Gamma()).fit()
    assert estimate.value == pytest.approx(
        np.mean(plain.predict(data.assign(A=1)) - plain.predict(data.assign(A=0)))
    )


@pytest.mark.parametrize("raises", [True, False])
def test_products_with_which_a_glm_fails_are_left_out(raises, monkeypatch):
    def fail_with_products(matrix, outcome, family, start=None):
        if start is not None and raises:
            raise ValueError("NaN, inf or invalid value detected in weights, estimation infeasible.")
        return replace(fit_model(matrix, outcome, family), converged=start is None)

    monkeypatch.setattr(outcome_model, "fit_model", fail_with_products)
    data = shifted_arms(0)
    with pytest.warns(oa.OptadjWarning, match="does not converge"):
        estimate = fit_glm(data, sm.families.Gaussian())
    assert estimate.value == pytest.approx(smf.ols("Y ~ A + Z", data).fit().params["A"])
