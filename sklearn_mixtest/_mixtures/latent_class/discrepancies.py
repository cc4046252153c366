"""How well latent classes reproduce the table of answers: as a whole, and pair by pair."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._calibration.missingness import Missingness
from ..._calibration.simulation import Simulator
from ..._data.batch import Batch
from ..._families.base import Family
from ..._families.components.latent_class import LatentClass
from ..._families.numerics.arrays import TINY
from ..._limits import blocks
from ..._parallel import run_tasks
from ..._solver.fit import fit_from
from ..._solver.problem import Problem
from ..._solver.responsibilities import memberships
from ..._solver.runs import Settings
from ..._typing import Array
from .saturated import saturated_log_likelihood

# A measure of misfit, from a family, its fitted parameters and one data set.
Discrepancy = Callable[[Family, Array, Batch], Array]
# A replicate's fit may stop this far short of its maximum log-likelihood, which saves steps.
_REPLICATE_SLACK = 1e-4


def _classes(family: Family) -> LatentClass:
    """Return the latent class family inside any options."""
    return family.layers[-1].via(LatentClass)


def g_squared(family: Family, theta: Array, batch: Batch) -> Array:
    """Return twice the log-likelihood ratio of the saturated model against this one."""
    own, columns, counts = _classes(family), batch.columns[0], batch.weights[0]
    saturated = saturated_log_likelihood(own.codes(batch.columns)[0], counts, own.items.n_levels)
    return np.array([2 * (saturated - memberships(family, theta, columns)[1] @ counts)])


def item_pairs(family: Family) -> Array:
    """Return (pairs, 2): the categorical columns that the model takes to be independent."""
    items = _classes(family).items
    pairs = items.columns[np.transpose(np.triu_indices(len(items.columns), 1))]
    joined = set(map(frozenset, items.pairs))
    return np.asarray(pairs[[frozenset(pair) not in joined for pair in pairs.tolist()]])


def pair_residuals(family: Family, theta: Array, batch: Batch) -> Array:
    """Return Pearson's χ² of each pair's table over its degrees of freedom.

    The rows that have both answers are no random sample if values are missing at random. So the
    table counts every row, with a missing answer spread over the levels as in an E-step.
    """
    own, counts = _classes(family), batch.weights[0]
    items, width = own.items, own.n_columns * (1 + own.has_missing)
    codes = own.codes(batch.columns[:, :width])[0]
    # Each cell of the model's tables stands for level a of column i and level b of column j. It is
    # possible for a row that gave those answers, or whose answers there are missing (-1).
    i, a, j, b = items.states[: items.n_cells].T
    left, right = codes[i].T, codes[j].T
    possible = ((left == a) | (left < 0)) & ((right == b) | (right < 0))
    masses = memberships(family, theta, batch.columns[0])[0].T * counts
    observed, expected = np.zeros((2, len(items.levels), len(items.levels)))
    for cells, mass in zip(own.probabilities(theta[:, 1 : 1 + own.n_params]), masses, strict=True):
        answers = (possible * cells / items.totals(possible * cells)) @ items.margins
        observed += answers.T * mass @ answers
        expected += mass.sum() * np.outer(cells @ items.margins, cells @ items.margins)
    # Sum Pearson's terms over the levels of each pair of columns.
    member = 1.0 * (items.owners == np.arange(own.n_columns)[:, None])
    squares = member @ ((observed - expected) ** 2 / (expected + TINY)) @ member.T
    first, second = item_pairs(family).T
    freedom = (items.n_levels[first] - 1) * (items.n_levels[second] - 1)
    # Only the rows with both answers can show a dependence, so their share sets the scale.
    shares = ((codes >= 0) * counts @ (codes >= 0).T)[first, second] / counts.sum()
    return np.asarray(squares[first, second] / freedom / np.where(shares > 0, shares, np.inf))


def _missingness(problem: Problem) -> Missingness | None:
    """Return the model by which replicates get missing values, if the data have any."""
    if not (data := problem.data).has_missing:
        return None
    covariates = [data.block("covariates")] if "covariates" in data.layout else []
    n_levels = _classes(problem.family).items.n_levels
    return Missingness.of(np.vstack([data.values(), *covariates]), n_levels, data.row_weights)


def bootstrapped(
    discrepancy: Discrepancy, problem: Problem, theta: Array, n_resamples: int, settings: Settings
) -> tuple[Array, Array]:
    """Return the data's discrepancies, and a row of them for each refitted replicate."""
    simulator = Simulator(problem, theta, _missingness(problem))
    rough = replace(settings, n_jobs=1, verbose=False, slack=_REPLICATE_SLACK)
    numbers = np.arange(n_resamples)
    batches = blocks(n_resamples, problem.batch.n_rows * theta.size)
    tasks = [(discrepancy, simulator, rough, numbers[batch]) for batch in batches]
    found = run_tasks(_measure, tasks, settings.n_jobs, "bootstrap", settings.verbose)
    return discrepancy(problem.family, theta, problem.batch), np.concatenate(list(found))


def _measure(
    discrepancy: Discrepancy, simulator: Simulator, settings: Settings, numbers: Array
) -> Array:
    """Draw and refit the replicates with these numbers, and return their discrepancies."""
    family, starts = simulator.problem.family, np.tile(simulator.theta, (len(numbers), 1, 1))
    data_sets = [simulator.draw(np.random.default_rng([settings.seed, 0, i])) for i in numbers]
    fits = fit_from(family, Batch.stack(data_sets), starts, settings).best.theta
    return np.array([discrepancy(family, *each) for each in zip(fits, data_sets, strict=True)])
