"""How well latent classes reproduce the table of answers: as a whole, and pair by pair."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from .._calibration.simulation import Simulator
from .._data.sample import Sample, collapse
from .._families.base import Family
from .._families.components.latent_class import LatentClass
from .._families.numerics.arrays import TINY
from .._parallel import run_tasks
from .._solver.fit import fit_from
from .._solver.inference import memberships
from .._solver.problem import Problem
from .._solver.runs import Settings
from .._typing import Array

Discrepancy = Callable[[Family, Array, Sample], Array]
_BATCH_VALUES = 2_000_000


def _classes(family: Family) -> LatentClass:
    own = family.layers[-1]
    assert isinstance(own, LatentClass)
    return own


def g_squared(family: Family, theta: Array, sample: Sample) -> Array:
    """Set each pattern's count against its share of the rows that have the same gaps."""
    columns, counts = sample.columns[0], sample.weights[0]
    totals = collapse(1.0 * (_classes(family).codes(sample.columns)[0] < 0), counts)[1]
    saturated = xlogy(counts, counts).sum() - xlogy(totals, totals).sum()
    return np.array([2 * (saturated - memberships(family, theta, columns)[1] @ counts)])


def item_pairs(family: Family) -> Array:
    """Return (pairs, 2): the categorical columns that the model takes to be independent."""
    items = _classes(family).items
    pairs = items.columns[np.transpose(np.triu_indices(len(items.columns), 1))]
    joined = set(map(frozenset, items.pairs))
    return np.asarray(pairs[[frozenset(pair) not in joined for pair in pairs.tolist()]])


def pair_residuals(family: Family, theta: Array, sample: Sample) -> Array:
    """Return Pearson's χ² of each pair's table over its degrees of freedom."""
    own, counts = _classes(family), sample.weights[0]
    items, width = own.items, own.n_columns * (1 + own.has_gaps)
    codes = own.codes(sample.columns[:, :width])[0]
    indicators, seen = 1.0 * (codes[items.owners] == items.levels[:, None]), 1.0 * (codes >= 0)
    observed, expected = (indicators * counts) @ indicators.T, 0.0
    chances = own.chances(theta[:, 1 : 1 + own.n_params]) @ items.margins
    for chance, share in zip(
        chances, memberships(family, theta, sample.columns[0])[0].T, strict=True
    ):
        both = (seen * (share * counts)) @ seen.T
        expected += both[np.ix_(items.owners, items.owners)] * np.outer(chance, chance)
    member = 1.0 * (items.owners == np.arange(own.n_columns)[:, None])
    squares = member @ ((observed - expected) ** 2 / (expected + TINY)) @ member.T
    first, second = item_pairs(family).T
    freedom = (items.n_levels[first] - 1) * (items.n_levels[second] - 1)
    return np.asarray(squares[first, second] / freedom)


def bootstrapped(
    discrepancy: Discrepancy, problem: Problem, theta: Array, n_resamples: int, settings: Settings
) -> tuple[Array, Array]:
    """Return the discrepancies, and those of (replicates, any) refitted samples from the fit."""
    simulator, rough = (
        Simulator(problem, theta),
        replace(settings, n_jobs=1, verbose=False, slack=1e-4),
    )
    size = int(max(_BATCH_VALUES // (problem.sample.n_rows * theta.size), 1))
    batches = np.split(np.arange(n_resamples), range(size, n_resamples, size))
    tasks = [(discrepancy, simulator, rough, numbers) for numbers in batches]
    found = run_tasks(_measure, tasks, settings.n_jobs, "bootstrap", settings.verbose)
    return discrepancy(problem.family, theta, problem.sample), np.concatenate(list(found))


def _measure(
    discrepancy: Discrepancy, simulator: Simulator, settings: Settings, numbers: Array
) -> Array:
    family, starts = simulator.problem.family, np.tile(simulator.theta, (len(numbers), 1, 1))
    samples = [simulator.draw(np.random.default_rng([settings.seed, 0, i])) for i in numbers]
    fits = fit_from(family, Sample.stack(samples), starts, settings).best.theta
    return np.array([discrepancy(family, *each) for each in zip(fits, samples, strict=True)])
