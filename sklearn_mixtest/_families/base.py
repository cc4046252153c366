"""What the solver and the tests need from a family of component densities.

Shapes: ``params`` is (runs, components, parameters) and ``columns`` is
(runs or 1, columns, rows). Parameters live on an unbounded scale (log
variances, log rates, logits), so that any step along them is a valid model.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._typing import Array
from .sample import Sample

TINY = 1e-300
LOG_2PI = float(np.log(2 * np.pi))
# A variance anchor this many times the spread inside the components measures
# their distance, not their width, and would inflate every variance.
ANCHOR_EXCESS = 100.0


@dataclass(frozen=True)
class Limits:
    """Bounds and the variance penalty of each run."""

    lower: Array  # (runs, components, parameters)
    upper: Array
    strength: Array  # (runs, 1): the penalty's a
    anchor: Array  # (runs, components, any): the penalty's s²

    def take(self, index: Array | slice) -> "Limits":
        return Limits(
            self.lower[index], self.upper[index], self.strength[index], self.anchor[index]
        )


class Family(ABC):
    """A family of component densities."""

    n_params: int
    # Which parameters have one value for all components.
    shared: Array
    # How the variance is estimated, if it is a parameter at all.
    variance: Literal["none", "free", "common"] = "none"
    # One response column and no regressors.
    one_column: bool = False
    # Regressors whose slopes differ between components; None outside regressions.
    n_slopes: int | None = None
    has_derivatives: bool = True
    # Whether a single M-step fits one component.
    closed_form: bool = True
    discrete: bool = False
    two_sided_homogeneity: bool = False

    @abstractmethod
    def evaluate(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the log-density less `log_base`, and residuals for the other hooks."""

    def log_base(self, columns: Array) -> Array:
        """Return the part of the log-density that is free of parameters."""
        return np.zeros((len(columns), columns.shape[-1]))

    @abstractmethod
    def statistics(self, mass: Array, residual: Array, columns: Array) -> Array:
        """Sum what the M-step needs over rows. Entry 0 is the component's count."""

    @abstractmethod
    def maximize(self, params: Array, statistics: Array, limits: Limits) -> Array:
        """Take one M-step from statistics that were gathered at ``params``."""

    @abstractmethod
    def neutral(self, sample: Sample) -> Array:
        """Return (data sets, parameters): a point from which M-steps can start."""

    @abstractmethod
    def splits(self, params: Array, share: float) -> Array:
        """Return (..., ways, 2, parameters): children that together resemble a parent.

        The first child takes ``share`` of the parent's weight.
        """

    @abstractmethod
    def draw(self, params: Array, columns: Array, rng: np.random.Generator) -> Array:
        """Redraw the responses of (columns, rows), row i from ``params[i]``."""

    def probes(self, params: Array, sample: Sample, rng: np.random.Generator) -> Array | None:
        """Return (data sets, components, probes, parameters): newcomers worth a look."""
        return None

    def jitter(self, params: Array, uniforms: Array) -> Array:
        """Move and reshape one-column components, by (..., 2) numbers between 0 and 1."""
        raise NotImplementedError

    def geometry(self, columns: Array) -> Array:
        """Return the coordinates in which starting partitions are drawn."""
        return columns

    def moments(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of each one-column component."""
        raise NotImplementedError

    def fits_single_precision(self, params: Array, columns: Array) -> bool:
        """Say whether float32 can resolve components like these, for screening."""
        return False

    def bounds(self, floor: Array) -> tuple[Array, Array]:
        """Return the parameter box, given the least standard deviation allowed."""
        upper = np.full((*floor.shape, self.n_params), np.inf)
        return -upper, upper

    def lower_at(self, params: Array, lower: Array) -> Array:
        """Tighten the bounds that depend on where a component is."""
        return lower

    def anchor(self, params: Array) -> Array:
        """Return the s² at which the variance penalty of ``params`` vanishes."""
        return params[..., :0]

    def penalty(self, params: Array, limits: Limits) -> Array:
        """Return the variance penalty of each component."""
        return np.zeros(params.shape[:-1])

    def tighten_anchor(self, anchor: Array, params: Array, statistics: Array) -> Array:
        """Shrink a (data sets, any) anchor that dwarfs the spread inside components."""
        return anchor

    def scores(self, params: Array, residual: Array, columns: Array, out: Array) -> None:
        """Write each row's log-density gradient to (runs, components, parameters, rows)."""
        raise NotImplementedError

    def derivatives(self, params: Array, statistics: Array, limits: Limits) -> tuple[Array, Array]:
        """Return the gradient and information of the M-step's objective."""
        raise NotImplementedError

    def homogeneity_score(self, params: Array, residual: Array, columns: Array) -> Array:
        """Return t(x, θ), which has mean zero unless the component hides another."""
        raise NotImplementedError


def variance_penalty(log_variance: Array, anchor: Array, strength: Array) -> Array:
    """Return -a (s²/σ² + log(σ²/s²) - 1)."""
    log_ratio = np.log(anchor) - log_variance
    return -strength * (np.expm1(log_ratio) - log_ratio)


def capped_anchor(anchor: Array, pooled_variance: Array) -> Array:
    """Cap an anchor that is far above the pooled within-component variance."""
    cap = ANCHOR_EXCESS * np.maximum(pooled_variance, 1e-24)
    return np.where(anchor > cap, cap / 2, anchor)


def child_offsets(share: float) -> Array:
    """Return the two offsets with mean 0 and variance 1 under (share, 1 - share)."""
    odds = np.sqrt((1 - share) / share)
    return np.array([odds, -1 / odds])


def even_spread(count: int, n_dimensions: int) -> Array:
    """Return points that fill the unit cube evenly and need no seed."""
    # Multiples of the roots of primes never line up (Richtmyer's sequence).
    numbers = np.arange(2, 8 * n_dimensions + 3)
    primes = numbers[(numbers[:, None] % numbers == 0).sum(axis=1) == 1][:n_dimensions]
    return (np.arange(1, count + 1)[:, None] * np.sqrt(primes) + 0.5) % 1


def row_dot(first: Array, second: Array) -> Array:
    """Sum a product over rows without storing it."""
    return np.einsum("...n,...n->...", first, second)
