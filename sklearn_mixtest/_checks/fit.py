"""Warnings about a fit. Each check sees the layer of the family that it is about."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.dataset import Dataset
from .._data.recording import FLOOR_IN_STEPS
from .._families.base import Family
from .._families.components.elliptical import Elliptical
from .._families.components.generalized_linear import BinomialRegression
from .._families.components.latent_class import LatentClass
from .._families.components.normal import NormalErrors
from .._families.components.poisson_regression import LogLinear
from .._families.components.survival import Survival
from .._families.components.weibull import Weibull
from .._families.interfaces.mixing import Mixing
from .._families.numerics.arrays import row_dot
from .._families.options.base import View
from .._families.options.censored import Censored
from .._families.options.covariates import WithCovariates
from .._families.options.grouped import groups_of
from .._families.options.truncated import Truncated
from .._solver.inference.estimate import views_of
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._text import listed
from ..exceptions import (
    DegenerateFitWarning,
    MixtureWarning,
    PointMassWarning,
    SuspectColumnWarning,
)
from .flatness import SINGLE_OBSERVATION, flat_component
from .identification import NOT_IDENTIFIED, most_identified
from .survival import short_follow_up, weibull_at_a_bound, without_events
from .truncation import barely_seen, lacking_zeros

# Fitted log-odds beyond this mean probabilities of 0 or 1 for all purposes.
_SEPARATED_LOG_ODDS = 15.0
# A component holds only zeros if it expects a smaller total count than this, or if its mean
# vanishes on this share of its rows.
_LEAST_TOTAL_COUNT, _MOSTLY_ZERO_SHARE = 0.01, 0.8
# A variance rests on its floor if the floor is this share of it. It is below 1 because the floor
# under a power transform is approximate.
_FLOOR_SHARE = 0.98
# The covariates determine a component if its weights p sum to less than this in p(1 - p).
_LEAST_UNCERTAINTY = 0.3


def fit_warnings(problem: Problem, run: Runs) -> list[MixtureWarning]:
    """Return the warnings about the data, and about this fit, whose order they follow."""
    data, views = problem.data, views_of(problem, run)
    messages = [
        check(view.family.via(kind), view, data)
        for view in views
        for kind, check in _CHECKS
        if view.family.has(kind)
    ]
    if run.converged[0]:
        densities = [view for view in views if not view.family.has(Mixing)][-1]
        messages.append(_spare_component(densities, run))
    degenerate = [DegenerateFitWarning(message) for message in messages if message]
    return [
        *data.warnings,
        *degenerate,
        *short_follow_up(views, data),
        *lacking_zeros(problem, views[0]),
    ]


def _on_the_floor(family: NormalErrors, view: View, data: Dataset) -> str | None:
    """Describe a variance that rests on the floor which the data's rounding sets."""
    if data.warnings:
        return None
    held = (view.params <= family.lower_at(view.params, view.lower) + 1e-6)[0, :, -1]
    if not (held & (view.mass.sum(axis=1) >= SINGLE_OBSERVATION)).any():
        return None
    if not (floor := data.recording.floors(1)[0]):
        return "A component fits its rows perfectly. Check for derived values."
    return (
        "A component is as narrow as data recorded in steps of about "
        f"{floor / FLOOR_IN_STEPS * np.exp(-data.units.log_slope[0]):.3g} can show, so its "
        "variance is a bound and not an estimate. Use finer data, or a model for counts."
    )


def _matrix_on_the_floor(family: Elliptical, view: View, data: Dataset) -> str | None:
    """Describe a covariance that rests on its floor, unless another warning explains it."""
    degenerate = DegenerateFitWarning, PointMassWarning, SuspectColumnWarning
    explained = any(isinstance(warning, degenerate) for warning in data.warnings)
    if not view.floor.any() or explained or flat_component(family, view, data):
        return None
    structure, large = family.structure, (view.mass.sum(axis=1) >= SINGLE_OBSERVATION)[:, None]
    if structure.dense:
        precision = np.linalg.inv(family.covariance(view.params[0]))
        values, vectors = np.linalg.eigh(view.floor[..., None] * precision * view.floor[:, None])
        held = (vectors**2 * (values > _FLOOR_SHARE)[:, None]).sum(axis=2) > 0.15
    else:
        held = (
            view.floor**2
            > _FLOOR_SHARE * family.prior_variance(view.params[0])[:, structure.on_diagonal]
        )
    if not (columns := (held & large).any(axis=0)).any():
        return None
    return (
        f"A component is as narrow in {listed(np.array(data.names)[columns].tolist())} as the "
        "rounding can show, so that variance is a floor and not an estimate. Use fewer components, "
        "or data that are recorded more finely."
    )


def _shape_at_its_bound(family: Family, view: View, data: Dataset) -> str | None:
    """Describe a shape parameter, such as a transform's power, that has reached its bound."""
    if not (ceiling := family.ceiling):
        return None
    sizes = np.abs(view.params[0, :, -ceiling.n_params :]).max(axis=0)
    names = ", ".join(data.names[index] for index in np.flatnonzero(sizes >= ceiling.most))
    return ceiling.message.format(columns=names) if names else None


def _separated_responses(family: BinomialRegression, view: View, data: Dataset) -> str | None:
    """Describe fitted probabilities of 0 or 1 in a logistic regression."""
    if np.abs(family.linear_predictor(view.params, view.columns)).max() < _SEPARATED_LOG_ODDS:
        return None
    return (
        "Some fitted probabilities are 0 or 1: the successes may be separated from the failures, "
        "and then the coefficients have no finite estimate. Use fewer regressors or components."
    )


def _vanishing_means(family: LogLinear, view: View, data: Dataset) -> str | None:
    """Describe a component of zeros, or fitted means of 0, in a count regression."""
    log_mean, mass = family.log_mean(view.params, view.columns)[0], view.mass
    vanishing, count = log_mean < -_SEPARATED_LOG_ODDS, mass.sum(axis=1)
    empty = row_dot(mass, np.exp(log_mean)) < _LEAST_TOTAL_COUNT
    # A steep slope lets a component of zeros take a count at the edge of the design too.
    empty |= (len(mass) > 1) & (row_dot(mass, vanishing) > _MOSTLY_ZERO_SHARE * count)
    if (empty := empty & (count > 0.5)).any():
        return (
            f"Component {np.argmax(empty)} holds only zeros, or nearly so, as in a zero-inflated "
            "model. Its coefficients have no finite estimate: read only its weight."
        )
    if not (vanishing & (mass > 0.1)).any():
        return None
    return (
        "Some fitted means are 0: a regressor may set rows of zeros apart, and then the "
        "coefficients have no finite estimate. Use fewer regressors or components."
    )


def _wholly_censored(family: Censored, view: View, data: Dataset) -> str | None:
    """Describe a component that has almost no uncensored observations."""
    seen = family.inner_view(view).mass.sum(axis=1)
    if not (unseen := (seen < 1) & (view.mass.sum(axis=1) > 2 * seen + 1e-3)).any():
        return None
    return (
        f"Component {np.argmax(unseen)} lies almost wholly past a limit of censoring, so the data "
        "determine its weight, but not its mean or variance."
    )


def _separated_components(family: WithCovariates, view: View, data: Dataset) -> str | None:
    """Describe covariates that separate the components, so that their slopes are infinite."""
    if len(view.mass) == 1:
        return None
    weights = family.weights(view.params, view.columns)[0]
    certain = (weights * (1 - weights)) @ data.batch.weights[0] < _LEAST_UNCERTAINTY
    at_bound = np.abs(family.added_params(view.params)).max() > family.most - 1e-3
    flat = family.added_params(family.runaway(view.params, view.mass, view.columns))[..., 1:]
    separating = np.abs(flat).max(axis=(0, 1), initial=0) > 0.1
    if at_bound or (certain & (view.mass.sum(axis=1) > 2)).any():
        cause = "The covariates separate the components perfectly"
    elif view.mass.sum(axis=1).min() > 0.5 and separating.any():
        kept = data.designs["covariates"].kept
        names = np.array([z.name for z in data.columns["covariates"]])[kept]
        cause = (
            f"There is separation by {', '.join(names[separating])}: at some of its values no row "
            "belongs to one of the components"
        )
    else:
        return None
    return (
        f"{cause}, so those membership coefficients have no finite estimate. Use fewer covariates, "
        "merge levels, or fit those rows apart."
    )


def _not_identified(family: LatentClass, view: View, data: Dataset) -> str | None:
    """Describe a latent class model with more classes than its items identify."""
    if (most := most_identified(family, order := len(view.mass))) == order:
        return None
    return (
        f"The model with {order} classes is not identified: {NOT_IDENTIFIED.format(most=most)}. "
        "Other estimates fit just as well, so these mean nothing. Use fewer classes or more items."
    )


# Each check, in the order of its warning, after the class of family to which it applies.
_CHECKS: tuple[tuple[type[Any], Callable[[Any, View, Dataset], str | None]], ...] = (
    (LatentClass, _not_identified),
    (NormalErrors, _on_the_floor),
    (Elliptical, _matrix_on_the_floor),
    (Elliptical, flat_component),
    (BinomialRegression, _separated_responses),
    (LogLinear, _vanishing_means),
    (Family, _shape_at_its_bound),
    (Censored, _wholly_censored),
    (Truncated, barely_seen),
    (Survival, without_events),
    (Weibull, weibull_at_a_bound),
    (WithCovariates, _separated_components),
)


def _spare_component(view: View, run: Runs) -> str | None:
    """Look for a component that is empty, or has the same density as another."""
    if run.n_components == 1:
        return None
    columns = view.columns
    if groups_of(view.family) is None:
        columns = columns[..., np.unique(np.linspace(0, columns.shape[2] - 1, 200).astype(int))]
    log_density = view.family.evaluate(view.params, columns)[0][0]
    apart = np.abs(log_density[:, None] - log_density).max(axis=2) + np.eye(run.n_components)
    least_count = np.exp(run.log_weights.min()) * run.constraints.size[0, 0]
    if not (apart.min() < 0.02 or least_count < 1e-3):
        return None
    return (
        f"Some of the {run.n_components} components coincide or are empty, so the data do not "
        "determine their weights. Use fewer components."
    )
