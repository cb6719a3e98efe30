"""The harm that a cheap set, or one of our own mends, could do to a stock estimator."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from dowhy import CausalModel
from dowhy.causal_refuters.add_unobserved_common_cause import (
    sensitivity_e_value,
    sensitivity_linear_partial_r2,
)
from scipy.spatial.distance import cdist
from scipy.special import expit

import optadj_plugin as oa
from integration_tests.regressions import GRAPH
from optadj_plugin.strategies.dowhy.estimators.mended.tied_partners import average_partners
from tests.problems import digraph

from .simulations import DISTANCE, MATCHING, REGRESSION, WEIGHTING, dml, drawn, estimated

TWO_CAUSES = digraph("P>A>Y P>Y Q>A Q>Y")


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


@pytest.mark.parametrize("seed", range(20))
def test_tied_partners_share_the_places_that_nearer_ones_leave(seed):
    rng = np.random.default_rng(seed)
    points, partners = rng.integers(4, size=(2, 15, rng.integers(1, 4))) / 10
    outcomes, matches, metric = rng.normal(size=15), rng.integers(1, 6), ["euclidean", "cityblock"][seed % 2]
    expected = []
    for distances in cdist(points, partners, metric).round(9):
        limit = np.sort(distances)[matches - 1]
        nearer, tied = outcomes[distances < limit], outcomes[distances == limit]
        expected.append((nearer.sum() + (matches - len(nearer)) * tied.mean()) / matches)
    assert average_partners(points, partners, outcomes, matches, metric) == pytest.approx(expected)
    assert average_partners(points + 1e6, partners + 1e6, outcomes, matches, metric) == pytest.approx(
        expected
    )


def test_a_large_column_makes_no_ties_in_a_small_one():
    rng = np.random.default_rng(0)
    points, partners = rng.normal(size=(2, 30, 1))
    alone = average_partners(points, partners, partners[:, 0], 1, "euclidean")
    dated = [np.column_stack([each, np.full(30, 1.7e18)]) for each in (points, partners)]
    assert average_partners(*dated, partners[:, 0], 1, "euclidean") == pytest.approx(alone)


def in_strata():
    rng = np.random.default_rng(0)
    p, q = rng.integers(2, size=240), rng.integers(3, size=240)
    a = rng.random(240) < expit(p + q / 2 - 1)
    data = pd.DataFrame({"P": p, "Q": np.array(["x", "y", "z"])[q], "A": a})
    return data.assign(Y=a * (1 + p) + q + rng.normal(size=240)).sort_values("Y")


@pytest.mark.parametrize("target", ["ate", "att", "atc"])
@pytest.mark.parametrize("method", [MATCHING, DISTANCE])
def test_matching_on_a_discrete_set_is_standardisation(method, target):
    data = in_strata()
    means = data.groupby(["P", "Q", "A"])["Y"].mean().unstack()
    rows = data if target == "ate" else data[data["A"] == (target == "att")]
    expected = np.average(means[True] - means[False], weights=rows.groupby(["P", "Q"]).size())
    assert estimated(data, TWO_CAUSES, method, target_units=target).value == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:Many rows are tied")
def test_exact_match_cols_are_told_to_fail_or_to_be_ignored():
    def match(target):
        options = {"fit_params": {"exact_match_cols": ["P"]}}
        return estimated(in_strata(), TWO_CAUSES, DISTANCE, target_units=target, method_params=options)

    with pytest.warns(oa.OptadjWarning, match="ignores exact_match_cols"):
        match("atc")
    with pytest.raises(oa.OptadjError, match="as it does with exact_match_cols"):
        match("att")


@pytest.mark.parametrize(("method", "options"), [(MATCHING, {}), (DISTANCE, {"num_matches_per_unit": 3})])
def test_matching_without_ties_is_dowhys(method, options):
    data = drawn(150)[0].assign(Z=lambda rows: rows["Z"] - 2000)
    ours = estimated(data.copy(), GRAPH, method, method_params=options).value
    oa.unregister()
    assert ours == pytest.approx(estimated(data, digraph("Z>A>Y Z>Y"), method, method_params=options).value)


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_weighting_warns_of_poor_overlap_and_gives_dowhys_number(unit):
    rng = np.random.default_rng(1)
    z = rng.exponential(size=3000)
    data = pd.DataFrame({"Z": z * unit, "A": rng.random(3000) < expit(2.2 * z - 6.8), "Y": z})
    with pytest.warns(oa.OptadjWarning) as told:
        estimate = estimated(data.copy(), GRAPH, WEIGHTING, target_units=None)
    oa.unregister()
    dowhys = estimated(data.copy(), digraph("Z>A>Y Z>Y"), WEIGHTING).value
    weights = 1 / estimate.propensity_scores[data["A"]]
    messages = " ".join(str(each.message) for each in told)
    assert f"the effective sample size is {weights.sum() ** 2 / (weights**2).sum():.0f}." in messages
    assert f"is {estimate.value:.4g} with" in messages
    assert f"and {dowhys:.4g} with DoWhy's range" in messages


@pytest.mark.parametrize("method", [REGRESSION, WEIGHTING, MATCHING])
def test_a_bootstrap_or_a_refuter_is_of_its_own_estimates_target(method):
    data = drawn(600, by_z=4)[0].assign(Z=lambda rows: rows["Z"] - 2000)
    model = CausalModel(data, "A", "Y", graph=GRAPH)
    estimand = model.identify_effect()
    options = {"confidence_intervals": "bootstrap", "method_params": {"num_simulations": 8}}
    treated = model.estimate_effect(estimand, method, target_units="att", **options)
    controls = model.estimate_effect(estimand, method, target_units="atc", fit_estimator=False)
    assert treated.value - controls.value > 1.5
    for estimate in (treated, controls):
        assert np.mean(estimate.get_confidence_intervals()) == pytest.approx(estimate.value, abs=0.5)
        again = model.refute_estimate(
            estimand, estimate, "data_subset_refuter", subset_fraction=1, num_simulations=2
        )
        assert again.new_effect == pytest.approx(estimate.value)


@pytest.mark.filterwarnings("ignore:This sensitivity analysis is of")
@pytest.mark.parametrize("analysis", ["partial R2", "E-value"])
def test_the_functional_sensitivity_analyses_read_the_fit_without_products(analysis):
    data = drawn(600, by_z=0.5, binary=True)[0].drop(columns="age").assign(Z=lambda rows: rows["Z"] - 2000)

    def analyse():
        model = CausalModel(data, "A", "Y", graph=digraph("Z>A>Y Z>Y"))
        estimand = model.identify_effect()
        if analysis == "partial R2":
            arguments = (
                data,
                model.estimate_effect(estimand, REGRESSION),
                ["A"],
                [0.5],
                [0.5],
                1,
                ["Z"],
                0.05,
                0,
            )
            return sensitivity_linear_partial_r2(*arguments, False).benchmarking_results.to_numpy().ravel()
        logistic = {"glm_family": sm.families.Binomial()}
        estimate = model.estimate_effect(
            estimand, "backdoor.generalized_linear_model", method_params=logistic
        )
        return sensitivity_e_value(data, estimand, estimate, ["A"], ["Y"], False).stats["converted_estimate"]

    ours = analyse()
    oa.unregister()
    assert ours == pytest.approx(analyse())


def test_a_target_function_sees_only_rows_that_exist():
    data, _ = drawn(300)
    dates = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.arange(300), "D")
    data = data.assign(year=dates.year, month=dates.month, day=dates.day)

    changed = []

    def is_late(rows):
        changed.extend(name for name in rows.columns if name in data and not rows[name].equals(data[name]))
        return pd.to_datetime(rows[["year", "month", "day"]]) >= "2021-07-15"

    with pytest.warns(oa.OptadjWarning, match="reads 'year', 'month', 'day', which is not in the graph"):
        estimated(data, target_units=is_late)
    assert not changed


def test_a_target_function_that_reads_the_outcome_by_position_is_refused():
    data, _ = drawn(200)
    with pytest.raises(oa.OptadjError, match="target_units is not identified"):
        estimated(data, target_units=lambda rows: rows.iloc[:, data.columns.get_loc("Y")] > 100)


@pytest.mark.parametrize("method", [WEIGHTING, MATCHING, DISTANCE, "backdoor.econml.dml.LinearDML"])
def test_decimals_are_numbers_to_every_estimator(method):
    data = drawn(150)[0].drop(columns="age").assign(Z=lambda rows: (rows["Z"] - 2000) / 10)
    values = [
        estimated(rows, digraph("Z>A>Y Z>Y"), method, method_params=dml() if "econml" in method else {}).value
        for rows in (data.assign(Z=data["Z"].map(Decimal)), data)
    ]
    assert values[0] == pytest.approx(values[1])
