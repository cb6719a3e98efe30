"""Boosted trees: when they are grown, when they stop, and the bias that they remove."""

import re

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.estimation.nuisance import boosting
from optadj_plugin.estimation.nuisance.curved_pairs import list_curved_pairs
from optadj_plugin.estimation.nuisance.score_tests import Response
from optadj_plugin.estimation.nuisance.settings import checked_fitting

from ...drawn_studies import draw_curved_cohort
from ..estimating import confounded, effect
from .calls import record_calls

FITTING = checked_fitting(None, None, 5, 0, None)


def plan(values, is_event=False, clusters=None, treatment=None, column=None):
    response = Response(values, is_event, np.ones(len(values)), clusters)
    features = (np.arange(len(values)) if column is None else column)[:, None]
    return boosting.plan_trees(response, values if treatment is None else treatment, features, FITTING)


def test_trees_need_enough_independent_rows():
    rows = np.arange(10_000)
    assert plan(rows[:2000])
    assert not plan(rows[:200])
    assert plan(rows < 300, is_event=True)
    assert not plan(rows < 40, is_event=True)
    assert not plan(rows, clusters=rows // 100)
    assert plan(rows, clusters=rows // 100, treatment=rows % 2)
    assert not plan(rows, clusters=rows // 100, treatment=rows % 2, column=rows // 100)
    assert plan(rows, clusters=rows // 100, treatment=rows % 2, column=0 * rows)


def test_trees_grow_with_the_rows_up_to_a_bound():
    small, large, huge = (plan(np.arange(rows))[-1] for rows in (1000, 10_000, 1_000_000))
    assert small < large < huge < 400


def test_no_model_is_fitted_once_two_estimates_agree():
    models = iter([(5, 1), (1, 1), (0.9, 1.1), (0, 1)])
    assert boosting.take_until_settled(models, tuple) == boosting.Settled((1, 1))
    assert next(models) == (0, 1)
    assert boosting.take_until_settled(iter([(5, 1), (4.9, 0.8)]), tuple) == boosting.Settled((4.9, 0.8))
    assert boosting.take_until_settled(iter([(5, 1), (3, 1), (2, 1)]), tuple) == boosting.Settled(
        (2, 1), (3, 1)
    )


def test_very_large_study_trains_on_part_of_its_rows(monkeypatch):
    calls = record_calls(monkeypatch, boosting, "_fit_trees")
    rows = np.arange(300_000)
    boosting.BoostedTrees(rows[:, None], np.ones(len(rows)), [(rows, rows)], FITTING).grow(0 * rows, 1)
    assert 50_000 < len(calls[0][0]) < 120_000


@pytest.mark.filterwarnings("ignore::optadj_plugin.OptadjWarning")
@pytest.mark.parametrize(("treatment", "most"), [("continuous", 2), ("binary", 1)])
def test_curved_cohorts_are_near_the_estimate_with_the_true_models(treatment, most):
    gaps, widths = [], []
    for seed in range(1000, 1008):
        study = draw_curved_cohort(seed, treatment, 3000)
        found = effect(study.data, study.graph)
        gaps.append((found.value - study.ideal) / study.ideal_error)
        widths.append(found.std_error / study.ideal_error)
    assert np.sqrt(np.mean(np.square(gaps))) < most
    assert np.mean(widths) < 1.15


@pytest.mark.filterwarnings("ignore:Confounding may remain")
@pytest.mark.parametrize(("seed", "is_dose"), [(0, False), (1, True), (2, False)])
def test_trees_remove_the_bias_of_a_wave_in_a_difference_that_no_term_fits(seed, is_dose, monkeypatch):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(5000, 6))).add_prefix("X")
    graph = [("A", "Y"), *((name, end) for name in data for end in "AY")]
    confounder = 0.7 * np.sin(3 * (data["X0"] - data["X1"]))
    data["A"] = confounder + rng.normal(size=5000) if is_dose else rng.logistic(size=5000) < confounder
    data["Y"] = data["A"] + confounder + rng.normal(size=5000)
    found = effect(data, graph)
    assert abs(found.value - 1) < 2.5 * found.std_error
    monkeypatch.setattr(boosting, "_LEAST_ROWS", np.inf)
    assert abs(found.value - 1) < abs(effect(data, graph).value - 1) / 3


def test_noise_seldom_has_a_pattern_even_if_it_is_that_of_a_rare_event_or_of_clusters():
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(100):
        features = rng.normal(size=(2000, 4))
        for noise in (rng.normal(size=2000) * np.exp(features[:, 0] / 4), (rng.random(2000) < 0.03) - 0.03):
            alarms += len(list_curved_pairs(features, [], noise))
        sites = np.arange(2000) % 12
        of_sites = rng.normal(size=12)[sites] + rng.normal(size=2000)
        alarms += len(list_curved_pairs(features[sites], [], of_sites, sites))
    assert alarms <= 6


def test_a_dose_that_jumps_at_a_threshold_of_a_difference():
    study = draw_curved_cohort(30009, "continuous", 3000)
    assert (study.traits["curve"], study.traits["combination"]) == ("step", "difference")
    assert abs(effect(study.data, study.graph).value - study.ideal) < study.ideal_error


def test_estimate_that_keeps_moving_is_warned_of_with_both_numbers():
    data = confounded(lambda x, z: 2 * np.sin(3 * x * z), 1500)
    with pytest.warns(oa.OptadjWarning) as caught:
        found = effect(data)
    pattern = r"Confounding may remain: .* is (\S+) with (\d+) boosted trees and (\S+) with (\d+),"
    earlier, fewer, last, more = map(float, re.match(pattern, str(caught[0].message)).groups())
    assert last == pytest.approx(found.value, rel=0.01)
    assert fewer < more == found.models["boosted_trees"]
    # The true slope is 0.5, so the warning is right, and more trees came closer.
    assert earlier < last < 0.5 - 2 * found.std_error
