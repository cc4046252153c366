"""Profile likelihood intervals of a fitted mixture, and the notes that recommend them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import entr

from ..._solver.inference.estimate import table_links
from ..._solver.inference.information import MOST_PARAMETERS
from ..._solver.inference.profile import profile_bounds
from ..._text import listed
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import MixtureConvergenceWarning
from .parameters import WEIGHT
from .protocol import Mixture
from .refit import Refit

# Wald intervals fail once the unknown memberships add this standard error to a weight's log-odds.
# That error grows with the overlap and falls with the sample size, as the likelihood's skewness
# does.
_MOST_ERROR_FROM_OVERLAP = 0.2
# A rule of thumb: in a smaller component, the normal approximation is not to be relied on.
_LEAST_COMPONENT_SIZE = 20
# On the link scale, an estimate that rests on fewer than two events has a larger standard error.
_MOST_ERROR_NEAR_BOUNDARY = 0.5**0.5


def with_profile_bounds(
    mixture: Mixture, table: dict[str, Array], chosen: Array, refit: Refit, level: float
) -> dict[str, Array]:
    """Return the ``chosen`` rows of the parameter table, with profile likelihood bounds."""
    problem, run, _ = refit
    if run.theta.size > MOST_PARAMETERS:
        raise ValueError(
            f"The model has too many parameters for intervals: the limit is about "
            f"{MOST_PARAMETERS:,}. Use fewer columns or components, or a simpler covariance."
        )
    table = {name: column[chosen] for name, column in table.items()}
    every_scale = [WEIGHT, *(scale for _, scale in mixture._table_names())]
    component, place = np.divmod(chosen, len(every_scale))
    scales = [every_scale[each] for each in place]
    kinds = np.array([scale.link for scale in scales])
    with np.errstate(divide="ignore", over="ignore"):
        rows = component * table_links(problem, run.theta).shape[2] + place
        links, converged = profile_bounds(problem, run, rows, kinds, level)
        bounds = np.array([scale.apply(own) for scale, own in zip(scales, links, strict=True)])
    # A row that no free parameter affects has NaN bounds. It is either fixed by definition, as the
    # reference component's logit is, or the slope of a collinear column, which can be anything.
    reference = (component == 0) & np.char.startswith(table["parameter"], "membership ")
    collinear = np.isnan(links[:, 0]) & (kinds == "plain") & ~reference
    bounds[collinear] = -np.inf, np.inf
    table["lower"] = np.fmin(bounds[:, 0], table["estimate"])
    table["upper"] = np.fmax(bounds[:, 1], table["estimate"])
    if not converged.all():
        warn(_unconverged(table, converged))
    return table


def interval_notes(mixture: Mixture) -> list[str]:
    """Return the summary's note on Wald intervals that are not to be trusted, if there are any."""
    if not mixture.converged_:
        return []
    if cause := _cause_of_short_intervals(mixture):
        return [f"{cause}, so the Wald intervals may be too short. Use profile_intervals()."]
    if np.isnan(mixture._errors).any():
        return ["Some estimates have no Wald interval. Use profile_intervals()."]
    rough = any(
        scale.boundaries and (errors > _MOST_ERROR_NEAR_BOUNDARY).any()
        for (_, scale), errors in zip(mixture._table_names(), mixture._errors.T[1:], strict=True)
    )
    text = "An estimate is near a boundary, where its Wald interval is rough."
    return [f"{text} Use profile_intervals()."] * rough


def _cause_of_short_intervals(mixture: Mixture) -> str | None:
    """Say whether the components overlap too much, or one is too small, for Wald intervals."""
    weights, variances = mixture.weights_, mixture._errors[:, 0] ** 2
    if len(weights) == 1:
        return None
    counts = mixture._n_observations * weights
    if mixture._sandwich:
        # The sum of such sample weights is no sample size, so the share of the variance that is
        # due to the unknown memberships is estimated from their entropy.
        added = variances * (1 - mixture._entropy) * np.log(len(weights)) / entr(weights).sum()
    else:
        # With known memberships, the log-odds of a weight w would have variance 1 / (n w (1 - w)).
        added = variances - 1 / (counts * (1 - weights))
    if (added > _MOST_ERROR_FROM_OVERLAP**2).any():
        return "The components overlap much"
    if not mixture._sandwich and counts.min() < _LEAST_COMPONENT_SIZE:
        return f"Component {counts.argmin()} has fewer than {_LEAST_COMPONENT_SIZE} observations"
    return None


def chosen_rows(names: Array, parameters: Any) -> Array:
    """Return the numbers of the rows that have the given names."""
    if parameters is None:
        return np.arange(len(names))
    several = isinstance(parameters, Iterable) and not isinstance(parameters, str)
    wanted = list(parameters) if several else [parameters]
    known = list(dict.fromkeys(names.tolist()))
    unknown = [name for name in wanted if not isinstance(name, str) or name not in known]
    if unknown or not wanted:
        fault = f"has {unknown[0]!r}, which names no parameter" if unknown else "is empty"
        raise ValueError(
            f"parameters {fault}. Pass None for all, or names from parameter_table(): "
            f"{listed([repr(name) for name in known])}."
        )
    return np.flatnonzero(np.isin(names, wanted))


def _unconverged(table: dict[str, Array], converged: Array) -> MixtureConvergenceWarning:
    """Return the warning that names the bounds whose search did not converge."""
    bounds = [
        f"the {('lower', 'upper')[side]} bound of {table['parameter'][row]} in component "
        f"{table['component'][row]}"
        for row, side in np.argwhere(~converged)
    ]
    return MixtureConvergenceWarning(
        f"The profile likelihood did not converge for {listed(bounds)}. The "
        "farthest value found is given, so the interval may be too short. The data say little "
        "about such a parameter; try fewer components or a simpler model."
    )
