"""``backdoor.optadj`` is `estimate_effect` on the estimand's set, in DoWhy's calls."""

import pickle

import numpy as np
import pandas as pd
import pytest
from dowhy import CausalModel

import optadj_plugin as oa

from .simulations import CHAIN, CHEAP_Z, REGRESSION, estimated

OPTADJ = "backdoor.optadj"
SEED = {"random_state": 0}


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True, costs=CHEAP_Z)


def cohort(is_dose=False, is_event=False):
    z, w, a, y = np.random.default_rng(0).normal(size=(4, 400))
    treatment = z / 2 + a if is_dose else (z / 2 + a > 0) * 1
    outcome = treatment + z + w + y
    return pd.DataFrame({"Z": z, "W": z + w, "A": treatment, "Y": (outcome > 0) * 1 if is_event else outcome})


def directly(data, **options):
    return oa.estimate_effect(CHAIN, "A", "Y", data=data, costs=CHEAP_Z, **SEED, **options)


def in_dowhy(data, options=(), **call):
    return estimated(data, CHAIN, OPTADJ, method_params={**SEED, **dict(options)}, **call)


@pytest.mark.parametrize(
    ("study", "call", "options", "same"),
    [
        ({}, {}, {}, {}),
        ({}, {"target_units": "att"}, {}, {"target": "treated"}),
        ({}, {"treatment_value": 0, "control_value": 1}, {"n_folds": 3}, {"contrast": (0, 1)}),
        ({}, {}, {"contrast": (0, 1), "confidence": 0.8}, {}),
        ({"is_event": True}, {}, {"scale": "ratio"}, {}),
        ({"is_dose": True}, {}, {}, {}),
    ],
)
def test_numbers_are_those_of_estimate_effect(study, call, options, same):
    data = cohort(**study)
    estimate, expected = in_dowhy(data, options, **call), directly(data, **options, **same)
    assert estimate.effect_estimate.adjustment.variables == ("Z",)
    found = [estimate.value, estimate.get_standard_error(), *estimate.get_confidence_intervals()]
    assert found == pytest.approx([expected.value, expected.std_error, *expected.confidence_interval])
    assert data.equals(cohort(**study))


@pytest.mark.parametrize("is_event", [False, True])
def test_a_slope_is_for_the_two_doses_that_are_compared(is_event):
    data, options = cohort(is_dose=True, is_event=is_event), {"scale": "odds_ratio"} if is_event else {}
    estimate, slope = in_dowhy(data, options, treatment_value=1, control_value=3), directly(data, **options)
    convert = np.log if is_event else np.asarray
    found = convert([estimate.value, *estimate.get_confidence_intervals()])
    assert found == pytest.approx(-2 * convert([slope.value, *slope.confidence_interval[::-1]]))
    relative = (estimate.value / slope.value) if is_event else 1
    assert estimate.get_standard_error() == pytest.approx(2 * slope.std_error * relative)


def test_the_estimate_names_the_contrast_and_the_target_that_the_options_gave():
    estimate = in_dowhy(cohort(), {"contrast": (0, 1), "target": "treated"})
    assert (estimate.treatment_value, estimate.control_value) == (0, 1)
    assert "Target units: att" in str(estimate)
    assert estimate.get_standard_error("bootstrap", num_simulations=2) > 0
    assert "per unit, times 10" in str(in_dowhy(cohort(is_dose=True), treatment_value=10))
    clustered = in_dowhy(cohort().assign(site=np.arange(400) % 40), {"cluster": "site"})
    with pytest.warns(oa.OptadjWarning, match="takes the rows to be independent"):
        clustered.get_standard_error("bootstrap", num_simulations=2)


def test_the_p_value_and_any_confidence_level_agree_with_the_interval():
    data = cohort().assign(Y=lambda rows: rows["Y"] - 0.8 * rows["A"])
    estimate = estimated(data, CHAIN, OPTADJ, test_significance=True, confidence_intervals=True)
    p_value = estimate.test_stat_significance()["p_value"]
    assert min(estimate.get_confidence_intervals(1 - p_value), key=abs) == pytest.approx(0, abs=0.005)
    assert f"p-value: {p_value}" in str(pickle.loads(pickle.dumps(estimate)))
    assert "(AIPW), adjusted for Z" in str(estimate)


@pytest.mark.parametrize(
    ("refuter", "keeps_effect"),
    [
        ("placebo_treatment_refuter", False),
        ("dummy_outcome_refuter", False),
        ("random_common_cause", True),
        ("data_subset_refuter", True),
        ("bootstrap_refuter", True),
        ("add_unobserved_common_cause", True),
        ("optadj", True),
    ],
)
def test_refuters_work(refuter, keeps_effect):
    model = CausalModel(cohort(), "A", "Y", graph=CHAIN)
    estimand = model.identify_effect()
    estimate = model.estimate_effect(estimand, OPTADJ, method_params={"categorical": ["A"]})
    options = {"num_simulations": 2, "effect_strength_on_treatment": 0.01, "effect_strength_on_outcome": 0.01}
    refutation = np.ravel(model.refute_estimate(estimand, estimate, refuter, **options))[0]
    assert refutation.new_effect == pytest.approx(estimate.value * keeps_effect, abs=0.35)
    assert refutation.new_effect != estimate.value


def test_another_valid_set_keeps_the_models_graph_and_an_invalid_one_gets_no_report(tmp_path):
    model = CausalModel(cohort(), "A", "Y", graph=CHAIN)
    estimand = model.identify_effect()
    second = model.estimate_effect(estimand, "backdoor2.optadj")
    assert "blocks A <- Z -> W -> Y" in second.effect_estimate.adjustment.explain()
    estimand.backdoor_variables["backdoor"] = []
    with pytest.warns(oa.OptadjWarning, match="is not valid"):
        crude = model.estimate_effect(estimand, OPTADJ)
    with pytest.raises(oa.OptadjError, match="This estimate's set is not"):
        oa.write_report(crude, tmp_path / "estimate.html")


def test_dowhys_own_estimand_gives_its_set_and_the_estimate_says_that_the_graph_is_not_known():
    model = CausalModel(cohort(), "A", "Y", graph=CHAIN)
    estimand = model.identify_effect(method_name="exhaustive-search")
    estimand.backdoor_variables["backdoor"] = ["Z"]
    estimate = model.estimate_effect(estimand, OPTADJ, method_params=SEED)
    assert estimate.value == directly(cohort()).value
    assert "It is not the graph of the model" in str(estimate.effect_estimate)


@pytest.mark.parametrize(
    ("options", "call", "problem"),
    [
        ({"nfolds": 3}, {}, "Did you mean 'n_folds'"),
        ({"costs": CHEAP_Z}, {}, "Give costs to identify_effect"),
        ({}, {"target_units": "atc"}, "with the opposite sign"),
        ({"contrast": (0, 1)}, {"treatment_value": 2}, "Give either contrast"),
        ({"target": "all"}, {"target_units": "att"}, "Give either target"),
        ({"confidence": 0.9, "confidence_level": 0.8}, {}, "Give only one"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(options, call, problem):
    with pytest.raises(oa.OptadjError, match=problem):
        in_dowhy(cohort(), options, **call)


@pytest.mark.slow
def test_its_estimate_has_a_report_and_a_picture(tmp_path):
    estimate = in_dowhy(cohort())
    oa.write_report(estimate, tmp_path / "estimate.html")
    assert f"{estimate.value:#.4g}" in (tmp_path / "estimate.html").read_text("utf-8")
    assert len(oa.plot(estimate).axes) == len(oa.plot(estimate.effect_estimate).axes)
    with pytest.raises(oa.OptadjError, match=r"only one by the method 'backdoor.optadj'"):
        oa.plot(estimated(cohort(), CHAIN, REGRESSION))
