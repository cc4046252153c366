"""From log-densities to responsibilities."""

import numpy as np

from .._families.base import Family
from .._families.interfaces.mixing import Mixing
from .._families.options.grouped import groups_of
from .._limits import blocks
from .._typing import Array

# Log-densities are kept within this of a row's largest. Less would give subnormal numbers, which
# are slow and change nothing.
_LEAST_LOG_RATIO = -300.0
# A component's own data leave out the rows with less responsibility, which add only time.
LEAST_RESPONSIBILITY = 1e-3


def memberships(family: Family, theta: Array, columns: Array) -> tuple[Array, Array]:
    """Return (rows, components) posterior probabilities and each row's log-density."""
    n_rows, parts = columns.shape[1], []
    for rows in [slice(None)] if groups_of(family) else blocks(n_rows, len(theta) * len(columns)):
        part = columns[None, :, rows]
        joint = family.evaluate(theta[None, :, 1:], part)[0]
        member, log_mixture = posterior(joint, family.via(Mixing).log_priors(theta[None]))
        parts.append((member[0].T, (log_mixture + family.log_base(part))[0]))
    probabilities, log_density = map(np.concatenate, zip(*parts, strict=True))
    return probabilities, log_density


def posterior(log_density: Array, log_weights: Array) -> tuple[Array, Array]:
    """Turn log-densities into responsibilities, in place; also return the mixture's log-density."""
    log_density += log_weights[..., None]
    top, total = exponentiate(log_density)
    log_density /= total[:, None]
    return log_density, top + np.log(total)


def exponentiate(log_joint: Array) -> tuple[Array, Array]:
    """Turn joint log-densities, in place, into joint densities divided by each row's largest.

    Return the log of that largest density, and the sum of the ratios over the components.
    """
    top = log_joint.max(axis=1)
    log_joint -= top[:, None]
    least = np.full(top.shape[1], _LEAST_LOG_RATIO)
    np.exp(np.maximum(log_joint, least, out=log_joint), out=log_joint)
    # A matrix product sums over the components faster than ``sum`` does on that axis.
    return top, np.ones(log_joint.shape[1]) @ log_joint
