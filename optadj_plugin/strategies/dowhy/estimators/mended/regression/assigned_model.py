"""A fitted model that the user puts into ``estimator.model``. It fixes the regression's columns."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ......aliases import NameList, Say
from ......dataset.encoding import Coding
from ......errors import OptadjError
from .design_matrix import DesignColumns, Product
from .products import list_multipliers

_ADVICE = "Fit it to estimator._build_features(data)."


class AssignedModel(NamedTuple):
    results: Any
    design: DesignColumns


def make_dowhys_design(design: DesignColumns, sample: Any, modifiers: NameList) -> DesignColumns:
    """The columns that DoWhy alone has: products with the named modifiers only, which it does not centre."""
    origins = np.zeros(len(design.covariates.labels))
    products = [
        Product(name, multiplier, origins[design.covariates.positions[name]])
        for multiplier in list_multipliers(design.treatment)
        for name in Coding(sample, modifiers).positions
    ]
    return DesignColumns(design.treatment, design.covariates, tuple(products))


def choose_assigned_design(
    results: Any, designs: list[DesignColumns], sample: Any, say: Say
) -> DesignColumns:
    """The first design that the model can have been fitted to. Only statsmodels shows its columns."""
    columns = getattr(getattr(results, "model", None), "exog", None)
    if columns is None:
        return designs[0]
    possible = [design for design in designs if design.width == columns.shape[1]]
    if not possible:
        raise OptadjError(
            f"The model that is assigned to estimator.model has {columns.shape[1]} columns, but this "
            f"regression has {designs[0].width}. {_ADVICE}"
        )
    features = [design.build_in_users_units(design.treatment.encode(sample), sample) for design in possible]
    if len(columns) == len(sample):
        for design, matrix in zip(possible, features, strict=True):
            if np.allclose(columns.astype(float), matrix):
                return design
    if hasattr(results.model, "formula"):
        raise OptadjError(
            "The model that is assigned to estimator.model comes from a formula, but not with this "
            f"regression's rows and columns, in their order. {_ADVICE}"
        )
    if len(columns) == len(sample):
        say(f"The model that is assigned to estimator.model was fitted to other numbers. {_ADVICE}")
    elif not np.allclose(features[0], features[-1]):
        say(
            "The model that is assigned to estimator.model has other rows, so its columns cannot be checked. "
            "They are taken to be those of estimator._build_features, whose products are centred."
        )
    return possible[0]
