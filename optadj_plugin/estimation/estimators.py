"""The paper's three estimators of a weighted mean of potential outcomes.

The target is the mean over rows of ``sum(weights[row, a] * Y(a))``. Probabilities as weights give a
policy's value, and +1 and -1 give an average effect.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from ..core.arguments import count
from ..errors import OptadjError, warn
from ..graph.names import brief
from .data import Arms, Floats, design_matrix
from .models import AdaptiveRegression

Rows = NDArray[np.intp]

_LEAST_PROPENSITY = 0.001
_POOR_WEIGHT = 50
_LEAST_ROWS = 5


@dataclass(frozen=True)
class Learners:
    """The nuisance models, None for the default, and how to fit them."""

    outcome_model: Any
    propensity_model: Any
    n_folds: int
    seed: int
    n_jobs: int | None


def checked_learners(
    outcome_model: Any, propensity_model: Any, n_folds: Any, random_state: Any, n_jobs: int | None
) -> Learners:
    folds, seed = count(n_folds, "n_folds", 2), _seed_from(random_state)
    for name, model, method in (
        ("outcome_model", outcome_model, "predict"),
        ("propensity_model", propensity_model, "predict_proba"),
    ):
        if model is not None and (isinstance(model, type) or not hasattr(model, method)):
            raise OptadjError(f"{name} must be a scikit-learn estimator with {method}, not {brief(model)}.")
    return Learners(outcome_model, propensity_model, folds, seed, n_jobs)


def _seed_from(random_state: Any) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    try:
        return int(np.random.default_rng(random_state).integers(2**31))
    except (TypeError, ValueError):
        raise OptadjError(
            f"random_state must be a seed or a NumPy generator, not {brief(random_state)}."
        ) from None


class Sample:
    """The rows of a study, seen through one adjustment set."""

    def __init__(
        self, covariates: Any, arms: Arms, outcome: Floats, weights: Floats, learners: Learners
    ) -> None:
        self.covariates, self.features = covariates, design_matrix(covariates)
        self.arms, self.outcome, self.weights, self.learners = arms, outcome, weights, learners
        self.rows = np.arange(len(outcome))
        self.needed = np.flatnonzero(weights.any(axis=0))
        for arm in self.needed:
            if (size := (arms.codes == arm).sum()) < _LEAST_ROWS:
                raise OptadjError(
                    f"Only {size} rows have the treatment {brief(arms.levels[arm])}; "
                    f"at least {_LEAST_ROWS} are needed to estimate anything about it."
                )

    def aipw_scores(self) -> tuple[Floats, Floats]:
        """Each row's cross-fitted score, whose mean is the estimate, and the propensities used."""
        learners, codes = self.learners, self.arms.codes
        if learners.n_folds > len(codes):
            raise OptadjError(f"n_folds is {learners.n_folds}, but there are only {len(codes)} rows.")
        # Dealing out the rows arm by arm gives every fold its share of each.
        dealt = np.lexsort((np.random.default_rng(learners.seed).random(len(codes)), codes))
        folds = [dealt[fold :: learners.n_folds] for fold in range(learners.n_folds)]
        fits = Parallel(learners.n_jobs)(delayed(self._held_out)(fold) for fold in folds)
        propensities, means = np.empty((2, *self.weights.shape))
        for fold, fit in zip(folds, fits, strict=True):
            propensities[fold], means[fold] = fit
        residual = self.outcome - means[self.rows, codes]
        correction = self._inverse_weights(self.rows, propensities) * residual
        return (self.weights * means).sum(1) + correction, propensities

    def ipw(self, rows: Rows) -> float:
        return float(np.mean(self._inverse_weights(rows, self.propensities(rows, rows)) * self.outcome[rows]))

    def outcome_regression(self, rows: Rows) -> float:
        return float((self.weights[rows] * self._means(rows, rows)).sum(1).mean())

    def bootstrap(self, method: str, draws: int) -> Floats:
        """The estimate on resampled rows, with its models fitted anew each time."""
        tasks = (delayed(self._redrawn)(method, draw) for draw in range(draws))
        return np.array(Parallel(self.learners.n_jobs)(tasks))

    def propensities(self, train: Rows, test: Rows) -> Floats:
        codes, arms = self.arms.codes[train], len(self.arms.levels)
        if not self.features.size or (codes == codes[0]).all():
            return np.tile(np.bincount(codes, minlength=arms) / len(train), (len(test), 1))
        model, features = self._fitted(self.learners.propensity_model, train, codes, classify=True)
        propensities = np.zeros((len(test), arms))
        propensities[:, model.classes_] = model.predict_proba(features[test])
        return propensities

    def warn_of_poor_overlap(self, propensities: Floats) -> None:
        poor = (abs(self.weights) > _POOR_WEIGHT * propensities).any(axis=1)
        inverse = abs(self._inverse_weights(self.rows, propensities))
        followers = np.count_nonzero(inverse)
        effective = inverse.sum() ** 2 / (inverse**2).sum() if followers else 0
        if poor.mean() >= 0.01 or effective <= 0.1 * followers:
            warn(
                f"Poor overlap: {poor.sum():,} of {len(self.rows):,} rows ({poor.mean():.1%}) have under "
                f"1/{_POOR_WEIGHT} of the chance that the estimand gives their treatment. The smallest such "
                f"propensity is {propensities[self.weights != 0].min():.2g}, and the effective sample size "
                f"is {effective:,.0f}. Propensities are floored at {_LEAST_PROPENSITY}; the estimate may be "
                "biased and its interval too narrow."
            )

    def _held_out(self, test: Rows) -> tuple[Floats, Floats]:
        train = np.delete(self.rows, test)
        return self.propensities(train, test), self._means(train, test)

    def _redrawn(self, method: str, draw: int) -> float:
        rng = np.random.default_rng([self.learners.seed, draw])
        rows = rng.choice(self.rows, len(self.rows))
        while not np.isin(self.needed, self.arms.codes[rows]).all():
            rows = rng.choice(self.rows, len(self.rows))
        return float(getattr(self, method)(rows))

    def _inverse_weights(self, rows: Rows, propensities: Floats) -> Floats:
        codes = self.arms.codes[rows]
        received = propensities[np.arange(len(rows)), codes]
        inverse: Floats = self.weights[rows, codes] / np.maximum(received, _LEAST_PROPENSITY)
        return inverse

    def _means(self, train: Rows, test: Rows) -> Floats:
        """The mean outcome under each arm, from a model an arm so that effects may vary."""
        means, given = np.zeros((len(test), len(self.arms.levels))), self.learners.outcome_model
        for arm in self.needed:
            rows = train[self.arms.codes[train] == arm]
            outcome = self.outcome[rows]
            if not self.features.size or (outcome == outcome[0]).all():
                means[:, arm] = outcome.mean()
                continue
            model, features = self._fitted(given, rows, outcome, classify=False)
            if given is not None and is_classifier(given):
                means[:, arm] = model.predict_proba(features[test]) @ model.classes_
            else:
                means[:, arm] = np.ravel(model.predict(features[test]))
        return means

    def _fitted(self, given: Any, rows: Rows, target: Any, *, classify: bool) -> tuple[Any, Any]:
        """A fitted copy of the model, and the features that it takes, indexed by position."""
        if given is None:
            return AdaptiveRegression(classify=classify).fit(self.features[rows], target), self.features
        model = clone(given)
        unseeded = [
            key for key, value in model.get_params().items() if key.endswith("random_state") and value is None
        ]
        model.set_params(**dict.fromkeys(unseeded, self.learners.seed))
        encodes_itself = isinstance(model, Pipeline) and isinstance(model[0], ColumnTransformer)
        features = self.covariates.iloc if encodes_itself else self.features
        model.fit(features[rows], target)
        return model, features
