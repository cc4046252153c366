"""Regressions with random effects whose residuals are correlated in time, as in an AR(1) process.

Two residuals of a group have the correlation ρ to the power of their distance in time. Given ρ, a
row less a multiple of the row before it has independent noise, so the ordinary fit applies to those
differences. ρ is that of the best fit with one component.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from .._data.dataset import Dataset
from .._families.options.covariates import WithCovariates
from .._families.options.powered_regression import PoweredRegression
from .._families.options.random_effects import RandomEffects
from .._solver.fit import fit_single
from .._solver.problem import Problem
from .._solver.runs import Objective, Settings
from .._typing import Array
from .candidates import Candidate, candidates_by_order
from .terms import terms_by_column

# ρ is sought in this range, unless its lower end is already too high. This precision loses a
# negligible share of what the correlation gains.
_RANGE, _TOLERANCE = (0.1, 0.98), 0.02
# A column can be the time only if at least this share of the neighbouring rows differ in it.
_LEAST_UNTIED_SHARE = 0.9


@dataclass(frozen=True)
class Visits:
    """A regression whose rows are in the order of time within each group."""

    effects: RandomEffects
    data: Dataset
    time: str  # the name of the column
    # Each row's distance from the row before it, in median distances; infinite if there is none.
    distances: Array
    n_fixed: int  # the parameters that were estimated beforehand

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "Visits | None":
        """Put the rows of a problem with random effects in order, unless no column is a time."""
        data, layers = problem.data, problem.family.layers
        effects = next(layer.via(RandomEffects) for layer in layers if layer.has(RandomEffects))
        if (effects.groups.copies != 1).any():
            return None
        powered = [layer.via(PoweredRegression) for layer in layers if layer.has(PoweredRegression)]
        if powered:
            data = _transformed(powered[0], data, settings)
        if (found := _find_time(data, effects)) is None:
            return None
        name, rows, distances = found
        batch = replace(data.batch, columns=data.batch.columns[..., rows])
        return cls(effects, replace(data, batch=batch), name, distances, 1 + len(powered))

    def _differenced(self, correlation: float) -> Dataset:
        """Return the data with independent noise, and the Jacobian of that change."""
        data, carried = self.data, correlation**self.distances
        columns, width = data.batch.columns.copy(), data.layout["regressors"].stop
        own = columns[0, :width]
        own[:] = (own - carried * np.roll(own, 1, axis=1)) / np.sqrt(1 - carried**2)
        constant = data.log_constant - np.log1p(-(carried**2)).sum() / 2
        return replace(data, batch=replace(data.batch, columns=columns), log_constant=constant)

    def best_correlation(self, settings: Settings) -> tuple[float, float]:
        """Return the lowest BIC of one component, up to a constant, and its ρ, which may be 0."""

        def deviance(correlation: float) -> float:
            data = self._differenced(correlation)
            own = replace(data.batch, columns=data.batch.columns[:, : self.effects.width + 1])
            fit = fit_single(Objective(self.effects, own), settings)
            return float(-2 * (fit.log_likelihood[0] + data.log_constant))

        charge, independent = float(np.log(self.data.size)), deviance(0.0)
        best = independent, 0.0
        if deviance(_RANGE[0]) < independent:
            found = minimize_scalar(deviance, bounds=_RANGE, options={"xatol": _TOLERANCE})
            best = min(best, (found.fun + charge, float(found.x)))
        return best[0] + charge * self.effects.n_params, best[1]

    def fits(self, correlation: float, settings: Settings, most: int) -> Iterator[Candidate]:
        """Yield the fits of 1 to ``most`` components."""
        problem = Problem(self.effects, self._differenced(correlation))
        if place := self.data.layout.get("covariates"):
            problem = replace(
                problem, family=WithCovariates(self.effects, place.stop - place.start)
            )
        for fit in candidates_by_order(problem, settings, most):
            yield fit._replace(n_parameters=fit.n_parameters + self.n_fixed)


def _transformed(family: PoweredRegression, data: Dataset, settings: Settings) -> Dataset:
    """Return the data after the power that suits one component, with the Jacobian of that."""
    columns = data.batch.columns.copy()
    own = replace(data.batch, columns=columns[:, : family.width + 1])
    power, logs = fit_single(Objective(family, own), settings).base[:, -1:], data.block("response")
    columns[0, :1] = family.curve.value(power, logs)
    constant = data.log_constant + float((power.item() - 1) * logs.sum())
    return replace(data, batch=replace(data.batch, columns=columns), log_constant=constant)


def _find_time(data: Dataset, effects: RandomEffects) -> tuple[str, Array, Array] | None:
    """Return the column along which residuals change least, the rows in its order, and distances.

    Of regressors that give the same order, such as a time and its square, the first is taken.
    """
    groups, regressors, (y,) = effects.groups, data.block("regressors"), data.block("response")
    number = groups.spread(np.arange(len(groups.starts)))
    design = np.vstack([data.block("ones"), regressors]).T
    residuals = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    follows, best, least = np.diff(number, prepend=-1) == 0, None, np.inf
    for name, terms in terms_by_column(data, "regressors").items():
        # A categorical column counts by the number of its level.
        time = np.arange(1, len(terms) + 1) @ (regressors[terms] > 0)
        time = regressors[terms[0]] if len(terms) == 1 else time
        rows = np.lexsort((time, number))
        distances = np.diff(time[rows], prepend=0)
        apart = follows & (distances > 1e-9)
        if apart.sum() < _LEAST_UNTIED_SHARE * follows.sum():
            continue
        roughness = np.mean(np.diff(residuals[rows], prepend=0)[apart] ** 2)
        if roughness < least * (1 - 1e-9):
            distances = np.where(apart, distances / np.median(distances[apart]), np.inf)
            best, least = (name, rows, distances), roughness
    return best
