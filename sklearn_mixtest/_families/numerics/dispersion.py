"""The negative binomial with variance μ + αμ², in forms that keep their digits as α goes to 0."""

import numpy as np
from scipy.special import betainc

from ..._typing import Array, Rng
from .arrays import TINY, row_dot, with_complement

# The bound on α. Counts that need more are nearly all zero, and the user is told so.
MOST = 100.0
AT_BOUND = (
    f"A dispersion is at its bound of {MOST:g}: the counts are nearly all zero, "
    "with a few large ones. Model the zeros apart, or add a component for them."
)
# Sums over 0, 1, ..., x - 1 are tabulated up to here. Further terms vary slowly, and are replaced
# by an integral with one Euler-Maclaurin correction.
_MOST_SUMMED_TERMS = 64
# Above this α, the plain formulas have digits enough and are faster.
_LEAST_PLAIN_DISPERSION = 1e-3


def log_kernel_and_score(
    x: Array, log_mean: Array, mean: Array, alpha: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the log-probability plus log x!, its slope in α, μ, and 1/(1 + αμ).

    The last axis of ``alpha`` has length 1, and that of the other arguments runs over the rows.
    """
    excess = alpha * mean
    rising, rising_slope = log_rising(x, alpha)
    if alpha.min() > _LEAST_PLAIN_DISPERSION:
        excess += 1
        logs, shrink = np.log(excess), np.reciprocal(excess, out=excess)
        size = 1 / alpha
        trials = x + size
        log_kernel = x * log_mean
        log_kernel += rising
        log_kernel -= trials * logs
        logs *= size**2
        logs += rising_slope
        logs -= trials * mean * shrink
        return log_kernel, logs, mean, shrink
    logs, shrink = np.log1p(excess), 1 / (1 + excess)
    remainder = _log_remainder(excess, logs)
    log_kernel = rising + x * (log_mean - logs) - mean * (1 - excess * remainder)
    return (
        log_kernel,
        rising_slope + mean * (mean * (shrink - remainder) - x * shrink),
        mean,
        shrink,
    )


def sums(mass: Array, score: Array, damped_mean: Array) -> list[Array]:
    """Return α's score, and its information as the mean of the empirical and expected ones."""
    scored = mass * score
    expected = row_dot(mass * damped_mean, damped_mean) / 2
    empirical = np.clip(row_dot(scored, score), expected / 2, 20 * expected)
    return [scored.sum(axis=-1), (empirical + expected) / 2]


def step(alpha: Array, score: Array, information: Array, mean: Array, shared: bool) -> Array:
    """Return α after a scoring step. Components run along axis 1."""
    if shared:
        score, information = (values.sum(axis=1, keepdims=True) for values in (score, information))
        mean = mean.max(axis=1, keepdims=True)
    room = 0.2 / (1 + mean)
    change = np.clip(score / (information + TINY), -0.6 * alpha - room, alpha + 3 * room)
    return np.clip(alpha + change, 0, MOST)


def log_tails(x: Array | float, mean: Array, alpha: Array) -> tuple[Array, Array]:
    """Return log P(X ≤ x) and log P(X > x), for whole numbers from 0."""
    alpha = np.maximum(alpha, 1e-12)
    if np.ndim(x) == 0 and x == 0:
        return with_complement(-np.log1p(alpha * mean) / alpha)
    shrink = 1 / (1 + alpha * mean)
    above = betainc(x + 1, 1 / alpha, alpha * mean * shrink)
    below = np.where(above < 0.5, 1 - above, betainc(1 / alpha, x + 1, shrink))
    return np.log(below + TINY), np.log(above + TINY)


def draw_counts(mean: Array, alpha: Array, rng: Rng) -> Array:
    """Draw negative binomial counts, as Poisson counts with gamma-distributed rates."""
    alpha = np.maximum(alpha, 1e-300)
    return rng.poisson(np.minimum(mean * alpha * rng.standard_gamma(1 / alpha), 1e18)).astype(float)


def _log_remainder(z: Array, log1p: Array) -> Array:
    """Return (z - log(1 + z))/z², which is 1/2 at 0."""
    least = 1e-4
    series = 0.5 - z * (1 / 3 - z * (0.25 - z / 5))
    return np.where(z < least, series, (z - log1p) / np.maximum(z, least) ** 2)


def log_rising(x: Array, alpha: Array) -> tuple[Array, Array]:
    """Return the sum of log(1 + αi) over i < x, and its slope in α."""
    largest = x.max()
    steps = np.arange(int(min(largest, _MOST_SUMMED_TERMS)))
    starts = (len(steps) + 1) * np.arange(alpha.size).reshape(alpha.shape)
    index = np.minimum(x, _MOST_SUMMED_TERMS).astype(np.intp) + starts
    totals = []
    for terms in (np.log1p(alpha * steps), steps / (1 + alpha * steps)):
        table = np.zeros((*alpha.shape[:-1], len(steps) + 1))
        np.cumsum(terms, axis=-1, out=table[..., 1:])
        totals.append(table.take(index))
    if largest > _MOST_SUMMED_TERMS:
        rows = np.flatnonzero((x > _MOST_SUMMED_TERMS).reshape(-1, x.shape[-1]).any(axis=0))
        ends = _integrals(np.maximum(x[..., rows], _MOST_SUMMED_TERMS) - 0.5, alpha)
        beginnings = _integrals(_MOST_SUMMED_TERMS - 0.5, alpha)
        for total, end, start in zip(totals, ends, beginnings, strict=True):
            total[..., rows] += end - start
    return totals[0], totals[1]


def _integrals(t: Array | float, alpha: Array) -> tuple[Array, Array]:
    """Return the corrected integrals up to t that stand for the two sums of `log_rising`."""
    z = alpha * t
    logs = np.log1p(z)
    remainder = _log_remainder(z, logs)
    return t * (logs - z * remainder) - alpha / (24 * (1 + z)), t * t * remainder - 1 / (
        24 * (1 + z) ** 2
    )
