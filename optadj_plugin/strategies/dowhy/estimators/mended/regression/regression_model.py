"""What DoWhy's linear regression and GLM fit: their adjustment set, their columns and their predictions.

DoWhy multiplies the treatment by every cause of the outcome that it can find, and adds no main effects. Here
the treatment is multiplied by the set's own members instead, so the effect may vary and no other column is
read. Effect modifiers that the user names join the set.

The products depend on the contrast and on the target rows, which `fit` is not told. So the model is fitted
when it is first needed.
"""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.families.links import Identity

from ......adapters.dowhy import DerivedModifiers
from ......aliases import Floats, NameList, Names
from ......dataset.missing_values import incomplete_columns
from ......graph.names import listed
from ....missing_values import require_complete
from ...kept.adjustment_set import adjusted_for, is_stage
from ...kept.snapshots import take_snapshot
from ...kept.stock_parts import is_users
from ..base import Mended
from .assigned_model import AssignedModel, choose_assigned_design, make_dowhys_design
from .interventions import is_dose, list_compared_arms, set_treatment
from .model_fit import ModelFit, make_results, read_results
from .outcome_model import Counterfactuals, OutcomeModel, Specification, fit_outcome_model
from .row_effects import RowPredictor
from .target_groups import TargetGroup, add_indicators


@dataclass(frozen=True)
class Terms:
    """What a fit holds beside the set."""

    varying: bool
    """Whether the effect may vary with the members of the set."""
    modifiers: Names = ()
    """The effect modifiers that the user names. They join the set, and it is an error if they cannot."""
    optional: Names = ()
    """Effect modifiers that DoWhy derives. They join the set if it stays valid."""
    defining: Names = ()
    """These define the target rows. They join the set as modifiers do, but their products are limited."""
    groups: tuple[TargetGroup, ...] = ()


class RegressionModel(Mended):
    limits_products = True
    """Whether the products that nobody asked for are limited, as `products` describes."""
    _arms: Names = ()
    """The arms that are compared, if a categorical treatment has over two."""
    _target_rows: Any = None
    """The rows whose average effect the limited products must not extrapolate to, if there are any."""
    _assigned: AssignedModel | None = None

    def fit(self, data: Any, effect_modifier_names: Any = None) -> Any:
        self.move_on()
        self._assigned = None
        self.reset_encoders()
        # A target, or the table of conditional effects, may need another fit to these rows and this set.
        self._sample = take_snapshot(data)
        self._given = deepcopy(self._target_estimand)
        self._modifiers = self.columns_among(data, effect_modifier_names)
        # Refuters hand these names to their own fits, so they stay as they were given.
        self._effect_modifier_names = copy(self._modifiers)
        self._effect_modifiers = self._sample[list(self._modifiers)]
        if self.has_derived_modifiers:
            self._usual = Terms(varying=not is_stage(self._given), optional=self._list_modifiers_of_dose())
        else:
            self._usual = Terms(bool(self._modifiers), tuple(self._modifiers))
        self._arms, self._target_rows = (), None
        self._settle_terms(self._usual, self._target_estimand)
        if added := [name for name in self._held if name in self._usual.optional]:
            self.say(
                f"The adjustment set also holds {listed(added)}, which may raise its cost. Under this link, "
                "the outcome's curve in a dose has the wrong shape if an effect modifier is left out. If the "
                "effect does not vary, pass effect_modifiers=[] to use the smaller set."
            )
        return self

    def _list_modifiers_of_dose(self) -> Names:
        """The derived modifiers that a GLM for a dose needs beyond the set.

        Averaging exp(a X) over a normal X gives exp(c a^2), which no model that is linear in a can follow.
        Two arms fit any curve, and under the identity link the average stays linear.
        """
        family = getattr(self, "family", None)
        if family is None or isinstance(family.link, Identity) or is_stage(self._given):
            return ()
        if not any(is_dose(self._sample[name]) for name in self._given.treatment_variable):
            return ()
        skipped = [*self._given.get_adjustment_set(), *incomplete_columns(self._sample, self._modifiers)]
        return tuple(name for name in self._modifiers if name not in skipped)

    def interventional_outcomes(self, data_df: Any, treatment_val: Any) -> Any:
        model = self._cover_arms(treatment_val)
        rows = model._add_indicators(self._sample if data_df is None else data_df)
        rows = model._set_treatment(rows, treatment_val)
        predictor = model._make_predictor()
        return predictor.predict(rows, predictor.build_features(rows))

    @property
    def has_derived_modifiers(self) -> bool:
        return isinstance(self._modifiers, DerivedModifiers)

    @property
    def is_linear(self) -> bool:
        return getattr(self, "family", None) is None

    @property
    def has_products(self) -> bool:
        return bool(self._fitted.design.products)

    @property
    def assigned_model(self) -> Any:
        return None if self._assigned is None else self._assigned.results

    @property
    def model(self) -> Any:
        """statsmodels' results in the user's units, or whatever the user has put in their place."""
        return self._results if self._assigned is None else self._assigned.results

    @model.setter
    def model(self, results: Any) -> None:
        if not hasattr(self, "_terms"):
            return  # DoWhy's constructor sets None, and its fit would replace anything else.
        if results is None:
            self._assigned = None
        else:
            ours = self._fitted.design
            dowhys = make_dowhys_design(ours, self._sample, list(self._usual.modifiers))
            design = choose_assigned_design(results, [ours, dowhys], self._frame, self.say)
            self._assigned = AssignedModel(results, design)
        self._forget_fit()

    @cached_property
    def _results(self) -> Any:
        design, fit, _ = self._fitted
        assert fit is not None
        outcome = pd.Series(fit.outcome, self._sample.index, name=self._target_estimand.outcome_variable[0])
        return make_results(fit, outcome, self._build_features(self._frame), design.map_to_users_units())

    @property
    def intercept(self) -> Any:
        design, fit, _ = self._fitted
        if fit is None:
            return pd.Series(self.model.params).iloc[0]
        return design.map_to_users_units()[0] @ fit.coefficients

    def _settle_terms(self, terms: Terms, estimand: Any) -> None:
        data = self._sample
        estimand, held = adjusted_for(estimand, data, [*terms.modifiers, *terms.defining], self.say)
        if terms.optional:
            say = self.say if terms.optional == self._usual.optional else _say_nothing
            wanted = DerivedModifiers([*held, *terms.optional])
            estimand, held = adjusted_for(estimand, data, wanted, say)
        members = list(estimand.get_adjustment_set())
        require_complete(data, [*estimand.treatment_variable, *estimand.outcome_variable[:1], *members])
        if getattr(self, "_terms", terms).groups != terms.groups or not terms.groups:
            self.__dict__.pop("_frame", None)
        self._target_estimand = estimand
        self._terms = terms
        self._members = members
        self._observed_common_causes_names = estimand.get_adjustment_set()
        self._held = [name for name in held if name not in terms.defining or name in terms.optional]
        self._products = members if terms.varying else []
        self.symbolic_estimator = self.construct_symbolic_estimator(estimand)
        self._forget_fit()

    def _forget_fit(self) -> None:
        for name in ("_fitted", "_results", "_observed_common_causes", "average"):
            self.__dict__.pop(name, None)

    @cached_property
    def _frame(self) -> Any:
        """The fitted rows, with the indicators of the target groups."""
        return add_indicators(self._sample, self._terms.groups)

    def _add_indicators(self, rows: Any) -> Any:
        return self._frame if rows is self._sample else add_indicators(rows, self._terms.groups)

    @cached_property
    def _fitted(self) -> OutcomeModel:
        if self._assigned is not None:
            self._products = self._assigned.design.multiplied
            self.symbolic_estimator = self.construct_symbolic_estimator(self._target_estimand)
            return OutcomeModel(self._assigned.design, None)
        estimand = self._target_estimand
        indicators: NameList = [group.label for group in self._terms.groups]
        added = [name for name in self._members if self._terms.varying and name not in self._held]
        limited = self._list_limited()
        wanted = Specification(
            treatment=list(estimand.treatment_variable),
            outcome=estimand.outcome_variable[0] if self._uses_our_fit else None,
            covariates=[*self._members, *indicators],
            family=getattr(self, "family", None),
            requested=[*(name for name in self._members if name in self._held), *indicators],
            derived=[name for name in added if name not in limited],
            limited=limited,
            arms=self._arms,
        )
        target = None if self._target_rows is None else self._make_counterfactuals(self._target_rows)
        fitted = fit_outcome_model(wanted, self._frame, target, self.say)
        self._products = [name for name in wanted.covariates if name in fitted.design.multiplied]
        self.symbolic_estimator = self.construct_symbolic_estimator(estimand)
        return fitted

    def _list_limited(self) -> NameList:
        """The members by which DoWhy's own model would not multiply the treatment."""
        if not (self._terms.varying and self.limits_products):
            return []
        return [name for name in self._members if name not in self._held and name not in self._modifiers]

    def _list_arms(self, *values: Any) -> Names:
        if not (self._uses_our_fit and self._list_limited()):
            return ()
        return list_compared_arms(self._sample, self._target_estimand.treatment_variable, *values)

    def _cover_arms(self, value: Any) -> RegressionModel:
        """This model, or another if an arm that is asked for has no products in this one."""
        arms = self._list_arms(value)
        if (
            not self._arms
            or set(arms) <= set(self._arms)
            or not set(self._list_limited()) & set(self._products)
        ):
            return self
        twin: RegressionModel = self.detached()
        twin._arms, twin._target_rows = arms, None
        twin._forget_fit()
        return twin

    @property
    def _uses_our_fit(self) -> bool:
        return self._assigned is None

    def _make_predictor(self) -> RowPredictor:
        design, fit, _ = self._fitted
        if fit is not None and getattr(self, "predict_score", True) and not self._predicts_in_own_way:
            return RowPredictor(design.build_standardised, lambda _, features: fit.predict(features), fit)
        return RowPredictor(self._build_features, self._predict_by_model, self._read_model())

    @property
    def _predicts_in_own_way(self) -> bool:
        return is_users(self.predict) or is_users(self.predict_fn)

    def _predict_by_model(self, rows: Any, features: Floats) -> Floats:
        if self._predicts_in_own_way:
            return np.ravel(self.predict(rows)).astype(float)
        if hasattr(getattr(self.model, "model", None), "formula"):
            return np.ravel(self.model.predict(features, transform=False))
        # DoWhy's GLM reads the outcome's values in the data that it is given, which other rows may lack.
        return np.ravel(self.predict_fn(self._sample, self.model, features)).astype(float)

    def _read_model(self) -> ModelFit | None:
        """The model's coefficients, if they alone give its predictions, as the delta method assumes."""
        fit = read_results(self.model)
        if fit is None:
            return None
        features = self._build_features(self._frame)
        predictions = self._predict_by_model(self._frame, features)
        is_same_width = len(fit.coefficients) == features.shape[1]
        return fit if is_same_width and np.allclose(fit.predict(features), predictions, atol=0) else None

    def _set_treatment(self, rows: Any, value: Any) -> Any:
        return set_treatment(rows, self._target_estimand.treatment_variable, value, self._sample)

    def _make_counterfactuals(self, rows: Any) -> Counterfactuals:
        return Counterfactuals(
            self._set_treatment(rows, self._treatment_value), self._set_treatment(rows, self._control_value)
        )

    def _build_features(self, data_df: Any, treatment_values: Any = None) -> Floats:
        design = self._fitted.design
        if treatment_values is None:
            treatment = design.treatment.encode(data_df)
        else:
            treatment = np.asarray(treatment_values, float).reshape(len(data_df), -1)
        return design.build_in_users_units(treatment, self._add_indicators(data_df))

    @cached_property
    def _observed_common_causes(self) -> Any:
        """DoWhy's sensitivity analyses read the covariates here."""
        coding = self._fitted.design.covariates
        if not coding.positions:
            return None
        return pd.DataFrame(coding.encode(self._frame), self._sample.index, coding.labels)

    def construct_symbolic_estimator(self, estimand: Any) -> Any:
        shown = copy(self)
        shown._effect_modifier_names = self._products
        if self._terms.groups:
            estimand = deepcopy(estimand)
            estimand.use([*self._members, *(group.label for group in self._terms.groups)])
        return super(RegressionModel, shown).construct_symbolic_estimator(estimand)


def _say_nothing(message: str) -> None:
    """The table's own set is a detail of the second fit, and the first has said all else."""
