"""The E-step and the M-step, over blocks of runs and rows that fit the cache."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._families.base import Constraints, Family
from .._families.interfaces.derivatives import Curvature
from .._families.interfaces.mixing import Mixing
from .._families.interfaces.speed import LogLinearFeatures
from .._families.interfaces.variances import Variances
from .._families.numerics.arrays import TINY, row_dot
from .._families.numerics.features import Features
from .._families.options.grouped import groups_of
from .._typing import Array
from .responsibilities import exponentiate
from .runs import Objective

# The numbers in one block's arrays. Larger blocks fall out of the processor's cache, and those
# under this share of it spend their time in Python.
_BLOCK_ELEMENTS, _LEAST_BLOCK_SHARE = 250_000, 0.2
# With fewer rows in a block, the work on the parameters would outweigh that on the rows.
_LEAST_BLOCK_ROWS = 128


@dataclass
class Expectation:
    """What one pass over the data gives for each run."""

    log_likelihood: Array  # less the family's log_base
    statistics: Array  # what the family's M-step needs
    # The complete-data information less the observed information, over all of theta.
    missing_information: Array


def expect(
    objective: Objective,
    theta: Array,
    dataset: Array,
    second_order: bool = False,
    *,
    value: bool = True,
    given: Array | None = None,
) -> Expectation:
    """Take an E-step for every run; without ``value``, the log-likelihood is left out.

    ``dataset`` is the index of each run's data set. With ``second_order``, the missing information
    is computed too. ``given`` (runs, components, rows) responsibilities replace those of theta.
    """
    family, batch, features = objective.family, objective.batch, objective.features
    n_components, width = theta.shape[1:]
    per_row = n_components
    if features is None:
        per_row *= width if second_order else family.n_columns + 1
    # Each block of rows repeats the work on the parameters, so runs are divided before rows are.
    row_block = min(batch.n_rows, max(_LEAST_BLOCK_ROWS, _BLOCK_ELEMENTS // per_row))
    if groups_of(family) is not None:
        row_block = batch.columns.shape[2]
    blocks = []
    for runs in _run_blocks(dataset, max(1, _BLOCK_ELEMENTS // (per_row * row_block))):
        owners, totals = dataset[runs], list[Array]()
        # Runs on one data set share its rows, which saves copying them for each.
        which = slice(owners[0], owners[0] + 1) if (owners == owners[0]).all() else owners
        for start in range(0, batch.n_rows, row_block):
            rows = slice(start, start + row_block)
            weights = batch.weights[which, rows]
            mass = None if given is None else given[runs, :, rows] * weights[:, None]
            if features is not None:
                table = Features(features[..., rows], owners)
                parts = _expect_linear(family, theta[runs], table, weights, value, mass)
            else:
                columns = batch.columns[..., rows][which]
                parts = _expect_block(
                    family, theta[runs], columns, weights, value, mass, second_order
                )
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        blocks.append(totals)
    if len(blocks) == 1:
        return Expectation(*blocks[0])
    return Expectation(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def _run_blocks(dataset: Array, size: int) -> list[slice]:
    """Divide the runs into blocks of at most ``size``, by data set if that leaves them large."""
    ends = [0, *(np.flatnonzero(dataset[1:] != dataset[:-1]) + 1).tolist(), len(dataset)]
    if len(dataset) < _LEAST_BLOCK_SHARE * size * (len(ends) - 1):
        ends = [0, len(dataset)]
    return [
        slice(i, min(i + size, end))
        for start, end in pairwise(ends)
        for i in range(start, end, size)
    ]


def _parts(log_likelihood: Array | float, sums: Array, missing: Array | None = None) -> list[Array]:
    """Return the fields of an `Expectation` for one block."""
    missing = np.empty((len(sums), 0, 0)) if missing is None else missing
    return [np.zeros(len(sums)) + log_likelihood, sums, missing]


def _to_mass(log_joint: Array, weights: Array, value: bool) -> Array | float:
    """Turn joint log-densities into mass, in place; with ``value``, return the log-likelihood."""
    top, total = exponentiate(log_joint)
    log_joint *= (weights / total)[:, None]
    return row_dot(top + np.log(total), weights) if value else 0.0


def _expect_linear(
    family: Family,
    theta: Array,
    features: Features,
    weights: Array,
    value: bool,
    mass: Array | None,
) -> list[Array]:
    """Take the E-step of one block by matrix products, for a log-density linear in features."""
    linear, params = family.via(LogLinearFeatures), theta[..., 1:]
    log_likelihood: Array | float = 0.0
    if mass is None:
        coefficients = linear.coefficients(params)
        coefficients[..., 0] += theta[..., 0]
        mass = features.combine(coefficients)
        log_likelihood = _to_mass(mass, weights, value)
    return _parts(log_likelihood, linear.from_moments(features.total(mass), params))


def _expect_block(
    family: Family,
    theta: Array,
    columns: Array,
    weights: Array,
    value: bool,
    mass: Array | None,
    second_order: bool,
) -> list[Array]:
    """Take the E-step of one block from the family's own log-density."""
    params = theta[..., 1:]
    log_density, residual = family.evaluate(params, columns)
    log_likelihood: Array | float = 0.0
    if mass is None:
        mass = np.add(log_density, family.via(Mixing).log_priors(theta)[..., None], out=log_density)
        log_likelihood = _to_mass(mass, weights, value)
    statistics = family.statistics(mass, residual, columns)
    if not second_order:
        return _parts(log_likelihood, statistics)

    # The missing information is the posterior covariance of the complete-data scores.
    n_runs, n_components, width = theta.shape
    scores = np.empty((*theta.shape, mass.shape[2]))
    scores[:, :, 0] = 1
    curvature = family.via(Curvature)
    curvature.scores(params, residual, columns, scores[:, :, 1:])
    weighted = scores * mass[:, :, None]
    within = weighted @ scores.swapaxes(-1, -2)
    within[..., 1:, 1:] += curvature.hidden_information(params, mass, residual, columns)
    means = weighted.reshape(n_runs, n_components * width, -1)
    means *= (1 / np.sqrt(weights + TINY))[:, None]
    missing = -(means @ means.swapaxes(-1, -2))
    diagonal_blocks(missing, n_components)[...] += within
    return _parts(log_likelihood, statistics, missing)


def diagonal_blocks(matrices: Array, n_components: int) -> Array:
    """Return a writable (runs, components, width, width) view of each component's block."""
    width = matrices.shape[1] // n_components
    return np.einsum("rkikj->rkij", matrices.reshape(-1, n_components, width, n_components, width))


def maximize(
    objective: Objective, theta: Array, statistics: Array, constraints: Constraints
) -> Array:
    """Take an M-step for every run."""
    new = np.empty_like(theta)
    new[..., 0] = objective.weight_rule.maximize(theta[..., 0], statistics[..., 0])
    new[..., 1:] = objective.family.maximize(theta[..., 1:], statistics, constraints)
    return new


def em_step(objective: Objective, theta: Array, dataset: Array, constraints: Constraints) -> Array:
    """Take one plain EM step."""
    statistics = expect(objective, theta, dataset, value=False).statistics
    return maximize(objective, theta, statistics, constraints)


def penalty(objective: Objective, theta: Array, constraints: Constraints) -> Array:
    """Return the penalty on each run's variances and weights."""
    total = objective.family.via(Variances).penalty(theta, constraints)
    if objective.weight_rule.prior:
        total = total + objective.weight_rule.prior * theta[..., 0]
    return total.sum(axis=1)
