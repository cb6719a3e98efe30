"""A skewed outcome in a small arm, such as costs."""

import numpy as np
import pandas as pd
import pytest

from ..estimating import effect


def costs(seed, treated=0.15, rows=400):
    rng = np.random.default_rng(seed)
    arm = (rng.random(rows) < treated) * 1
    return pd.DataFrame(
        {"A": arm, "Y": (rng.random(rows) < 0.4) * np.exp(0.4 * arm + 1.5 * rng.normal(size=rows))}
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The outcome is very skewed")
@pytest.mark.parametrize(
    ("scale", "truth"), [("ratio", np.exp(0.4)), ("difference", 0.4 * np.exp(1.125) * np.expm1(0.4))]
)
def test_costs_in_a_small_arm_are_covered_or_warned_of(scale, truth):
    found = [effect(costs(seed), "A -> Y", scale=scale) for seed in range(300)]
    missed = [each for each in found if not each.confidence_interval[0] < truth < each.confidence_interval[1]]
    assert len(missed) < 0.09 * 300
    assert sum(not each.warnings for each in missed) < 0.03 * 300


@pytest.mark.parametrize("sign", [1, -1])
def test_only_the_long_side_is_extended(sign):
    data = costs(0)
    with pytest.warns(UserWarning, match="extended upwards" if sign > 0 else "extended downwards"):
        found = effect(data.assign(Y=sign * data["Y"]), "A -> Y")
    short, long = abs(np.subtract(found.confidence_interval, found.value))[::sign] / found.std_error
    assert 1.96 < short < 2.01 < 2.7 < long


def test_a_large_sample_keeps_students_interval():
    data = costs(0, treated=0.5, rows=20_000)
    found = effect(data.assign(Y=np.log1p(data["Y"])), "A -> Y")
    assert np.mean(found.confidence_interval) == pytest.approx(found.value)


def test_a_normal_outcome_in_a_small_arm_is_seldom_taken_for_skewed():
    found = [
        effect(costs(seed, 0.1, 100).assign(Y=np.random.default_rng([seed, 1]).normal(size=100)), "A -> Y")
        for seed in range(1, 25)
    ]
    assert sum("is_extended" in each.models for each in found) <= 2
