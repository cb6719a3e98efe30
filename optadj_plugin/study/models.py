"""What every source of variances provides, and the estimand that they are variances of."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import OptadjError
from ..estimation.policies import contrast_of, described, policy_weights
from ..graph.sweeps import Mask
from .linear import Floats, Linear


class Variance(NamedTuple):
    value: float
    noise: Floats | None = None
    """For an estimate from data, each row's influence on the logarithm of the value."""


class Model(NamedTuple):
    linear: Linear
    """The truth if ``is_linear``. Otherwise only a guide to which sets are worth their variance's time."""
    is_linear: bool
    variance: Callable[[Mask], Variance]
    estimand: str
    assumption: str


def linear_model(linear: Linear, assumption: str) -> Model:
    return Model(linear, True, lambda chosen: Variance(linear.variance(chosen)), SLOPE, assumption)


SLOPE = "per unit, in a linear model"


@dataclass(frozen=True)
class Estimand:
    """A policy's value, or else the contrast of two means."""

    policy: Any
    contrast: Any
    scale: str

    def sides(self, levels: list[Hashable]) -> tuple[Any, ...]:
        return contrast_of(self.contrast, levels, signed=False) if self.policy is None else (self.policy,)

    def describe(self, sides: tuple[Any, ...]) -> str:
        measure = "mean" if len(sides) == 1 else f"{self.scale} of means"
        return f"as the {measure} under {' and '.join(map(described, sides))}"

    def gradient(self, means: Floats) -> Floats:
        """How the estimand, or a ratio's logarithm, moves with each side's mean."""
        signs = np.array([1.0, -1.0][: len(means)])
        if self.scale == "ratio" and means.min() <= 0:
            raise OptadjError(
                f"A ratio needs positive means, but they are {means[0]:.4g} and {means[1]:.4g}."
            )
        return signs / means if self.scale == "ratio" else signs

    def require_slope(self) -> None:
        if self.policy is not None or self.contrast is not None or self.scale != "difference":
            raise OptadjError(
                "The treatment is continuous, so the estimand is its effect per unit. "
                "A policy, a contrast or a ratio needs a treatment with finitely many values."
            )


def chances_of(sides: tuple[Any, ...], inputs: Any, levels: list[Hashable]) -> Floats:
    """For each side, row and treatment, the chance that the side gives the row that treatment."""
    return np.array([policy_weights(side, inputs, levels) for side in sides])
