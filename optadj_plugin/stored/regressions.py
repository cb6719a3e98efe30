"""The classes that release 0.3.0 put inside DoWhy's regression estimates, under the names that it gave them.

Importing this module imports DoWhy.
"""

from __future__ import annotations

from typing import Any

from ..strategies.dowhy.estimators.mended.regression import estimator, standard_errors
from ..strategies.dowhy.estimators.mended.regression.model_fit import read_results
from ..strategies.dowhy.estimators.mended.regression.regression_model import Terms
from ..strategies.dowhy.estimators.mended.regression.standard_errors import Effects, VarianceTerm

__all__ = ["Effects", "StoredAverageEffect", "StoredRegression", "Terms", "VarianceTerm"]


class StoredRegression(estimator.Regression):
    """It keeps all its products, so that its table and a refuter's fits stay comparable with its estimate."""

    limits_products = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        results = self.__dict__.pop("model", None)
        # If some products were left out, the others may be in another order now, and the model is made again.
        has_same_columns = not 0 < len(state.get("_products", ())) < len(state.get("_members", ()))
        if results is not None and has_same_columns:
            self._results = results


class StoredAverageEffect(standard_errors.AverageEffect):
    def __setstate__(self, state: dict[str, Any]) -> None:
        """The stored state holds statsmodels' results in place of the fit."""
        self.__dict__.update(
            fit=read_results(state["fitted"]), effects=state["effects"], classical=state["classical"]
        )
        object.__setattr__(self, "__class__", standard_errors.AverageEffect)
