"""The test of conditional independence: its level under curved confounding, its power and its work."""

from collections import Counter

import numpy as np
import pytest

from optadj_plugin.dataset.column_kinds import Column
from optadj_plugin.estimation.graph_tests import independence
from optadj_plugin.estimation.graph_tests.independence import TOO_COMPLEX, TOO_FEW_ROWS, dependence

from ..nuisance.calls import record_calls


def number(values):
    return Column("number", values, None, "a number")


def line(z):
    return z[:, 0] / 2


def count_verdicts(shape, rows, given=1, edge=0.0, seeds=10, levels=None):
    """Both variables are a shape of the given ones plus noise, and the first may also cause the second."""
    verdicts = Counter()
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        z = rng.integers(levels, size=(rows, given)) * 1.0 if levels else rng.normal(size=(rows, given))
        cause, effect = shape(z) + rng.normal(size=(2, rows))
        found = dependence(number(cause), number(effect + edge * cause), list(map(number, z.T)), None, None)
        verdicts[found if isinstance(found, str) else "rejected" if found.p_value < 0.05 else "passed"] += 1
    return verdicts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        pytest.param(lambda z: 2 * np.sin(2 * z[:, 0]), {}, id="wave"),
        pytest.param(lambda z: 3 * (z[:, 0] > 0.4), {}, id="threshold"),
        pytest.param(lambda z: 2 * abs(z.prod(axis=1)), {"given": 2}, id="curved product"),
        pytest.param(lambda z: 2 * (z % 2).prod(axis=1), {"given": 2, "levels": 6}, id="few values"),
    ],
)
def test_true_graph_passes_under_a_curved_common_cause(shape, options):
    assert count_verdicts(shape, 1000, seeds=20, **options)["passed"] >= 16


@pytest.mark.slow
def test_edge_is_found_in_a_small_study_with_many_given_variables():
    assert count_verdicts(line, 100, given=10, edge=0.4)["rejected"] >= 8


@pytest.mark.slow
def test_steps_that_fit_noise_do_not_cost_power():
    assert count_verdicts(line, 40, given=2, edge=0.6, seeds=40)["rejected"] >= 30


def test_dozen_rows_are_not_said_to_agree_with_the_graph():
    assert count_verdicts(line, 12, edge=0.6, seeds=1) == {TOO_FEW_ROWS: 1}


@pytest.mark.slow
def test_weak_edge_is_not_put_down_to_a_shape_by_chance():
    assert count_verdicts(line, 100, edge=0.22, seeds=200)[TOO_COMPLEX] == 0


def test_strong_edge_is_found_beside_a_shape_that_is_missed():
    assert count_verdicts(lambda z: np.sin(25 * z[:, 0]), 1000, edge=1, seeds=2) == {"rejected": 2}


def test_rare_categories_do_not_hide_the_effect_of_a_common_one():
    rejected = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        codes = np.where(rng.random(400) < 0.5, 0, rng.integers(60, size=400))
        cause = Column("category", codes * 1.0, list(range(60)), "categories")
        effect = number(0.5 * (codes == 0) + rng.normal(size=400))
        rejected += dependence(cause, effect, [], None, None).p_value < 0.05
    assert rejected >= 9


def test_basis_of_a_large_study_follows_a_wave():
    z = np.random.default_rng(0).normal(size=5000)
    terms, wave = independence._terms([number(z)], len(z), len(z)), np.sin(3 * z)
    assert np.var(wave - terms @ np.linalg.lstsq(terms, wave, rcond=None)[0]) < 0.2 * np.var(wave)


def test_basis_of_a_large_study_stays_narrow():
    given = np.random.default_rng(0).normal(size=(8, 6000))
    assert independence._terms(list(map(number, given)), 6000, 6000).shape[1] < 400


def test_products_of_splines_are_not_built_for_many_variables(monkeypatch):
    calls = record_calls(monkeypatch, independence, "multiply_columns")
    count_verdicts(line, 100, given=20, seeds=1)
    assert sum(left.shape[1] * right.shape[1] for left, right in calls) < 1000


def test_search_for_steps_ends_on_a_long_staircase(monkeypatch):
    calls = record_calls(monkeypatch, independence.Thresholds, "find_best_step")
    count_verdicts(lambda z: 20 * (z[:, 0] % 2), 2000, seeds=1, levels=40)
    assert 0 < len(calls) < 2 * 10  # Each round searches once for each of the two variables.
