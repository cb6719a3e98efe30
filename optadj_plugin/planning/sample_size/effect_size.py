"""What an effect size or a width is measured in, and the model's variances under that effect."""

from __future__ import annotations

import math

from ...aliases import Mask
from ...errors import OptadjError, warn
from ...estimation.effects.aipw import contrast_means
from ...messages import compose
from ..goal.sample_size_formula import Goal
from ..variance.models import Variance, VarianceModel

EFFECT_TOLERANCE = 0.1
"""A convention. The sample size goes as 1 / effect^2, so effects this far apart move it by about a fifth."""


def check_units(goal: Goal, model: VarianceModel) -> None:
    """Refuse a target that is impossible for a difference of two risks."""
    if not model.is_event or goal.scale != "difference" or model.is_slope:
        return
    for option, value in (("effect_size", goal.effect_size), ("ci_width", goal.ci_width)):
        if value is not None and abs(value) >= 1:
            raise OptadjError(
                compose(
                    "`{option}` is {value:g}, but it is measured in risks, which run from 0 to 1. Write 5 "
                    "percentage points as 0.05. For a ratio, pass `scale='ratio'` or `scale='odds_ratio'`.",
                    option=option,
                    value=value,
                )
            )


def impose_effect_size(goal: Goal, model: VarianceModel) -> VarianceModel:
    """The model with the treated arm's mean moved to the effect size, wherever that changes the variance.

    A set's variance is multiplied by the ratio of the efficiency bounds after and before the move, and so
    keeps whatever a pilot's clusters or missing values had added to it.
    """
    effect = goal.effect_size
    if effect is None or model.is_slope or not (model.is_event or goal.scale == "ratio"):
        return model

    def compute_variance(chosen: Mask) -> Variance:
        own = model.compute_variance(chosen)
        if own.population is None or not (before := own.population.compute_variance(goal.scale)):
            return own
        moved = own.population.impose_effect(effect, goal.scale)
        return own._replace(value=own.value * (moved.compute_variance(goal.scale) / before), population=moved)

    return model._replace(compute_variance=compute_variance)


def warn_of_other_effect(goal: Goal, model: VarianceModel) -> None:
    """Warn if the model's own effect is not the effect size. The sign matters only for a binary outcome."""
    if model.implied is None or goal.effect_size is None:
        return
    wanted, implied = goal.to_additive_scale(goal.effect_size), goal.to_additive_scale(model.implied)
    if not model.is_event:
        wanted, implied = abs(wanted), abs(implied)
    if not math.isclose(wanted, implied, rel_tol=EFFECT_TOLERANCE):
        warn(
            compose(
                "`effect_size` is {effect_size:.3g}, but the model implies {implied}. The sample size is "
                "for the `effect_size`, so check that it is the effect that you want to detect.",
                effect_size=goal.effect_size,
                implied=goal.describe_effect(model.implied),
            )
        )


def describe_effects(goal: Goal, model: VarianceModel, best: Variance, arms: list[str]) -> list[str]:
    """Clauses that state the model's own effect, and the two risks that the plan was made for."""
    clauses = []
    if model.implied is not None:
        clauses.append(f"this model implies {goal.describe_effect(model.implied)}")
    if best.population is not None and model.is_event:
        treated, control = best.population.averages
        effect = goal.describe_effect(contrast_means(best.population.averages, goal.scale))
        clauses.append(
            f"the risk of {model.event} is taken to be {treated:.3g} under {arms[0]} and {control:.3g} under "
            f"{arms[1]}, which is {effect}"
        )
    return clauses
