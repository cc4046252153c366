"""A fitted mixture as the solver had it, for work that needs the rows of the fit again."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._solver.climb import climb
from ..._solver.fit import fit_from, fit_mixture
from ..._solver.problem import Problem
from ..._solver.runs import Runs
from ..._text import count_of
from ..._typing import Array
from .left_out import weights_without


def weights_of_fit(
    mixture: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> Any:
    """Return the user's weights, with 0 for any rows that a selection left out of the fit."""
    if not mixture._left_out:
        return sample_weight
    return weights_without(mixture, mixture._left_out, X, y, sample_weight, row_data)


def check_rows_of_fit(
    mixture: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
) -> None:
    """Refuse rows and weights that do not give the fit's own size and log-likelihood."""
    found, size, _ = mixture._totals(X, y, sample_weight, row_data)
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
    reader: Any

    @classmethod
    def of(
        cls, mixture: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> "Refit":
        sample_weight = weights_of_fit(mixture, X, y, sample_weight, row_data)
        check_rows_of_fit(mixture, X, y, sample_weight, row_data)
        reader, order = mixture._unfitted(mixture.n_components), len(mixture.weights_)
        problem, settings = reader._prepare(X, y, sample_weight, row_data), reader._settings()
        # The stored solution is only a start, since another release may lay it out otherwise.
        start = getattr(mixture, "_solution", np.zeros(0))
        if start.shape == (order, 1 + problem.family.n_params):
            run = fit_from(problem.family, problem.batch, start[None], settings).best
            if (penalty := mixture._penalty) is not None:
                problem = replace(problem, weight_prior=penalty["weight_prior"])
                stored = replace(run, theta=start[None]).with_constraints(**penalty["constraints"])
                run = climb(problem.objective, stored, settings)
            elif not np.allclose(run.theta[0], start, atol=1e-3):
                # The search's own shrinkage can lead elsewhere, and tied components can swap.
                rows = np.full((1, 1), getattr(mixture, "shrinkage_", 0.0))
                stored = replace(run, theta=start[None]).with_constraints(shrinkage=rows)
                run = climb(problem.objective, stored, settings)
        else:
            run = fit_mixture(problem.family, problem.batch, order, settings).best
        refit = cls(problem, run, reader)
        if not (
            mixture.converged_
            and np.allclose(refit.at(run.theta[0]).weights_, mixture.weights_, atol=1e-3)
        ):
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
