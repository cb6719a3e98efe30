"""A fitted model that the user puts into ``estimator.model``. It fixes the regression's columns."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ......aliases import Floats, Say
from ......errors import OptadjError
from .design_matrix import DesignColumns

_ADVICE = "Fit it to estimator._build_features(data), whose columns differ from plain DoWhy's."


class AssignedModel(NamedTuple):
    results: Any
    design: DesignColumns


def check_assigned_columns(results: Any, features: Floats, say: Say) -> None:
    """Only a model of statsmodels shows what it was fitted to."""
    columns = getattr(getattr(results, "model", None), "exog", None)
    if columns is None:
        return
    if columns.shape[1] != features.shape[1]:
        raise OptadjError(
            f"The model that is assigned to estimator.model has {columns.shape[1]} columns, but this "
            f"regression has {features.shape[1]}. {_ADVICE}"
        )
    if len(columns) == len(features) and not np.allclose(columns.astype(float), features):
        say(f"The model that is assigned to estimator.model was fitted to other numbers. {_ADVICE}")
