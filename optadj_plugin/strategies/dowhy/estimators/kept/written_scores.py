"""A record of the propensity scores that DoWhy has written into users' data, and of their sets.

DoWhy takes any column of the right name for the user's own scores, even one that it wrote for another set. We
know its columns again by their name and their values. Unlike a note on the DataFrame, those follow the rows
into subsets, joins and files, and they go when the user overwrites or renames the column.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from threading import Lock
from typing import Any
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from .....aliases import Floats, Mask, Names

# Writing a score to a CSV file and reading it again changes it by up to about 1e-15.
_TOLERANCE = 1e-14
# The oldest scores are forgotten beyond these limits. That many values take 80 MB.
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
    is_of_resample: bool
    """Whether a bootstrap or a refuter wrote them, as a rule into rows of its own."""

    def includes(self, values: Floats) -> bool:
        """Whether these sorted, distinct values are ours. Weighting may have clipped the two at the ends."""
        is_known = self._mark_known(values)
        return bool(is_known[1:-1].all() and is_known.mean() > 1 / 2)

    def _mark_known(self, values: Floats) -> Mask:
        first_above = np.searchsorted(self.values, values - _TOLERANCE)
        return np.searchsorted(self.values, values + _TOLERANCE) > first_above


_remembered: list[WrittenScores] = []
_lock = Lock()


def remember_scores(
    scores: Any, origin: ScoreOrigin, *, is_of_resample: bool = False, also: Any = ()
) -> WrittenScores:
    """Record a column of scores. ``also`` holds further values that they have had, or are about to have."""
    values = np.union1d(scores.to_numpy(float), also)
    written = WrittenScores(scores.name, values, origin, is_of_resample)
    with _lock:
        if is_of_resample:
            # Hundreds of resamples must not push the user's own columns out of the record.
            _remembered[:] = [each for each in _remembered if not each.is_of_resample]
        _remembered.append(written)
        while len(_remembered) > _MOST_COLUMNS or _count_earlier_values() > _MOST_VALUES:
            del _remembered[0]
    return written


def _count_earlier_values() -> int:
    return sum(len(each.values) for each in _remembered[:-1])


def recognise_scores(scores: Any, own: WrittenScores | None = None) -> WrittenScores | None:
    """The latest record of this column; None if its scores are the user's.

    ``own`` is the record that an estimator carries, into its pickles and into other processes too.
    """
    if not pd.api.types.is_float_dtype(scores):
        return None
    values = np.unique(scores.dropna().to_numpy(float))
    if not len(values):
        return None
    with _lock:
        candidates = [*_remembered[::-1], *([] if own is None else [own])]
    for written in candidates:
        # One score from the middle rules out most records at once.
        is_possible = written.column == scores.name and written.includes(values[[len(values) // 2]])
        if is_possible and written.includes(values):
            return written
    return None
