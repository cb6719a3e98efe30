"""The columns of a regression: an intercept, the treatment, the covariates, and products of the last two.

The model is fitted on standardised columns, so that no choice of units or origin matters. The same model in
the user's units is what DoWhy's ``estimator.model`` shows. There a product is the treatment times a centred
covariate, so that in a linear model the treatment's own coefficient is the average effect.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ......aliases import Floats, Mask, NameList
from ......dataset.encoding import Coding


@dataclass(frozen=True, eq=False)
class Multiplier:
    """What a covariate is multiplied by: one of the treatment's k columns, or the indicator of one arm."""

    weights: Floats
    """Shape (k,)."""
    offset: float
    """It is 1 for the first arm, whose indicator is 1 minus the others."""
    centre: float
    unit: float

    def evaluate(self, treatment: Floats) -> Floats:
        """(n, k) gives (n,)."""
        return treatment @ self.weights + self.offset


@dataclass(frozen=True, eq=False)
class Product:
    """A multiplier times each of one variable's j columns."""

    name: Hashable
    multiplier: Multiplier
    centres: Floats
    """Shape (j,)."""


@dataclass(frozen=True, eq=False)
class DesignColumns:
    treatment: Coding
    covariates: Coding
    products: tuple[Product, ...] = ()

    @property
    def first_covariate(self) -> int:
        return 1 + len(self.treatment.labels)

    @property
    def first_product(self) -> int:
        return self.first_covariate + len(self.covariates.labels)

    @property
    def width(self) -> int:
        return self.first_product + sum(len(product.centres) for product in self.products)

    @property
    def multiplied(self) -> NameList:
        """The variables with which the effect may vary."""
        return list(dict.fromkeys(product.name for product in self.products))

    def locate_products(self) -> list[tuple[Product, slice]]:
        located = []
        start = self.first_product
        for product in self.products:
            located.append((product, slice(start, start + len(product.centres))))
            start += len(product.centres)
        return located

    def mark_products(self, names: NameList) -> Mask:
        """Which columns are products with these variables."""
        is_marked = np.zeros(self.width, bool)
        for product, columns in self.locate_products():
            is_marked[columns] = product.name in names
        return is_marked

    def drop_products(self, names: NameList) -> DesignColumns:
        kept = tuple(product for product in self.products if product.name not in names)
        return DesignColumns(self.treatment, self.covariates, kept)

    def build_standardised(self, rows: Any) -> Floats:
        """The matrix that is fitted. Shape (rows, width)."""
        treatment = self.treatment.encode(rows)
        matrix = self._fill_main_effects(treatment, self.covariates.encode(rows))
        for product, columns in self.locate_products():
            multiplier = product.multiplier
            values = (multiplier.evaluate(treatment) - multiplier.centre) / multiplier.unit
            self._fill_product(matrix, product, columns, values)
            matrix[:, columns] /= self.covariates.units[self.covariates.positions[product.name]]
        main_effects = matrix[:, 1 : self.first_product]
        main_effects -= np.concatenate([self.treatment.centres, self.covariates.centres])
        main_effects /= np.concatenate([self.treatment.units, self.covariates.units])
        return matrix

    def build_in_users_units(self, treatment: Floats, rows: Any) -> Floats:
        """A matrix with the same span as the standardised one. ``treatment`` has shape (rows, k)."""
        matrix = self._fill_main_effects(treatment, self.covariates.encode(rows))
        for product, columns in self.locate_products():
            self._fill_product(matrix, product, columns, product.multiplier.evaluate(treatment))
        return matrix

    def map_to_users_units(self) -> Floats:
        """M, for which the standardised matrix is that in the user's units times M. Shape (width, width).

        So coefficients beta of the standardised matrix are M beta in the user's units.
        """
        mapping = np.zeros((self.width, self.width))
        mapping[0, 0] = 1
        main_effects = slice(1, self.first_product)
        units = np.concatenate([self.treatment.units, self.covariates.units])
        mapping[0, main_effects] = -np.concatenate([self.treatment.centres, self.covariates.centres]) / units
        mapping[main_effects, main_effects] = np.diag(1 / units)
        covariates = mapping[:, self.first_covariate : self.first_product]
        for product, columns in self.locate_products():
            multiplier = product.multiplier
            own = self.covariates.positions[product.name]
            mapping[:, columns] = -multiplier.centre / multiplier.unit * covariates[:, own]
            mapping[columns, columns] = np.diag(1 / (multiplier.unit * self.covariates.units[own]))
        return mapping

    def _fill_main_effects(self, treatment: Floats, covariates: Floats) -> Floats:
        matrix = np.empty((len(treatment), self.width), order="F")
        matrix[:, 0] = 1
        matrix[:, 1 : self.first_covariate] = treatment
        matrix[:, self.first_covariate : self.first_product] = covariates
        return matrix

    def _fill_product(self, matrix: Floats, product: Product, columns: slice, multiplier: Floats) -> None:
        """The matrix's main effects must still be in the user's units."""
        covariates = matrix[:, self.first_covariate : self.first_product]
        variable = covariates[:, self.covariates.positions[product.name]]
        np.subtract(variable, product.centres, out=matrix[:, columns])
        matrix[:, columns] *= multiplier[:, None]
