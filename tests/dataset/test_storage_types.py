"""How pandas stores a column changes nothing that is read from it."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import optadj_plugin as oa
from optadj_plugin.dataset.missing_values import incomplete_columns

from .cohorts import DATA, ONE, effect
from .reading import sample_of

ROWS = 48
DATES = pd.to_datetime(["2020-03-01", "1999-12-31", "2021-07-15"])
COLUMNS = {
    "floats": [2.5, -1.0, 0.25],
    "single precision": np.array([0.3, 0.1, 0.7], np.float32),
    "whole numbers": [30, 10, 20],
    "bytes": np.array([200, 0, 255], np.uint8),
    "decimals": [Decimal("2.50"), Decimal("1.25"), Decimal("0.10")],
    "truths": [True, False],
    "answers": ["yes", "no"],
    "words": ["west", "east", "NA"],
    "categories": pd.Categorical(["placebo", "drug"], ["unused", "placebo", "drug"], ordered=True),
    "categories of numbers": pd.Categorical([20, 10, 5], [20, 10, 5]),
    "intervals": pd.cut([1, 5, 9], [0, 3, 6, 10]),
    "dates": DATES.date,
    "timestamps": DATES,
    "timestamps with a zone": DATES.tz_localize("Europe/Paris"),
    "months": DATES.to_period("M"),
    "durations": pd.to_timedelta([30, 2, 7], "h"),
    "clock times": [datetime.time(13, 30), datetime.time(8), datetime.time(9, 15)],
}


def in_arrow(frame):
    """In two chunks, as a file of several row groups gives."""
    table = pa.Table.from_pandas(frame)
    return pa.concat_tables([table[:7], table[7:]]).to_pandas(types_mapper=pd.ArrowDtype)


def draw_frame(role, values, missing):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"Z": rng.normal(size=ROWS), "A": np.arange(ROWS) % 2, "Y": rng.normal(size=ROWS)})
    column = pd.Series(pd.Series(values).array.take(rng.integers(len(values), size=ROWS)))
    return frame.assign(**{role: column.mask(column.index < missing)})


def read_columns(data):
    """Each column's values, levels and reading, and the warnings; or else the error."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", oa.OptadjWarning)
        try:
            sample = sample_of(data, missing="drop")
        except oa.OptadjError as error:
            return str(error)
    columns = (sample.treatment, sample.outcome, *sample.covariates)
    described = [(column.values.tolist(), column.levels, column.reading) for column in columns]
    return described, sample.dataset.notes, [str(each.message) for each in heard]


@pytest.mark.parametrize("kind", COLUMNS)
def test_arrow_and_nullable_columns_are_read_as_ordinary_ones(kind):
    for role in "ZAY":
        for missing in (0, 3):
            frame = draw_frame(role, COLUMNS[kind], missing)
            right = read_columns(frame)
            assert role == "Y" or not isinstance(right, str)
            assert read_columns(in_arrow(frame)) == right
            assert read_columns(frame.convert_dtypes()) == right


@pytest.mark.parametrize("kind", sorted(set(COLUMNS) - {"categories of numbers", "intervals"}))
def test_a_parquet_file_that_was_saved_from_arrow_columns(tmp_path, kind):
    frame = draw_frame("A", COLUMNS[kind], 3)
    in_arrow(frame).to_parquet(tmp_path / "data.parquet")
    assert read_columns(tmp_path / "data.parquet") == read_columns(frame)


WITH_NAN = {
    "arrow": lambda values: pd.arrays.ArrowExtensionArray(pa.array(values)),
    "masked": lambda values: pd.arrays.FloatingArray(values, np.zeros(len(values), bool)),
    "sparse": pd.arrays.SparseArray,
}


@pytest.mark.parametrize("storage", WITH_NAN)
@pytest.mark.parametrize("name", ["Z", "Y"])
def test_nan_is_missing_in_every_storage(storage, name):
    frame = draw_frame(name, np.linspace(-1, 1, 30), 3)
    stored = frame.assign(**{name: WITH_NAN[storage](frame[name].to_numpy())})
    types = stored.dtypes.tolist()
    assert read_columns(stored) == read_columns(frame)
    assert incomplete_columns(stored, "ZAY") == [name]
    with pytest.raises(oa.OptadjError, match=f"'{name}' has 3 missing values, the first in row 0"):
        sample_of(stored)
    assert stored.dtypes.tolist() == types


def test_long_identifiers_stay_apart_beside_a_missing_one():
    frame = draw_frame("Z", pd.array([2**60, 2**60 + 1, 2**60 + 2]), 3)
    assert len(sample_of(in_arrow(frame), categorical="Z", missing="drop").covariates[0].levels) == 3


def test_arrow_lists_are_refused_by_name():
    lists = pd.arrays.ArrowExtensionArray(pa.array([[1, 2]] * ROWS))
    with pytest.raises(oa.OptadjError, match=r"'Z' holds .* not a single value"):
        sample_of(draw_frame("Z", [0], 0).assign(Z=lists))


def test_estimates_tests_and_plans_agree_on_a_file_that_is_read_into_arrow(tmp_path):
    frame = DATA.assign(
        A=pd.Categorical.from_codes(DATA["A"], ["placebo", "drug"], ordered=True),
        site=pd.Categorical([f"site {row % 30}" for row in DATA.index]),
        weight=1 + DATA.index % 3,
    )
    parquet.write_table(pa.Table.from_pandas(frame), tmp_path / "data.parquet", row_group_size=100)
    stored = pd.read_parquet(tmp_path / "data.parquet", dtype_backend="pyarrow")
    result = oa.optimal_adjustment_set("dag { X -> A <- Z -> Y <- A }", "A", "Y")

    def analyse(data):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", oa.OptadjWarning)
            estimate = effect(data, ONE, cluster="site", weights="weight")
            plan = oa.plan_study(ONE, "A", "Y", pilot=data, ci_width=0.5, cost_per_subject=1)
            return str(estimate), plan.best.n, oa.check_against_data(result, data).tests

    assert analyse(stored) == analyse(frame)
