"""From a study's rows to an effect: a contrast of two means, or the slope of a continuous treatment."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..core.query.query import require_unaffected_inputs
from ..errors import OptadjError
from ..graph.names import brief, listed
from .analysis import Analysis
from .data import Arms, Floats, design_matrix, numbers, treatment_arms
from .estimates import EffectEstimate
from .estimators import Sample
from .intervals import contrast_interval, symmetric
from .nuisances import Fitting
from .policies import contrast_of, described, policy_weights
from .slope import fit_slope
from .study import Study


def contrast_effect(
    study: Study, contrast: Any, scale: str, target: str, analysis: Analysis, fitting: Fitting
) -> EffectEstimate:
    arms = treatment_arms(study.treatment)
    sides = contrast_of(contrast, arms.levels, signed=not getattr(study.treatment.dtype, "ordered", False))
    policies = _policies(study, sides, arms)
    estimand = (
        f"{study.query.description}, as the {scale} of means under {' and '.join(map(described, sides))}"
    )
    among = None
    if target == "treated":
        if callable(sides[0]):
            raise OptadjError(
                "target='treated' means those who got the contrast's first value, so that cannot be a policy."
            )
        among = int(policies[0][0].argmax())
        estimand += f", among those who got {described(sides[0])}"

    sample = Sample(study.covariates, arms, study.outcome, policies, fitting, among)
    means = sample.estimate(analysis.method, analysis.draws)
    overlap = sample.overlap()
    interval = contrast_interval(means, study.outcome, scale, analysis.confidence)
    return EffectEstimate(
        value=interval.value,
        std_error=interval.std_error,
        confidence_interval=(interval.low, interval.high),
        confidence=analysis.confidence,
        estimand=estimand,
        method=analysis.method,
        adjustment=study.adjustment,
        n=len(study.outcome),
        means=(float(means.values[0]), float(means.values[1])),
        overlap=asdict(overlap),
    )


def _policies(study: Study, sides: tuple[Any, Any], arms: Arms) -> list[Floats]:
    if any(map(callable, sides)):
        require_unaffected_inputs(study.query)
    policies = [policy_weights(side, study.rule_inputs, arms.levels) for side in sides]
    if (policies[0] == policies[1]).all():
        raise OptadjError(
            "The two sides of the contrast give every row the same treatment, so there is no effect to "
            "estimate."
        )
    return policies


def slope_effect(
    study: Study, contrast: Any, scale: str, target: str, analysis: Analysis, fitting: Fitting
) -> EffectEstimate:
    given = {
        "contrast": contrast is not None,
        "scale": scale != "difference",
        "target": target != "all",
        "method": analysis.method in ("ipw", "plain_ipw"),
        "outcome_model": fitting.outcome_model is not None,
        "propensity_model": fitting.propensity_model is not None,
    }
    if refused := [name for name in given if given[name]]:
        raise OptadjError(
            f"The treatment {brief(study.treatment.name)} has {study.treatment.nunique():,} values, so its "
            f"effect is the slope of a linear regression, which has no such {refused[0]}. Leave that out, or "
            "group the treatment's values."
        )
    dose = numbers(study.treatment, "treatment")
    slope = fit_slope(design_matrix(study.covariates), dose, study.outcome)
    if slope is None:
        raise OptadjError(
            f"The treatment is a linear function of {listed(study.adjustment.variables)}, so its effect "
            "cannot be told from theirs."
        )
    interval = symmetric(slope.value, slope.deviations, analysis.confidence, slope.freedom)
    return EffectEstimate(
        value=interval.value,
        std_error=interval.std_error,
        confidence_interval=(interval.low, interval.high),
        confidence=analysis.confidence,
        estimand=f"{study.query.description}, per unit, in a linear model",
        method="least_squares",
        adjustment=study.adjustment,
        n=len(dose),
        means=None,
        overlap={"unexplained_share": float(slope.unexplained.var() / dose.var())},
    )
