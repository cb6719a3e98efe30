"""SPSS and SAS store a date or a duration as a plain number, which only its display format marks.

The libraries convert some of these formats and not others, and turn a duration of 25 hours into 1 hour.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import OptadjError
from ...graph.names import brief

_DAY = 86_400
_MOST_SECONDS = 10_000 * 366 * _DAY
"""No date with a year of four digits lies further than this from either program's origin."""


class TimeFormats(NamedTuple):
    """Display formats whose numbers count the same unit from the same origin."""

    names: str
    """A pattern for the formats' names, without their widths."""
    seconds_per_unit: int
    origin: str | None
    """It is None for a duration."""


# WKDAY and MONTH are left out, because in SPSS they show the numbers 1 to 7 and 1 to 12 as names.
SPSS_FORMATS = (
    TimeFormats("[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),
    TimeFormats("[DM]?TIME", 1, None),
)
SAS_FORMATS = (
    TimeFormats(
        "DATE|DAY|DOWNAME|JULDAY|JULIAN|MINGUO|MONNAME|MONTH|MONYY|NENGO|QTRR?|WEEKDAY|WEEK[UVW]|YEAR|YYMON"
        "|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYWEEK[UVW]|NLDATE[A-Z]*"
        "|(B|E|IS)8601DA|EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)",
        _DAY,
        "1960-01-01",
    ),
    TimeFormats(
        "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|(B|E|IS)8601(D[NTXZ]|LX)|EURDFDT",
        1,
        "1960-01-01",
    ),
    TimeFormats("TIME|TIMEAMPM|HHMM|MMSS|HOUR|TOD|NLTIME|NLTIMAP|(B|E|IS)8601(T[MXZ]|LZ)", 1, None),
)


def convert_times(frame: Any, displays: Mapping[str, Any], families: Sequence[TimeFormats]) -> Any:
    """The frame with dates and durations in place of the numbers that stand for them.

    ``displays`` has each column's display format, such as MOYR8 or DATETIME23.2.
    """
    times = {}
    for header, column in frame.items():
        name = str(displays[header]).upper().rstrip("0123456789.")
        family = next((family for family in families if re.fullmatch(family.names, name)), None)
        if family is not None and pd.api.types.is_numeric_dtype(column):
            times[header] = _convert_column(column, family, name)
    return frame.assign(**times)


def _convert_column(column: Any, family: TimeFormats, display: str) -> Any:
    seconds = column.to_numpy(float) * family.seconds_per_unit
    if (is_too_far := abs(seconds) > _MOST_SECONDS).any():
        raise OptadjError(
            f"The column {brief(column.name)} has the format {display}, but its value "
            f"{column.iloc[is_too_far.argmax()]:g} is no date or time. Correct the value or the format."
        )
    # In nanoseconds, pandas could hold neither SPSS's origin nor the common end date 9999-12-31.
    durations = np.rint(seconds * 1e6).astype("timedelta64[us]")
    return durations if family.origin is None else np.datetime64(family.origin, "us") + durations
