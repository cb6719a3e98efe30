"""A warning for an outcome that may be one half of a time to an event.

Survival data has two columns: the follow-up time, and the status at its end. Either alone is a biased outcome
if some subjects are censored. The values cannot show censoring, so the columns' English names are read.
Most lengths of time, such as a reaction time, are not censored, so those count only beside an event.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..errors import warn
from ..graph.names import brief
from ..manual import FOR_SURVIVAL
from ..messages import compose
from .column_kinds import Column
from .column_warnings import split_words
from .declarations import Declared

_MOST_STATUSES = 4
"""Censored, the event, and up to two competing events."""

_UNIT = "(?:day|week|month|year|yr)s?"
_LENGTH = f"times?|duration|{_UNIT}"
_ANY_TIME = f"time.*|(?!overtime|lifetime).*time|duration|{_UNIT}|.*(?:days|weeks|months|years|yrs)"
_ENDPOINT = "os|[dper]fs"
_FOLLOW_UP = f"follow(?:up|ed)?|fup?|surv(?:ival)?|lifetime|tenure|tte|lenfol|permth|{_ENDPOINT}"
_CENSORING = "cens|cnsr|censor(?:ed|ing|ship)?"
_EVENT = (
    "events?|dead|deaths?|dth|died|deceased|mort(?:ality|stat)?|fu?stat|fail(?:ed|ure)?|relapsed?"
    f"|recur(?:red|rence)?|churn(?:ed)?|{_CENSORING}|{_ENDPOINT}"
)
_QUALIFIER = (
    "in|of|lengthof|last|overall|free|progression|disease|person|obs|observation|observed|alive|vital"
    "|atrisk|(?:in|on)study|int|exm|mos?"
)

# These two are matched against a whole name without its spaces, so that "followers" and "followup_sbp", which
# have a part that is not listed, do not match.
_SURVIVAL_TIME = re.compile(
    f"(?:{_QUALIFIER}|{_EVENT})*(?:{_FOLLOW_UP}|{_LENGTH})(?:{_FOLLOW_UP}|{_LENGTH}|{_QUALIFIER}|{_EVENT})*"
    "|[a-z]time|p(?:years|yrs)"
)
_STATUS = re.compile(f"(?:{_FOLLOW_UP}|{_QUALIFIER})*status")

_TIME_TO_EVENT = re.compile(f"\\b(?:{_LENGTH}) ?(?:to|until|till) |\\btimeto")
_OTHER_USE_OF_TIME = re.compile(r"\b(?:age|birth|per|at(?! risk)|of (?:day|week|year))\b")
_LONGEST_NAME = 40
"""In letters. No usual name of a time or a status is longer, and the limit bounds the patterns' work."""

_BARE_TIMES = (["time"], ["futime"], ["duration"], ["t"])
_BARE_STATUSES = (["status"], ["event"])


def warn_of_censoring(outcome: Column, declared: Declared, spare_columns: Sequence[Hashable]) -> None:
    """Warn unless the outcome's kind is declared."""
    if outcome.name in (*declared.continuous, *declared.categorical):
        return
    if doubt := suspect_censoring(outcome, spare_columns):
        kind = "continuous" if outcome.levels is None else "categorical"
        warn(doubt + compose(" If nobody is censored, name the outcome in `{kind}=`.", kind=kind))


def suspect_censoring(outcome: Column, spare_columns: Sequence[Hashable]) -> str | None:
    """The sentences on why the outcome may be censored. ``spare_columns`` are those that are not analysed."""
    values = np.unique(outcome.values[~np.isnan(outcome.values)])
    if len(values) <= _MOST_STATUSES:
        time = _find_follow_up_time(outcome.name, spare_columns)
        if time is not None:
            return (
                f"The outcome {brief(outcome.name)} may go with a follow-up time, {brief(time)}. This "
                "analysis ignores that time, and so is biased if follow-up ended early for some subjects. "
                + FOR_SURVIVAL
            )
    elif values[0] >= 0 and _may_be_follow_up_time(outcome, spare_columns):
        return (
            f"The outcome {brief(outcome.name)} may be a follow-up time. If it ends before the event for "
            "some subjects, this analysis takes their censoring for the event, and even the effect's sign "
            f"can be wrong. {FOR_SURVIVAL}"
        )
    return None


def _find_follow_up_time(status: Hashable, spare_columns: Sequence[Hashable]) -> Hashable | None:
    """A column that is just called "time" counts beside any status, and others only beside an event."""
    times = [name for name in spare_columns if _is_named_as_time(name) or _is_named_as_follow_up(name)]
    is_event = _is_named_as_event(status)
    return next((name for name in times if is_event or split_words(name) in _BARE_TIMES), None)


def _may_be_follow_up_time(outcome: Column, spare_columns: Sequence[Hashable]) -> bool:
    """The less the outcome's own name says, the more must be said by the name of a status beside it."""
    if outcome.kind == "time" or _is_named_as_follow_up(outcome.name):
        return True
    if _is_named_as_time(outcome.name):
        return any(_is_named_as_event(name) or _is_time_of(outcome.name, name) for name in spare_columns)
    has_status = any(
        _has_word(name, _CENSORING) or split_words(name) in _BARE_STATUSES for name in spare_columns
    )
    has_other_time = any(
        _is_named_as_follow_up(name) and not _is_named_as_event(name) for name in spare_columns
    )
    return has_status and not has_other_time


def _is_named_as_follow_up(name: Hashable) -> bool:
    """Such as "T", "futime", "OS_MONTHS" or "days_to_stroke", but not "T4" or "reaction_time"."""
    if str(name) in ("t", "T") or _TIME_TO_EVENT.search(" ".join(split_words(name))):
        return True
    return _is_spelt_by(name, _SURVIVAL_TIME) and not _has_other_use_of_time(name)


def _is_named_as_time(name: Hashable) -> bool:
    """Any length of time, such as "remission_weeks" or "sick_days", but not "overtime_pay"."""
    return _has_word(name, _ANY_TIME) and not _has_other_use_of_time(name)


def _has_other_use_of_time(name: Hashable) -> bool:
    """As in "cost_per_year", "time_of_day", "sbp_6_months" or "death_5_years"."""
    is_visit = _has_word(name, _UNIT) and any(map(str.isdigit, str(name)))
    return is_visit or bool(_OTHER_USE_OF_TIME.search(" ".join(split_words(name))))


def _is_named_as_event(name: Hashable) -> bool:
    """Such as "died" or "vital_status", but not "smoking_status" or "mortgage"."""
    return _has_word(name, _EVENT) or _is_spelt_by(name, _STATUS)


def _is_time_of(time: Hashable, event: Hashable) -> bool:
    """As "TIMESTRK" is that of "STRK", and "stroke_days" that of "stroke"."""
    subject = re.sub(_LENGTH, "", "".join(split_words(time)))
    return bool(subject) and subject == "".join(split_words(event))


def _is_spelt_by(name: Hashable, pattern: re.Pattern[str]) -> bool:
    letters = "".join(split_words(name))
    return len(letters) <= _LONGEST_NAME and bool(pattern.fullmatch(letters))


def _has_word(name: Hashable, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in split_words(name))
