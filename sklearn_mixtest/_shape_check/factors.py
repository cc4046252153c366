"""Columns that are correlated through a few common factors, with one covariance for all groups.

Classes can mimic a factor with as few parameters as the factor has. A free covariance has many
more, and BIC charges for them all. So each fit with a free covariance is reduced to the nearest
factor model. That is one EM step under the constraint, which bounds its likelihood from below.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from .._families.interfaces.description import Spread
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array
from .fits_by_order import Candidate, fits_by_order

# A unique variance may tend to 0, and is stopped this far below its start, on the log scale.
_LOG_VARIANCE_RANGE = 6.0


def factor_fits(tied: Callable[[], Problem], settings: Settings, most: int) -> Iterator[Candidate]:
    """Yield the fits of 1 to ``most`` groups, each with the number of factors that BIC prefers."""
    problem = tied()
    family = problem.components
    for fit, free in fits_by_order(problem, settings, most):
        covariance = family.via(Spread).covariance(fit.best.params[0, :, : family.n_params])[0]
        width, best = len(covariance), None
        for n_factors in range(1, width):
            # A factor model's degrees of freedom are the parameters that it saves.
            if (saved := ((width - n_factors) ** 2 - width - n_factors) // 2) <= 0:
                break
            found = free._replace(
                log_likelihood=free.log_likelihood - free.size * misfit(covariance, n_factors) / 2,
                n_parameters=free.n_parameters - saved,
            )
            if best is not None and found.bic > best.bic:
                break
            best = found
        yield best or free


def misfit(covariance: Array, n_factors: int) -> float:
    """Return twice the log-likelihood that one row loses under the nearest factor model."""

    def loss(log_unique: Array) -> tuple[float, Array]:
        # Given the unique variances, the best loadings account for the leading eigenvalues.
        scaled = covariance * np.exp(-(log_unique + log_unique[:, None]) / 2)
        left, vectors = np.linalg.eigh(scaled)
        left[-n_factors:] = np.minimum(left[-n_factors:], 1)
        return float((left - np.log(left) - 1).sum()), vectors**2 @ (1 - left)

    # The start is each column's variance given all the others.
    start = -np.log(np.diag(np.linalg.inv(covariance)))
    bounds = np.column_stack([start - _LOG_VARIANCE_RANGE, np.log(np.diag(covariance))])
    return float(minimize(loss, start, jac=True, bounds=bounds).fun)
