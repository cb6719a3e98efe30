"""Choosing a regression's products and fitting it. `products` has the reason for each step."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ......aliases import Floats, NameList, Names, Say
from ......dataset.encoding import Coding, read_finite_numbers
from ......estimation.regression.least_squares import TallMatrix
from ......graph.names import listed
from ...kept.column_types import warn_of_number_objects
from .design_matrix import DesignColumns
from .interventions import is_dose
from .model_fit import ModelFit, can_leave_range, fit_model
from .products import (
    compare_in_one_step,
    compute_variance,
    find_undetermined,
    has_too_few_rows,
    list_multipliers,
    make_product,
)


@dataclass(frozen=True)
class Specification:
    """The regression that is asked for."""

    treatment: NameList
    outcome: Hashable | None
    """None if the user's own class fits the model, so that only the columns are chosen here."""
    covariates: NameList
    family: Any
    """A family of statsmodels, or None for least squares."""
    requested: NameList
    """The covariates whose products were asked for. Only undetermined ones are left out."""
    derived: NameList
    """Those whose products DoWhy would add too. They are also left out if an arm has too few rows."""
    limited: NameList
    """Those whose products only we add. They are also left out if they extrapolate needlessly."""
    arms: Names
    """The arms that get the limited products, if a categorical treatment has over two."""


class Counterfactuals(NamedTuple):
    """The target rows, with the treatment set to each of the two values that are compared."""

    treated: Any
    control: Any


class Restriction(NamedTuple):
    """A fit without the limited products, as a point of the model that has them."""

    fit: ModelFit
    """Those products have the coefficient 0."""
    gradient: Floats
    """The derivative of the target's average effect by each coefficient. Shape (p,)."""


class OutcomeModel(NamedTuple):
    design: DesignColumns
    fit: ModelFit | None
    """The fit to the standardised matrix."""
    restriction: Restriction | None = None
    """None unless the limited products were weighed and left out."""


def fit_outcome_model(
    wanted: Specification, sample: Any, target: Counterfactuals | None, say: Say
) -> OutcomeModel:
    """Without a target, no product is left out for its effect on the variance."""
    design = _propose_design(wanted, sample, say)
    matrix = TallMatrix(design.build_standardised(sample))
    if undetermined := find_undetermined(design, matrix):
        say(_explain_omission(undetermined, "some of its values occur with only one value of the treatment"))
        matrix = matrix.select_columns(~design.mark_products(undetermined))
        design = design.drop_products(undetermined)
    if wanted.outcome is None:
        return OutcomeModel(design, None)

    outcome = read_finite_numbers(sample[wanted.outcome])
    limited = [name for name in design.multiplied if name in wanted.limited]
    if target is None or not limited:
        return OutcomeModel(design, fit_model(matrix, outcome, wanted.family))

    is_limited = design.mark_products(limited)
    simpler = fit_model(matrix.select_columns(~is_limited), outcome, wanted.family)
    coefficients = np.zeros(design.width)
    coefficients[~is_limited] = simpler.coefficients
    restricted = ModelFit(matrix, outcome, coefficients, wanted.family, simpler.converged)
    value, gradient = _average_effect(restricted, design, target)
    test = compare_in_one_step(restricted, is_limited, gradient)
    is_needless = test.is_needless_extrapolation(wanted.family)

    full = _free_products(restricted) if test.is_worth_showing or not is_needless else None
    if full is not None and wanted.family is not None:
        # One step does not show how far a curved link carries the products in rows that lie far out.
        full_value, full_gradient = _average_effect(full, design, target)
        variance = compute_variance(full.linearise()[0], full_gradient)
        test = test._replace(change=full_value - value, variance_with=variance)
        is_needless = is_needless or test.is_needless_extrapolation(wanted.family)
    if full is not None and not is_needless:
        return OutcomeModel(design, full)

    reason = _explain_extrapolation(wanted, sample) if is_needless else "the model for it does not converge"
    message = (
        _explain_omission(limited, reason) + " Its confidence interval is widened to allow that it does."
    )
    if full is not None:
        message += (
            f" The estimate is {value:.4g}, and would be {value + test.change:.4g} if the effect varied."
        )
    if is_needless:
        message += " To let it vary, name the variables in effect_modifiers."
    say(message)
    return OutcomeModel(design.drop_products(limited), simpler, Restriction(restricted, gradient))


def _average_effect(fit: ModelFit, design: DesignColumns, target: Counterfactuals) -> tuple[float, Floats]:
    """The target's average effect, and its gradient."""
    treated, treated_gradient = _average_prediction(fit, design.build_standardised(target.treated))
    control, control_gradient = _average_prediction(fit, design.build_standardised(target.control))
    return treated - control, treated_gradient - control_gradient


def _average_prediction(fit: ModelFit, features: Floats) -> tuple[float, Floats]:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(fit.predict(features).mean()), fit.differentiate_mean(features)


def _free_products(restricted: ModelFit) -> ModelFit | None:
    """The fit with all products, or None if they keep it from converging."""
    try:
        full = fit_model(restricted.matrix, restricted.outcome, restricted.family, restricted.coefficients)
    except ValueError:  # statsmodels raises this when its iterations leave the range of the outcome.
        return None
    return full if full.converged or not restricted.converged else None


def _explain_extrapolation(wanted: Specification, sample: Any) -> str:
    if can_leave_range(wanted.family):
        return "with this link, that could predict means outside the outcome's range"
    if any(is_dose(sample[name]) for name in wanted.treatment):
        return "too few rows like the target's have doses near those that are compared"
    return "the arms overlap too little"


def _propose_design(wanted: Specification, sample: Any, say: Say) -> DesignColumns:
    treatment = Coding(sample, wanted.treatment)
    covariates = Coding(sample, wanted.covariates)
    warn_of_number_objects(sample, wanted.covariates, say, reads_fractions=True)
    doses = treatment.encode(sample)
    every_column = list_multipliers(treatment)
    compared = list_multipliers(treatment, wanted.arms) if wanted.arms else every_column

    multiplied = [*wanted.requested, *wanted.derived, *wanted.limited]
    terms = sum(len(covariates.labels[covariates.positions[name]]) for name in multiplied)
    added = [*wanted.derived, *wanted.limited]
    if added and has_too_few_rows(compared, doses, terms):
        say(_explain_omission(added, "too few rows have one of the treatment's values"))
        multiplied = wanted.requested

    # The products are in DoWhy's order: by the treatment's column, and then by the covariate's.
    names = [name for name in covariates.positions if name in multiplied]
    products = []
    for multiplier in [*every_column, *compared] if wanted.arms else every_column:
        for name in names:
            if multiplier in (compared if name in wanted.limited else every_column):
                products.append(make_product(name, multiplier, covariates))
    return DesignColumns(treatment, covariates, tuple(products))


def _explain_omission(names: NameList, reason: str) -> str:
    return (
        f"The data cannot show how the effect varies with {listed(names)}: {reason}. The regression adjusts "
        f"for {listed(names)}, but assumes that the effect does not vary in this way."
    )
