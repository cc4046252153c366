"""One run of the solver, read as a fitted model in the user's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr

from ..._families.interfaces.mixing import Mixing
from ..._families.options.base import Option, View
from ..._typing import Array
from ..problem import Problem
from ..runs import Runs
from .closed_form import WhitenedFit, has_closed_form
from .information import MOST_PARAMETERS, covariance_factor, sandwich_factor

# The step of the delta method's central differences, in standard errors: short enough for the links
# to be linear, and long enough to be clear of rounding.
_STEP = 0.01
# A value has no finite estimate if a unit step along a flat direction of the likelihood moves it by
# more than this many standard errors.
_MOST_DRIFT = 0.02


@dataclass(frozen=True)
class Estimate:
    """What is reported of one fit, whose components are sorted by mean."""

    log_likelihood: float
    # Minus the summed log of each observation's largest responsibility, as in ICL.
    label_uncertainty: float
    entropy: float  # of the responsibilities, scaled so that 1 is a clear assignment
    reported: Array  # the parameters, as `Family.reported` gives them


def estimate(problem: Problem, run: Runs) -> Estimate:
    """Summarise one run, or raise ValueError if it has no finite likelihood."""
    if not np.isfinite(run.theta).all() or not np.isfinite(run.value).all():
        raise ValueError(
            "The fit failed, with no finite likelihood from any start. Look for extreme "
            "values, or use fewer components."
        )
    family, data, counts = problem.family, problem.data, problem.batch.weights[0]
    responsibilities, log_density = problem.memberships(run)
    entropy = float(entr(responsibilities).sum(axis=1) @ counts / counts.sum())
    return Estimate(
        float(log_density @ counts + data.log_constant) * data.weight_unit,
        label_uncertainty(responsibilities, counts) * data.weight_unit,
        1 - entropy / np.log(max(run.n_components, 2)),
        family.reported(run.params[0], data),
    )


def label_uncertainty(responsibilities: Array, weights: Array) -> float:
    """Return minus the weighted sum of the log of each row's largest responsibility."""
    return float(-np.log(responsibilities.max(axis=1)) @ weights)


def solver_covariance(problem: Problem, run: Runs) -> tuple[Array | None, Array]:
    """Return the `covariance_factor`, and the flat directions that it holds fixed."""
    flat = np.concatenate(list(runaway_directions(problem, run)))
    return covariance_factor(problem.objective, run, flat), flat


def table_links(problem: Problem, theta: Array) -> Array:
    """Return the parameter table on its link scales, for each theta.

    Each component has the log-odds of its weight, and then what the family reports.
    """
    family, data = problem.family, problem.data
    log_odds = family.via(Mixing).weight_log_odds(theta, data.batch)
    return np.concatenate([log_odds[..., None], family.reported(theta[..., 1:], data)], axis=2)


def without_centre(problem: Problem) -> Problem:
    """Put the response's centre at zero, where it cannot swamp a difference of `table_links`."""
    units = problem.data.units
    if units.transform is not None:
        return problem
    units = replace(units, centre=0 * units.centre)
    return replace(problem, data=replace(problem.data, units=units))


def error_moves(problem: Problem, run: Runs) -> Array | None:
    """Return M, with M'M the covariance of the weights' log-odds and of what the family reports.

    M is (any, components, values), and NaN for a value that has no finite estimate.
    """
    if has_closed_form(problem) and run.theta.size <= MOST_PARAMETERS:
        return WhitenedFit(problem, run).error_moves()
    family, data = problem.family, problem.data
    factor, flat = solver_covariance(problem, run)
    if factor is None:
        return None
    if data.squared_weights is not None:
        columns = problem.batch.columns[0]
        factor = sandwich_factor(family, run.theta[0], columns, factor, data.squared_weights)
    centred = without_centre(problem)

    def along(directions: Array) -> Array:
        above = table_links(centred, run.theta + _STEP * directions)
        below = table_links(centred, run.theta - _STEP * directions)
        return np.asarray((above - below) / (2 * _STEP))

    with np.errstate(invalid="ignore"):  # a parameter on its bound may be reported as infinite
        moves = along(factor)
        if len(flat):
            drifts = np.abs(along(flat)).max(axis=0) > _MOST_DRIFT * np.linalg.norm(moves, axis=0)
            moves[:, drifts] = np.nan
    return moves


def standard_errors(moves: Array, n_logits: int) -> Array:
    """Return the standard errors that the result of `error_moves` implies.

    A value that does not vary is on a bound, and gets NaN. But the weight of a single component and
    the reference component's logits are fixed by definition, and get 0.
    """
    errors: Array = np.linalg.norm(moves, axis=0)
    errors[:, 1:][errors[:, 1:] == 0] = np.nan
    if len(errors) == 1:
        errors[0, 0] = 0
    if n_logits:
        errors[0, -1 - n_logits :] = 0  # component 0 is the reference
    return errors


def runaway_directions(problem: Problem, run: Runs) -> Iterator[Array]:
    """Yield, in the shape of theta, the flat directions of each layer."""
    for view in views_of(problem, run):
        found = view.family.runaway(view.params, view.mass, view.columns)
        yield np.pad(found, ((0, 0), (0, 0), (1, problem.family.n_params - found.shape[2])))


def views_of(problem: Problem, run: Runs) -> list[View]:
    """Return the fit as each layer of its family sees it, from the inside out."""
    batch, mass, lower = problem.batch, mass_of(problem, run), run.constraints.lower
    views = [View(problem.family, run.params, lower, mass, batch.columns, batch.floor)]
    for option in problem.family.layers[:-1]:
        views.insert(0, option.via(Option).inner_view(views[0]))
    return views


def mass_of(problem: Problem, run: Runs) -> Array:
    """Return the (components, observations) responsibilities times the observations' counts."""
    return np.asarray(problem.memberships(run)[0].T * problem.batch.weights)
