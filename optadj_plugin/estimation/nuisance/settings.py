"""The nuisance models that the user chose, and how they are to be fitted."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ...core.query.arguments import count, positive
from ...errors import OptadjError
from ...graph.names import brief
from ...messages import compose
from ..arguments import PROPENSITY_FLOOR

_MOST_ROWS_FOR_REPEATS = (2000, 5000)
"""A user's model is cross-fitted three times up to the first, twice up to the second, and otherwise once."""


@dataclass(frozen=True)
class Fitting:
    """A model that is None is the default one."""

    outcome_model: Any
    propensity_model: Any
    n_folds: int
    n_repeats: int | None
    floor: float
    seed: int
    n_jobs: int | None
    is_steady: bool = False
    """Whether to use the regressions alone, and never boosted trees, so that the seed does not matter."""
    random_state: int | None = None
    """A whole number that, given as ``random_state``, leads to this seed again."""

    def repeats(self, rows: int) -> int:
        """The fewer the rows, the more the split into folds matters."""
        further = sum(rows <= most for most in _MOST_ROWS_FOR_REPEATS)
        if self.outcome_model is None and self.propensity_model is None and rows > _MOST_ROWS_FOR_REPEATS[0]:
            # The default models cross-fit only a correction to a regression, so the split matters less.
            further = 0
        return self.n_repeats or 1 + further


def checked_fitting(
    outcome_model: Any,
    propensity_model: Any,
    n_folds: Any,
    random_state: Any,
    n_jobs: int | None,
    n_repeats: Any = None,
    propensity_floor: Any = PROPENSITY_FLOOR,
) -> Fitting:
    for name, model, method in (
        ("outcome_model", outcome_model, "predict"),
        ("propensity_model", propensity_model, "predict_proba"),
    ):
        if model is not None and (isinstance(model, type) or not hasattr(model, method)):
            raise OptadjError(f"{name} must be a scikit-learn estimator with {method}, not {brief(model)}.")
    repeats = None if n_repeats is None else count(n_repeats, "n_repeats", 1)
    floor = 1e-300 if propensity_floor == 0 else positive(propensity_floor, "propensity_floor", 0.5)
    state = _as_whole_number(random_state)
    return Fitting(
        outcome_model,
        propensity_model,
        count(n_folds, "n_folds", 2),
        repeats,
        floor,
        int(np.random.default_rng(state).integers(2**31)),
        n_jobs,
        random_state=state,
    )


def _as_whole_number(random_state: Any) -> int:
    """The seed itself, or one that is drawn from it, so that a report can state it."""
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    try:
        return int(np.random.default_rng(random_state).integers(2**31))
    except (TypeError, ValueError):
        raise OptadjError(
            compose(
                "`random_state` must be a seed or a NumPy generator, not {random_state}.",
                random_state=brief(random_state),
            )
        ) from None
