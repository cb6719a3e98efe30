"""Laws that hold in any study, on studies in which everything is drawn at random."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import optadj_plugin as oa

from ..drawn_studies import COMBINATIONS, draw_study, is_well_behaved, judge

pytestmark = pytest.mark.filterwarnings("ignore::optadj_plugin.OptadjWarning")
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=12)


@pytest.mark.parametrize(
    ("seeds", "least_covered"), [(range(30), 26), pytest.param(range(30, 230), 183, marks=pytest.mark.slow)]
)
def test_confidence_intervals_cover(seeds, least_covered):
    verdicts = [judge(seed, most_rows=480) for seed in seeds]
    assert sum(verdict.is_covered for verdict in verdicts) >= least_covered
    # Wide intervals would cover too, so the errors must also be as large as the standard errors say.
    # Their root mean square may be 5% off, and three of its own standard errors more.
    spread = np.sqrt(np.mean([verdict.errors_off**2 for verdict in verdicts]))
    assert spread == pytest.approx(1, abs=0.05 + 3 / np.sqrt(2 * len(verdicts)))
    assert np.mean([bool(each.warnings) for each in verdicts if is_well_behaved(each.traits)]) < 0.25


@pytest.mark.slow
def test_large_studies_stay_near_the_estimate_from_the_true_models():
    sizes = [1500, 2000, 3000, 4000, 6000, 10_000, 20_000, 50_000]
    gaps = [
        judge(seed, rows=rows, confounding="curved", combination=name, overlap="good").errors_from_ideal
        for seed, (rows, name) in enumerate(zip(sizes, 2 * list(COMBINATIONS), strict=True))
    ]
    assert np.sqrt(np.mean(np.square(gaps))) < 0.75


def estimate(study, data):
    return oa.estimate_effect(study.graph, "A", "Y", data=data, random_state=0, **study.options)


@pytest.mark.slow
@SEEDED
@given(st.integers(0, 10_000), st.sampled_from([1e-9, 1e-3, 1e4, 1e12]), st.sampled_from([-1e5, 0, 30]))
@example(seed=296, unit=10000.0, origin=30)  # A fine spline is on the edge of joining.
@example(seed=12, unit=1e-9, origin=-1e5)  # So are the first terms of this study.
@example(seed=388, unit=1e-9, origin=0)  # Two steps set the same rows apart.
def test_units_origins_orders_and_labels_change_nothing(seed, unit, origin):
    study = draw_study(seed, most_rows=400)
    rng = np.random.default_rng(seed)
    data = study.data.sample(frac=1, random_state=seed)[rng.permutation(study.data.columns)]
    for name in data.filter(like="X"):
        if pd.api.types.is_numeric_dtype(data[name]):
            data[name] = unit * (data[name] + origin * data[name].std())
        else:
            data[name] = data[name].str[::-1]
    outcome_unit = 1 if study.traits["outcome"] == "event" else unit
    data["Y"] *= outcome_unit
    before, after = estimate(study, study.data), estimate(study._replace(graph=study.graph[::-1]), data)
    factor = outcome_unit if study.traits["scale"] == "difference" else 1
    assert after.value / factor == pytest.approx(before.value, abs=0.01 * before.std_error)
    assert np.divide(after.confidence_interval, factor) == pytest.approx(
        before.confidence_interval, abs=0.02 * before.std_error
    )


@SEEDED
@given(st.integers(0, 10_000))
def test_later_edits_of_the_data_change_no_estimate(seed):
    study = draw_study(seed, most_rows=200)
    data = study.data.copy()
    found = estimate(study, data)
    text, rows, doses = str(found), found.rows, np.copy(found.row_values["dose"])
    assert data.equals(study.data)
    data.loc[:, ["A", "Y"]] = data[["A", "Y"]].iloc[::-1].set_axis(data.index)
    assert str(found) == text
    assert found.rows.equals(rows)
    assert np.array_equal(found.row_values["dose"], doses)
