"""What every mended estimator does: it reads numbers as numbers, and each estimate keeps its own question."""

from __future__ import annotations

from copy import copy, deepcopy
from typing import Any

from dowhy.causal_estimator import CausalEstimate

from .....aliases import Mask
from .....dataset.encoding import convert_to_numbers
from ..kept.base import Estimator
from ..kept.snapshots import take_snapshot
from ..kept.target_units import ChosenRows, mark_target_rows


class Mended(Estimator):
    is_mended = True
    questions = 0
    """How many fits and estimates have been asked of this estimator."""
    _chosen: ChosenRows | None = None

    def move_on(self) -> None:
        """Start on another fit or question. DoWhy would answer it from the last one's resamples."""
        self.questions += 1
        self._bootstrap_estimates = None
        self._bootstrap_null_estimates = None

    def detached(self) -> Any:
        """A copy that later fits of this estimator leave as it is."""
        twin = copy(self)
        twin._encoders = deepcopy(self._encoders)
        return twin

    def fit(self, *args: Any, **kwargs: Any) -> Any:
        self.move_on()
        return super().fit(*args, **kwargs)

    def estimate_effect(self, *args: Any, **kwargs: Any) -> Any:
        self.move_on()
        estimate = super().estimate_effect(*args, **kwargs)
        if type(estimate) in (CausalEstimate, LastingEstimate):
            estimate.__class__ = LastingEstimate
            estimate._fit = self.detached()
        return estimate

    def mark_target(self, data: Any, units: Any, treatment_value: Any, control_value: Any) -> Mask:
        """The target rows. A repeat first checks that a function still means the estimate's group."""
        if callable(units) and self.is_repeat and self._chosen is not None:
            self._chosen.require_repeatable(data)
        rows = mark_target_rows(data, units, self._target_estimand, treatment_value, control_value)
        if callable(units) and not self.is_repeat:
            self._chosen = ChosenRows(units, take_snapshot(data), rows.copy())
        return rows

    def _encode(self, data: Any, encoder_name: str) -> Any:
        # DoWhy numbers the rows afresh when it makes indicators, and then joins them to the data by label.
        return super()._encode(convert_to_numbers(data), encoder_name).set_axis(data.index)


class LastingEstimate(CausalEstimate):  # type: ignore[misc]
    """An estimate whose numbers stay as they are when its estimator goes on to other rows, values or data."""

    _fit: Any
    """The estimator in the state in which it gave this value."""

    def get_confidence_intervals(self, *args: Any, **kwargs: Any) -> Any:
        return self.as_made().get_confidence_intervals(*args, **kwargs)

    def get_standard_error(self, *args: Any, **kwargs: Any) -> Any:
        return self.as_made().get_standard_error(*args, **kwargs)

    def test_stat_significance(self, *args: Any, **kwargs: Any) -> Any:
        return self.as_made().test_stat_significance(*args, **kwargs)

    def __str__(self) -> str:
        return str(self.as_made())

    @property
    def is_latest(self) -> bool:
        return bool(self.estimator.questions == self._fit.questions)

    def as_made(self) -> Any:
        """DoWhy's own estimate, with an estimator that still holds this estimate's question."""
        plain = copy(self)
        plain.__class__ = CausalEstimate
        if not self.is_latest:
            plain.estimator = self._fit
        return plain
