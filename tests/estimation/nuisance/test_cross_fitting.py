"""Cross-fitting: no row is predicted by a model that saw it."""

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from optadj_plugin.dataset.sampling import Design
from optadj_plugin.estimation.nuisance.cross_fitting import Folds, one_thread
from optadj_plugin.estimation.nuisance.settings import checked_fitting


def make_folds(rows):
    return Folds(
        Design(np.ones(rows, bool)), np.zeros(rows, np.intp), checked_fitting(None, None, 5, 0, None)
    )


def tell_row_and_whether_seen(train, test):
    return np.column_stack([test, np.isin(test, train)])


def test_each_row_gets_its_own_held_out_prediction():
    folds, drawn = make_folds(40), np.random.default_rng(0).integers(40, size=40)
    assert folds.cross_fit(tell_row_and_whether_seen).tolist() == [[row, 0] for row in range(40)]
    assert folds.cross_fit_resample(tell_row_and_whether_seen, drawn, 3).tolist() == [[at, 0] for at in drawn]


def test_smaller_study_is_split_into_folds_more_often():
    assert len(make_folds(1000).list_splits()) > len(make_folds(10_000).list_splits())


def test_only_a_large_study_uses_several_threads():
    def count_threads(rows):
        with one_thread(rows):
            return max(pool["num_threads"] for pool in threadpool_info())

    with threadpool_limits(2):
        assert count_threads(1000) == 1 < count_threads(1_000_000)
