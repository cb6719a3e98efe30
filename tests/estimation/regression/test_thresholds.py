"""The best step, against a regression for every threshold."""

import numpy as np
import pytest

from optadj_plugin.estimation.regression.thresholds import Thresholds, find_best_direction


@pytest.mark.parametrize("has_line", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_step_lowers_the_sum_of_squares_most(seed, has_line):
    rng = np.random.default_rng(seed)
    values = rng.integers(15, size=60).astype(float)
    factor = rng.uniform(0.5, 2, 60) * (rng.random(60) < 0.8)
    outcome = factor * (values > 8) + rng.normal(size=60)
    design = np.column_stack([factor, factor * values][: 1 + has_line])

    def fit(columns):
        return outcome - columns @ np.linalg.lstsq(columns, outcome, rcond=None)[0]

    counted = values[factor > 0]
    gains = {
        at: np.sum(fit(design) ** 2 - fit(np.column_stack([design, factor * (values <= at)])) ** 2)
        for at in np.unique(counted)
        if min((counted <= at).sum(), (counted > at).sum()) >= 5
    }
    basis = np.linalg.qr(design)[0] if has_line else None
    step = Thresholds(values).find_best_step(factor, fit(design), 5, basis)
    assert step.gain == pytest.approx(max(gains.values()))
    assert counted[counted < step.threshold].max() == max(gains, key=gains.get)


def test_constant_column_has_no_step():
    assert Thresholds(np.ones(30)).find_best_step(np.ones(30), np.linspace(-1, 1, 30), 5) is None


@pytest.mark.parametrize("degrees", [7, 52, 131, 178])
def test_the_direction_of_a_threshold_in_two_columns_is_found(degrees):
    rng = np.random.default_rng(degrees)
    pair = rng.normal(size=(2000, 2))
    direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    outcome = 3 * (pair @ direction > 0.4) + pair[:, 0] + rng.normal(size=2000)
    basis = np.linalg.qr(np.column_stack([np.ones(2000), pair]))[0]
    found = find_best_direction(pair, np.ones(2000), outcome - basis @ (basis.T @ outcome), 10, basis)
    assert np.degrees(np.arccos(abs(found @ direction))) < 1
