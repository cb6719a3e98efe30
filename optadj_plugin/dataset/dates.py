"""Dates as numbers of days, whether they are stored as dates or as text."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..errors import OptadjError
from ..graph.names import brief, quoted
from ..messages import compose

_CLOCK = r"(?:[ T:]\d\d?:\d\d[\d:.]*(?: ?[AP]M)?(?: ?(?:Z|[-+]\d\d(?::?\d\d)?))?(?: [A-Z]{3,4})?)?"
_ZONE_NAME = re.compile(r" [A-Z]{3,4}\Z", re.IGNORECASE)
_COLON_BEFORE_CLOCK = re.compile(r"([A-Z]{3}-?\d{2,4}):", re.IGNORECASE)
"""As in SAS's 22NOV2020:08:30:00."""
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR_FIRST = r"(?:1[6-9]|2[01])\d\d([-/])[01]?\d(?:\1[0-3]?\d)?"
_WITH_MONTH = rf"\d\d?[- ]?{_MONTH}[- ]?\d\d(?:\d\d)?|{_MONTH} \d\d?,? \d{{4}}"
_UNMISTAKABLE = re.compile(rf"(?:{_YEAR_FIRST}|{_WITH_MONTH}){_CLOCK}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]\d\d(?:\d\d)?{_CLOCK}", re.IGNORECASE)
_YEAR_SPAN = re.compile(r"(?:1[6-9]|2[01])(\d\d)[-/](\d\d)")
_LONGEST_YEAR_SPAN = 10
"""A convention that covers school years, survey cycles and decades."""
_OR_DECLARE = compose(" If they are not dates, name the column in `categorical=`.")
_DAY = pd.Timedelta(days=1).as_unit("s")
"""In nanoseconds, it would make pandas 2 overflow in silence on dates that lie over 292 years apart."""
_LONGEST_WITH_SHORT_YEARS = 50 * 365 * _DAY
"""Two-digit years are put within 50 years of today, so a longer span suggests a wrong century."""


def convert_to_days(column: Any, *, is_continuous: bool) -> Any:
    """A column of dates as days since the earliest; None for any other column."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    times = column if column.dtype.kind == "M" else _parse_dates(column, is_continuous)
    return None if times is None else (times - times.min()) / _DAY


def is_date(text: str) -> bool:
    return bool(_UNMISTAKABLE.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def are_year_spans(texts: Sequence[str]) -> bool:
    """Whether the texts that look like dates are all periods such as the school year 2011-12, and not months.

    They are if each ends a few years after its start, and either they are equally long or one is no month.

    >>> are_year_spans(["2001-02", "2003-04"]), are_year_spans(["2001-02", "2001-04"])
    (True, False)
    """
    spans = [span for text in texts if (span := _YEAR_SPAN.fullmatch(text))]
    if not spans or any(is_date(text) and not _YEAR_SPAN.fullmatch(text) for text in texts):
        return False
    lengths = {(int(span[2]) - int(span[1])) % 100 for span in spans}
    could_be_months = all(1 <= int(span[2]) <= 12 for span in spans)
    are_short = min(lengths) > 0 and max(lengths) <= _LONGEST_YEAR_SPAN
    return are_short and (len(lengths) == 1 or not could_be_months)


def _parse_dates(column: Any, is_continuous: bool) -> Any:
    codes, distinct = pd.factorize(column.astype(object))
    values = list(distinct)
    if not values:
        return None
    day_first = False
    if not all(isinstance(value, datetime.date) for value in values):
        values = [str(value).strip() for value in values]
        others = [value for value in values if not is_date(value)]
        if 2 * len(others) >= len(values) or (not is_continuous and are_year_spans(values)):
            return None
        if others:
            raise OptadjError(
                f"The column {brief(column.name)} holds dates, but also {brief(others[0])}. "
                + compose("Correct or empty such cells, or name the column in `categorical=`.")
            )
        day_first = _is_day_first(column.name, values)
        values = [_COLON_BEFORE_CLOCK.sub(r"\1 ", value) for value in _drop_zone_name(column.name, values)]
    try:
        times = pd.to_datetime(values, format="mixed", dayfirst=day_first, utc=True)
    except (ValueError, OverflowError) as error:
        raise OptadjError(
            f"The column {brief(column.name)} has a date that cannot be read: {str(error).rstrip('.')}."
            + _OR_DECLARE
        ) from None
    has_short_years = isinstance(values[0], str) and not re.search(r"\d{4}", values[0])
    if has_short_years and times.max() - times.min() > _LONGEST_WITH_SHORT_YEARS:
        raise OptadjError(
            f"The column {brief(column.name)} has dates such as {brief(values[0])}, which do not show their "
            "century. Write them as YYYY-MM-DD." + _OR_DECLARE
        )
    return pd.Series(times.take(codes, allow_fill=True, fill_value=pd.NaT), column.index, name=column.name)


def _drop_zone_name(name: Any, texts: list[str]) -> list[str]:
    """A time zone that all the dates share does not change the time between them."""
    zones = sorted({zone[0].strip() for text in texts if (zone := _ZONE_NAME.search(text))})
    if len(zones) > 1:
        raise OptadjError(
            f"The column {brief(name)} has times in the zones {quoted(zones)}. Write them all in one zone."
        )
    return [_ZONE_NAME.sub("", text) for text in texts] if zones else texts


def _is_day_first(name: Any, texts: list[str]) -> bool:
    dates = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    if not dates:
        return False
    shows_day_first = any(int(date[1]) > 12 for date in dates)
    shows_month_first = any(int(date[2]) > 12 for date in dates)
    has_other_forms = len(dates) < len(texts)
    if shows_day_first == shows_month_first or has_other_forms:
        raise OptadjError(
            f"The column {brief(name)} has dates such as {brief(dates[0][0])}, which do not show whether the "
            "day or the month comes first. Write them as YYYY-MM-DD." + _OR_DECLARE
        )
    return shows_day_first
