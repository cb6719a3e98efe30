"""A fitted linear or generalised linear model, E[Y | x] = mu(x' beta), and statsmodels' view of it.

In the shapes below, n counts the fitted rows, m the rows to predict for, and p the coefficients.

References
----------
McCullagh and Nelder (1989), "Generalized Linear Models", section 2.5.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.api import GLM, OLS, RLM
from statsmodels.genmod.families import Binomial, Gaussian, links
from statsmodels.regression.linear_model import OLSResults, RegressionModel, RegressionResultsWrapper

from ......aliases import Floats
from ......estimation.regression.glm import Likelihood, fit_glm
from ......estimation.regression.least_squares import TallMatrix

# This is the limit of R's glm. A fit that needs more steps is handed to statsmodels.
_MOST_STEPS = 25
# The last step's length in standard errors. Under separation a step shrinks only by the factor exp(-1/2), so
# that it does not get this short within the limit.
_STEP_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class ModelFit:
    matrix: TallMatrix
    """Shape (n, p). Its first column is the intercept."""
    outcome: Floats
    """Shape (n,)."""
    coefficients: Floats
    """Shape (p,)."""
    family: Any = None
    """A family of statsmodels, or None for least squares."""
    converged: bool = True

    def predict(self, features: Floats) -> Floats:
        """mu(x_i' beta). (m, p) gives (m,)."""
        predictor = features @ self.coefficients
        return predictor if self.family is None else np.asarray(self.family.link.inverse(predictor))

    def differentiate_mean(self, features: Floats) -> Floats:
        """The derivative of the mean prediction by beta: the mean of x_i mu'(x_i' beta). Shape (p,)."""
        if self.family is None:
            return np.asarray(features.mean(axis=0))
        slopes = self.family.link.inverse_deriv(features @ self.coefficients)
        return np.asarray(slopes @ features / len(features))

    def linearise(self) -> tuple[TallMatrix, Floats]:
        """The matrix and the residuals of the least-squares problem that is the fit's next step.

        In a GLM each row is scaled by mu'(x_i' beta) / sqrt(V(mu_i)), and the residuals are Pearson's.
        """
        predictors = self.matrix.values @ self.coefficients
        if self.family is None:
            return self.matrix, self.outcome - predictors
        scales, residuals = describe_likelihood(self.family, self.outcome).linearise(predictors)
        return TallMatrix(self.matrix.values * scales[:, None]), residuals


def fit_model(matrix: TallMatrix, outcome: Floats, family: Any, start: Floats | None = None) -> ModelFit:
    """``start`` holds the coefficients from which a GLM's iterations begin."""
    if family is None:
        coefficients = matrix.regress(outcome - outcome.mean())
        coefficients[0] += outcome.mean()
        return ModelFit(matrix, outcome, coefficients)
    # Where a link can leave the outcome's range, steps from our start can end at a false solution.
    fit = None if can_leave_range(family) else _score_to_convergence(matrix, outcome, family, start)
    if fit is not None:
        return fit
    # On an orthonormal basis, statsmodels meets no column that repeats others.
    basis = matrix.values @ matrix.whitening
    start_on_basis = None if start is None else (matrix.values @ start) @ basis
    results = GLM(outcome, basis, family, hasconst=True).fit(start_params=start_on_basis)
    return ModelFit(matrix, outcome, matrix.whitening @ results.params, family, results.converged)


def can_leave_range(family: Any) -> bool:
    """Whether the link can predict a mean that the family cannot have, such as a risk above 1.

    The inverse link also has a pole there, near which predictions grow without bound.
    """
    if family is None or isinstance(family.link, links.Logit):  # The probit and its kin are subclasses.
        return False
    if isinstance(family.link, links.Log):
        return isinstance(family, Binomial)
    return not (isinstance(family, Gaussian) and isinstance(family.link, links.Identity))


def _score_to_convergence(
    matrix: TallMatrix, outcome: Floats, family: Any, start: Floats | None
) -> ModelFit | None:
    """The fit by Fisher scoring; None if that does not converge.

    statsmodels does the same with a singular value decomposition for each step, which takes several times as
    long. It is left the hard cases, such as separation, so that they get its answers and its warnings.
    """
    with np.errstate(all="ignore"):
        if start is None:
            start = np.zeros(matrix.values.shape[1])
            start[0] = family.link(outcome.mean())
        likelihood = describe_likelihood(family, outcome)
        fit = fit_glm(matrix.values, likelihood, start, _STEP_TOLERANCE, most_steps=_MOST_STEPS)
    return ModelFit(matrix, outcome, fit.coefficients, family) if fit.has_converged else None


def describe_likelihood(family: Any, outcome: Floats) -> Likelihood:
    """A family of statsmodels, in the form that `fit_glm` takes."""

    def loss(predictors: Floats) -> float:
        return float(family.deviance(outcome, family.link.inverse(predictors))) / 2

    def linearise(predictors: Floats) -> tuple[Floats, Floats]:
        means = family.link.inverse(predictors)
        deviations = np.sqrt(family.variance(means))
        return family.link.inverse_deriv(predictors) / deviations, (outcome - means) / deviations

    return Likelihood(loss, linearise)


def read_results(results: Any) -> ModelFit | None:
    """The coefficients and the link in statsmodels' results; None unless the model predicts mu(x' beta)."""
    model = getattr(results, "model", None)
    if not isinstance(model, RegressionModel | RLM | GLM):
        return None
    family = getattr(model, "family", None)
    return ModelFit(TallMatrix(model.exog), model.endog, np.asarray(results.params), family)


def make_results(fit: ModelFit, outcome: Any, features: Floats, mapping: Floats) -> Any:
    """statsmodels' results for the fit on other columns, where ``features @ mapping`` is the fit's matrix.

    statsmodels is given the solution, because solving on columns of very different sizes would lose it.
    """
    coefficients = mapping @ fit.coefficients
    whitening = fit.linearise()[0].whitening
    root = mapping @ whitening
    inverse_information = root @ root.T
    model = OLS(outcome, features) if fit.family is None else GLM(outcome, features, fit.family)
    model.df_model = fit.matrix.rank - 1.0
    model.df_resid = float(len(features) - fit.matrix.rank)
    if fit.family is None:
        model.rank = fit.matrix.rank
        model.normalized_cov_params = inverse_information
        model.pinv_wexog = (root @ whitening.T) @ fit.matrix.values.T
        return RegressionResultsWrapper(OLSResults(model, coefficients, inverse_information))
    results = model.fit(start_params=coefficients, maxiter=0)
    results._results.normalized_cov_params = inverse_information
    results._results.converged = fit.converged
    return results
