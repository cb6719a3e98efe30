"""Parts that DoWhy's users write themselves. Stored pickles name these classes, so keep their names."""

import numpy as np
import statsmodels.api as sm
from dowhy.causal_estimators.generalized_linear_model_estimator import GeneralizedLinearModelEstimator
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator
from dowhy.causal_estimators.propensity_score_weighting_estimator import PropensityScoreWeightingEstimator


class OwnRegression(LinearRegressionEstimator):
    """It fits ``make_model(outcome, features, data)``."""

    @staticmethod
    def make_model(outcome, features, data):
        return sm.OLS(outcome, features).fit()

    def _build_model(self, data):
        features = self._build_features(data)
        return features, self.make_model(data[self._target_estimand.outcome_variable[0]], features, data)


class Clustered(OwnRegression):
    @staticmethod
    def make_model(outcome, features, data):
        return sm.OLS(outcome, features).fit(cov_type="cluster", cov_kwds={"groups": data["site"]})


class Weighted(OwnRegression):
    """Sampling weights count in the fit, and in the average over the rows."""

    @staticmethod
    def make_model(outcome, features, data):
        return sm.WLS(outcome, features, weights=data["weight"]).fit(cov_type="HC1")

    def _do(self, treatment_val, data_df):
        return np.average(self.interventional_outcomes(data_df, treatment_val), weights=data_df["weight"])


class AssignsInFit(LinearRegressionEstimator):
    def fit(self, data, effect_modifier_names=None):
        super().fit(data, effect_modifier_names)
        self.model = sm.RLM(data[self._target_estimand.outcome_variable[0]], self._build_features(data)).fit()
        return self


class SquaredColumns(LinearRegressionEstimator):
    def _build_features(self, data_df, treatment_values=None):
        features = super()._build_features(data_df, treatment_values)
        return np.column_stack([features, data_df["weight"] ** 2])


class WithOffset(GeneralizedLinearModelEstimator):
    """A model of rates, in which the column ``weight`` is the time at risk."""

    def _build_model(self, data):
        features = self._build_features(data)
        outcome = data[self._target_estimand.outcome_variable[0]]
        return features, sm.GLM(outcome, features, self.family, offset=np.log(data["weight"])).fit()

    def predict_fn(self, data, model, features):
        return model.predict(features, offset=np.log(data["weight"].to_numpy()))


class OwnWeighting(PropensityScoreWeightingEstimator):
    def construct_symbolic_estimator(self, estimand):
        return "my own weighting"
