"""Each warning and refusal that rests on a threshold comes on one side of it, and not on the other."""

import numpy as np
import pandas as pd
import pytest
from dowhy import CausalModel, identify_effect
from scipy.special import expit

import optadj_plugin as oa
from integration_tests.regressions import GRAPH
from optadj_plugin.errors import listening
from tests.problems import digraph

from .simulations import MATCHING, REGRESSION, WEIGHTING, drawn, estimated

pytestmark = pytest.mark.filterwarnings("ignore::optadj_plugin.OptadjWarning")


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


def is_told(words, call, *args, **kwargs):
    with listening() as heard:
        call(*args, **kwargs)
    return any(words in message for message in heard)


@pytest.mark.parametrize(("treated", "expected"), [(3, True), (4, False)])
def test_an_arm_needs_two_rows_for_each_coefficient(treated, expected):
    data, _ = drawn(200)
    data = pd.concat([data[data["A"] == 0], data[data["A"] == 1].head(treated)])
    assert is_told("too few rows", estimated, data) == expected


def rare_treatment(rows):
    rng = np.random.default_rng(0)
    z = rng.normal(size=rows)
    a = rng.random(rows) < expit(0.5 * z - 4)
    return pd.DataFrame({"Z": z, "A": a, "Y": a + z})


def test_weighting_leaves_no_confounding_of_a_rare_treatment():
    assert estimated(rare_treatment(50_000), GRAPH, WEIGHTING).value == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("proportion", "expected"), [(0.005, False), (0.02, True)])
def test_clipping_one_row_in_a_hundred_is_told(proportion, expected):
    bound = estimated(rare_treatment(2000), GRAPH, WEIGHTING).propensity_scores.quantile(proportion)
    bounds = {"min_ps_score": bound}
    assert (
        is_told("clipped", estimated, rare_treatment(2000), GRAPH, WEIGHTING, method_params=bounds)
        == expected
    )


@pytest.mark.parametrize(("repeats", "expected"), [(1, False), (2, True)])
def test_ties_that_are_left_to_dowhy_are_told_if_they_waste_half_of_the_rows(repeats, expected):
    data = rare_treatment(1000).assign(ps=lambda rows: expit(rows["Z"]))
    call = pd.concat([*[data] * repeats, data[:500]], ignore_index=True), GRAPH, MATCHING
    assert is_told("are tied", estimated, *call, method_params={"propensity_score_column": "ps"}) == expected


@pytest.mark.parametrize(("rows", "expected"), [(300, False), (5000, True)])
def test_dowhys_number_is_given_if_our_clipping_moves_the_estimate_by_half_a_standard_error(rows, expected):
    data = rare_treatment(rows).assign(Y=lambda data: data["Y"] + 3 * np.cos(np.arange(rows)))
    assert is_told("with DoWhy's range", estimated, data, GRAPH, WEIGHTING) == expected


@pytest.mark.parametrize(("unit", "expected"), [(1, False), (0.003, True)])
def test_a_logistic_model_that_leaves_a_column_unbalanced_is_told(unit, expected):
    data = drawn(1000)[0].assign(Z=lambda rows: (rows["Z"] - 2000) / 10 * unit)
    assert (
        is_told("has not balanced Z", estimated, data, GRAPH, "backdoor.propensity_score_matching")
        == expected
    )


@pytest.mark.parametrize(("mean", "expected"), [(0, False), (0.01, True)])
def test_instruments_count_as_centred_up_to_rounding(mean, expected):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=list("PQAY"))
    call = data - data.mean() + mean, digraph("U>A>Y U>Y P>A Q>A"), "iv.instrumental_variable"
    assert is_told("no intercept", estimated, *call) == expected


def estimate_direct_effect(interaction=0, noise=1):
    a, m, y = np.random.default_rng(0).normal(size=(3, 1000))
    mediator = (a + noise * m).astype(np.float32)
    data = pd.DataFrame({"A": a, "M": mediator, "Y": a + mediator * (1 + interaction * a) + y})
    model = CausalModel(data, "A", "Y", graph=digraph("A>M>Y A>Y"))
    return model.estimate_effect(model.identify_effect("nonparametric-nde"), "mediation.two_stage_regression")


@pytest.mark.parametrize(("interaction", "expected"), [(0.066, False), (0.12, True)])
def test_only_a_clear_interaction_with_a_mediator_is_told(interaction, expected):
    assert is_told("differs with the treatment", estimate_direct_effect, interaction) == expected


def test_a_mediator_that_is_the_treatment_in_single_precision_is_refused():
    with pytest.raises(oa.OptadjError, match="does not vary"):
        estimate_direct_effect(noise=0)
    assert np.isfinite(estimate_direct_effect(noise=1e-4).value)


@pytest.mark.parametrize(("by_z", "expected"), [(0.1, False), (1, True)])
def test_a_constant_effect_outside_the_confidence_interval_is_told(by_z, expected):
    model = CausalModel(drawn(by_z=by_z, treated=-2)[0], "A", "Y", graph=GRAPH)
    estimand = model.identify_effect()
    call = estimand, model.estimate_effect(estimand, REGRESSION), "add_unobserved_common_cause"
    options = {
        "benchmark_common_causes": ["Z"],
        "effect_fraction_on_treatment": [0.1],
        "plot_estimate": False,
    }
    told = is_told(
        "constant effect", model.refute_estimate, *call, simulation_method="linear-partial-R2", **options
    )
    assert told == expected


@pytest.mark.parametrize(("instruments", "is_abbreviated"), [(100, False), (101, True)])
def test_a_formula_with_over_a_hundred_names_is_abbreviated(instruments, is_abbreviated):
    graph = digraph("A>Y " + " ".join(f"I{number}>A" for number in range(instruments)))
    estimand = identify_effect(graph, "A", "Y", list(graph))
    assert len(estimand.get_instrumental_variables()) == instruments
    assert ("more" in str(estimand.estimands["iv"]["assumptions"])) == is_abbreviated


def test_at_most_ten_numbered_sets_are_printed():
    graph = digraph("A>Y Z>A Z>" + ">".join(f"W{number}" for number in range(12)) + ">Y")
    printed = identify_effect(graph, "A", "Y", list(graph)).__str__(show_all_backdoor_sets=True)
    assert "backdoor10" in printed
    assert "backdoor11" not in printed
