"""A plan warns of poor overlap where its model has it."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtr, ndtri

import optadj_plugin as oa
from optadj_plugin.planning.variance.overlap import describe_poor_overlap, measure_overlap

OPTIONS = {"ci_width": 0.2, "cost_per_subject": 9}


def write_graph(beta):
    return f"dag {{ A [prevalence=0.3] A -> Y [beta=0.1] Z -> A [beta={beta}] Z -> Y [beta=0.3] }}"


@pytest.mark.slow
def test_path_coefficients_warn_only_for_the_arm_that_lacks_overlap():
    """The plan applies the analysis's limit of 2% to the logistic scores that the analysis will fit.

    By quadrature, those give a large weight to 1.4% of the subjects at a beta of 0.65, and to 6.1% at 0.75.
    """
    assert oa.plan_study(write_graph(0.65), "A", "Y", **OPTIONS).warnings == ()
    with pytest.warns(oa.OptadjWarning, match=r"Poor overlap is .* 6\.\d% .* unlikely to receive A = 1 "):
        oa.plan_study(write_graph(0.75), "A", "Y", **OPTIONS)
    with pytest.warns(oa.OptadjWarning, match="Poor overlap"):
        oa.plan_study(write_graph(0.75), "A", "Y", **OPTIONS, policy=1)
    assert oa.plan_study(write_graph(0.75), "A", "Y", **OPTIONS, policy=0).warnings == ()


def test_the_plan_truncates_propensity_scores_where_the_analysis_does():
    floor = inspect.signature(oa.estimate_effect).parameters["propensity_floor"].default
    graph = "dag { A [prevalence=0.5] A -> Y [beta=0] Z -> A [beta=0.99] Z -> Y [beta=0] }"
    with pytest.warns(oa.OptadjWarning, match="Poor overlap"):
        variance = oa.plan_study(graph, "A", "Y", **OPTIONS).best.variance
    # E[e / max(e, floor)^2] for each arm. Logit e is nearly 1.8 times the probit.
    z = ndtri((np.arange(20_000) + 0.5) / 20_000) * 0.99 / np.sqrt(1 - 0.99**2)
    assert variance == pytest.approx(2 * np.mean(ndtr(z) / np.maximum(expit(1.8 * z), floor) ** 2), rel=0.1)


def test_a_pilot_states_the_true_proportion_and_the_analysis_agrees():
    z, u, e = np.random.default_rng(0).normal(size=(3, 4000))
    data = pd.DataFrame({"Z": z, "A": np.where(ndtr(u) < expit(2 * z - 1.5), "yes", "no"), "Y": z + e})
    with pytest.warns(oa.OptadjWarning, match="unlikely to receive A = 'yes'"):
        plan = oa.plan_study("A <- Z -> Y <- A", "A", "Y", pilot=data, **OPTIONS)
    stated = float(plan.warnings[0].partition("%")[0].split()[-1]) / 100
    assert stated == pytest.approx(ndtr((logit((data["A"] == "yes").mean() / 25) + 1.5) / 2), abs=0.03)
    with pytest.warns(oa.OptadjWarning, match="overlap"):
        oa.estimate_effect(plan, data=data, random_state=0)


def test_a_rare_stratum_with_huge_weights_lowers_the_effective_sample_size():
    shares = np.array([0.995, 0.005])
    pi = np.array([[0.5, 0.5], [0.9999, 0.0001]])
    overlap = measure_overlap(np.array([[[0.0, 1], [0, 1]]]), pi, shares)
    counts, weights = shares * pi[:, 1], 1 / pi[:, 1]
    kish = (counts @ weights) ** 2 / (counts @ weights**2) / counts.sum()
    assert f"effective sample size is {kish:.1%} of" in describe_poor_overlap(overlap, ["A = 1"])
