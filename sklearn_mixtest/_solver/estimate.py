"""One run of the solver, read as a fitted model in the user's units."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr

from .._families.interfaces.mixing import Mixing
from .._typing import Array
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

    def shown(theta: Array) -> Array:
        log_odds = family.via(Mixing).weight_log_odds(theta, data.sample)
        return np.concatenate([log_odds[..., None], family.reported(theta[..., 1:], data)], axis=2)

    with np.errstate(invalid="ignore"):  # a parameter on its bound may be reported as infinite
        moves = (shown(run.theta + _STEP * factor) - shown(run.theta - _STEP * factor)) / (
            2 * _STEP
        )
    errors: Array = np.sqrt((moves**2).sum(axis=0) / data.weight_unit)
    errors[:, 1:][errors[:, 1:] == 0] = np.nan
    if len(errors) == 1:
        errors[0, 0] = 0
    if "covariates" in data.columns:
        errors[0, -1 - len(data.columns["covariates"]) :] = 0  # the reference
    return errors


def mass_of(problem: Problem, run: Runs) -> Array:
    """Return (components, observations)."""
    sample = problem.sample
    return np.asarray(
        memberships(problem.family, run.theta[0], sample.columns[0])[0].T * sample.weights
    )
