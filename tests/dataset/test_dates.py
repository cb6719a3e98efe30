"""Periods such as the school year 2011-12 are categories, and months such as 2011-12 are dates."""

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.dataset.column_kinds import read_column
from optadj_plugin.dataset.declarations import Declared

from .reading import covariate_of, save


def read_texts(texts, **declared):
    return read_column(pd.Series(list(texts) * 2, name="Z"), Declared(**declared))


@pytest.mark.parametrize("separator", "-/")
@pytest.mark.parametrize("length", [1, 2, 4])
def test_spans_of_years_are_categories_whenever_they_start(separator, length):
    for first in range(1990, 2025):
        spans = [f"{year}{separator}{(year + length) % 100:02}" for year in range(first, first + 3)]
        assert read_texts(spans).levels == spans


@pytest.mark.parametrize("spans", [["2005-08", "2009-12", "2013-14"], ["2010-11", "2011-12", "earlier"]])
def test_spans_of_unequal_length_or_beside_a_word_are_categories(spans):
    assert read_texts(spans).levels == spans


def test_runs_of_months_stay_dates():
    for first in pd.period_range("1999-01", "2013-12", freq="M")[::5]:
        months = pd.period_range(first, periods=3)
        days = (months.to_timestamp() - first.to_timestamp()).days
        assert read_texts(months.astype(str)).values[:3].tolist() == days.tolist()


def test_a_declaration_makes_months_of_what_looks_like_spans():
    assert read_texts(["2010-11", "2011-12"], continuous=("Z",)).values[1] == 395


def test_a_file_of_survey_cycles_with_missing_values(tmp_path):
    cycles = np.resize(["1999-00", "2001-02", "2003-04", "NA"], 40)
    frame = pd.DataFrame({"Z": cycles, "A": np.arange(40) % 2, "Y": np.arange(40)})
    assert covariate_of(save(frame, tmp_path / "data.csv"), missing="drop").reading == "3 categories"


@pytest.mark.parametrize(
    "codes", [["2012-13", "2012-01"], ["1.2.10", "1.3.11"], ["13-1-45", "14-1-92"], ["2020-02-31"]]
)
def test_codes_that_are_refused_as_dates_come_with_advice_that_works(codes):
    with pytest.raises(oa.OptadjError, match="name the column in categorical="):
        read_texts(codes)
    assert read_texts(codes, categorical=("Z",)).levels == sorted(codes)
