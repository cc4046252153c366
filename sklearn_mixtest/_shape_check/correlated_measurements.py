"""Latent classes whose measurements are correlated within a class."""

from collections.abc import Iterator

import numpy as np

from .._families.components.latent_class import LatentClass
from .._outside_models.candidates import Candidate, fits_by_order
from .._solver.inference.estimate import mass_of
from .._solver.problem import Problem
from .._solver.runs import Settings
from .competitor import CompetingModel, OutsideModel

_ADVICE = (
    "Latent classes take the columns to be independent within a class. Select the order of "
    "NormalMixture(covariance_type='auto') on the measurements alone, and relate the categories to "
    "its components with outcome_test."
)


def correlated_measurements(problem: Problem) -> Iterator[CompetingModel]:
    """Yield classes with one correlation matrix, if the rows are enough to estimate it."""
    family = problem.components.via(LatentClass)
    values, width = problem.data.values()[family.continuous], len(family.continuous)
    complete = ~np.isnan(values).any(axis=0)

    def fits(settings: Settings, most: int) -> Iterator[Candidate]:
        """Add to each plain fit what one M-step for the correlations gains, a lower bound."""
        for _, fit, plain in fits_by_order(problem, settings, most):
            params, mass = fit.best.params[0, ..., None], mass_of(problem, fit.best)[:, complete]
            z = (values[:, complete] - params[:, family.means]) / np.exp(
                params[:, family.spreads] / 2
            )
            scatter = np.einsum("kin,kjn,kn->ij", z, z, mass, optimize=True)
            log_ratio = np.log(np.diag(scatter)).sum() - np.linalg.slogdet(scatter)[1]
            yield plain._replace(
                log_likelihood=plain.log_likelihood + mass.sum() * log_ratio / 2,
                n_parameters=plain.n_parameters + width * (width - 1) // 2,
            )

    if 1 < width < complete.sum() / 2:
        outside = OutsideModel("correlated measurements", fits, _ADVICE)
        yield CompetingModel(None, "correlated measurements", outside=outside, dependence=True)
