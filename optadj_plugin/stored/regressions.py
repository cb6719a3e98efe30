"""The classes that releases 0.3.0 and 0.4.0 put inside DoWhy's regression estimates.

Importing this module imports DoWhy.
"""

from __future__ import annotations

from typing import Any

from ..strategies.dowhy.estimators.mended.regression import estimator, regression_result, standard_errors
from ..strategies.dowhy.estimators.mended.regression.model_fit import read_results
from ..strategies.dowhy.estimators.subclasses import StockRegression, has_users_parts
from ..strategies.dowhy.estimators.users_parts.wider_regression import WiderRegression
from ..strategies.extending import switch


class StoredRegression(estimator.Regression):
    """One class served all regressions then, and a user's subclass had our columns."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        switch(self, WiderRegression if has_users_parts(self) else StockRegression, "dowhy")


class RegressionWithAllProducts(StoredRegression):
    """That of 0.3.0. Its table and a refuter's fits stay comparable with its estimate."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        results = state.pop("model", None)
        # If some products were left out, the others may be in another order now, and the model is made again.
        has_same_columns = not 0 < len(state.get("_products", ())) < len(state.get("_members", ()))
        if results is not None and has_same_columns:
            state["_results"] = results
        super().__setstate__({**state, "limits_products": False})


class StoredEstimate(regression_result.RegressionEstimate):
    def __setstate__(self, state: dict[str, Any]) -> None:
        """Its estimator counted no questions, and had another average once it had gone on to another."""
        self.__dict__.update(state)
        average = vars(self._fit).get("average")
        if average is None or vars(self.estimator).get("average") is not average:
            self._fit.questions = -1
        self.__class__ = regression_result.RegressionEstimate


class StoredAverageEffect(standard_errors.AverageEffect):
    def __setstate__(self, state: dict[str, Any]) -> None:
        """The stored state holds statsmodels' results in place of the fit."""
        self.__dict__.update(
            fit=read_results(state["fitted"]), effects=state["effects"], classical=state["classical"]
        )
        object.__setattr__(self, "__class__", standard_errors.AverageEffect)
