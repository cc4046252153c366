"""One run of the solver, read as a fitted model in the user's units."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr

from .._families.covariates import WithCovariates
from .._typing import Array
from ..exceptions import DegenerateFitWarning, MixtureWarning
from .inference import covariance_factor, memberships
from .problem import Problem
from .runs import Objective, Runs

# In standard errors: the step of the delta method.
_STEP = 0.01


@dataclass(frozen=True)
class Estimate:
    """Components are sorted by mean."""

    weights: Array
    params: Array
    log_likelihood: float
    # Less the summed log of each observation's largest responsibility, as in ICL.
    label_uncertainty: float
    entropy: float  # of the responsibilities, scaled so that 1 is a clear assignment
    reported: Array


def estimate(problem: Problem, run: Runs) -> Estimate:
    if not np.isfinite(run.theta).all() or not np.isfinite(run.value).all():
        raise ValueError(
            "The fit failed, with no finite likelihood from any start. Look for extreme "
            "values, or use fewer components."
        )
    family, data, counts = problem.family, problem.data, problem.sample.weights[0]
    weights = np.exp(run.log_weights[0])
    responsibilities, log_density = memberships(family, run.theta[0], problem.sample.columns[0])
    return Estimate(
        weights / weights.sum(),
        family.in_user_units(run.params[0], data),
        float(log_density @ counts + data.log_constant) * data.weight_unit,
        label_uncertainty(responsibilities, counts) * data.weight_unit,
        1
        - float(entr(responsibilities).sum(axis=1) @ counts / counts.sum())
        / np.log(max(run.n_components, 2)),
        family.reported(run.params[0], data),
    )


def label_uncertainty(responsibilities: Array, weights: Array) -> float:
    return float(-np.log(responsibilities.max(axis=1)) @ weights)


def standard_errors(problem: Problem, run: Runs) -> Array | None:
    """Return the errors of the weights' log-odds and of what the family reports."""
    family, data = problem.family, problem.data
    factor = covariance_factor(Objective(family, problem.sample), run)
    if factor is None:
        return None
    if data.units.warp is None:
        # With the response's centre at zero, it cannot swamp a small difference.
        data = replace(data, units=replace(data.units, centre=0 * data.units.centre))
    with np.errstate(invalid="ignore"):  # a parameter on its bound may be reported as infinite
        above, below = (
            np.concatenate(
                [
                    family.weight_log_odds(theta, data)[..., None],
                    family.reported(theta[..., 1:], data),
                ],
                2,
            )
            for theta in (run.theta + _STEP * factor, run.theta - _STEP * factor)
        )
        moves = (above - below) / (2 * _STEP)
    errors: Array = np.sqrt((moves**2).sum(axis=0) / data.weight_unit)
    errors[:, 1:][errors[:, 1:] == 0] = np.nan
    if len(errors) == 1:
        errors[0, 0] = 0
    if data.covariates is not None:
        errors[0, -1 - len(data.covariates.names) :] = 0  # the reference
    return errors


def fit_doubts(problem: Problem, run: Runs) -> list[MixtureWarning]:
    """Return the doubts about the data, and about this fit of them."""
    run = run.sorted_by(run.params[..., 0])
    mass = _mass(problem, run)
    doubts = problem.data.doubts + problem.family.doubts(run.theta, run.limits, mass, problem.data)
    if run.converged[0] and _has_spare_component(problem, run):
        doubts.append(
            DegenerateFitWarning(
                f"Some of the {run.n_components} components coincide or are empty, so the "
                "data do not determine their weights. Use fewer components."
            )
        )
    return doubts


def has_point_mass_component(problem: Problem, run: Runs) -> bool:
    """Say whether most of some component is one of the data's point masses."""
    data = problem.data
    if run.n_components == 1 or not data.point_masses:
        return False
    mass = _mass(problem, run)
    values = data.units.restore(data.values())
    for point in data.point_masses:
        on_it = np.abs(values[point.column] - point.value) < 1e-9 * data.units.scale[point.column]
        if (groups := problem.family.groups) is not None:
            on_it = groups.total(1.0 * on_it) / groups.sizes
        if (2 * mass @ on_it > mass.sum(axis=1)).any():
            return True
    return False


def _mass(problem: Problem, run: Runs) -> Array:
    sample = problem.sample
    return np.asarray(
        memberships(problem.family, run.theta[0], sample.columns[0])[0].T * sample.weights
    )


def _has_spare_component(problem: Problem, run: Runs) -> bool:
    """Say whether a component is empty, or has the same density as another."""
    if run.n_components == 1:
        return False
    sample = problem.sample
    family, params, columns = problem.family, run.params, sample.columns
    if isinstance(family, WithCovariates):
        params, family = params[..., : family.inner.n_params], family.inner
        columns = problem.data.without_covariates(columns[0])[None]
    if family.groups is None:
        columns = columns[:, :, np.unique(np.linspace(0, sample.n_rows - 1, 200).astype(int))]
    log_density = family.evaluate(params, columns)[0][0]
    apart = np.abs(log_density[:, None] - log_density).max(axis=2) + np.eye(run.n_components)
    return bool(apart.min() < 0.02 or np.exp(run.log_weights.min()) * sample.size[0] < 1e-3)
