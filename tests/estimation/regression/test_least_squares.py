"""Least squares and orthonormal bases, against NumPy's and statsmodels'."""

import numpy as np
import pytest
import statsmodels.api as sm

from optadj_plugin.estimation.regression.least_squares import (
    TallMatrix,
    find_dependent_columns,
    find_new_directions,
    fit_linear,
)

COLUMNS = np.random.default_rng(0).normal(size=(50, 5)).cumsum(axis=1)


def test_basis_spans_columns_of_any_size_that_repeat_one_another():
    repeated = np.column_stack([COLUMNS * [1e-9, 1, 1, 1, 1e9], COLUMNS[:, :2].sum(axis=1), np.zeros(50)])
    basis = TallMatrix(repeated).basis
    assert basis.T @ basis == pytest.approx(np.eye(5))
    assert basis @ basis.T == pytest.approx(COLUMNS @ np.linalg.pinv(COLUMNS))


def test_basis_does_not_turn_with_the_units_or_the_order_of_the_columns():
    changed = TallMatrix(1e4 * COLUMNS[::-1, ::-1]).basis[::-1]
    assert abs(changed.T @ TallMatrix(COLUMNS).basis) == pytest.approx(np.eye(5), abs=1e-9)


def test_column_that_the_basis_holds_adds_no_direction():
    basis = np.linalg.qr(COLUMNS[:, :3])[0]
    assert find_new_directions(COLUMNS[:, :2], basis).shape == (50, 0)
    added = find_new_directions(COLUMNS[:, 1:4], basis)
    assert abs(added) == pytest.approx(abs(np.linalg.qr(COLUMNS[:, :4])[0][:, 3:]))


def test_weighted_fit_is_that_of_statsmodels():
    weights = np.linspace(0.2, 3, 50)
    truth = sm.WLS(COLUMNS[:, 4], sm.add_constant(COLUMNS[:, :4]), weights).fit().params
    assert fit_linear(COLUMNS[:, :4], COLUMNS[:, 4:], weights)[:, 0] == pytest.approx(truth)


def test_column_that_is_given_twice_shares_its_slope():
    column = np.tile([-1.0, 1.0], 8)[:, None]
    assert fit_linear(np.hstack([column, column]), 3 * column)[:, 0] == pytest.approx([0, 1.5, 1.5])


def test_fit_without_columns_is_the_mean():
    assert fit_linear(COLUMNS[:, :0], COLUMNS)[0] == pytest.approx(COLUMNS.mean(axis=0))


@pytest.mark.parametrize("difference", [1, 1e-2, 1e-4, 1e-6])
def test_the_basis_is_orthonormal_however_alike_two_columns_are(difference):
    first, other = np.random.default_rng(0).normal(size=(2, 500))
    matrix = TallMatrix(np.column_stack([np.ones(500), first, 1e12 * (first + difference * other)]))
    basis = matrix.values @ matrix.whitening
    assert basis.T @ basis == pytest.approx(np.eye(3), abs=1e-9)
    assert matrix.values @ matrix.regress(other) == pytest.approx(other, abs=1e-7)


def test_columns_that_others_explain_are_found_and_only_their_sum_is_estimable():
    a, b, c = np.random.default_rng(0).normal(size=(3, 50))
    matrix = TallMatrix(np.column_stack([a, 0 * a, b, a / 3 + b / 7, c]))
    assert list(find_dependent_columns(matrix.factor)) == [False, True, False, True, False]
    assert matrix.rank == 3
    assert matrix.is_estimable(np.array([3, 0, 0, 1, 5]))
    assert not matrix.is_estimable(np.array([1, 0, 0, 0, 0]))
