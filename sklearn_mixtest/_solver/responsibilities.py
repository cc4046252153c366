"""From log-densities to responsibilities, in as few passes over the rows as each case allows."""

import numpy as np

from .._families.numerics.arrays import row_dot
from .._families.numerics.features import Features
from .._typing import Array

# Densities are cut at e to the power of ± this, short of overflow and of slow subnormal numbers.
_REACH = {4: 60.0, 8: 300.0}
# A row's density must be this far inside the cut, or its largest term is factored out first.
_HEADROOM = 15.0


def posterior(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Turn log-densities into responsibilities, in place; also return the mixture's log-density."""
    top, total = exponentiate(log_density, log_weights)
    log_density /= total[:, None]
    return log_density, top + np.log(total)


def exponentiate(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Leave joint densities in place, over each row's largest; return its log, and their sum."""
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
    reach = _REACH[weights.itemsize]
    if coefficients.shape[1] == 2:
        return _two_masses(coefficients, features, weights, value, reach)
    top: Array | float = 0.0
    joint = features.combine(coefficients)
    np.exp(joint.clip(-reach, reach, out=joint), out=joint)
    total = _sum_components(joint)
    least, most = np.fmin.reduce(total, axis=None), np.fmax.reduce(total, axis=None)
    if least < np.exp(_HEADROOM - reach) or most > np.exp(_HEADROOM):
        joint = features.combine(coefficients)
        top, total = exponentiate(joint, np.zeros(joint.shape[:2], joint.dtype))
    log_likelihood = total_of(top + np.log(total), weights) if value else 0.0
    joint *= np.divide(weights, total, out=total)[:, None]
    return joint, log_likelihood


def total_of(log_density: Array, weights: Array) -> Array:
    return row_dot(log_density.astype(float, copy=False), weights)


def _two_masses(
    coefficients: Array, features: Features, weights: Array, value: bool, reach: float
) -> tuple[Array, Array | float]:
    """Two components need only their log-odds, which is half the work."""
    log_odds = features.combine(coefficients[:, 1:] - coefficients[:, :1])[:, 0]
    cut = log_odds.clip(-reach, reach)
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
    return np.ones(joint.shape[1], joint.dtype) @ joint
