"""Effects against the truth of simulated cohorts, lopsided ones too."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

import optadj_plugin as oa

from ..drawn_studies import draw_curved_cohort
from ..oracles import Gaussian
from ..problems import digraph
from ..simulations import CONFOUNDED, cohort, true_effect, true_means
from .efficiency_bounds import compute_effect_std_error
from .estimating import DATA, effect


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["smooth", "steps", "binary"])
@pytest.mark.parametrize(
    ("scale", "target"), [("difference", "all"), ("ratio", "all"), ("difference", "treated")]
)
def test_default_finds_the_effect_on_sorted_rows(truth, scale, target):
    result = effect(cohort(truth, 6000, 1).sort_values(["A", "Y"]), scale=scale, target=target)
    low, high = result.confidence_interval
    assert abs(result.value - true_effect(truth, scale, target)) < 3 * result.std_error
    # One fold's tree may misplace a step by chance, which costs precision and widens the interval to match.
    most = 1.2 if truth == "steps" else 1.08
    assert 0.92 < result.std_error / compute_effect_std_error(truth, 6000, scale, target) < most
    assert high - low == pytest.approx(2 * 1.96 * result.std_error, rel=0.03)
    assert result.means == pytest.approx(true_means(truth, target), abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ipw", "outcome_regression"])
@pytest.mark.parametrize("target", ["all", "treated"])
def test_other_methods(method, target):
    result = effect(cohort("smooth", 6000, 2), method=method, target=target, n_bootstrap=50)
    assert result.value == pytest.approx(true_effect("smooth", target=target), abs=0.12)
    # Fifty draws give a standard error to within about 20%, and these methods need not reach the bound.
    assert 0.8 < result.std_error / compute_effect_std_error("smooth", 6000, target=target) < 1.5


def test_standard_error_is_paired():
    data = DATA.assign(Y=DATA["Y"] + 10 * DATA["Z"])
    alone = oa.estimate_policy_value(CONFOUNDED, "A", "Y", data=data, policy=1, random_state=0)
    assert effect(data).std_error < alone.std_error / 3


@pytest.mark.slow
def test_seed_moves_the_estimate_by_a_small_part_of_its_error():
    results = [effect(cohort("smooth", 1000, 0), random_state=seed) for seed in range(4)]
    assert np.std([each.value for each in results]) < 0.15 * results[0].std_error
    # Here the trees are needed, and their noise adds under a tenth to the variance.
    study = draw_curved_cohort(1003, "binary", 1500)
    results = [effect(study.data, study.graph, random_state=seed) for seed in range(4)]
    assert 0 < np.std([each.value for each in results]) < 0.3 * results[0].std_error


@pytest.mark.slow
@pytest.mark.parametrize("method", ["aipw", "ipw"])
@pytest.mark.filterwarnings("ignore:Poor overlap")
def test_shifted_outcome_changes_no_difference_even_with_boosted_propensities(method):
    options = {
        "method": method,
        "n_bootstrap": 2,
        "propensity_model": HistGradientBoostingClassifier(max_iter=20),
    }
    plain, shifted = effect(**options), effect(DATA.assign(Y=DATA["Y"] + 140), **options)
    assert shifted.value == pytest.approx(plain.value)
    assert shifted.means[0] == pytest.approx(140 + true_means("smooth")[0], abs=0.5)


@pytest.mark.parametrize("shuffle", [lambda data: data.sort_values("A"), lambda data: data[::-2]])
def test_labelled_and_fresh_series_of_a_policy_find_their_rows(shuffle):
    rule, data = (DATA["X"] > 0).astype(int), shuffle(DATA)
    policies = [
        lambda rows: np.where(rows["X"] > 0, 1, 0),
        lambda rows: rule,
        lambda rows: pd.Series(np.where(rows["X"] > 0, 1, 0)),
    ]
    values = {effect(data, contrast=(policy, 0), required="X", n_repeats=1).value for policy in policies}
    assert len(values) == 1


@pytest.mark.slow
def test_two_policies():
    result = effect(
        cohort("smooth", 6000, 0),
        contrast=(lambda rows: rows["X"] > 0, lambda rows: rows["X"] <= 0),
        required="X",
    )
    # The effect is 1 + X / 2, so the gain is the mean of |X| / 2.
    assert result.value == pytest.approx(np.sqrt(2 / np.pi) / 2, abs=0.08)


def test_no_events_is_no_certainty():
    data = pd.DataFrame({"A": [0, 1] * 100, "Y": [1, 0] * 4 + [0] * 192})
    with pytest.warns(oa.OptadjWarning, match="All 100 rows"):
        value = oa.estimate_policy_value("A -> Y", "A", "Y", data=data, policy=1)
    assert value.confidence_interval == pytest.approx((0, 1 - 0.025 ** (1 / 100)))
    with pytest.warns(oa.OptadjWarning, match="All 100 rows"):
        low, high = effect(data, "A -> Y", scale="ratio").confidence_interval
    assert low == 0 < 1 < high < 5


@pytest.mark.filterwarnings("ignore:All .* rows")
@pytest.mark.slow
def test_rare_outcome_is_covered_and_stays_above_zero():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        data = pd.DataFrame({"A": rng.integers(2, size=500), "Y": rng.random(500) < 0.0085})
        low, high = oa.estimate_policy_value("A -> Y", "A", "Y", data=data, policy=1).confidence_interval
        assert low >= 0
        covered += low <= 0.0085 <= high
    assert covered >= 279


@pytest.mark.slow
def test_slope_of_a_continuous_treatment_covers():
    graph = digraph("Z>A>M>Y Z>Y A>Y")
    truth = Gaussian(graph, 0)
    results = [effect(truth.sample(60, seed), graph) for seed in range(300)]
    assert (
        275
        <= sum(
            low < truth.effect("A", "Y") < high
            for low, high in (each.confidence_interval for each in results)
        )
        <= 294
    )
    direct = effect(truth.sample(20_000, 0), graph, effect="direct")
    assert direct.value == pytest.approx(truth.weights[truth.index["A"], truth.index["Y"]], abs=0.03)
    assert "direct effect of A on Y, as the slope per unit" in str(direct)


def test_floor_is_an_option_and_is_reported():
    result = effect(propensity_floor=0.4)
    assert result.overlap["floored"] > effect().overlap["floored"] == 0
    assert pickle.loads(pickle.dumps(result)) == result
    assert [line.split(":")[0] for line in str(result).splitlines()] == [
        "Estimand",
        "Adjusted for",
        "Estimate",
        "Method",
        "Adjusted mean of Y",
        "Overlap",
        "Read",
    ]


def test_words_as_treatments_ask_for_a_contrast():
    data = DATA.assign(A=DATA["A"].map({1: "drug", 0: "none"}))
    with pytest.warns(oa.OptadjWarning, match="'none' against 'drug'"):
        assert effect(data).value < 0 < effect(data, contrast=("drug", "none")).value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "odds"}, "scale must be"),
        ({"contrast": (1, 1)}, "two different"),
        ({"contrast": (lambda rows: 1, 0), "target": "treated"}, "cannot be a policy"),
        ({"data": DATA.assign(A=DATA["X"] * DATA["Z"]), "scale": "ratio"}, "no such scale"),
        ({"data": DATA.assign(A=DATA["X"])}, r"\(X, Z\) determines"),
        ({"data": DATA.assign(Y=DATA["Y"] - 6), "scale": "ratio"}, "positive means"),
        ({"data": DATA.assign(A=1)}, "never varies"),
        ({"data": DATA.assign(X=DATA["X"].astype(object).mask(DATA.index == 3, "<5"))}, "row 3 has '<5'"),
        ({"graph": "A -> Y; A -> S <- Z -> Y", "selection": "S", "population": "all"}, "population='all'"),
        (
            {"graph": "A -> Y; A -> X", "required": "X", "contrast": (lambda rows: 1, 0)},
            "input of a treatment rule",
        ),
    ],
)
def test_errors(options, message):
    with pytest.raises(oa.OptadjError, match=message):
        effect(**options)
