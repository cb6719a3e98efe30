"""Boosted trees: when they are grown, when they stop, and the bias that they remove."""

import re

import numpy as np
import pytest

import optadj_plugin as oa
from optadj_plugin.estimation.nuisance import boosting
from optadj_plugin.estimation.nuisance.score_tests import Response
from optadj_plugin.estimation.nuisance.settings import checked_fitting
from optadj_plugin.estimation.nuisance.terms import Shape, Term

from ...drawn_studies import draw_curved_cohort
from ..effects.test_partially_linear import confounded
from ..estimating import effect
from .calls import record_calls

FITTING = checked_fitting(None, None, 5, 0, None)
SQUARE = Term((Shape(0, "power", 2),))


def plan(values, terms=(SQUARE,), is_event=False, clusters=None):
    return boosting.plan_trees(Response(values, is_event, np.ones(len(values)), clusters), terms, FITTING)


def test_trees_need_a_curve_and_enough_independent_rows():
    rows = np.arange(10_000)
    assert plan(rows[:2000])
    assert not plan(rows[:200])
    assert not plan(rows, terms=())
    assert plan(rows < 300, is_event=True)
    assert not plan(rows < 40, is_event=True)
    assert not plan(rows, clusters=rows // 100)


def test_trees_grow_with_the_rows_up_to_a_bound():
    small, large, huge = (plan(np.arange(rows))[-1] for rows in (1000, 10_000, 1_000_000))
    assert small < large < huge < 400


def test_no_model_is_fitted_once_two_estimates_agree():
    models = iter([(5, 1), (1, 1), (0.9, 1.1), (0, 1)])
    assert boosting.take_until_settled(models, tuple) == ((1, 1), None)
    assert next(models) == (0, 1)
    assert boosting.take_until_settled(iter([(5, 1), (4.9, 0.8)]), tuple) == ((4.9, 0.8), None)
    assert boosting.take_until_settled(iter([(5, 1), (3, 1), (2, 1)]), tuple) == ((2, 1), (3, 1))


def test_very_large_study_trains_on_part_of_its_rows(monkeypatch):
    calls = record_calls(monkeypatch, boosting, "_fit_trees")
    rows = np.arange(300_000)
    boosting.BoostedTrees(rows[:, None], np.ones(len(rows)), [(rows, rows)], FITTING).grow(0 * rows, 1)
    assert 50_000 < len(calls[0][0]) < 120_000


@pytest.mark.filterwarnings("ignore::optadj_plugin.OptadjWarning")
@pytest.mark.parametrize(("seed", "treatment"), [(1000, "continuous"), (1003, "binary")])
def test_trees_remove_the_bias_that_the_selected_terms_leave(seed, treatment, monkeypatch):
    study = draw_curved_cohort(seed, treatment, 3000)

    def count_errors_from_ideal():
        found = effect(study.data, study.graph)
        assert found.std_error < 1.2 * study.ideal_error
        return abs(found.value - study.ideal) / study.ideal_error

    with_trees = count_errors_from_ideal()
    monkeypatch.setattr(boosting, "_LEAST_ROWS", np.inf)
    assert with_trees < count_errors_from_ideal() / 3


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
