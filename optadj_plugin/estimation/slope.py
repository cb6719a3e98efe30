"""The effect per unit of a continuous treatment, by least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import OptadjError
from .data import Floats


class Slope(NamedTuple):
    value: float
    unexplained: Floats
    """What the covariates leave of the treatment."""
    residuals: Floats
    leverages: Floats
    freedom: int

    @property
    def deviations(self) -> Floats:
        """Their squares add up to the sandwich variance, in the form HC2."""
        return np.asarray(
            self.unexplained
            * self.residuals
            / np.sqrt(1 - self.leverages.clip(0, 1 - 1e-9))
            / (self.unexplained @ self.unexplained)
        )


def fit_slope(features: Floats, dose: Floats, outcome: Floats) -> Slope | None:
    """None if the covariates leave nothing of the treatment."""
    rows = len(dose)
    if rows - features.shape[1] - 2 < 5:
        raise OptadjError(f"{rows} rows are too few for a regression on {features.shape[1] + 1} columns.")
    centred = features - features.mean(axis=0)
    basis, sizes, _ = np.linalg.svd(
        centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300), full_matrices=False
    )
    basis = basis[:, sizes > 1e-9]
    unexplained, rest = (
        each - each.mean() - basis @ (basis.T @ (each - each.mean())) for each in (dose, outcome)
    )
    if unexplained.var() <= 1e-12 * dose.var():
        return None
    value = float(unexplained @ rest / (unexplained @ unexplained))
    leverages = 1 / rows + (basis**2).sum(axis=1) + unexplained**2 / (unexplained @ unexplained)
    return Slope(value, unexplained, rest - value * unexplained, leverages, rows - basis.shape[1] - 2)
