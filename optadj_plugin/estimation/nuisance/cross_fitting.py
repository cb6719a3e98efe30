"""Cross-fitting: each row is predicted by a model that was trained on the other folds.

References
----------
Chernozhukov and others (2018), "Double/debiased machine learning for treatment and structural parameters".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
import sklearn
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from ...aliases import Floats, Indices
from ...dataset.sampling import Design
from ...errors import OptadjError
from ...messages import compose
from .settings import Fitting

FoldModel = Callable[[Indices, Indices], Floats]
"""Trained on the first rows, it gives for each of the second a row of predictions."""

_LEAST_ROWS_FOR_THREADS = 50_000
"""Below this, starting threads is taken to cost more than they save. The point depends on the machine, and
has not been measured."""


class Folds:
    """A study's splits into folds. Every fold gets its proportion of each of the ``strata`` (n,)."""

    def __init__(self, design: Design, strata: Indices, fitting: Fitting) -> None:
        if fitting.n_folds > len(strata):
            raise OptadjError(
                compose(
                    "`n_folds` is {folds}, but there are only {rows} rows.",
                    folds=fitting.n_folds,
                    rows=len(strata),
                )
            )
        self._design = design
        self._strata = strata
        self._fitting = fitting
        self._repeats = range(fitting.repeats(len(strata)))

    def list_splits(self) -> list[tuple[Indices, Indices]]:
        """The training rows and the held-out rows, for each fold of each repeat."""
        return [
            (np.flatnonzero(folds != fold), np.flatnonzero(folds == fold))
            for folds in map(self._assign_rows, self._repeats)
            for fold in np.unique(folds)
        ]

    def cross_fit(self, model: FoldModel) -> Floats:
        """Every row's held-out predictions, averaged over the repeats."""
        rows = np.arange(len(self._strata))
        splits = self.list_splits()
        with one_thread(len(rows)):
            parts = Parallel(self._fitting.n_jobs)(delayed(model)(*split) for split in splits)
        totals = np.zeros((len(rows), parts[0].shape[1]))
        for (_, test), part in zip(splits, parts, strict=True):
            totals[test] += part
        return totals / len(self._repeats)

    def cross_fit_resample(self, model: FoldModel, rows: Indices, draw: int) -> Floats:
        """The held-out predictions for a bootstrap sample, in which the copies of one row share a fold."""
        folds = self._assign_rows(draw)[rows]
        parts = [model(rows[folds != fold], rows[folds == fold]) for fold in np.unique(folds)]
        predictions = np.empty((len(rows), parts[0].shape[1]))
        predictions[np.argsort(folds, kind="stable")] = np.vstack(parts)
        return predictions

    def _assign_rows(self, repeat: int) -> Indices:
        rng = np.random.default_rng([self._fitting.seed, repeat])
        return self._design.folds(self._strata, self._fitting.n_folds, rng)


_thread_pools = cache(ThreadpoolController)


@contextmanager
def one_thread(rows: int) -> Iterator[None]:
    """On a small sample, starting threads takes longer than fitting."""
    with (
        _thread_pools().limit(limits=1 if rows < _LEAST_ROWS_FOR_THREADS else None),
        sklearn.config_context(assume_finite=True),
    ):
        yield
