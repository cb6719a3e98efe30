"""Which propensity scores an estimator uses: the user's, an earlier estimate's, or those of a new fit."""

from __future__ import annotations

from typing import Any

from .....adapters.dowhy import DerivedModifiers, ModelModifiers
from .....aliases import NameList
from .....dataset.missing_values import incomplete_columns
from .....errors import OptadjError
from .....graph.names import listed
from .....messages import compose
from ...missing_values import describe_missing_values
from .adjustment_set import adjusts
from .base import Estimator, Question
from .column_types import warn_of_number_objects
from .fault_warnings import warn_if_contrast_is_ignored, warn_if_unconverged
from .stock_parts import is_stock, is_users, list_inner_estimators
from .target_units import describe_unusable_target
from .written_scores import ScoreOrigin, WrittenScores, recognise_scores, remember_scores

_DEFAULT_COLUMN = "propensity_score"
# The column that DoWhy's random_common_cause refuter adds to the set.
_RANDOM_CAUSE = "w_random"


class SetEstimator(Estimator):
    """An estimator that compares the rows at 1 with those at 0, and reads the set alone."""

    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        super().settle_set(data, [])
        estimand = self._target_estimand
        # Weighting and stratification would count a missing outcome as 0.
        if incomplete := incomplete_columns(data, estimand.outcome_variable[:1]):
            self.object_to(describe_missing_values(data, incomplete))
        members = [name for name in estimand.get_adjustment_set() if name in data.columns]
        warn_of_number_objects(data, members, self.say, reads_fractions=self.is_mended)
        return modifiers

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        fitted = super().fit_to_set(data, modifiers, *args, **kwargs)
        self.warn_of_unread_modifiers(modifiers)
        return fitted

    def check_question(self, data: Any, question: Question) -> None:
        super().check_question(data, question)
        units = question.target_units
        if not isinstance(units, str):
            advice = "Give 'ate', 'att' or 'atc', or use backdoor.linear_regression."
            self.object_to(describe_unusable_target(self, units, advice))
        warn_if_contrast_is_ignored(self, question.treatment_value, question.control_value, self.say)


class Scores(SetEstimator):
    """Matching, stratification and weighting on the propensity score."""

    _default_model: Any = None
    """The logistic regression that DoWhy made because the user gave no model."""
    _needs_model = False
    """Whether the latest fit took the data's column, and so left the default model unfitted."""
    _written: WrittenScores | None = None
    """The scores of the latest estimate, unless they were the user's own column."""

    @property
    def has_users_model(self) -> bool:
        model = self.propensity_score_model
        return model is not None and model is not self._default_model

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        if adjusts(self._target_estimand) and not self._target_estimand.get_adjustment_set():
            raise OptadjError(
                compose(
                    "No common causes/confounders present: the adjustment set is empty, so there is no "
                    "propensity score. Use backdoor.linear_regression, or name the variables to adjust for "
                    "in `required=`."
                )
            )
        self._warn_of_column(data)
        if self.takes_column(data):
            self._needs_model = not self.has_users_model
            return super().fit_to_set(data, modifiers, *args, **kwargs)

        column = self.propensity_score_column
        is_default = not self.has_users_model
        super().fit_to_set(data.drop(columns=column, errors="ignore"), modifiers, *args, **kwargs)
        self._default_model = self.propensity_score_model if is_default else None
        self._needs_model = False
        self.deal_with_imbalance(data)
        if column in data and not is_stock(self):
            # A subclass's own estimate_effect would read the column that was fitted for something else.
            self.estimate_propensity_score_column(data)
        return self

    def deal_with_imbalance(self, data: Any) -> None:
        warn_if_unconverged(self, data, self.say)

    def recognise(self, data: Any) -> WrittenScores | None:
        return recognise_scores(data, self.propensity_score_column, self._written)

    def takes_column(self, data: Any) -> bool:
        """Whether the scores are the data's column as it stands, as they always are in DoWhy alone."""
        if self.propensity_score_column not in data:
            return False
        written = self.recognise(data)
        if written is None:
            return True
        origin = written.origin
        if self.is_mended and is_stock(self) and not origin.is_users_model:
            return False  # The default model is fitted again, so that a bootstrap allows for its error.
        if self.is_repeat:
            has_same_set = origin.covariates == {*self._target_estimand.get_adjustment_set()} - {
                _RANDOM_CAUSE
            }
            return has_same_set and self._written is not None and origin == self._written.origin
        return origin.is_for(self._target_estimand) and not (self.is_mended and self.has_users_model)

    def _warn_of_column(self, data: Any) -> None:
        column = self.propensity_score_column
        if column not in data or self.is_repeat:
            return
        written = self.recognise(data)
        is_taken = self.takes_column(data)
        if written is None and column == _DEFAULT_COLUMN:
            self.say(
                f"The data has a column {column!r}, which DoWhy uses in place of the adjustment set. If an "
                "earlier estimate left it there, drop it. If the propensity scores are your own, rename it "
                "and pass propensity_score_column."
            )
        if is_taken and written is not None and written.has_other_treatment(data):
            self.say(
                f"The treatment has changed since an earlier estimate fitted the scores in {column!r}, and "
                "DoWhy uses them as they are. Drop that column, and estimate again."
            )
        if is_taken and self.has_users_model:
            self.say(
                f"DoWhy ignores the propensity_score_model, because the data has a column {column!r}. To "
                "use the model, drop the column."
            )
        if written is not None and written.origin.is_users_model and not (is_taken or self.has_users_model):
            treatment, covariates = written.origin.treatment, sorted(written.origin.covariates, key=str)
            self.say(
                f"Your own model made the column {column!r} for the effect of {listed(treatment)} given "
                f"{listed(covariates)}. This estimate needs other scores, so they come from DoWhy's logistic "
                "regression. To use your model, give it or your subclass again."
            )

    def estimate_propensity_score_column(self, data: Any) -> None:
        self.write_scores(data)
        self._remember(data, self._describe_fit())

    def write_scores(self, data: Any) -> None:
        super().estimate_propensity_score_column(data)

    def answer(self, data: Any, question: Question, **others: Any) -> Any:
        column = self.propensity_score_column
        if self.takes_column(data):
            self._written = self.recognise(data)
        else:
            if self._needs_model:
                self.fit_to_set(data.drop(columns=column, errors="ignore"), self._settled_modifiers or [])
            self._written = None
            self.estimate_propensity_score_column(data)
            if self._written is None:  # A subclass has its own way to write them.
                self._remember(data, self._describe_fit())

        scores = data[column].copy()
        estimate = self.answer_from_column(data, question, **others)
        if self._written is not None and not data[column].equals(scores):
            self._remember(data, self._written.origin, also=self._written.values)  # Weighting clipped them.
        return estimate

    def answer_from_column(self, data: Any, question: Question, **others: Any) -> Any:
        return super().answer(data, question, **others)

    def uses_stock_scores(self) -> bool:
        """Whether DoWhy's own class made the latest estimate, from DoWhy's own model."""
        return self._written is not None and not self._written.origin.is_users_model and is_stock(self)

    def _describe_fit(self) -> ScoreOrigin:
        is_users_model = self.has_users_model or _writes_own_scores(self)
        return ScoreOrigin.of(self._target_estimand, is_users_model=is_users_model)

    def _remember(self, data: Any, origin: ScoreOrigin, also: Any = ()) -> None:
        column = self.propensity_score_column
        self._written = remember_scores(data, column, origin, is_of_resample=self.is_repeat, also=also)


class DoublyRobust(SetEstimator):
    def settle_set(self, data: Any, modifiers: NameList) -> NameList:
        super().settle_set(data, modifiers)
        # The two models would keep the estimand that they were made with, also in a refuter's copy.
        for part in list_inner_estimators(self):
            part._target_estimand = self._target_estimand
            part.is_repeat = True
        # This estimator reads no modifier, and would fail on those that the call did not ask for.
        return [] if isinstance(modifiers, DerivedModifiers | ModelModifiers) else modifiers

    def fit_to_set(self, data: Any, modifiers: NameList, *args: Any, **kwargs: Any) -> Any:
        column = self.propensity_score_model.propensity_score_column
        if column in data and recognise_scores(data, column) is None:
            self.say(
                "The doubly robust estimator fits its own propensity scores, and does not read the column "
                f"{column!r}."
            )
        super().fit_to_set(data.drop(columns=column, errors="ignore"), modifiers, *args, **kwargs)
        warn_if_unconverged(self.propensity_score_model, data, self.say)
        return self

    def check_question(self, data: Any, question: Question) -> None:
        if not isinstance(question.target_units, str):
            raise OptadjError(describe_unusable_target(self, question.target_units, "Give 'ate'."))
        super().check_question(data, question)


def remember_dowhys_scores(estimator: Any, data: Any) -> None:
    """For an estimator on one of DoWhy's own estimands, whose scores must not pass for the user's either."""
    model = estimator.propensity_score_model
    is_users_model = repr(model) != "LogisticRegression()" or _writes_own_scores(estimator)
    origin = ScoreOrigin.of(estimator._target_estimand, is_users_model=is_users_model)
    remember_scores(data, estimator.propensity_score_column, origin)


def _writes_own_scores(estimator: Any) -> bool:
    return is_users(estimator.fit) or is_users(estimator.estimate_propensity_score_column)
