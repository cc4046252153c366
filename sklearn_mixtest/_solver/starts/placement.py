"""Starting points in the space of the parameters: split a component, or add one.

A probe is a candidate for a new component. Many probes are scored by the likelihood that they would
add, before any EM step, and only the best become starts.
"""

from dataclasses import replace

import numpy as np

from ..._data.batch import Batch
from ..._families.base import Constraints, Family
from ..._families.interfaces.starts import Splits
from ..._families.interfaces.variances import Variances
from ..._typing import Array, Rng
from ..responsibilities import posterior
from ..runs import Runs

# Two probes whose density ratios over the rows have a larger cosine than this would probably reach
# the same maximum, so only the better one is used.
_MOST_LIKENESS = 0.7
# Probes are scored in blocks of about this many numbers, which fit the processor's cache.
_SCAN_ELEMENTS = 200_000


def others_of(n_components: int) -> Array:
    """Return (components, components - 1): for each component, the indices of the rest."""
    indices = np.arange(n_components, dtype=np.intp)
    return np.array([np.delete(indices, h) for h in indices])


def with_children(theta: Array, children: Array, share: float) -> Array:
    """Replace each component in turn by each of its pairs of children, which come first.

    ``children`` is (fits, components, ways, 2, parameters), and the result is
    (fits, components, ways, components + 1, 1 + parameters).
    """
    n_fits, n_components, width = theta.shape
    starts = np.empty((n_fits, n_components, children.shape[2], n_components + 1, width))
    starts[..., :2, 0] = theta[:, :, None, :1] + np.log([share, 1 - share])
    starts[..., :2, 1:] = children
    starts[..., 2:, :] = theta[:, others_of(n_components)][:, :, None]
    return starts


def split_starts(family: Family, theta: Array, share: float) -> Array:
    """Return every way in which the family splits a component, as `with_children` does."""
    return with_children(theta, family.via(Splits).splits(theta[..., 1:], share), share)


def scan(
    family: Family,
    batch: Batch,
    fits: Runs,
    probes: Array,
    weights: Array,
    penalties: Array,
    count: int,
    from_parent: bool,
) -> Array:
    """Return the indices of the ``count`` dissimilar probes that gain most at each weight.

    ``probes`` is (fits, components, probes, parameters) and ``weights`` is (fits,
    components, weights). With ``from_parent`` a probe takes its weight from its parent, and
    otherwise from every component. The result is (fits, components, weights, count).
    """
    block = max(1, _SCAN_ELEMENTS // (probes[0, ..., 0].size * batch.columns.shape[2]))
    chosen = []
    for first in range(0, len(fits), block):
        part = slice(first, first + block)
        data, theta = batch.take(fits.dataset[part]), fits.theta[part]
        of_fit = family.evaluate(theta[..., 1:], data.columns)[0]
        responsibility, log_mixture = posterior(of_fit, theta[..., 0])
        flat = probes[part].reshape(len(theta), -1, probes.shape[-1])
        log_density = family.evaluate(flat, data.columns)[0].astype(np.float32)
        log_density = log_density.reshape(*probes[part].shape[:3], -1)
        log_ratio = log_density - log_mixture[:, None, None].astype(np.float32)
        ratio = np.exp(np.clip(log_ratio, -20, 25, out=log_ratio), out=log_ratio)
        donor = responsibility * np.exp(-theta[..., :1]) if from_parent else np.ones((1, 1, 1))
        row_weights = data.weights.astype(np.float32)[:, None, :, None]
        gains = []
        for weight in np.moveaxis(weights[part], -1, 0)[..., None]:
            rest = ((1 - weight * donor) / weight).astype(np.float32)[:, :, None]
            gain = (np.log(ratio + rest) @ row_weights)[..., 0]
            gains.append(gain + np.log(weight) * data.size[:, None, None] + penalties[part])
        ratio /= 1 + ratio * np.float32(0.05)
        ratio *= np.sqrt(row_weights.swapaxes(-1, -2))
        chosen.append(_unlike_best(np.stack(gains, axis=2), ratio, count))
    return np.concatenate(chosen)


def _unlike_best(gains: Array, profiles: Array, count: int) -> Array:
    """Choose the best probes one at a time, passing over those that resemble a chosen one."""
    norms = np.sqrt(np.einsum("...n,...n->...", profiles, profiles))[:, :, None] + 1e-30
    fit, component = np.ogrid[: gains.shape[0], : gains.shape[1]]
    fit, component = fit[..., None], component[..., None]
    handicap = np.ptp(np.nan_to_num(gains, copy=False, nan=-1e12, neginf=-1e12)) + 1
    chosen = [gains.argmax(axis=-1)]
    while len(chosen) < count:
        last = profiles[fit, component, chosen[-1]] / norms[fit, component, 0, chosen[-1], None]
        likeness = (last @ profiles.swapaxes(-1, -2)) / norms
        gains = gains - handicap * (likeness > _MOST_LIKENESS)
        chosen.append(gains.argmax(axis=-1))
    return np.stack(chosen, axis=-1)


def probe_penalties(family: Family, probes: Array, constraints: Constraints) -> Array:
    """Return the variance penalty of each probe, under the constraints of its parent.

    Probes outside the parent's bounds are moved inside, in place.
    """
    np.clip(probes, constraints.lower[:, :, None], constraints.upper[:, :, None], out=probes)
    flat = probes.reshape(len(probes), -1, probes.shape[-1])
    prior_variance = np.repeat(constraints.prior_variance, probes.shape[2], axis=1)
    spread = replace(constraints, prior_variance=prior_variance)
    theta = np.pad(flat, ((0, 0), (0, 0), (1, 0)))
    return family.via(Variances).penalty(theta, spread).reshape(probes.shape[:3])


def pick(probes: Array, chosen: Array) -> Array:
    """Return the probes at (fits, components, count) indices."""
    return np.take_along_axis(probes, chosen[..., None], axis=2)


def insertion_starts(family: Family, batch: Batch, fits: Runs, rng: Rng) -> Array | None:
    """Return (fits, starts, components + 1, 1 + parameters), each with one added component.

    The added component is tried with three weights: that of two rows, of order 1/√n, and 0.15.
    """
    probes = family.via(Splits).probes(fits.params, batch.take(fits.dataset), rng)
    if probes is None:
        return None
    penalties = probe_penalties(family, probes, fits.constraints)
    size = batch.size[fits.dataset, None, None]
    shares = np.concatenate([2 / size, 0.5 / np.sqrt(size), 0.15 + 0 * size], axis=2)
    weights = np.minimum(shares, 0.3) * np.ones((1, fits.n_components, 1))
    chosen = scan(family, batch, fits, probes, weights, penalties, 2, from_parent=False)
    added = pick(probes, chosen.reshape(*chosen.shape[:2], -1))
    weight = np.repeat(weights, 2, axis=2).reshape(len(fits), -1, 1, 1)
    added = added.reshape(len(fits), -1, 1, family.n_params)
    old = np.repeat(fits.theta[:, None], weight.shape[1], axis=1)
    old[..., :1] += np.log1p(-weight)
    return np.concatenate([np.concatenate([np.log(weight), added], axis=3), old], axis=2)
