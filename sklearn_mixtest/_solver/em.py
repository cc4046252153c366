"""The E-step and the M-step, over blocks of runs and rows that fit the cache."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._families.base import Constraints, Family
from .._families.interfaces.derivatives import Curvature
from .._families.interfaces.mixing import Mixing
from .._families.interfaces.speed import LogLinearFeatures, SecondOrderFeatures
from .._families.interfaces.variances import Variances
from .._families.numerics.features import Features
from .._families.options.grouped import groups_of
from .._typing import Array
from .responsibilities import exponentiate, linear_mass, total_of
from .runs import Objective

# The numbers in one block's arrays. Larger blocks fall out of the processor's cache, and smaller
# ones spend their time in Python.
_BLOCK_ELEMENTS = 250_000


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
    family, batch = objective.family, objective.batch
    n_runs, n_components, width = theta.shape
    linear = family.feature_type is not None
    log_linear = family.via(LogLinearFeatures) if linear and family.has(LogLinearFeatures) else None
    per_row = n_components * (1 if linear else max(min(width, 12), batch.columns.shape[1]))
    # Each block of rows repeats the work on the parameters, so runs are divided before rows are.
    row_block = min(batch.n_rows, max(16, _BLOCK_ELEMENTS // per_row))
    if groups_of(family) is not None:
        row_block = batch.columns.shape[2]
    run_block = max(1, _BLOCK_ELEMENTS // (per_row * row_block))
    theta = theta.astype(batch.columns.dtype, copy=False)
    blocks = []
    for first in range(0, n_runs, run_block):
        runs = slice(first, first + run_block)
        which = slice(None) if len(batch) == 1 else dataset[runs]
        totals: list[Array] = []
        for start in range(0, batch.n_rows, row_block):
            rows = slice(start, start + row_block)
            table = batch.columns[..., rows]
            columns: Any = Features(table, dataset[runs]) if linear else table[which]
            weights = batch.weights[which, rows]
            own = None if given is None else given[runs, :, rows] * weights[:, None]
            if log_linear is not None:
                parts = _expect_linear(log_linear, theta[runs], columns, weights, value, own)
            elif own is None:
                parts = _expect_block(family, theta[runs], columns, weights, second_order, value)
            else:
                residual = family.evaluate(theta[runs, :, 1:], columns)[1]
                parts = _parts(0, family.statistics(own, residual, columns))
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        blocks.append(totals)
    if len(blocks) == 1:
        return Expectation(*blocks[0])
    return Expectation(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def _parts(log_likelihood: Array | float, sums: Array, missing: Array | None = None) -> list[Array]:
    """Return the fields of an `Expectation` for one block, in double precision."""
    missing = np.empty((len(sums), 0, 0)) if missing is None else missing
    return [np.zeros(len(sums)) + log_likelihood, sums.astype(float, copy=False), missing]


def _expect_linear(
    family: LogLinearFeatures,
    theta: Array,
    features: Features,
    weights: Array,
    value: bool,
    mass: Array | None,
) -> list[Array]:
    """Take the E-step of one block by matrix products, for a log-density linear in features."""
    params = theta[..., 1:]
    log_likelihood: Array | float = 0.0
    if mass is None:
        coefficients = family.coefficients(params)
        coefficients[..., 0] += theta[..., 0]
        mass, log_likelihood = linear_mass(coefficients, features, weights, value)
    return _parts(log_likelihood, family.from_moments(features.total(mass), params))


def _expect_block(
    family: Family, theta: Array, columns: Any, weights: Array, second_order: bool, value: bool
) -> list[Array]:
    """Take the E-step of one block from the family's own log-density."""
    params = theta[..., 1:]
    joint, residual = family.evaluate(params, columns)
    top, total = exponentiate(joint, family.via(Mixing).log_priors(theta))
    log_likelihood = total_of(top + np.log(total), weights) if value else 0
    n_runs, n_components, width = theta.shape
    if not second_order:
        joint *= (weights / total)[:, None]
        return _parts(log_likelihood, family.statistics(joint, residual, columns))

    responsibility = np.divide(joint, total[:, None], out=joint)
    mass = responsibility * weights[:, None]
    statistics = family.statistics(mass, residual, columns)
    if family.feature_type is not None:
        featured = family.via(SecondOrderFeatures)
        missing = featured.missing_information(responsibility, mass, residual, columns)
        return _parts(log_likelihood, statistics, missing)
    # The missing information is the posterior covariance of the complete-data scores.
    scores = np.empty((*theta.shape, mass.shape[2]), dtype=mass.dtype)
    scores[:, :, 0] = 1
    curvature = family.via(Curvature)
    curvature.scores(params, residual, columns, scores[:, :, 1:])
    weighted = scores * mass[:, :, None]
    within = weighted @ scores.swapaxes(-1, -2)
    within[..., 1:, 1:] += curvature.hidden_information(params, mass, residual, columns)
    scores *= responsibility[:, :, None]
    flat = (n_runs, n_components * width, -1)
    missing = -(weighted.reshape(flat) @ scores.reshape(flat).swapaxes(-1, -2)).astype(float)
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
