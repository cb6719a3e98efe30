"""The slope of a continuous treatment, where the confounders act in curves."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression

import optadj_plugin as oa

from ..estimating import confounded, effect

SHAPES = {
    "parabola": lambda x, z: x**2,
    "wave": lambda x, z: 2 * np.sin(3 * x),
    "threshold": lambda x, z: 3.0 * (x > 0.8),
    "product": lambda x, z: x * z,
    "corner": lambda x, z: 3.0 * ((x > 0) & (z < 0.5)),
    "checkerboard": lambda x, z: 2.0 * (x * z > 0),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_slope_is_found_under_any_shape(shape):
    data = confounded(SHAPES[shape])
    found = effect(data)
    assert abs(found.value - 0.5) < 3 * found.std_error
    # With both noises of variance 1, the efficient standard error is 1 / sqrt(n).
    # The checkerboard may need all the trees, whose noise widens the interval most.
    assert found.std_error == pytest.approx(len(data) ** -0.5, rel=0.2 if shape == "checkerboard" else 0.15)
    odds = effect(data.assign(Y=data["event"]), scale="odds_ratio")
    assert abs(np.log(odds.value) - 0.5) < 3 * odds.std_error / odds.value < 0.25
    assert "partially linear model" in found.estimand


def test_plain_regressions_stay_reachable():
    data = confounded(SHAPES["parabola"])
    linear, fit = (
        effect(data, outcome_model=LinearRegression()),
        smf.ols("Y ~ A + X + Z", data).fit(cov_type="HC2"),
    )
    assert (linear.value, linear.std_error) == pytest.approx((fit.params["A"], fit.bse["A"]))
    assert linear.value < 0
    assert linear.estimand.endswith("in a linear model")
    odds = effect(data.assign(Y=data["event"]), scale="odds_ratio", outcome_model=LogisticRegression())
    assert np.log(odds.value) == pytest.approx(smf.logit("event ~ A + X + Z", data).fit(disp=0).params["A"])


def test_users_model_predicts_the_outcome():
    data = confounded(SHAPES["parabola"], 400)
    forest = RandomForestRegressor(5, min_samples_leaf=20)
    found = effect(data, outcome_model=forest)
    assert abs(found.value - 0.5) < 3 * found.std_error < 0.2
    assert found.models["outcome"] == "RandomForestRegressor"
    with pytest.raises(oa.OptadjError, match="can only be LogisticRegression"):
        effect(data.assign(Y=data["event"]), scale="odds_ratio", outcome_model=forest)


@pytest.mark.slow
def test_a_linear_truth_loses_next_to_nothing():
    ratios = []
    for seed in range(20):
        data = confounded(np.add, 150, seed)
        ratios.append(effect(data).std_error / effect(data, outcome_model=LinearRegression()).std_error)
    assert np.mean(ratios) < 1.01


def test_slope_of_a_curve_is_its_average_derivative():
    x, z, u, e = np.random.default_rng(0).normal(size=(4, 3000))
    data = pd.DataFrame({"X": x, "Z": z, "A": x / 2 + u + 1}).assign(
        Y=lambda rows: rows["A"] ** 2 / 2 + x + e
    )
    found = effect(data)
    assert abs(found.value - 1) < 3 * found.std_error < 0.12
    assert "weighted average" in str(found)


def by_site(shape, sites, size, seed=0):
    """The site and Z confound, and the slope is 0."""
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(sites), size)
    z, u, e = rng.normal(size=(3, len(site)))
    pull = shape(z) + rng.normal(size=sites)[site]
    return pd.DataFrame({"X": pd.Categorical(site), "Z": z, "A": pull + u, "Y": pull + e})


@pytest.mark.parametrize(("sites", "size"), [(60, 10), (100, 4), (30, 25)])
@pytest.mark.parametrize("shape", [np.square, lambda z: 1.4 * np.sin(3 * z)])
def test_many_categories_hide_no_curve_and_cost_only_their_degrees_of_freedom(shape, sites, size):
    found = effect(by_site(shape, sites, size))
    assert abs(found.value) < 3 * found.std_error
    assert found.std_error == pytest.approx((sites * (size - 1)) ** -0.5, rel=0.2)


def test_odds_ratio_warns_of_many_small_categories():
    data = by_site(np.positive, 60, 6)
    with pytest.warns(oa.OptadjWarning, match="biases an odds ratio away from 1"):
        effect(data.assign(Y=data["Y"] > 0), scale="odds_ratio")


@pytest.mark.filterwarnings("ignore:(Confounding may remain|Poor overlap|One row)")
@pytest.mark.parametrize("is_dose", [False, True])
@pytest.mark.parametrize("shape", [lambda x, z: 3.0 * (x - z / 2 > 0.5), lambda x, z: 1.5 * np.sin(8 * x)])
def test_a_hard_shape_is_found_or_warned_of(shape, is_dose):
    for seed in range(5):
        data = confounded(shape, 400, seed)
        treatment = (
            data["A"] if is_dose else (data["A"] + np.random.default_rng(seed).normal(size=400) > 0) * 1
        )
        found = effect(data.assign(A=treatment, Y=data["Y"] - 0.5 * data["A"]))
        assert abs(found.value) < 4 * found.std_error or "Confounding may remain" in str(found)


def test_an_odds_ratio_near_one_is_printed_with_enough_digits():
    data = confounded(np.add, 400)
    found = effect(data.assign(A=1e5 * data["A"], Y=data["event"]), scale="odds_ratio")
    printed = re.search(r"interval (\S+) to (\S+),", str(found)).groups()
    assert np.array(printed, float) - 1 == pytest.approx(np.subtract(found.confidence_interval, 1), rel=0.05)


@pytest.mark.slow
def test_many_weak_curves_are_found_together():
    misses = []
    for seed in range(20):
        *confounders, u, e = np.random.default_rng(seed).normal(size=(8, 150))
        pull = 0.25 * np.square(confounders).sum(axis=0)
        data = pd.DataFrame(dict(zip("PQRSTU", confounders, strict=True))).assign(A=pull + u, Y=pull + e)
        misses.append(effect(data, "A <- { P Q R S T U } -> Y <- A").value)
    # Main effects alone give 0.43, and the standard error of this mean is 0.02.
    assert abs(np.mean(misses)) < 0.05


def test_an_event_that_the_set_decides_has_no_odds_ratio():
    data = confounded(np.add, 200)
    with pytest.raises(oa.OptadjError, match="all but decide the event"):
        effect(data.assign(Z=np.sign(data["Z"]), Y=data["Z"] > 0), scale="odds_ratio")


def test_the_trees_noise_does_not_cost_the_dose_its_variation():
    ratios = [effect(by_site(np.square, 25, 22, seed)).overlap["unexplained_share"] for seed in range(3)]
    truths = [
        smf.ols("A ~ X + I(Z**2) + Z", by_site(np.square, 25, 22, seed)).fit().rsquared for seed in range(3)
    ]
    assert np.mean(ratios) > 0.96 * (1 - np.mean(truths))


@pytest.mark.parametrize(("option", "value"), [("method", "outcome_regression"), ("n_bootstrap", 50)])
def test_option_that_a_slope_does_not_use_is_warned_of(option, value):
    data = confounded(np.add, 200)
    with pytest.warns(oa.OptadjWarning, match=f"{option}.* is not used"):
        found = effect(data, **{option: value})
    assert found.confidence_interval == effect(data).confidence_interval
