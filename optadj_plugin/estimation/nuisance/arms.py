"""A study with a discrete treatment, as the nuisance models read it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...aliases import Floats, Indices
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import shown
from ...errors import OptadjError
from ...graph.names import brief
from ...messages import compose
from ..regression.bases import standardise
from .cross_fitting import Folds
from .prediction import covariate_features, indicators
from .score_tests import Response, make_response
from .settings import Fitting
from .term_selection import select_terms
from .terms import Term, expand

LEAST_ROWS = 5
"""The fewest rows in an arm that is estimated. With fewer, its variance is little more than a guess."""


class SelectedTerms(NamedTuple):
    """The terms that forward selection has found, by the model that asked for them."""

    of_treatment: list[Term]
    of_outcome: list[Term]
    """These may be products with the treatment."""
    of_both: list[Term]
    """Too weak to show in either model alone."""

    @property
    def all(self) -> list[Term]:
        return [*self.of_treatment, *self.of_outcome, *self.of_both]


class Arms:
    """The rows, their features and the selected terms. ``needed`` are the arms whose means count."""

    def __init__(self, study: Study, needed: Indices, fitting: Fitting) -> None:
        self.study = study
        self.needed = needed
        self.fitting = fitting
        self.codes = study.treatment.codes
        self.count = len(study.require_levels())
        self.observed = study.design.observed
        self.rows = np.arange(len(study))
        self.outcome = np.nan_to_num(study.outcome.values)
        self._require_rows()
        self.features = covariate_features(study)
        """Shape (n, d), standardised."""
        strata = 2 * self.codes + (self.outcome.astype(np.intp) if study.is_event else 0)
        self.folds = Folds(study.design, strata, fitting)

    def name_of(self, arm: int) -> str:
        return brief(shown(self.study.require_levels()[arm]))

    @cached_property
    def with_treatment(self) -> Floats:
        """The features, and then the standardised indicators of the arms."""
        return np.hstack([self.features, standardise(indicators(self.codes, self.count))])

    def under(self, arm: int, rows: Indices) -> Floats:
        """`with_treatment` for some rows, had they all been in this arm."""
        features = self.with_treatment[rows]
        width = self.features.shape[1]
        features[:, width:] = self.with_treatment[(self.codes == arm).argmax(), width:]
        return features

    @property
    def outcome_response(self) -> Response:
        return make_response(self.study.design, self.outcome, self.study.is_event, self.observed)

    @cached_property
    def terms(self) -> SelectedTerms:
        if not self.features.size:
            return SelectedTerms([], [], [])
        arms = self.needed[:1] if self.count == 2 else self.needed
        in_arms = [make_response(self.study.design, self.codes == arm, is_event=True) for arm in arms]
        of_treatment: list[Term] = []
        for in_arm in in_arms:
            of_treatment += select_terms(self.features, [in_arm], of_treatment)
        outcome = self.outcome_response
        of_outcome = select_terms(self.with_treatment, [outcome], of_treatment)
        outcome = outcome._replace(
            beside=expand(self.with_treatment, of_outcome)[:, self.features.shape[1] :]
        )
        of_both: list[Term] = []
        for in_arm in in_arms:
            start = [*of_treatment, *self.without_treatment(of_outcome), *of_both]
            of_both += select_terms(self.features, [in_arm, outcome], start)
        return SelectedTerms(of_treatment, of_outcome, of_both)

    def without_treatment(self, terms: list[Term]) -> list[Term]:
        """Those of the terms that are functions of the set alone."""
        width = self.features.shape[1]
        return [term for term in terms if all(shape.column < width for shape in term.shapes)]

    def _require_rows(self) -> None:
        sizes = np.bincount(self.codes[self.observed], minlength=self.count)
        for arm in self.needed[sizes[self.needed] < LEAST_ROWS]:
            advice = compose(" For a slope, name the treatment in `continuous=`.") if self.count > 2 else ""
            raise OptadjError(
                f"The treatment is {self.name_of(arm)} in only {sizes[arm]} of the rows; at least "
                f"{LEAST_ROWS} are needed to estimate anything about it." + advice
            )
