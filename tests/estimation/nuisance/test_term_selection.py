"""Forward selection: how often it errs, what it finds, and how much work it does."""

import numpy as np
import pytest

from optadj_plugin.estimation.nuisance import term_selection
from optadj_plugin.estimation.nuisance.candidate_terms import CandidateTerms
from optadj_plugin.estimation.nuisance.term_selection import Response, select_terms
from optadj_plugin.estimation.nuisance.terms import Shape, Term, expand

from .calls import record_calls


def draw(rows, columns, seed=0):
    """Return the features and a noise."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(rows, columns)), rng.normal(size=rows)


def select(features, values, start=()):
    return select_terms(features, [Response(values, False, np.ones(len(values)), None)], start)


@pytest.mark.slow
def test_right_regression_seldom_gets_a_term():
    samples = (draw(500, 1, seed) for seed in range(400))
    assert np.mean([bool(select(x, x[:, 0] + noise)) for x, noise in samples]) < 0.09


def test_weak_term_is_found_more_often_once_the_regression_is_curved():
    square = Term((Shape(0, "power", 2),))
    found = np.zeros(2)
    for seed in range(30):
        x, noise = draw(200, 2, seed)
        weak = 0.2 * x[:, 0] * x[:, 1] + noise
        found += [bool(select(x, weak)), bool(select(x, weak + x[:, 0] ** 2, [square]))]
    assert found[1] >= found[0] + 5


def test_kink_is_fitted_by_one_spline():
    x, _ = draw(301, 1)
    kink = abs(x[:, 0] - np.median(x))
    (term,) = select(x, kink)
    assert np.corrcoef(term.values(x), kink)[0, 1] == pytest.approx(1)


def test_no_step_sets_a_handful_of_rows_apart():
    x, noise = draw(300, 1)
    is_outlier = x[:, 0] >= np.sort(x[:, 0])[-5]
    shapes = [term.shapes[0] for term in select(x, 10 * is_outlier + noise)]
    assert shapes
    assert all(shape.values(x).sum() > 5 for shape in shapes if shape.kind == "step")


def test_small_study_keeps_several_rows_for_each_term():
    x = np.linspace(-2, 2, 40)[:, None]
    assert 0 < len(select(x, np.exp(x[:, 0]))) < len(x) / 4


@pytest.mark.slow
def test_selection_ends_on_a_shape_that_needs_endless_terms():
    x = np.linspace(-2, 2, 1500)[:, None]
    staircase = np.cumsum(np.random.default_rng(0).normal(size=100)).repeat(15)
    assert 20 < len(select(x, staircase)) <= 60


def test_curve_among_many_columns_is_found_with_few_candidates(monkeypatch):
    calls = record_calls(monkeypatch, term_selection, "_best_candidate")
    x, noise = draw(600, 60)
    assert select(x, x[:, -1] ** 2 + noise)[0].shapes[0].column == 59
    assert max(len(values) for _, values, _ in calls) < 600


def test_candidates_do_not_keep_growing_with_the_terms(monkeypatch):
    calls = record_calls(monkeypatch, term_selection, "_best_candidate")
    x, noise = draw(400, 3)
    select(x, noise, [Term((Shape(0, "hinge", knot),)) for knot in np.linspace(-1, 1, 40)])
    assert len(calls[0][1]) < 120


def test_one_extreme_row_brings_no_term_and_few_tests(monkeypatch):
    calls = record_calls(monkeypatch, term_selection, "robust_statistic")
    x, noise = draw(300, 6)
    x[0], noise[0] = 2.5, 100
    assert not select(x, noise)
    assert 0 < len(calls) < 10


def test_very_large_study_is_read_in_part_and_from_end_to_end():
    ones = np.ones(500_000)
    rows = term_selection._rows_to_read(Response(ones, False, ones, None))
    assert len(rows) < 50_000
    assert np.diff([0, *rows, len(ones)]).max() < 100


def test_wave_is_followed_by_a_fine_spline_of_bounded_size():
    x, noise = draw(2000, 1)
    wave = np.sin(6 * x[:, 0])
    terms = select(x, wave + noise)
    design = np.column_stack([np.ones(2000), expand(x, terms)])
    # Over 12 seeds, 2 to 16% of the wave's variance is left, and in five of them over 10%.
    assert np.var(wave - design @ np.linalg.lstsq(design, wave, rcond=None)[0]) < 0.2 * np.var(wave)
    assert max(map(len, CandidateTerms(x, wave).blocks())) < 30
    assert max(map(len, CandidateTerms(x[:100], wave[:100]).blocks())) < 10


def test_logarithm_of_a_skewed_column_is_its_first_term():
    z, noise = draw(500, 1)
    # It was the first in all of 40 samples, but the only one in 14, as later terms need little evidence.
    first = select(np.exp(2 * z), 2 * z[:, 0] + noise)[0]
    assert [shape.kind for shape in first.shapes] == ["score"]
    assert np.corrcoef(first.values(np.exp(2 * z)), z[:, 0])[0, 1] > 0.99


def test_product_with_an_indicator_is_found_beside_many_numbers():
    x, noise = draw(600, 25)
    x[:, -1] = np.sign(x[:, -1])
    assert {shape.column for shape in select(x, x[:, 0] * (2 + x[:, -1]) + noise)[0].shapes} == {0, 24}


def test_products_do_not_grow_without_end():
    x, noise = draw(800, 4)
    assert max(len(term.shapes) for term in select(x, (1 + x).prod(axis=1) + noise)) == 3


def test_large_study_is_read_in_part_whatever_cycle_its_rows_follow(monkeypatch):
    x, noise = draw(20_000, 1)
    second_of_pair = np.arange(20_000) % 2
    fits = record_calls(monkeypatch, term_selection, "fit_response")
    terms = select(x, second_of_pair * x[:, 0] ** 2 + noise)
    assert terms[0].shapes == (Shape(0, "power", 2),)
    assert len(fits[0][0]) == pytest.approx(10_000, abs=5)
