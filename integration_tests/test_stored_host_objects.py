"""The objects of DoWhy and pgmpy that a release stored open, and give the same numbers."""

from pathlib import Path

import networkx as nx
import pytest
from dowhy import CausalModel

import optadj_plugin as oa
from optadj_plugin.errors import silenced

from .host_pickles import cohort, loads, pgmpy_dag, readings

FOLDER = Path(__file__).parent / "stored"
REGRESSIONS = ["linear", "constant", "modified", "treated", "logistic"]


@pytest.fixture(params=["0.3.0", "0.4.0"])
def stored(request):
    return loads((FOLDER / f"{request.param}.pickle").read_bytes())


def test_estimands_keep_their_sets(stored):
    estimand = stored["estimand"]
    assert set(estimand.get_backdoor_variables()) == set(estimand.adjustment) == {"Z", "G"}
    assert set(estimand.backdoor_variables["backdoor2"]) == {"W", "G"}
    assert "Estimand name: backdoor2" in estimand.__str__(show_all_backdoor_sets=True)
    assert stored["front door"].get_frontdoor_variables() == ["M"]
    assert stored["front door"].adjustment_error.measure == ("U",)


def test_identifier_keeps_its_costs(stored):
    graph = nx.DiGraph([("Z", "A"), ("Z", "W"), ("W", "Y"), ("A", "Y")])
    graph.add_nodes_from("GXI")
    with oa.register():
        assert stored["identifier"].identify_effect(graph, "A", "Y").get_backdoor_variables() == ["Z"]


@pytest.mark.parametrize("name", REGRESSIONS)
def test_regression_gives_the_numbers_of_its_release(stored, name):
    estimate = stored["estimates"][name]
    for reading, numbers in readings(estimate).items():
        assert numbers == pytest.approx(stored["readings"][name][reading], rel=1e-6), reading
    assert f"Mean value: {estimate.value}" in str(estimate)


@pytest.mark.parametrize("name", ["linear", "constant", "treated", "weighting", "instrument", "mediation"])
def test_estimator_fits_again_to_the_same_value(stored, name):
    estimate = stored["estimates"][name]
    data = cohort()
    estimator = estimate.estimator.get_new_estimator_object(estimate.target_estimand)
    estimator.fit(data, estimate.estimator._effect_modifier_names)
    again = estimator.estimate_effect(data, target_units=estimate.estimator._target_units)
    assert again.value == pytest.approx(estimate.value, rel=1e-3)


def test_refutations_keep_their_findings(stored):
    refutation = stored["graph refutation"]
    assert refutation.estimated_effect == pytest.approx(stored["estimates"]["linear"].value)
    assert refutation.check.p_value == refutation.refutation_result["p_value"] > 0.05
    assert "cautious set" in str(refutation)
    assert "Use a subset of data" in str(stored["subset refutation"])


@pytest.mark.parametrize("stored", ["0.4.0"], indirect=True)
def test_pgmpy_methods_keep_their_costs_and_result(stored):
    ours, theirs = stored["pgmpy methods"].values()
    assert (ours.result_.variables, ours.result_.cost) == (("Z",), 1)
    assert ours.identify(pgmpy_dag())[0].get_role("adjustment") == ["Z"]
    with oa.register():
        assert theirs.identify(pgmpy_dag())[0].get_role("adjustment") == ["W"]


@pytest.fixture
def with_parts():
    return loads((FOLDER / "0.4.0-parts.pickle").read_bytes())


@pytest.mark.parametrize("name", ["group", "subclass", "subclass, treated", "assigned"])
def test_regression_with_a_users_part_gives_the_numbers_of_its_release(with_parts, name):
    with silenced():
        found = readings(with_parts["estimates"][name])
    for reading, numbers in found.items():
        assert numbers == pytest.approx(with_parts["readings"][name][reading], rel=1e-6), reading


@pytest.mark.parametrize("name", ["matching", "distance", "doubly robust"])
def test_bootstrap_is_that_of_its_release(with_parts, name):
    error = with_parts["estimates"][name].get_standard_error(num_simulations=3)
    assert [error] == pytest.approx(with_parts["readings"][name]["bootstrap"], rel=1e-3)


def test_scores_that_an_earlier_release_left_in_the_data_are_fitted_again(with_parts):
    def estimate(data):
        model = CausalModel(data, "A", "Y", common_causes=["W"])
        return model.estimate_effect(model.identify_effect(), "backdoor.propensity_score_matching").value

    with oa.register(default=True):
        assert estimate(with_parts["estimates"]["matching"]._data) == estimate(cohort())


@pytest.mark.parametrize("name", ["group", "subclass", "subclass, treated"])
def test_estimator_with_a_users_part_fits_again_to_the_same_value(with_parts, name):
    estimate = with_parts["estimates"][name]
    estimator = estimate.estimator.get_new_estimator_object(estimate.target_estimand)
    estimator.fit(cohort(), estimate.estimator._effect_modifier_names)
    again = estimator.estimate_effect(cohort(), target_units=estimate.estimator._target_units)
    assert again.value == pytest.approx(estimate.value)
