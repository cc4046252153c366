"""From log-densities to responsibilities, in as few passes over the rows as each case allows."""

import numpy as np

from .._families.numerics.arrays import row_dot
from .._families.numerics.features import Features
from .._typing import Array

# Log-densities are clipped at ± this, by bytes of precision. That avoids overflow, and subnormal
# numbers, which are slow.
_MOST_LOG_DENSITY = {4: 60.0, 8: 300.0}
# If a row's log-density comes within this of the lower clip, or exceeds this, the clip could
# matter. The block is then computed again, with each row's largest term factored out.
_HEADROOM = 15.0


def posterior(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Turn log-densities into responsibilities, in place; also return the mixture's log-density."""
    top, total = exponentiate(log_density, log_weights)
    log_density /= total[:, None]
    return log_density, top + np.log(total)


def exponentiate(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Turn log-densities, in place, into joint densities divided by each row's largest.

    Return the log of that largest density, and the sum of the ratios over the components.
    """
    log_density += log_weights[..., None]
    top = log_density.max(axis=1)
    log_density -= top[:, None]
    # Far tails would give subnormal numbers, which are slow and change nothing.
    least = np.full(top.shape[1], -25 if top.itemsize == 4 else -300, top.dtype)
    np.exp(np.maximum(log_density, least, out=log_density), out=log_density)
    return top, _sum_components(log_density)


def linear_mass(
    coefficients: Array, features: Features, weights: Array, value: bool
) -> tuple[Array, Array | float]:
    """Return the mass, and with ``value`` the log-likelihood, of log-linear joint densities."""
    bound = _MOST_LOG_DENSITY[weights.itemsize]
    if coefficients.shape[1] == 2:
        return _two_masses(coefficients, features, weights, value, bound)
    top: Array | float = 0.0
    joint = features.combine(coefficients)
    np.exp(joint.clip(-bound, bound, out=joint), out=joint)
    total = _sum_components(joint)
    least, most = np.fmin.reduce(total, axis=None), np.fmax.reduce(total, axis=None)
    if least < np.exp(_HEADROOM - bound) or most > np.exp(_HEADROOM):
        joint = features.combine(coefficients)
        top, total = exponentiate(joint, np.zeros(joint.shape[:2], joint.dtype))
    log_likelihood = total_of(top + np.log(total), weights) if value else 0.0
    joint *= np.divide(weights, total, out=total)[:, None]
    return joint, log_likelihood


def total_of(log_density: Array, weights: Array) -> Array:
    """Return each run's weighted sum over the rows, in double precision."""
    return row_dot(log_density.astype(float, copy=False), weights)


def _two_masses(
    coefficients: Array, features: Features, weights: Array, value: bool, bound: float
) -> tuple[Array, Array | float]:
    """Do `linear_mass` for two components, whose log-odds need half as many exponentials."""
    log_odds = features.combine(coefficients[:, 1:] - coefficients[:, :1])[:, 0]
    cut = log_odds.clip(-bound, bound)
    odds = np.exp(cut)
    total = odds + 1
    mass = np.empty((len(odds), 2, odds.shape[1]), odds.dtype)
    np.multiply(np.divide(weights, total, out=mass[:, 0]), odds, out=mass[:, 1])
    if not value:
        return mass, 0.0
    log_density = np.log(total, out=total)
    log_density += np.subtract(log_odds, cut, out=cut).clip(0, np.inf, out=cut)
    log_density += features.combine(coefficients[:, :1])[:, 0]
    return mass, total_of(log_density, weights)


def _sum_components(joint: Array) -> Array:
    """Sum over the components by a matrix product, which is faster than ``sum`` on that axis."""
    return np.ones(joint.shape[1], joint.dtype) @ joint
