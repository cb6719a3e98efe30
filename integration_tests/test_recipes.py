"""The recipes meet their truths on other draws than those that the manual shows."""

import dowhy  # noqa: F401 (its first import swaps the display hook)
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats
from scipy.special import expit
from statsmodels.duration.hazard_regression import PHReg

import optadj_plugin as oa

from .recipe_studies import draw_categories, hazard_ratio, imputation, recipe, subgroups

pytestmark = pytest.mark.slow


# As the page says, copied values can make one completed data set look short of overlap.
IMPUTATION = pytest.param(imputation, marks=pytest.mark.filterwarnings("ignore:Poor overlap"))


@pytest.mark.parametrize("study", [hazard_ratio, IMPUTATION, subgroups])
def test_estimate_is_near_the_truth_in_a_fresh_study(study):
    for truth, value, low, high in study(seed=7).values():
        assert low < value < high
        assert abs(value - truth) < 3 * (high - low) / 2 / 1.96


def test_bounds_remove_the_bias_of_a_confounder_as_strong_as_the_benchmark():
    # These confidence intervals are too narrow, as the recipe says, so a large study is used in their place.
    page = recipe("unmeasured-confounding")
    analysis = page["analyse"](page["simulate"](7, size=100_000))
    assert analysis.stats["estimate"] == pytest.approx(1 + 0.4 / 1.16, abs=0.03)
    assert analysis.benchmarking_results["bias_adjusted_estimate"][0] == pytest.approx(1, abs=0.03)


def test_hazard_ratio_agrees_with_statsmodels():
    page = recipe("survival")
    data = page["data"]
    fit = PHReg.from_formula(f"years ~ drug + {page['terms']}", data, status=data["died"], ties="efron").fit()
    assert page["hazard_ratio"](data) == pytest.approx(np.exp([fit.params[0], *fit.conf_int()[0]]), rel=1e-4)


def skewed_cohort(size):
    """A count that is mostly 0 and a skewed assay, whose logarithms act, beside a category of words."""
    rng = np.random.default_rng(0)
    nodes = np.floor(rng.lognormal(0, 1.3, size))
    assay = rng.lognormal(3, 1.6, size).round()
    site = rng.choice(["north", "south", "west"], size)
    prognosis = 0.7 * np.log1p(nodes) - 0.3 * np.log1p(assay) + 0.5 * (site == "west")
    return pd.DataFrame({"nodes": nodes, "assay": assay, "site": site}), prognosis, rng


def test_survival_recipe_follows_skewed_covariates_and_tied_times(monkeypatch):
    page = recipe("survival")
    data, prognosis, rng = skewed_cohort(15_000)
    monkeypatch.setitem(page, "terms", " + ".join(page["term"](data[name]) for name in data))
    drug = rng.binomial(1, expit(prognosis))
    death = rng.exponential(10 / np.exp(prognosis) / 0.7**drug)
    data = data.assign(drug=drug, years=np.ceil(12 * death.clip(max=8)) / 12, died=(death < 8) * 1)
    true_model = PHReg(data["years"], np.column_stack([drug, prognosis]), data["died"], ties="efron").fit()
    assert page["hazard_ratio"](data)[0] == pytest.approx(np.exp(true_model.params[0]), abs=0.02)
    truth = [np.exp(-0.5 * np.exp(prognosis) * ratio).mean() for ratio in (1, 0.7)]
    curves = page["survival_curves"](data, [0, 5, 5.05])
    assert curves.to_numpy() == pytest.approx(np.array([[1, 1], truth, truth]), abs=0.015)
    assert list(curves.loc[5]) == list(curves.loc[5.05])


def test_survival_recipe_finds_a_group_that_is_never_treated():
    without_overlap = recipe("survival")["proportion_without_overlap"]
    data, prognosis, rng = skewed_cohort(3000)
    covariates = list(data)
    data["drug"] = rng.binomial(1, expit(prognosis))
    assert without_overlap(data, covariates) < 0.01
    data["drug"] *= data["nodes"] > 0
    assert without_overlap(data, covariates) == pytest.approx((data["nodes"] == 0).mean(), abs=0.02)


def test_variable_of_the_follow_up_is_not_chosen_once_the_treatment_points_to_it():
    graph = recipe("survival")["graph"].removesuffix("}")
    question = ["drug", "dropout"], "death"
    with pytest.raises(oa.NoAdjustmentSetError, match="g-methods"):
        oa.optimal_adjustment_set(graph + "drug -> progression -> { dropout death } }", *question)
    graph = graph.replace("{ frailty drug } -> dropout", "{ frailty drug } -> missed_visits -> dropout") + "}"
    assert "missed_visits" not in oa.optimal_adjustment_set(
        graph, *question, costs={"frailty": 99}, default_cost=1
    )


def test_dose_without_an_effect_has_a_flat_curve_under_skewed_confounding(monkeypatch):
    page = recipe("dose-response")
    data, prognosis, rng = skewed_cohort(15_000)
    data["sleep"] = 7 + 2 * prognosis + rng.normal(size=len(data))
    monkeypatch.setitem(page, "formula", "fatigue ~ " + " + ".join(page["term"](data[name]) for name in data))
    data["fatigue"] = 3 * prognosis + rng.normal(size=len(data))
    curve = page["curve"](data, data["sleep"].quantile([0.05, 0.5, 0.95]))
    assert curve == pytest.approx([3 * prognosis.mean()] * 3, abs=0.15)


def test_imputed_categories_keep_their_observed_values_and_proportions():
    page = recipe("missing-covariates")
    data = page["simulate"](1, size=6000).sort_values("exercise", kind="stable", ignore_index=True)
    (completed,) = page["impute"](data, 1)
    words = completed["smoking"].map(dict(enumerate(page["levels"])))
    is_missing = data["smoking"].isna()
    assert list(words[~is_missing]) == list(data["smoking"][~is_missing])
    assert list(words[is_missing].value_counts(normalize=True)) == pytest.approx([1 / 3] * 3, abs=0.06)


def test_imputations_vary_as_much_as_a_cells_proportion_is_uncertain():
    """With too few donors they miss the proportion, and without the bootstrap they vary too little."""
    page = recipe("missing-covariates")
    data = draw_categories(0, 6000).sort_values("exercise", kind="stable", ignore_index=True)
    is_missing = data["smoking"].isna()
    cells = [data[name] for name in ("exercise", "fitness", "old")]
    observed = (data["smoking"] == "never").where(~is_missing).astype(float).groupby(cells)
    proportions = observed.mean()
    variances = proportions * (1 - proportions) * (1 / observed.count() + 1 / is_missing.groupby(cells).sum())
    errors = [
        (completed["smoking"] == 0)[is_missing].groupby(cells).mean() - proportions
        for completed in page["impute"](data, 25)
    ]
    # The mean of 200 squared standard normals has a standard error of 0.1.
    assert np.mean([error**2 / variances for error in errors]) == pytest.approx(1, abs=0.25)


def store_otherwise(data):
    """The frame in pandas' other types. A category of text has an unused first value."""
    words = [name for name in data if data[name].dtype.kind == "O"]
    codes = [name for name in data if data[name].nunique() == 2]
    categories = {name: pd.CategoricalDtype(["unused", *data[name].dropna().unique()]) for name in words}
    categorical = data.astype({**categories, **dict.fromkeys(codes, "category")})
    return [
        data.convert_dtypes().astype(dict.fromkeys(codes, "boolean")),
        categorical,
        pa.Table.from_pandas(categorical).to_pandas(types_mapper=pd.ArrowDtype),
    ]


def with_more_covariates(data):
    """Each frame has the same groups of rows in its bands, the last as intervals."""
    rng = np.random.default_rng(0)
    bands = pd.cut(rng.normal(size=len(data)), [-9, -0.5, 0.5, 9, 99])
    data = data.assign(band=bands.astype(str), visits=rng.integers(40, size=len(data)))
    return [data, *store_otherwise(data), data.assign(band=bands)]


def test_survival_recipe_gives_one_answer_in_every_storage_type(monkeypatch):
    page = recipe("survival")
    covariates = ["age", "band", "visits"]
    answers = []
    for data in with_more_covariates(page["simulate"](0, size=300)):
        monkeypatch.setitem(page, "terms", " + ".join(page["term"](data[name]) for name in covariates))
        overlap = page["proportion_without_overlap"](data, covariates)
        answers.append([*page["hazard_ratio"](data), page["gain_in_survival"](data, 5), overlap])
    assert answers[1:] == [pytest.approx(answers[0], rel=1e-4)] * 4


def test_dose_response_recipe_gives_one_answer_in_every_storage_type(monkeypatch):
    page = recipe("dose-response")
    answers = []
    for data in with_more_covariates(page["simulate"](0, size=300)):
        terms = [page["term"](data[name]) for name in data if name != "fatigue"]
        monkeypatch.setitem(page, "formula", "fatigue ~ " + " + ".join(terms))
        answers.append(page["curve"](data, [5, 7.5]))
    assert answers[1:] == [pytest.approx(answers[0])] * 4


def test_imputation_recipe_gives_one_answer_in_every_storage_type():
    page = recipe("missing-covariates")
    data = page["simulate"](0, size=200)
    right = page["analyse"](data, 2)
    assert [page["analyse"](stored, 2) for stored in store_otherwise(data)] == [pytest.approx(right)] * 3


def test_survival_curves_need_the_set_that_covers_the_censoring(monkeypatch):
    page = recipe("survival")
    data = page["simulate"](2, size=30_000)
    gain = page["gain_in_survival"](data, 5)
    assert gain == pytest.approx(page["true_gain"], abs=0.015)
    for_confounding_alone = oa.optimal_adjustment_set(page["graph"], "drug", "death")
    monkeypatch.setitem(page, "terms", " + ".join(for_confounding_alone))
    assert page["gain_in_survival"](data, 5) > gain + 0.01


def test_pooling_follows_rubins_rules():
    # The variances within and between are 4 and 1. The total is 4 + 4/3, on 2 (1 + 3)^2 degrees of freedom.
    margin = stats.t.ppf(0.975, 32) * np.sqrt(16 / 3)
    pooled = recipe("missing-covariates")["pool"]([1, 2, 3], [2, 2, 2])
    assert pooled == pytest.approx((2, 2 - margin, 2 + margin))


def test_two_subgroups_are_compared_by_a_z_test():
    page = recipe("subgroups")
    estimates = page["subgroup_effects"](page["simulate"](3, size=600))
    margins = [np.ptp(each.confidence_interval) / 2 for each in estimates.values()]
    z = 1.96 * (estimates[0].value - estimates[1].value) / np.hypot(*margins)
    assert page["p_value_of_difference"](estimates) == pytest.approx(2 * stats.norm.sf(abs(z)))


@pytest.mark.parametrize("strength", [1, 1.5, 3, 10])
def test_e_value_is_the_strength_whose_bias_is_the_risk_ratio(strength):
    bias = strength**2 / (2 * strength - 1)
    e_value = recipe("unmeasured-confounding")["e_value"]
    assert (e_value(bias), e_value(1 / bias)) == pytest.approx((strength, strength))
