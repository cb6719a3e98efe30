"""An estimated effect or policy value, as a value and in words."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from ...core.answers.display import Display
from ...core.answers.result import AdjustmentResult, query_of
from ...core.answers.words import adjusted_for, in_reading
from ...graph.names import listed, plain
from ...messages import compose

METHOD_NAMES = {
    "aipw": "augmented inverse-probability weighting (AIPW)",
    "ipw": "inverse-probability weighting",
    "plain_ipw": "inverse-probability weighting without normalised weights",
    "outcome_regression": "standardisation over an outcome regression",
    "least_squares": "least squares",
    "logistic": "logistic regression",
}
MEANING_OF_SLOPE = (
    "If the dose-response curve is not straight, the slope is a weighted average of its steepness."
)
_MOST_COLUMNS_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class _FromData:
    columns: dict[Hashable, str] = field(default_factory=dict, compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    row_values: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    event: str | None = field(default=None, compare=False, repr=False)
    models: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def rows(self) -> Any:
        import pandas as pd

        values = self.row_values
        columns = {name: values.get(name, ()) for name in ("treatment", "propensity", "weight", "influence")}
        labels = pd.Index(values.get("index", ()), name=values.get("index_name"))
        return pd.DataFrame(columns, index=labels, copy=True)


@dataclass(frozen=True)
class EffectEstimate(_FromData):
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
        The number of rows that were analysed.
    means : (float, float) or None
        The adjusted mean outcome under the treatment and under the control; None for a slope.
    measure : str
        Such as ``"risk ratio"``.
    arms : (str, str) or None
        The names of the treated arm and of the control arm, such as ``"drug = Placebo"``;
        None for a slope.
    event : str or None
        The value of the outcome that counts as the event; None for a number.
    unadjusted : (float, float, float) or None
        The estimate without covariates, and the two limits of its confidence interval.
    overlap : dict
        The ``least_propensity`` score, each arm's ``effective_sizes``, and how many rows' weights were
        truncated (``floored``). For a slope, the ``unexplained_share`` of the treatment's variance.
    balance : dict
        For each covariate or category, its standardised mean difference before and after weighting; for a
        slope, its correlation with the treatment.
    sample : dict
        The figures of a Table 1. ``eligible`` counts the rows before any was left out, and
        ``excluded_by_treatment`` those that were. ``rows``, ``rows_with_outcome`` and ``outcome`` have an
        entry for each arm, and ``covariates`` one for each number or category. Counts, means and standard
        deviations are not weighted.
    models : dict
        The ``propensity``, ``outcome`` and ``response`` models in words, and those of the ``boosted_trees``,
        ``folds``, ``repeats``, ``bootstrap_draws``, ``seed`` and ``floor`` that had a part in the estimate.
        ``is_extended`` is there if the confidence interval was extended for skewness.
    columns : dict
        How each column was read.
    notes : tuple of str
        What was done about absent variables, missing values, selection, weights and clusters.
    warnings : tuple of str
        Those that were issued, for the report.
    rows : pandas.DataFrame
        Each row's ``treatment``, its ``propensity`` score for the contrast's first value, its ``weight``, and
        its ``influence`` on the estimate, or on a ratio's logarithm.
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
    balance: dict[str, tuple[float, float]] = field(default_factory=dict, compare=False, repr=False)
    measure: str = field(default="", compare=False, repr=False)
    arms: tuple[str, str] | None = field(default=None, compare=False, repr=False)
    unadjusted: tuple[float, float, float] | None = field(default=None, compare=False, repr=False)
    sample: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __str__(self) -> str:
        return self.display().as_text()

    def _repr_html_(self) -> str:
        return self.display().as_html()

    def display(self) -> Display:
        overlap = ("Overlap", overlap_in_words(self))
        if self.means is None:
            return _display(self, [("Meaning", f"{_read_slope(self)} {MEANING_OF_SLOPE}"), overlap])
        outcome = self.adjustment.outcome[0]
        kind = "Adjusted" if len(self.adjustment) else "Estimated"
        quantity = f"mean of {outcome}" if self.event is None else f"risk of {outcome} = {self.event}"
        means = ", and ".join(
            f"{mean:#.4g} under {arm}" for mean, arm in zip(self.means, arm_names(self), strict=True)
        )
        return _display(self, [(f"{kind} {quantity}", means), overlap])

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain lists and numbers, ready for JSON. An infinite limit becomes None."""
        return _as_dict(self) | {"unadjusted": self.unadjusted and _finite(self.unadjusted)}


@dataclass(frozen=True)
class PolicyValue(_FromData):
    """An estimate of the mean outcome if everybody were treated by the policy. ``str()`` sums it up.

    Attributes
    ----------
    value, std_error : float
    confidence_interval : (float, float)
    method : str
    adjustment : AdjustmentResult
        The set that was adjusted for.
    confidence, estimand, n, event, models, columns, notes, warnings, rows
        As in `EffectEstimate`.
    """

    value: float
    std_error: float
    confidence_interval: tuple[float, float]
    method: str
    adjustment: AdjustmentResult
    confidence: float | None = field(default=None, compare=False, repr=False)
    estimand: str = field(default="the mean outcome under a policy", compare=False, repr=False)
    n: int | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return _display(self, []).as_text()

    def _repr_html_(self) -> str:
        return _display(self, []).as_html()

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain lists and numbers, ready for JSON."""
        return _as_dict(self)


def in_figures(estimate: EffectEstimate | PolicyValue) -> str:
    value, limits = format_figures(estimate.value, *estimate.confidence_interval)
    level = "" if estimate.confidence is None else f"{100 * estimate.confidence:g}% "
    return f"{value}, {level}confidence interval {limits}"


def format_figures(value: float, low: float, high: float) -> tuple[str, str]:
    """An estimate and its interval to four digits, or to as many as show the interval's width."""
    is_narrow = 0 < high - low < abs(value) / 100
    digits = 2 + math.ceil(math.log10(abs(value) / (high - low))) if is_narrow else 4
    return f"{value:#.{digits}g}", f"{low:#.{digits}g} to {high:#.{digits}g}"


def arm_names(estimate: EffectEstimate) -> tuple[str, str]:
    """An estimate that an earlier release stored does not have its arms' values."""
    return estimate.arms or ("the contrast's first value", "the contrast's second value")


def _read_slope(estimate: EffectEstimate) -> str:
    (treatment,), (outcome,) = estimate.adjustment.treatment, estimate.adjustment.outcome
    event = outcome if estimate.event is None else f"{outcome} = {estimate.event}"
    value, _ = format_figures(estimate.value, *estimate.confidence_interval)
    if estimate.method == "logistic":
        return f"One more unit of {treatment} multiplies the odds of {event} by {value}."
    quantity = "mean" if estimate.event is None else "risk"
    return f"One more unit of {treatment} changes the {quantity} of {event} by {value}."


def overlap_in_words(estimate: EffectEstimate) -> str:
    overlap = estimate.overlap
    if estimate.means is None:
        return (
            f"the set leaves {overlap['unexplained_share']:.0%} of the treatment's variance unexplained, and "
            "the slope is estimated from that part"
        )
    sizes = " and ".join(
        f"{size:,.0f} ({arm})"
        for size, arm in zip(overlap["effective_sizes"], arm_names(estimate), strict=True)
    )
    count = overlap["floored"]
    truncated = f"{count:,} weights were" if count > 1 else "one weight was" if count else "no weight was"
    return (
        f"after weighting, the effective sample sizes are {sizes}; the smallest propensity score is "
        f"{overlap['least_propensity']:.2g}; {truncated} truncated"
    )


def how_read(columns: dict[Hashable, str], most: int | None = None) -> str:
    """Of the columns that were read alike, at most ``most`` are named."""
    names_by_reading = defaultdict(list)
    for name, reading in columns.items():
        names_by_reading[reading].append(name)
    return "; ".join(
        f"{listed(names, most or len(names))} as {reading}" for reading, names in names_by_reading.items()
    )


def _display(estimate: EffectEstimate | PolicyValue, more: list[tuple[str, str]]) -> Display:
    method = (
        METHOD_NAMES[estimate.method]
        if len(estimate.adjustment) or estimate.method != "aipw"
        else "no adjustment"
    )
    rows = [
        ("Estimand", estimate.estimand),
        ("Adjusted for", adjusted_for(estimate.adjustment)),
        ("Estimate", f"{in_figures(estimate)}, standard error {estimate.std_error:#.3g}"),
        ("Method", method if estimate.n is None else f"{method}, on {estimate.n:,} rows"),
        *more,
    ]
    if estimate.columns:
        advice = compose("To change that, use `categorical=` or `continuous=`.")
        rows.append(("Read", f"{how_read(estimate.columns, _MOST_COLUMNS_NAMED)}. " + advice))
    rows += [("Data", note) for note in estimate.notes]
    rows += [("Warning", warning) for warning in estimate.warnings]
    closing = in_reading(query_of(estimate.adjustment).graph.notes)
    return Display(lead="", rows=rows, line_of=lambda label, text: f"{label}: " + text, closing=closing)


def _as_dict(estimate: EffectEstimate | PolicyValue) -> dict[str, Any]:
    return {name: value for name, value in vars(estimate).items() if name != "row_values"} | {
        "confidence_interval": _finite(estimate.confidence_interval),
        "adjustment": estimate.adjustment.to_dict(),
        "notes": tuple(map(str, estimate.notes)),
        "warnings": tuple(map(str, estimate.warnings)),
        "columns": [[plain(name), reading] for name, reading in estimate.columns.items()],
    }


def _finite(numbers: tuple[float, ...]) -> tuple[float | None, ...]:
    return tuple(None if number == float("inf") else number for number in numbers)
