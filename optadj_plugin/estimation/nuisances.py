"""Each row's propensities and mean outcomes, predicted by models that never saw that row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import sklearn
from joblib import Parallel, delayed
from numpy.typing import NDArray
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline
from threadpoolctl import ThreadpoolController

from ..core.query.arguments import count, positive
from ..errors import OptadjError
from ..graph.names import brief
from .data import Arms, Floats, design_matrix
from .learners import Learner, combination, contenders, smooth_learners, tree_learners

Rows = NDArray[np.intp]
Model = Callable[[Rows, Rows], Floats]
"""Trained on the first rows, it gives for each of the second a value under each treatment."""
Judge = Callable[[list[Floats], Floats], Floats]
"""Gives each model a figure, from its held-out predictions and their target."""

_LEAST_ROWS = 5
_FEW_ROWS = 50_000


@dataclass(frozen=True)
class Fitting:
    """The nuisance models, None for the default, and how to fit them."""

    outcome_model: Any
    propensity_model: Any
    n_folds: int
    n_repeats: int | None
    floor: float
    seed: int
    n_jobs: int | None
    boosting: bool = True


def checked_fitting(
    outcome_model: Any,
    propensity_model: Any,
    n_folds: Any,
    random_state: Any,
    n_jobs: int | None,
    n_repeats: Any = None,
    propensity_floor: Any = 0.001,
) -> Fitting:
    for name, model, method in (
        ("outcome_model", outcome_model, "predict"),
        ("propensity_model", propensity_model, "predict_proba"),
    ):
        if model is not None and (isinstance(model, type) or not hasattr(model, method)):
            raise OptadjError(f"{name} must be a scikit-learn estimator with {method}, not {brief(model)}.")
    repeats = None if n_repeats is None else count(n_repeats, "n_repeats", 1)
    floor = 1e-300 if propensity_floor == 0 else positive(propensity_floor, "propensity_floor", 0.5)
    return Fitting(
        outcome_model,
        propensity_model,
        count(n_folds, "n_folds", 2),
        repeats,
        floor,
        _seed_from(random_state),
        n_jobs,
    )


def _seed_from(random_state: Any) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    try:
        return int(np.random.default_rng(random_state).integers(2**31))
    except (TypeError, ValueError):
        raise OptadjError(
            f"random_state must be a seed or a NumPy generator, not {brief(random_state)}."
        ) from None


@dataclass(frozen=True)
class Blend:
    """Models with their weights, a row a model and a column a treatment."""

    models: list[Model]
    weights: Floats

    def __call__(self, train: Rows, test: Rows) -> Floats:
        return np.asarray(
            sum(weight * model(train, test) for model, weight in zip(self.models, self.weights, strict=True))
        )


class Nuisances:
    """The rows of a study, seen through one set. ``needed`` are the treatments whose means count."""

    def __init__(self, covariates: Any, arms: Arms, outcome: Floats, needed: Rows, fitting: Fitting) -> None:
        self.covariates = covariates
        self.features = design_matrix(covariates)
        self.codes = arms.codes
        self.outcome = outcome
        self.needed = needed
        self.fitting = fitting
        self.rows = np.arange(len(outcome))
        self.received = np.eye(len(arms.levels))[arms.codes]
        for arm in needed:
            if (size := int(self.received[:, arm].sum())) < _LEAST_ROWS:
                raise OptadjError(
                    f"Only {size} rows have the treatment {brief(arms.levels[arm])}; "
                    f"at least {_LEAST_ROWS} are needed to estimate anything about it."
                )
        if fitting.n_folds > len(outcome):
            raise OptadjError(f"n_folds is {fitting.n_folds}, but there are only {len(outcome)} rows.")
        self._values = np.unique(outcome)
        self.repeats = fitting.n_repeats or (
            5 if len(outcome) <= 5000 else 2 if len(outcome) < _FEW_ROWS else 1
        )

    def propensities(self) -> tuple[Floats, Blend]:
        """The chance of each treatment, and the blend of models that gave it."""
        given = self.fitting.propensity_model
        if not self.features.size:
            return self._shares(self.rows, self.rows), Blend([self._shares], np.ones((1, 1)))
        models: list[Model] = [partial(self._given_propensity, given)]
        if given is None:
            rarest = int(self.received.sum(axis=0)[self.needed].min())
            models = [
                partial(self._propensity, learner)
                for learner in self._learners(self.features, min(len(self.rows), 4 * rarest))
            ]
        return self._stacked(models, lambda judge, each: judge(each, self.received)[:, None])

    @cached_property
    def means(self) -> tuple[Floats, Blend]:
        """The mean outcome under each treatment, and the blend of models that gave it."""
        given = self.fitting.outcome_model
        if not self.features.size:
            return self._by_arm(None, self.rows, self.rows), Blend(
                [partial(self._by_arm, None)], np.ones((1, 1))
            )
        models: list[Model] = [partial(self._by_arm, partial(self._given_mean, given))]
        if given is None:
            # One model for all arms has the most rows to learn from; one for each lets the effect vary
            # freely.
            fewest = int(self.received.sum(axis=0)[self.needed].min())
            pooled = self._learners(np.hstack([self.features, self.received[:, 1:]]), len(self.rows))
            models = [
                partial(self._by_arm, partial(self._mean, learner))
                for learner in smooth_learners(self.features, fewest)
            ]
            models += [partial(self._pooled, learner) for learner in pooled[1:]]
        return self._stacked(models, self._weights_by_arm)

    def held_out(self, model: Model, rows: Rows, repeat: int) -> Floats:
        """Cross-fitted predictions for some rows, among which copies of one row share a fold."""
        # Dealing out the rows arm by arm gives every fold its share of each.
        luck = np.random.default_rng([self.fitting.seed, repeat]).random(len(self.rows))
        fold_of = np.empty_like(self.rows)
        fold_of[np.lexsort((luck, self.codes))] = self.rows % self.fitting.n_folds
        predictions = np.zeros((len(rows), self.received.shape[1]))
        with one_thread(len(rows)):
            for fold in np.unique(fold_of[rows]):
                held = fold_of[rows] == fold
                predictions[held] = model(rows[~held], rows[held])
        return predictions

    def _stacked(
        self, models: list[Model], weigh: Callable[[Judge, list[Floats]], Floats]
    ) -> tuple[Floats, Blend]:
        parallel = Parallel(self.fitting.n_jobs)
        first = parallel(delayed(self.held_out)(model, self.rows, 0) for model in models)
        kept = np.flatnonzero(weigh(contenders, first).any(axis=1)) if len(models) > 1 else [0]
        tasks = (
            delayed(self.held_out)(models[at], self.rows, repeat)
            for at in kept
            for repeat in range(1, self.repeats)
        )
        later = iter(parallel(tasks))
        averaged = [
            np.mean([first[at], *(next(later) for _ in range(1, self.repeats))], axis=0) for at in kept
        ]
        weights = weigh(combination, averaged) if len(averaged) > 1 else np.ones((1, 1))
        used = weights.any(axis=1)
        blend = Blend([models[at] for at in np.array(kept)[used]], weights[used])
        return np.asarray(sum(weight * each for weight, each in zip(weights, averaged, strict=True))), blend

    def _weights_by_arm(self, judge: Judge, predictions: list[Floats]) -> Floats:
        weights = np.zeros((len(predictions), self.received.shape[1]))
        for arm in self.needed:
            own = self.codes == arm
            weights[:, arm] = judge([each[own, arm] for each in predictions], self.outcome[own])
        return weights

    def _learners(self, features: Floats, rows: int) -> list[Learner]:
        return smooth_learners(features, rows) + tree_learners(
            rows, self.fitting.seed, boosting=self.fitting.boosting
        )

    def _shares(self, train: Rows, test: Rows) -> Floats:
        return np.tile(self.received[train].mean(axis=0), (len(test), 1))

    def _propensity(self, learner: Learner, train: Rows, test: Rows) -> Floats:
        return learner(self.features[train], self.received[train])(self.features[test])

    def _by_arm(self, mean: Callable[[Rows, Rows], Floats] | None, train: Rows, test: Rows) -> Floats:
        means = np.zeros((len(test), self.received.shape[1]))
        for arm in self.needed:
            own = train[self.codes[train] == arm]
            own = own if len(own) else train
            means[:, arm] = (
                self.outcome[own].mean()
                if mean is None or np.ptp(self.outcome[own]) == 0
                else mean(own, test)
            )
        return means

    def _mean(self, learner: Learner, train: Rows, test: Rows) -> Floats:
        return self._fitted_outcome(learner, self.features[train], train)(self.features[test])

    def _pooled(self, learner: Learner, train: Rows, test: Rows) -> Floats:
        predict = self._fitted_outcome(
            learner, np.hstack([self.features[train], self.received[train, 1:]]), train
        )
        means = np.zeros((len(test), self.received.shape[1]))
        for arm in self.needed:
            means[:, arm] = predict(
                np.hstack([self.features[test], np.tile(np.eye(means.shape[1])[arm, 1:], (len(test), 1))])
            )
        return means

    def _fitted_outcome(self, learner: Learner, features: Floats, train: Rows) -> Callable[[Floats], Floats]:
        """An outcome with two values is learnt as a class, which keeps its mean between them."""
        outcome = self.outcome[train, None]
        is_binary = len(self._values) == 2
        predict = learner(features, (outcome == self._values).astype(float) if is_binary else outcome)
        return lambda new: predict(new) @ (self._values if is_binary else np.ones(1))

    def _given_propensity(self, given: Any, train: Rows, test: Rows) -> Floats:
        if np.ptp(self.codes[train]) == 0:
            return self._shares(train, test)
        model, features = self._fitted(given, train, self.codes[train])
        return np.asarray(
            model.predict_proba(features[test]) @ np.eye(self.received.shape[1])[model.classes_]
        )

    def _given_mean(self, given: Any, train: Rows, test: Rows) -> Floats:
        model, features = self._fitted(given, train, self.outcome[train])
        return np.ravel(
            model.predict_proba(features[test]) @ model.classes_
            if is_classifier(given)
            else model.predict(features[test])
        )

    def _fitted(self, given: Any, train: Rows, target: Any) -> tuple[Any, Any]:
        """A fitted copy of the user's model, and the features that it takes, indexed by position."""
        model = clone(given)
        unseeded = [
            key for key, value in model.get_params().items() if key.endswith("random_state") and value is None
        ]
        model.set_params(**dict.fromkeys(unseeded, self.fitting.seed))
        encodes_itself = isinstance(model, Pipeline) and isinstance(model[0], ColumnTransformer)
        features = self.covariates.iloc if encodes_itself else self.features
        return model.fit(features[train], target), features


_thread_pools = cache(ThreadpoolController)


@contextmanager
def one_thread(rows: int) -> Iterator[None]:
    """On a small sample, starting threads takes longer than fitting."""
    with (
        _thread_pools().limit(limits=1 if rows < _FEW_ROWS else None),
        sklearn.config_context(assume_finite=True),
    ):
        yield
