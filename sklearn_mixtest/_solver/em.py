"""The E-step and the M-step, over blocks of runs and rows that fit the cache."""

from dataclasses import dataclass

import numpy as np

from .._families.base import Family, Limits, row_dot
from .._typing import Array
from .runs import Objective

_BLOCK_ELEMENTS = 100_000


@dataclass
class Expectation:
    """What one pass over the data gives for each run."""

    log_likelihood: Array  # less the family's log_base
    statistics: Array
    # What not knowing the memberships takes from the information, over all of theta.
    missing_information: Array


def posterior(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Turn log-densities into memberships, in place; also return the mixture's log-density."""
    top, total = _exponentiate(log_density, log_weights)
    log_density /= total[:, None]
    return log_density, top + np.log(total)


def _exponentiate(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    log_density += log_weights[..., None]
    top = log_density.max(axis=1)
    log_density -= top[:, None]
    # Far tails would give subnormal numbers, which are slow and change nothing.
    np.maximum(
        log_density,
        np.full(top.shape[1], -25 if top.itemsize == 4 else -300, top.dtype),
        out=log_density,
    )
    np.exp(log_density, out=log_density)
    return top, log_density.sum(axis=1)


def expect(
    objective: Objective, theta: Array, dataset: Array, second_order: bool = False
) -> Expectation:
    """Take an E-step for every run."""
    sample = objective.sample
    n_runs, n_components, width = theta.shape
    per_row = n_components * max(min(width, 12), sample.columns.shape[1])
    # Cutting rows repeats the work on the parameters, so long blocks of rows are allowed.
    row_block = min(sample.n_rows, max(256, 3 * _BLOCK_ELEMENTS // per_row))
    run_block = max(1, _BLOCK_ELEMENTS // (per_row * row_block))
    theta = theta.astype(sample.columns.dtype, copy=False)
    blocks = []
    for first in range(0, n_runs, run_block):
        runs = slice(first, first + run_block)
        which = slice(None) if len(sample) == 1 else dataset[runs]
        totals: list[Array] = []
        for start in range(0, sample.n_rows, row_block):
            rows = slice(start, start + row_block)
            columns, weights = sample.columns[which, :, rows], sample.weights[which, rows]
            parts = _expect_block(objective.family, theta[runs], columns, weights, second_order)
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        blocks.append(totals)
    if len(blocks) == 1:
        return Expectation(*blocks[0])
    return Expectation(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def _expect_block(
    family: Family, theta: Array, columns: Array, weights: Array, second_order: bool
) -> list[Array]:
    params = theta[..., 1:]
    log_density, residual = family.evaluate(params, columns)
    responsibility, log_mixture = posterior(log_density, theta[..., 0])
    mass = responsibility * weights[:, None]
    statistics = family.statistics(mass, residual, columns).astype(float, copy=False)
    log_likelihood = row_dot(log_mixture.astype(float, copy=False), weights)
    n_runs, n_components, width = theta.shape
    if not second_order:
        return [log_likelihood, statistics, np.empty((n_runs, 0, 0))]

    scores = np.empty((*theta.shape, mass.shape[2]), dtype=mass.dtype)
    scores[:, :, 0] = 1
    family.scores(params, residual, columns, scores[:, :, 1:])
    weighted = scores * mass[:, :, None]
    within = weighted @ scores.swapaxes(-1, -2)
    scores *= responsibility[:, :, None]
    flat = (n_runs, n_components * width, -1)
    missing = -(weighted.reshape(flat) @ scores.reshape(flat).swapaxes(-1, -2)).astype(float)
    diagonal_blocks(missing, n_components)[...] += within
    return [log_likelihood, statistics, missing]


def diagonal_blocks(matrices: Array, n_components: int) -> Array:
    """Return a writable (runs, components, width, width) view of each component's block."""
    width = matrices.shape[1] // n_components
    return np.einsum("rkikj->rkij", matrices.reshape(-1, n_components, width, n_components, width))


def maximize(objective: Objective, theta: Array, statistics: Array, limits: Limits) -> Array:
    """Take an M-step for every run."""
    new = np.empty_like(theta)
    new[..., 0] = objective.weight_rule.maximize(theta[..., 0], statistics[..., 0])
    new[..., 1:] = objective.family.maximize(theta[..., 1:], statistics, limits)
    return new


def em_step(objective: Objective, theta: Array, dataset: Array, limits: Limits) -> Array:
    """Take one plain EM step."""
    return maximize(objective, theta, expect(objective, theta, dataset).statistics, limits)


def penalty(objective: Objective, theta: Array, limits: Limits) -> Array:
    """Return the penalty on each run's variances and weights."""
    total = objective.family.penalty(theta[..., 1:], limits)
    if objective.weight_rule.prior:
        total = total + objective.weight_rule.prior * theta[..., 0]
    return total.sum(axis=1)
