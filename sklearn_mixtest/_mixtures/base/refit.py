"""The solver's problem and maximum behind a fitted mixture, rebuilt from the rows of its fit.

A mixture does not keep its data, so profile intervals, bootstraps and outcome tests start here.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._solver.climb import climb
from ..._solver.fit import fit_from, fit_mixture
from ..._solver.problem import Problem
from ..._solver.runs import Runs, Settings
from ..._text import count_of
from ..._typing import Array
from .left_out import weights_without
from .protocol import Mixture
from .scores import totals

# A run that ends this near to the stored parameters or weights has found the same maximum.
_SAME_MAXIMUM_TOLERANCE = 1e-3


def weights_of_fit(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> Any:
    """Return the user's weights, with 0 for any rows that a selection left out of the fit."""
    if not mixture._left_out:
        return sample_weight
    return weights_without(mixture, mixture._left_out, X, y, sample_weight, row_data)


def check_rows_of_fit(
    mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> None:
    """Refuse rows and weights that do not give the fit's own size and log-likelihood."""
    found, size, _ = totals(mixture, X, y, sample_weight, row_data)
    if not np.allclose([found, size], [mixture.log_likelihood_, mixture._n_observations], 1e-7):
        raise ValueError(
            "These are not the rows of the fit: it had "
            f"{count_of(mixture._n_observations, 'observation')} and a log-likelihood of "
            f"{mixture.log_likelihood_:.3f}, and these give {size:,.10g} and {found:.3f}. Pass "
            "the same rows and weights, or fit the mixture to these."
        )


class Refit(NamedTuple):
    """The problem, the maximum, and an unfitted copy of the mixture that has read the data."""

    problem: Problem
    run: Runs
    reader: Mixture

    @classmethod
    def of(
        cls, mixture: Mixture, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> "Refit":
        """Check that these are the rows of the fit, and find its maximum again."""
        sample_weight = weights_of_fit(mixture, X, y, sample_weight, row_data)
        check_rows_of_fit(mixture, X, y, sample_weight, row_data)
        reader = mixture._unfitted(mixture.n_components)
        if hasattr(mixture, "covariance_type_"):
            n_factors = getattr(mixture, "n_factors_", "auto")
            reader.set_params(covariance_type=mixture.covariance_type_, n_factors=n_factors)
        problem = reader._prepare(X, y, sample_weight, row_data)
        refit = cls(*_stored_maximum(mixture, problem, reader._settings()), reader)
        theta = refit.run.theta[0]
        if not (mixture.converged_ and _same(refit.at(theta).weights_, mixture.weights_)):
            raise ValueError(
                "The mixture is not at a maximum that can be found again. Fit it anew, with the "
                "default tol and a large enough max_iter."
            )
        return refit

    def at(self, theta: Array) -> Any:
        """Return the mixture with other parameters, which can give memberships and densities."""
        other = self.reader._sibling(len(theta))
        other._take_parameters(self.problem, replace(self.run, theta=theta[None]))
        return other


def _stored_maximum(mixture: Mixture, problem: Problem, settings: Settings) -> tuple[Problem, Runs]:
    """Climb from the mixture's stored solution, under the penalty that its fit had."""
    # The stored solution is only a start, since another release may lay it out otherwise.
    start, order = getattr(mixture, "_solution", np.zeros(0)), len(mixture.weights_)
    if start.shape != (order, 1 + problem.family.n_params):
        return problem, fit_mixture(problem.family, problem.batch, order, settings).best
    run = fit_from(problem.family, problem.batch, start[None], settings).best
    if (penalty := mixture._penalty) is not None:
        problem = replace(problem, weight_prior=penalty["weight_prior"])
        constraints = penalty["constraints"]
    elif _same(run.theta[0], start):
        return problem, run
    else:
        # The shrinkage that the search chose can lead to another maximum, and components with
        # equal means can swap places. So climb again with the shrinkage of the fit.
        constraints = {"shrinkage": np.full((1, 1), getattr(mixture, "shrinkage_", 0.0))}
    stored = replace(run, theta=start[None]).with_constraints(**constraints)
    return problem, climb(problem.objective, stored, settings)


def _same(found: Array, stored: Array) -> bool:
    return np.allclose(found, stored, atol=_SAME_MAXIMUM_TOLERANCE)
