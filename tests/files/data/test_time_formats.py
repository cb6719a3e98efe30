"""A date or a duration of SPSS or SAS is read as one, whichever way the file displays it."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import optadj_plugin as oa
from tests.dataset.reading import covariate_of

DATES = np.array(["2019-10-01", "1955-01-01", "2021-04-01", "NaT", "2020-07-01"], "datetime64[D]")
HOURS = np.array([25.5, 0, 3, np.nan, 100])
SECOND, DAY = np.timedelta64(1, "s"), np.timedelta64(1, "D")
SPSS_SECONDS = (DATES - np.datetime64("1582-10-14")) / SECOND
SAS_DAYS = (DATES - np.datetime64("1960-01-01")) / DAY
DAYS = (DATES - DATES[1]) / DAY
# For each kind of format: the file's suffix, the formats, the numbers that are stored, and the days meant.
KINDS = [
    (".sav", "DATE11 ADATE10 JDATE7 MOYR6 MOYR8 QYR8 WKYR10 DATETIME23.2 YMDHMS19", SPSS_SECONDS, DAYS),
    (".sav", "TIME8 DTIME11 MTIME5", HOURS * 3600, HOURS / 24),
    (".xpt", "DATE9. MONYY7. YYQ6. YYQRD8. YEAR4. WEEKV8. WORDDATE18. MMDDYYS10. E8601DA10.", SAS_DAYS, DAYS),
    (".xpt", "DATETIME20. DTDATE9. DTMONYY7. E8601DT19. DATEAMPM22.", SAS_DAYS * 86_400, DAYS),
    (".xpt", "TIME8. HHMM5. E8601TM8.", HOURS * 3600, HOURS / 24),
]


def save_displayed(path, values, display):
    frame = pd.DataFrame({"Z": np.resize(values, 20), "A": np.arange(20) % 2, "Y": np.arange(20.0)})
    write = pyreadstat.write_sav if path.suffix == ".sav" else pyreadstat.write_xport
    write(frame, str(path), variable_format={"Z": display})
    return path


@pytest.mark.parametrize(
    ("suffix", "display", "stored", "days"),
    [(suffix, display, *rest) for suffix, displays, *rest in KINDS for display in displays.split()],
)
def test_dates_and_durations_are_read_in_days(tmp_path, suffix, display, stored, days):
    column = covariate_of(save_displayed(tmp_path / f"data{suffix}", stored, display), missing="drop")
    assert column.reading == "a time, in days"
    assert column.values[:4] == pytest.approx(days[~np.isnan(days)])


@pytest.mark.parametrize(
    ("name", "stored", "display"), [("data.sav", SPSS_SECONDS, "QYR8"), ("data.xpt", SAS_DAYS, "YYQ6.")]
)
def test_quarters_as_categories_are_their_first_days(tmp_path, name, stored, display):
    column = covariate_of(save_displayed(tmp_path / name, stored, display), missing="drop", categorical="Z")
    assert column.levels == sorted(pd.to_datetime(DATES).dropna())


@pytest.mark.parametrize(
    ("name", "display"), [("data.sav", "MONTH9"), ("data.sav", "WKDAY9"), ("data.xpt", "DOLLAR8.2")]
)
def test_other_formats_leave_the_numbers_alone(tmp_path, name, display):
    column = covariate_of(save_displayed(tmp_path / name, [1.0, 7.0, 3.0], display))
    assert (column.reading, column.values[:3].tolist()) == ("a number", [1, 7, 3])


def test_the_end_date_9999_is_a_date_and_seconds_under_a_format_of_days_are_none(tmp_path):
    last_day = (np.datetime64("9999-12-31") - np.datetime64("1960-01-01")) / DAY
    path = save_displayed(tmp_path / "data.xpt", [0, last_day], "DATE9.")
    assert covariate_of(path).values.max() == last_day
    with pytest.raises(oa.OptadjError, match=r"'Z' has the format DATE, but its value 1.9e\+09 is no date"):
        covariate_of(save_displayed(path, [0, 1.9e9], "DATE9."))
