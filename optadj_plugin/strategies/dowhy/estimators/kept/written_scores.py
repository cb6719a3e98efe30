"""A record of the propensity scores that DoWhy has written into users' data, and of their sets.

DoWhy takes any column of the right name for the user's own scores, even one that it wrote for another set. We
know its columns again by their name and their values. Unlike a note on the DataFrame, those follow the rows
into subsets, joins and files, and they go when the user overwrites or renames the column.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, NamedTuple
from uuid import UUID, uuid4
from weakref import ref

import numpy as np
import pandas as pd

from .....aliases import Floats, Names

# Writing a score to a CSV file and reading it again changes it by up to about 1e-15.
_TOLERANCE = 1e-14
# The oldest scores are forgotten beyond these limits. That many values take about 120 MB.
_MOST_VALUES = 10_000_000
_MOST_COLUMNS = 2000


@dataclass(frozen=True)
class ScoreOrigin:
    """One fit of a propensity score model."""

    treatment: Names
    covariates: frozenset[Hashable]
    is_users_model: bool
    key: UUID = field(default_factory=uuid4)

    @classmethod
    def of(cls, estimand: Any, *, is_users_model: bool) -> ScoreOrigin:
        covariates = frozenset(estimand.get_adjustment_set())
        return cls(tuple(estimand.treatment_variable), covariates, is_users_model)

    def is_for(self, estimand: Any) -> bool:
        has_same_set = self.covariates == frozenset(estimand.get_adjustment_set())
        return has_same_set and self.treatment == tuple(estimand.treatment_variable)


@dataclass(frozen=True, eq=False)
class WrittenScores:
    column: Hashable
    values: Floats
    """The distinct scores, in increasing order."""
    origin: ScoreOrigin
    total: float = 0
    """The sum of the scores, by which the same rows are told from a resample of them."""
    of_treated: Floats | None = None
    """The scores of the treated rows, in increasing order."""

    def includes(self, values: Floats) -> bool:
        return _are_among(values, self.values)

    def has_other_treatment(self, data: Any) -> bool:
        """Whether the data treats other rows than it did when the scores were written."""
        if self.of_treated is None:
            return False
        now = _list_scores_of_treated(data, self.column, self.origin)
        has_same_rows = math.isclose(data[self.column].sum(), self.total)
        has_other_count = has_same_rows and len(now) != len(self.of_treated)
        return has_other_count or not _are_among(now, self.of_treated)


def _are_among(values: Floats, known: Floats) -> bool:
    first_above = np.searchsorted(known, values - _TOLERANCE)
    return bool((np.searchsorted(known, values + _TOLERANCE) > first_above).all())


def _list_scores_of_treated(data: Any, column: Hashable, origin: ScoreOrigin) -> Floats:
    return np.sort(data[column].to_numpy(float)[np.asarray(data[origin.treatment[0]] == 1, bool)])


class _Entry(NamedTuple):
    scores: WrittenScores
    frame: ref[Any]
    columns: frozenset[Hashable]
    """All that the frame had when the scores were written."""
    is_of_resample: bool
    """Whether a bootstrap or a refuter wrote them, as a rule into rows of its own."""


_OF_EARLIER_RELEASE = ScoreOrigin((), frozenset(), is_users_model=False)
_record: list[_Entry] = []
_lock = Lock()


def remember_scores(
    data: Any, column: Hashable, origin: ScoreOrigin, *, is_of_resample: bool = False, also: Any = ()
) -> WrittenScores:
    """Record a column of scores. ``also`` holds further values that they have had."""
    values = np.union1d(data[column].to_numpy(float), also)
    has_treatment = origin.treatment and origin.treatment[0] in data
    of_treated = _list_scores_of_treated(data, column, origin) if has_treatment else None
    written = WrittenScores(column, values, origin, data[column].sum(), of_treated)
    with _lock:
        if is_of_resample:
            # Hundreds of resamples must not push the user's own columns out of the record.
            _record[:] = [each for each in _record if not each.is_of_resample]
        _record.append(_Entry(written, ref(data), frozenset(data.columns), is_of_resample))
        while len(_record) > _MOST_COLUMNS or _count_earlier_values() > _MOST_VALUES:
            del _record[0]
    return written


def _count_earlier_values() -> int:
    return sum(len(each.scores.values) for each in _record[:-1])


def recognise_scores(data: Any, column: Hashable, own: WrittenScores | None = None) -> WrittenScores | None:
    """The record of this column; None if there is no such column, or its scores are the user's.

    ``own`` is the record that an estimator carries, into its pickles and into other processes too.
    """
    if column not in data or not pd.api.types.is_float_dtype(data[column]):
        return None
    values = np.unique(data[column].dropna().to_numpy(float))
    if not len(values):
        return None

    def has_values(written: WrittenScores) -> bool:
        # One score from the middle rules out most records at once.
        return written.includes(values[[len(values) // 2]]) and written.includes(values)

    with _lock:
        latest_first = _record[::-1]
    nearest = [*(each.scores for each in latest_first if each.frame() is data), *([own] if own else [])]
    for written in nearest:
        if written.column == column and has_values(written):
            return written
    # The frame may have been made from another. If the scores were last written under another name, and this
    # column was not there yet, the user has copied or renamed them.
    for entry in latest_first:
        has_same_name = entry.scores.column == column
        if (has_same_name or column not in entry.columns) and has_values(entry.scores):
            return entry.scores if has_same_name else None
    return WrittenScores(column, values, _OF_EARLIER_RELEASE) if _is_signed(column, values) else None


def _is_signed(column: Hashable, values: Floats) -> bool:
    """Releases 0.3.0 and 0.4.0 made the last 20 bits of each score from the column's name.

    Users' files and pickles still hold such scores. A CSV file changes the last few bits, and more of those
    of scores near 0, so a third of the scores must be within 16 of the signature.
    """
    signature = 2**18 + zlib.crc32(str(column).encode()) % 2**19
    return bool(np.mean(np.abs(values.view(np.int64) % 2**20 - signature) < 16) >= 1 / 3)
