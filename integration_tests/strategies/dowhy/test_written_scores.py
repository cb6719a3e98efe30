"""Scores in the data keep their values, and are used again only for the set that they were fitted for."""

import numpy as np
import pytest
from dowhy import CausalModel
from sklearn.naive_bayes import GaussianNB

import optadj_plugin as oa
from optadj_plugin.strategies.dowhy.estimators.kept import written_scores

from .simulations import CHAIN, CHEAP_Z, MATCHING, WEIGHTING, estimated, simulate

pytestmark = pytest.mark.filterwarnings("ignore:(Poor overlap|The estimate is)")


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


def cohort():
    return simulate(CHAIN, 400, 3)[0]


def own_model():
    return {"propensity_score_model": GaussianNB()}


@pytest.mark.parametrize("method_name", ["default", "exhaustive-search"])
def test_scores_are_exactly_the_models(method_name):
    data = cohort()
    model = CausalModel(data, "A", "Y", graph=CHAIN)
    estimand = model.identify_effect(method_name=method_name)
    fitted = model.estimate_effect(estimand, MATCHING).estimator.propensity_score_model
    expected = fitted.predict_proba(data[estimand.get_backdoor_variables()])[:, 1]
    assert np.array_equal(data["propensity_score"], expected)


def test_scores_of_the_users_model_serve_their_own_set_and_no_other():
    data = cohort()
    first = estimated(data, CHAIN, WEIGHTING, method_params=own_model()).value
    assert estimated(data, CHAIN, WEIGHTING).value == first != estimated(cohort(), CHAIN, WEIGHTING).value
    oa.register(default=True, costs=CHEAP_Z)
    with pytest.warns(oa.OptadjWarning, match="Your own model made the column.*given W"):
        other = estimated(data, CHAIN, WEIGHTING).value
    assert other == estimated(cohort(), CHAIN, WEIGHTING).value


def test_scores_of_the_users_model_are_told_not_to_fit_a_changed_treatment_or_a_placebo():
    data = cohort()
    model = CausalModel(data, "A", "Y", graph=CHAIN)
    estimand = model.identify_effect()
    estimate = model.estimate_effect(estimand, WEIGHTING, method_params=own_model())
    estimated(data.sample(frac=1, replace=True, random_state=0), CHAIN, WEIGHTING)
    with pytest.warns(oa.OptadjWarning, match="The treatment has changed"):
        estimated(data.assign(A=1 - data["A"]), CHAIN, WEIGHTING)

    def refute():
        refuter = "placebo_treatment_refuter"
        return model.refute_estimate(estimand, estimate, refuter, placebo_type="permute", num_simulations=8)

    with pytest.warns(oa.OptadjWarning, match="Delete that column"):
        biased = refute().new_effect
    del data["propensity_score"]
    assert abs(refute().new_effect) < abs(biased) / 2


def test_a_model_is_used_in_place_of_an_earlier_estimates_scores_but_not_of_the_users():
    data = cohort()
    estimated(data, CHAIN, WEIGHTING)
    expected = estimated(cohort(), CHAIN, WEIGHTING, method_params=own_model()).value
    assert estimated(data, CHAIN, WEIGHTING, method_params=own_model()).value == expected
    options = {**own_model(), "propensity_score_column": "mine"}
    with pytest.warns(oa.OptadjWarning, match="ignores the propensity_score_model"):
        estimated(data.assign(mine=0.3), CHAIN, WEIGHTING, method_params=options)


def test_scores_become_the_users_when_one_is_overwritten():
    data = cohort()
    estimated(data, CHAIN, WEIGHTING)
    data.loc[data.index[0], "propensity_score"] = data["propensity_score"].mean()
    with pytest.warns(oa.OptadjWarning, match="has a column 'propensity_score'"):
        assert estimated(data, CHAIN, WEIGHTING).propensity_scores.iloc[0] == data["propensity_score"].iloc[0]


def test_scores_that_the_user_clips_are_the_users_and_those_that_dowhy_clips_are_not():
    data, options = cohort(), {"method_params": {"propensity_score_column": "ps"}}
    model = CausalModel(data, "A", "Y", graph=CHAIN)
    for method in (MATCHING, WEIGHTING):
        estimand = model.identify_effect(method_name="exhaustive-search")
        estimand.backdoor_variables["backdoor"] = ["Z"]
        model.estimate_effect(estimand, method, **options)
    assert data["ps"].min() == 0.05
    assert estimated(data, CHAIN, WEIGHTING, **options).value == estimated(cohort(), CHAIN, WEIGHTING).value
    data["ps"] = data["ps"].clip(0.08, 0.9)
    assert estimated(data, CHAIN, WEIGHTING, **options).propensity_scores.min() == 0.08


def test_equal_scores_under_two_names_are_both_dowhys_unless_the_user_made_the_copy():
    options = {"method_params": {"propensity_score_column": "ps"}}
    alone, both, copied = cohort(), cohort(), cohort()
    for data in (alone, both):
        first = estimated(data, CHAIN, WEIGHTING, **options).value
    estimated(both, CHAIN, WEIGHTING)
    oa.register(default=True, costs=CHEAP_Z)
    other = estimated(cohort(), CHAIN, WEIGHTING).value
    assert [estimated(data, CHAIN, WEIGHTING, **options).value for data in (alone, both.copy())] == [
        other
    ] * 2
    oa.register(default=True)
    estimated(copied, CHAIN, WEIGHTING)
    oa.register(default=True, costs=CHEAP_Z)
    copied = copied.rename(columns={"propensity_score": "ps"})
    assert estimated(copied, CHAIN, WEIGHTING, **options).value == first != other


def test_dowhys_own_estimand_is_told_of_scores_for_another_set():
    model = CausalModel(cohort(), "A", "Y", graph=CHAIN)
    model.estimate_effect(model.identify_effect(), WEIGHTING)
    estimand = model.identify_effect(method_name="exhaustive-search")
    estimand.backdoor_variables["backdoor"] = ["Z"]
    with pytest.warns(oa.OptadjWarning, match="fitted for another set"):
        model.estimate_effect(estimand, WEIGHTING)


def test_an_estimate_knows_its_scores_after_the_record_has_forgotten_them(monkeypatch):
    data = cohort()
    estimate, expected = estimated(data, CHAIN, WEIGHTING), estimated(cohort(), CHAIN, WEIGHTING)
    expected = expected.get_standard_error(num_simulations=3)
    monkeypatch.setattr(written_scores, "_MOST_VALUES", 100)
    estimated(simulate(CHAIN, 400, 4)[0], CHAIN, WEIGHTING)
    assert written_scores.recognise_scores(data, "propensity_score") is None
    np.random.seed(0)
    assert estimate.get_standard_error(num_simulations=3) == expected
