"""An estimated effect, as a value and in words."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..core.answers.result import AdjustmentResult, query_of
from ..core.answers.words import adjusted_for, in_reading


@dataclass(frozen=True)
class EffectEstimate:
    """An estimated effect. ``str()`` sums it up.

    Attributes
    ----------
    value, std_error : float
        For a ratio, both are on the ratio's own scale.
    confidence_interval : (float, float)
    confidence : float
    estimand : str
        What was estimated, in words.
    method : str
    adjustment : AdjustmentResult
        The set that was adjusted for.
    n : int
    means : (float, float) or None
        The mean outcome under the treatment and under the control; None for a slope.
    overlap : dict
        ``least_propensity``, ``effective_sizes`` and ``floored``; for a slope, the ``unexplained_share`` of
        the treatment's variance.
    """

    value: float
    std_error: float
    confidence_interval: tuple[float, float]
    confidence: float
    estimand: str
    method: str
    adjustment: AdjustmentResult
    n: int
    means: tuple[float, float] | None
    overlap: dict[str, Any] = field(hash=False)

    def __str__(self) -> str:
        (low, high) = self.confidence_interval
        overlap = self.overlap
        chosen = self.adjustment
        if self.means is None:
            coverage = f"the set leaves {overlap['unexplained_share']:.0%} of the treatment's variance"
        else:
            treated, control = overlap["effective_sizes"]
            coverage = f"effective sizes {treated:,.0f} and {control:,.0f}; "
            coverage += (
                f"least propensity {overlap['least_propensity']:.2g}; {overlap['floored']:,} rows floored"
            )
        lines = [
            f"Estimand: {self.estimand}",
            f"Adjusted for: {adjusted_for(chosen)}",
            f"Estimate: {self.value:#.4g}, {100 * self.confidence:g}% interval {low:#.4g} to {high:#.4g}, "
            f"standard error {self.std_error:#.3g} ({self.method}, {self.n:,} rows)",
            f"Overlap: {coverage}",
        ]
        return "\n".join([*lines, *in_reading(query_of(chosen).graph.notes)])

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain lists and numbers, ready for JSON."""
        return {**vars(self), "adjustment": self.adjustment.to_dict()}
