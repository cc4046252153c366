"""Weighted homogeneity tests (Susko, 2003)."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._calibration.bootstrap import Replicates
from ..._calibration.distributions import Tail, chi_square_tail, normal_pvalue, simulated_pvalue
from ..._calibration.scores import efficient_scores, null_scores
from ..._data.batch import Batch
from ..._driver.outcome import Outcome
from ..._driver.procedure import Procedure
from ..._families.interfaces.testing import Homogeneity
from ..._families.interfaces.variances import Variances
from ..._solver.fit import Fit
from ..._solver.problem import Problem
from ..._solver.runs import Settings
from ..._typing import Array


@dataclass(frozen=True)
class WeightedHomogeneity(Procedure):
    """Sum a homogeneity score over each component's share of the observations."""

    two_sided: bool = False
    score_function: Callable[..., Any] | None = None

    name = "WeightedHomogeneityTest"
    title = "Weighted homogeneity test"

    @property
    def reads_user_units(self) -> bool:
        return self.score_function is not None

    def check_model(self, problem: Problem) -> None:
        if not problem.family.has(Homogeneity):
            raise ValueError(
                "WeightedHomogeneityTest needs one column or a regression, with no shape "
                "parameters or covariates. Use BootstrapLRT for any model."
            )

    def measure(self, problem: Problem, batch: Batch, null: Fit, settings: Settings) -> Outcome:
        family, params = problem.family, null.best.params
        membership, residual, nuisance = null_scores(family, null.best.theta, batch)
        if self.score_function is None:
            scores = family.via(Homogeneity).homogeneity_score(params, residual, batch.columns)
        else:
            scores = self._own_scores(self.score_function, problem, batch, params)
        scores = membership * scores
        # The nuisance scores sum to zero, and leave the totals alone, except on a bound.
        totals, covariance = efficient_scores(scores, nuisance, batch.weights)
        # Where the fit explains a score entirely, what is left is rounding error.
        noise = 1e-12 * batch.mean(scores**2) * batch.size[:, None] + 1e-300
        variances = np.einsum("bii->bi", covariance)
        unit = np.where(variances > noise, 1 / np.sqrt(variances + noise), 0)
        components = totals * unit
        if self.two_sided:
            inverse = np.linalg.pinv(
                covariance * unit[:, None] * unit[..., None], 1e-10, hermitian=True
            )
            statistic = np.maximum(np.einsum("bi,bij,bj->b", components, inverse, components), 0)
        else:
            variance, least = covariance.sum(axis=(1, 2)), noise.sum(axis=1)
            statistic = np.where(variance > least, totals.sum(axis=1), 0) / np.sqrt(
                np.abs(variance) + least
            )
        return Outcome(statistic, null.best.converged, components=components)

    def _own_scores(
        self, function: Callable[..., Any], problem: Problem, batch: Batch, params: Array
    ) -> Array:
        scores = np.empty((*params.shape[:2], batch.n_rows))
        for dataset, component in np.ndindex(params.shape[:2]):
            given = problem.family.via(Homogeneity).score_arguments(
                params[dataset, component], batch.columns[dataset], problem.data
            )
            scores[dataset, component] = _apply(function, given, slice(None))
        some = slice(batch.n_rows // 3, None)
        again = _apply(function, given, some)
        if not np.allclose(
            again, scores[-1, -1, some], rtol=1e-8, atol=1e-10 * np.abs(again).max()
        ):
            raise ValueError(
                "score_function must be elementwise: its value for one observation may not depend "
                "on the others, as through x.mean(). Use theta for what the fit has estimated."
            )
        return scores

    def asymptotics_hold(self, problem: Problem, theta: Array) -> bool:
        return (
            self.score_function is None and not problem.family.has(Variances) and not self.two_sided
        )

    def asymptotic_tail(
        self, problem: Problem, theta: Array, outcome: Outcome, seed: int, n_draws: int | None
    ) -> Tail:
        statistic = outcome.statistic[0]
        if self.two_sided:
            return chi_square_tail(statistic, self.order)
        return Tail(
            normal_pvalue(statistic) if statistic else 1.0, "standard normal limit, one-sided"
        )

    def details(
        self, problem: Problem, outcome: Outcome, replicates: Replicates | None
    ) -> dict[str, Any]:
        assert outcome.components is not None
        size = np.abs if self.two_sided else np.positive
        observed = size(outcome.components[0])
        if replicates is None:
            pvalues = [(1 + self.two_sided) * normal_pvalue(z) if z else 1.0 for z in observed]
        else:
            pvalues = list(map(simulated_pvalue, observed, size(replicates.components.T)))
        return {"component_pvalues": np.array(pvalues)}


def _apply(function: Callable[..., Any], given: dict[str, Any], rows: slice) -> Array:
    def part(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(part, value))
        return value[..., rows].copy() if np.ndim(value) else value

    wants_trials = "trials" in inspect.signature(function).parameters
    x, extra = part(given["x"]), {"trials": part(given.get("trials"))} if wants_trials else {}
    values = np.asarray(function(x, part(given["theta"]), **extra), dtype=float)
    if values.shape != x.shape[-1:] or not np.isfinite(values).all():
        raise ValueError(
            f"score_function must return {x.shape[-1]} finite values, one per observation in x; "
            f"it returned shape {values.shape}, or NaN or infinity."
        )
    return values
