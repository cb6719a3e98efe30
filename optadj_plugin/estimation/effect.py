"""An effect with its interval. pandas and scikit-learn load on first use."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from ..core.answers.result import AdjustmentResult, query_of, require_own_data
from ..core.query.arguments import count, one_of, positive
from ..core.query.query import require_unaffected_inputs
from ..core.solver import solve
from ..errors import OptadjError
from ..extras import require
from ..graph.names import brief, listed
from ..options import criterion_of, takes_options

METHODS = ("aipw", "ipw", "outcome_regression", "plain_ipw")
SCALES, TARGETS = ("difference", "ratio"), ("all", "treated")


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
        (low, high), overlap, chosen = self.confidence_interval, self.overlap, self.adjustment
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
            f"Adjusted for: {listed(chosen.variables, len(chosen)) or 'nothing'}"
            + f" (cost {chosen.cost})" * query_of(chosen).costs.stated,
            f"Estimate: {self.value:#.4g}, {100 * self.confidence:g}% interval {low:#.4g} to {high:#.4g}, "
            f"standard error {self.std_error:#.3g} ({self.method}, {self.n:,} rows)",
            f"Overlap: {coverage}",
        ]
        return "\n".join([*lines, *(f"In reading: {note}" for note in query_of(chosen).graph.notes)])

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain lists and numbers, ready for JSON."""
        return {**vars(self), "adjustment": self.adjustment.to_dict()}


@takes_options()
def estimate_effect(
    graph: Any,
    treatment: Any = None,
    outcome: Any = None,
    *,
    data: Any,
    contrast: Any = None,
    scale: str = "difference",
    target: str = "all",
    method: str = "aipw",
    outcome_model: Any = None,
    propensity_model: Any = None,
    n_folds: int = 5,
    n_repeats: int | None = None,
    n_bootstrap: int = 200,
    propensity_floor: float = 0.001,
    confidence: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> EffectEstimate:
    """Estimate the effect of a treatment, adjusting for the optimal set.

    A treatment with over 20 values counts as continuous. Its effect is then the slope of a linear regression.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`.
    data : pandas.DataFrame or path
        Variables of the graph that it lacks are latent. Only the chosen columns are read.
    contrast : (treated, control), optional
        Two treatment values, or two policies as for `estimate_policy_value`. By default the last value and
        the first.
    scale : {"difference", "ratio"}
    target : {"all", "treated"}
        Whom to average over: everybody, or those who got the contrast's first value.
    method, outcome_model, propensity_model, n_folds, n_repeats, n_bootstrap, propensity_floor
        As for `estimate_policy_value`. The two means share their rows, so the standard error is paired.
    confidence, random_state, n_jobs
        As for `estimate_policy_value`.

    Returns
    -------
    EffectEstimate

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> z, u, e = np.random.default_rng(0).normal(size=(3, 4000))
    >>> data = pd.DataFrame({"Z": z, "A": z + 3 * u > 0}).assign(Y=lambda d: 2 * d.A + z + e)
    >>> estimate = estimate_effect("dag { A <- Z -> Y <- A }", "A", "Y", data=data, random_state=0)
    >>> round(estimate.value, 1), estimate.adjustment.variables
    (2.0, ('Z',))

    References
    ----------
    Chernozhukov and others (2018), "Double/debiased machine learning for treatment and structural
    parameters".
    """
    require("pandas", "sklearn")
    from . import data as reading
    from .estimators import Sample
    from .intervals import contrast_interval
    from .nuisances import checked_fitting
    from .policies import contrast_of, described, policy_weights

    for name, value, choices in (
        ("method", method, METHODS),
        ("scale", scale, SCALES),
        ("target", target, TARGETS),
    ):
        one_of(value, name, choices)
    confidence, draws = positive(confidence, "confidence", 1), count(n_bootstrap, "n_bootstrap", 2)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    query, data = reading.study_query(graph, treatment, outcome, reading.required(data), options)
    adjustment = solve(query, criterion_of(options))
    require_own_data(adjustment)
    given, response = reading.treatment_and_outcome(data, adjustment)
    covariates = reading.columns(data, adjustment.variables)

    if reading.is_continuous(given):
        refused = {
            "contrast": contrast is not None,
            "scale": scale != "difference",
            "target": target != "all",
            "method": method in ("ipw", "plain_ipw"),
        }
        refused |= {
            "outcome_model": outcome_model is not None,
            "propensity_model": propensity_model is not None,
        }
        for name in filter(refused.get, refused):
            raise OptadjError(
                f"The treatment {brief(given.name)} has {given.nunique():,} values, so its effect is the "
                f"slope of a linear regression, which has no such {name}. Leave that out, or group the "
                "treatment's values."
            )
        return _slope(
            adjustment,
            reading.design_matrix(covariates),
            reading.numbers(given, "treatment"),
            response,
            confidence,
        )

    arms = reading.treatment_arms(given)
    pair = contrast_of(contrast, arms.levels, signed=not getattr(given.dtype, "ordered", False))
    if any(map(callable, pair)):
        require_unaffected_inputs(query)
    policies = [
        policy_weights(each, reading.columns(data, adjustment.required), arms.levels) for each in pair
    ]
    if (policies[0] == policies[1]).all():
        raise OptadjError(
            "The two sides of the contrast give every row the same treatment, so there is no effect to "
            "estimate."
        )
    if target == "treated" and callable(pair[0]):
        raise OptadjError(
            "target='treated' means those who got the contrast's first value, so that cannot be a policy."
        )
    sample = Sample(
        covariates,
        arms,
        response,
        policies,
        fitting,
        int(policies[0][0].argmax()) if target == "treated" else None,
    )
    means, overlap = sample.estimate(method, draws), sample.overlap()
    estimate, error, low, high = contrast_interval(means, response, scale, confidence)
    whom = f", among those who got {described(pair[0])}" * (target == "treated")
    estimand = (
        f"{query.description}, as the {scale} of means under {' and '.join(map(described, pair))}{whom}"
    )
    first, second = means.values.tolist()
    return EffectEstimate(
        estimate,
        error,
        (low, high),
        confidence,
        estimand,
        method,
        adjustment,
        len(response),
        (first, second),
        asdict(overlap),
    )


def _slope(
    adjustment: AdjustmentResult, features: Any, dose: Any, response: Any, confidence: float
) -> EffectEstimate:
    from .intervals import symmetric
    from .slope import fit_slope

    slope = fit_slope(features, dose, response)
    if slope is None:
        raise OptadjError(
            f"The treatment is a linear function of {listed(adjustment.variables)}, so its effect cannot be "
            "told from theirs."
        )
    value, error, low, high = symmetric(slope.value, slope.deviations, confidence, slope.freedom)
    estimand = f"{query_of(adjustment).description}, per unit, in a linear model"
    overlap = {"unexplained_share": float(slope.unexplained.var() / dose.var())}
    return EffectEstimate(
        value, error, (low, high), confidence, estimand, "least_squares", adjustment, len(dose), None, overlap
    )
