"""A model from standardised path coefficients. The treatment's own is solved from the effect size."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...aliases import Floats, Mask
from ...errors import GraphError, OptadjError, warn
from ...estimation.effects.aipw import contrast_means
from ...estimation.regression.glm import fit_logistic
from ...estimation.regression.least_squares import TallMatrix
from ...graph.names import brief, listed
from ...messages import compose
from ..pool import Pool
from .linear import A, Linear
from .models import (
    Estimand,
    VarianceModel,
    average_under_policies,
    build_linear_model,
    describe_event,
    tabulate_policies,
)
from .simulated_subjects import BinaryTreatment, ContinuousTreatment
from .structural_equations import Betas, System

SIMULATED_SUBJECTS = 100_000
"""The variance of a normal variable then has a standard error of sqrt(2 / N), or 0.4%."""


class Coefficients:
    """What the graph says of the pool's distribution. An odds ratio per unit is that given ``reference``."""

    def __init__(self, pool: Pool, estimand: Estimand, reference: Mask) -> None:
        self.pool = pool
        self.estimand = estimand
        self.reference = reference
        self.treatment, self.outcome = pool.variables[-2:]
        marks = pool.query.graph.marks
        self.prevalences = _check_numbers(marks.prevalences, pool.ancestry, "prevalence", 0, 1)
        self.sds = _check_numbers(marks.sds, (self.treatment, self.outcome), "sd", 0)
        for name in self.sds.keys() & self.prevalences.keys():
            raise GraphError(f"{brief(name)} has both a prevalence and an sd. A binary variable needs no sd.")
        self.is_slope = self.treatment not in self.prevalences
        self.is_event = self.outcome in self.prevalences
        self.event = describe_event(self.outcome, 1) if self.is_event else ""
        if self.is_slope:
            estimand.require_slope()
        if estimand.scale != "difference" and not self.is_event:
            raise OptadjError(
                "With path coefficients a continuous outcome has the mean 0, so a ratio is not defined. If "
                f"{brief(self.outcome)} is binary, give it a prevalence. Otherwise plan for a difference."
            )
        own_edge = (self.treatment, "->", self.outcome)
        is_solvable = pool.goal.effect_size is not None and estimand.policy is None
        self.solved_edge = own_edge if is_solvable and own_edge in pool.query.graph.all_edges else None
        self.betas = self._read_betas()
        if self.solved_edge:
            self.betas[own_edge] = self._solve_own_beta(self.betas[own_edge])

    def build_model(self, betas: Betas, subjects: int = SIMULATED_SUBJECTS) -> VarianceModel:
        system = System(self.pool.ancestry, betas, self.prevalences, subjects)
        columns = self._read_columns(system)
        assumption = self._describe_assumptions(betas, subjects)
        if not self.prevalences:
            model = build_linear_model(Linear(columns.T @ columns), assumption, "")
        elif self.is_slope:
            model = self._build_slope_model(system, columns, assumption)
        else:
            model = self._build_contrast_model(system, columns, assumption)
        has_own_effect = not self.solved_edge and self.estimand.policy is None
        implied = self._compute_effect(system, columns) if has_own_effect else None
        return model._replace(units=self._describe_units(), event=self.event, implied=implied)

    def _build_slope_model(self, system: System, columns: Floats, assumption: str) -> VarianceModel:
        scale = self.estimand.scale
        reference = None
        if scale == "odds_ratio" and self.pool.goal.effect_size is not None:
            reference = self.reference
            given = listed(self.pool.name_set(reference)) or "no covariate"
            assumption += f"; the effect size is the odds ratio adjusted for {given}"
        subjects = ContinuousTreatment(columns, self._expect_outcome(system), scale, reference)
        estimand = self.estimand.describe_slope()
        guide = Linear(np.cov(columns.T, dtype=float))
        return VarianceModel(guide, False, subjects.compute_variance, estimand, assumption, is_slope=True)

    def _build_contrast_model(self, system: System, columns: Floats, assumption: str) -> VarianceModel:
        error_sd = system.error_sds[self.outcome] * self.sds.get(self.outcome, 1)
        subjects = BinaryTreatment(
            columns,
            probability_treated=system.expect_value(self.treatment, system.predictors[self.treatment]),
            potential_means=self._expect_potential_outcomes(system),
            error_variance=None if self.is_event else error_sd**2,
            d=self._tabulate_policies(columns),
            scale=self.estimand.scale,
        )
        policies = self.estimand.choose_policies([0, 1])
        estimand = self.estimand.describe_contrast(policies, self.is_event)
        guide = Linear(np.cov(columns.T, dtype=float))
        return VarianceModel(guide, False, subjects.compute_variance, estimand, assumption, policies=policies)

    def _read_betas(self) -> Betas:
        graph = self.pool.query.graph
        needed = set(self.pool.ancestry)
        if graph.pattern:
            raise OptadjError(
                f"Path coefficients need a DAG or an ADMG, not a {graph.kind.upper()}. "
                + compose("Plan from `pilot` data instead.")
            )
        given = {"->": graph.marks.coefficients, "<->": graph.marks.covariances}
        edges = [edge for edge in graph.all_edges if needed >= {edge[0], edge[2]}]
        values = {edge: given[edge[1]].get((edge[0], edge[2])) for edge in edges}
        if self.solved_edge and values[self.solved_edge] is None:
            values[self.solved_edge] = 0
        missing = [write_edge(edge) for edge, value in values.items() if value is None]
        if missing and not (graph.marks.coefficients or graph.marks.covariances):
            raise OptadjError(
                "A graph alone does not give variances. Put a standardised path coefficient on each edge, as "
                + compose("in 'X -> Y [beta=0.3]', or give `pilot` data, ")
                + "or pass a pgmpy network with its conditional probability distributions as the graph."
            )
        if missing:
            raise GraphError(f"No beta is given for {listed(missing)}. Write each as in 'X -> Y [beta=0.3]'.")
        return {
            edge: _check_number(value, f"The beta of {write_edge(edge)}") for edge, value in values.items()
        }

    def _solve_own_beta(self, given: float) -> float:
        """The coefficient of treatment -> outcome at which the effect equals the effect size."""
        goal = self.pool.goal
        assert goal.effect_size is not None
        system = self._build_system_for_solving()
        columns = self._read_columns(system)

        def effect_at(beta: float) -> float:
            return self._compute_effect(system.replace_beta(self.treatment, self.outcome, beta), columns)

        ends = system.find_beta_range(self.treatment, self.outcome)
        low, high = sorted(map(effect_at, ends))
        if not low < goal.effect_size < high:
            self._refuse_effect_size(low, high)
        wanted = goal.to_additive_scale(goal.effect_size)
        beta = float(brentq(lambda beta: goal.to_additive_scale(effect_at(beta)) - wanted, *ends, xtol=1e-5))
        if beta * given < 0 and self.is_event:
            warn(
                compose(
                    "The `effect_size` sets beta = {beta:.3g} on {treatment} -> {outcome}, but the graph has "
                    "{given:.3g}. With a binary outcome the direction of the effect changes the sample size, "
                    "so check whether the `effect_size` should raise or lower the risk.",
                    beta=beta,
                    treatment=self.treatment,
                    outcome=self.outcome,
                    given=given,
                )
            )
        return beta

    def _build_system_for_solving(self) -> System:
        assert self.solved_edge is not None
        without_edge = {**self.betas, self.solved_edge: 0}
        try:
            return System(self.pool.ancestry, without_edge, self.prevalences, SIMULATED_SUBJECTS)
        except GraphError:
            # The treatment may be what keeps the other causes within the outcome's variance.
            return System(self.pool.ancestry, self.betas, self.prevalences, SIMULATED_SUBJECTS)

    def _refuse_effect_size(self, low: float, high: float) -> NoReturn:
        advice = ""
        if self.estimand.scale == "difference":
            if self.is_event and self.is_slope:
                advice = compose(" For an odds ratio, pass `scale='odds_ratio'`.")
            elif self.is_event:
                advice = compose(" For a ratio, pass `scale='ratio'` or `scale='odds_ratio'`.")
            elif self.outcome not in self.sds:
                advice = " To state it in the outcome's own units, give the outcome an sd, as in 'Y [sd=15]'."
        raise OptadjError(
            compose(
                "`effect_size` is {effect_size:g}, but this model allows only {low:.3g} to {high:.3g}. The "
                "effect is {units}.{advice}",
                effect_size=self.pool.goal.effect_size,
                low=low,
                high=high,
                units=self._describe_units(),
                advice=advice,
            )
        )

    def _compute_effect(self, system: System, columns: Floats) -> float:
        """The value of the estimand in this system."""
        scale = self.estimand.scale
        if not self.is_slope:
            d = self._tabulate_policies(columns)
            means = average_under_policies(d, self._expect_potential_outcomes(system))
            return contrast_means(means.clip(1e-12, 1 - 1e-12) if self.is_event else means, scale)
        covariates = columns[:, :A][:, self.reference]
        dose = columns[:, A]
        if scale == "odds_ratio":
            terms = np.column_stack([covariates, dose / dose.std()])
            log_odds_ratio = fit_logistic(terms, self._expect_outcome(system))[-1] / dose.std()
            return float(self.pool.goal.to_effect_scale(log_odds_ratio))
        if self.prevalences:
            design = np.column_stack([dose, covariates, np.ones(len(dose))])
            outcome = self._expect_outcome(system)
        else:
            # The columns are loadings, whose inner products are covariances, so there is no intercept.
            design = np.column_stack([dose, covariates])
            outcome = system.values[self.outcome] * self.sds.get(self.outcome, 1)
        return float(TallMatrix(design).regress(outcome)[0])

    def _read_columns(self, system: System) -> Floats:
        """A column for each variable of the pool, the treatment and the outcome, in their own units."""
        return np.array([system.observe(name) * self.sds.get(name, 1) for name in self.pool.variables]).T

    def _expect_outcome(self, system: System) -> Floats:
        standardised = system.expect_value(self.outcome, system.predictors[self.outcome])
        return standardised * self.sds.get(self.outcome, 1)

    def _expect_potential_outcomes(self, system: System) -> Floats:
        """Shape (N, 2), under the treatments 0 and 1."""
        effect = self.pool.query.effect
        means = [system.expect_under_treatment(self.outcome, self.treatment, arm, effect) for arm in (0, 1)]
        return np.column_stack(means) * self.sds.get(self.outcome, 1)

    def _tabulate_policies(self, columns: Floats) -> Floats:
        pool = self.pool
        inputs = pd.DataFrame(columns[:, :A][:, pool.fixed], columns=list(pool.name_set(pool.fixed)))
        return tabulate_policies(self.estimand.choose_policies([0, 1]), inputs, [0, 1])

    def _describe_assumptions(self, betas: Betas, subjects: int) -> str:
        text = "the standardised path coefficients hold, in a linear model with normal errors"
        if self.prevalences:
            verb = "is" if len(self.prevalences) == 1 else "are"
            text += (
                f"; {listed(list(self.prevalences))} {verb} binary by a threshold on that linear scale (a "
                f"probit model, evaluated on {subjects:,} simulated subjects)"
            )
        if self.solved_edge:
            beta = betas[self.solved_edge]
            text += f"; the effect size sets the coefficient of {write_edge(self.solved_edge)} to {beta:.3g}"
        return text

    def _describe_units(self) -> str:
        def describe_unit(name: Hashable, plural: str) -> str:
            if name in self.sds:
                return f"unit{plural} of {name} (whose standard deviation is {self.sds[name]:g})"
            return f"standard deviation{plural} of {name}"

        per = describe_unit(self.treatment, "") if self.is_slope else ""
        return self.estimand.describe_units(self.outcome, self.event, describe_unit(self.outcome, "s"), per)


def write_edge(edge: tuple[Hashable, str, Hashable]) -> str:
    return " ".join(map(str, edge))


def _check_numbers(
    given: Mapping[Hashable, Any], names: tuple[Hashable, ...], what: str, low: float, high: float = math.inf
) -> dict[Hashable, float]:
    return {
        name: _check_number(given[name], f"The {what} of {brief(name)}", low, high)
        for name in names
        if name in given
    }


def _check_number(value: Any, owner: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (Real, Decimal)) or not low < float(value) < high:
        expected = (
            "a number between 0 and 1" if high == 1 else "a positive number" if low == 0 else "a number"
        )
        raise GraphError(f"{owner} is {brief(value)}, which is not {expected}.")
    return float(value)
