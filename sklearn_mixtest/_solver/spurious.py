"""Set aside a highest maximum that is spurious.

With free variances, the highest maximum of the likelihood is often a narrow component on a few
points that happen to lie close together. Such a maximum has two marks: a few pseudo-observations
make it dissolve, and it leads the fit that remains by no more than chance allows. Where it has
both, that regularised fit is reported. An ordinary fit survives the pseudo-observations, and a
real narrow group leads by far more.

The tests do not use this module: their statistics are those of the highest maximum.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._families.base import Family
from .._families.interfaces.variances import Covariances, Variances
from .climb import climb
from .coreset import make_coreset
from .fit import is_large
from .problem import Problem
from .runs import Objective, Runs, Settings
from .starts.restarts import narrow_starts, regular_starts

# The pseudo-observations that each component gets: for its weight, and at the pooled variance.
_WEIGHT_PSEUDO_COUNT, _VARIANCE_PSEUDO_COUNT = 4.0, 8.0
# A full covariance matrix has more ways to fit noise, so it gets this many for each entry.
_PSEUDO_COUNT_PER_ENTRY = 4.0
# Two fits are one solution if every component's memberships have this Bhattacharyya coefficient.
_LEAST_AGREEMENT = 0.95
# The errors in a covariance's many entries blur the labels even within one solution. They matter
# once they change this share of the labels.
_MOST_CHANGED_LABELS = 0.025
# Equal pseudo-observations for all the weights are unfair to a rare group. So a component below
# this weight is kept if it has this many observations, and this share of the pooled variance.
_RARE_WEIGHT, _ENOUGH_OBSERVATIONS, _LEAST_VARIANCE_SHARE = 0.02, 30, 0.1
# This many accelerated steps show which maximum a run is heading for.
_BRIEF_STEPS = 4
# The pooled variance is re-estimated until it changes by less than this share, or this often.
_POOLED_TOLERANCE, _MOST_POOLINGS = 1e-6, 30


class Reported(NamedTuple):
    """The fit to report, with the problem whose penalised likelihood it maximises."""

    problem: Problem
    run: Runs
    shrinkage: float = 0.0  # the pseudo-observations at the pooled variance, if any were added
    lead: float = 0.0  # of the highest maximum over this fit, in log-likelihood


def without_spurious_maximum(problem: Problem, highest: Runs, settings: Settings) -> Reported:
    """Return the highest maximum, or else the regularised fit if that maximum is spurious."""
    family, kept = problem.family, Reported(problem, highest)
    n_entries = _n_covariance_entries(problem.components)
    if n_entries == 1 and _has_a_rare_group(family, highest):
        return kept
    ample = highest.counts.min() >= _ENOUGH_OBSERVATIONS + n_entries
    # Pseudo-observations cannot dissolve large components that share hardly any rows.
    if ample and problem.distinctness(highest) > 1 - _MOST_CHANGED_LABELS:
        return kept
    shrinkage = max(_VARIANCE_PSEUDO_COUNT, _PSEUDO_COUNT_PER_ENTRY * n_entries)
    regularised = replace(problem, weight_prior=_WEIGHT_PSEUDO_COUNT)
    objective, coreset = regularised.objective, make_coreset(family, problem.batch, highest)
    brief = replace(settings, max_iter=min(settings.max_iter, _BRIEF_STEPS))
    # First mark: under pseudo-observations, the maximum moves to a different solution.
    nearest = coreset.screen(objective, _shrunk(family, highest, shrinkage), brief)
    agreement, changed = _compare(problem, highest, nearest)
    if not (agreement < _LEAST_AGREEMENT or (n_entries > 1 and changed > _MOST_CHANGED_LABELS)):
        return kept
    starts = [_shrunk(family, nearest, shrinkage)]
    # The user's n_init limits the starts here too, and a large fit is not searched from all sides.
    if settings.n_init is None and not is_large(family, highest.n_components):
        starts.append(_shrunk(family, regular_starts(highest, coreset, family), shrinkage))
        # The search may also have missed a real narrow group. Those starts form a separate search.
        if (narrow := narrow_starts(highest, coreset, family)) is not None:
            starts.append(replace(narrow, search=narrow.search + 1))
    winners = coreset.screen(objective, Runs.join(starts), brief).best()
    best, found = winners.take(slice(1)), winners.take(slice(1, 2))
    if len(found) and _is_real(problem, found, highest):
        found = coreset.finish(problem.objective, replace(found, search=found.dataset), settings)
        if found.converged[0] and _is_real(problem, found, highest):
            return Reported(problem, found)
    # Second mark: the maximum leads the regularised fit by no more than chance allows.
    if not _lead(problem, highest, best) < _lead_by_chance(problem):
        return kept
    best = coreset.finish(objective, _shrunk(family, best, shrinkage), settings)
    lead = _lead(problem, highest, best)
    if not (best.converged[0] and lead < _lead_by_chance(problem)):
        return kept
    return Reported(regularised, best, shrinkage, lead * problem.data.weight_unit)


def with_shrinkage(
    problem: Problem, highest: Runs, shrinkage: float, settings: Settings
) -> Reported:
    """Return the best fit with ``shrinkage`` pseudo-observations at the pooled variance."""
    family, objective = problem.family, Objective(problem.family, problem.batch)
    coreset = make_coreset(family, problem.batch, highest)
    best = Runs.join([highest, regular_starts(highest, coreset, family)])
    best = coreset.screen(objective, _shrunk(family, best, shrinkage), settings).best()
    for _ in range(_MOST_POOLINGS):
        before = best.constraints.prior_variance
        best = climb(objective, _shrunk(family, best, shrinkage), settings)
        if np.allclose(best.constraints.prior_variance, before, _POOLED_TOLERANCE, 0):
            break
    return Reported(problem, best, shrinkage)


def _n_covariance_entries(family: Family) -> int:
    """Return the number of entries in a full covariance matrix, and 1 for separate variances."""
    dense = family.has(Covariances) and family.via(Covariances).structure.dense
    return family.via(Covariances).structure.n_entries if dense else 1


def _shrunk(family: Family, runs: Runs, shrinkage: float) -> Runs:
    """Aim each run's variance penalty at its pooled variance, with the given strength.

    A penalty of strength a acts as 2a pseudo-observations with the variance at which it aims.
    """
    counts = runs.counts + shrinkage
    variances = family.via(Variances).prior_variance(runs.params)
    pooled = np.einsum("rk,rke->re", counts / counts.sum(axis=1, keepdims=True), variances)
    return runs.with_constraints(
        prior_variance=np.repeat(pooled[:, None], runs.n_components, axis=1),
        strength=np.full((len(runs), 1), shrinkage / 2),
        shrinkage=np.zeros((len(runs), 1)),
    )


def _has_a_rare_group(family: Family, run: Runs) -> bool:
    """Say whether the smallest component is rare, but has enough rows and an ordinary width."""
    weights = np.exp(run.log_weights[0])
    variances = family.via(Variances).prior_variance(run.params)
    enough = run.counts.min() >= _ENOUGH_OBSERVATIONS
    wide = (variances[0] >= _LEAST_VARIANCE_SHARE * weights @ variances[0]).all()
    return bool(weights.min() < _RARE_WEIGHT and enough and wide)


def _is_real(problem: Problem, run: Runs, highest: Runs) -> bool:
    """Say whether a fit beats the search's best by more than chance, and needs no shrinkage."""
    needed = problem.family.via(Variances).shrinkage.final(run.counts)
    return not needed[0] and _lead(problem, run, highest) > _lead_by_chance(problem)


@np.errstate(invalid="ignore")  # A run that failed has NaN, and then counts as no different.
def _compare(problem: Problem, first: Runs, second: Runs) -> tuple[float, float]:
    """Compare the memberships of a run, and of another that started from it.

    Return the least Bhattacharyya coefficient of a component, and the share of changed labels.
    """
    counts, (other, one) = (
        problem.batch.weights[0],
        (problem.memberships(run)[0] for run in (second, first)),
    )
    overlap = counts @ np.sqrt(one * other) / (np.sqrt((counts @ one) * (counts @ other)) + 1e-300)
    changed = (one.argmax(axis=1) != other.argmax(axis=1)) & np.isfinite(second.value[0])
    return float(overlap.min()), float(np.average(changed, weights=counts))


def _lead(problem: Problem, first: Runs, second: Runs) -> float:
    """Return the first run's log-likelihood less the second's."""
    below, above = (problem.memberships(run)[1] for run in (second, first))
    return float((above - below) @ problem.batch.weights[0])


def _lead_by_chance(problem: Problem) -> float:
    """Return the log-likelihood that a spurious component may gain.

    It is what BIC charges for the means or coefficients that place the component on its few
    points, and half as much for its width. Simulated spurious maxima seldom lead by more.
    """
    data = problem.data
    n_means = sum(column.kind != "category" for column in data.columns["response"])
    n_means += len(data.block("regressors")) if "regressors" in data.layout else 0
    return float((n_means + 0.5) / 2 * np.log(problem.batch.size[0]))
