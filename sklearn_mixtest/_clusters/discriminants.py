"""Linear discriminants between two sets of rows, refined until they no longer depend on the start.

A division of the rows is an array with each row's share in the second set. All methods take
several divisions at once, as (divisions, rows).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .._families.numerics.axes import eigenpairs
from .._typing import Array
from .valleys import deepest, histograms

# The slopes of the logistic curves that turn scores into shares. A gentle slope smooths away the
# local optima that single rows make. At a valley few rows are in doubt, so it can be steeper.
_TWO_MEANS_SLOPE, _VALLEY_SLOPE = 8.0, 12.0
# The refinement stops once the shares move by less than this, on average.
_TOL = 3e-4


def whitened(points: Array) -> tuple[Array, Array]:
    """Return the principal components at unit length, the first one last, and the map to them."""
    centred = points - points.mean(axis=0)
    values, vectors = eigenpairs(centred.T @ centred)
    kept = values > 1e-10 * values[-1]
    whitening = vectors[:, kept] / np.sqrt(values[kept])
    return centred @ whitening, whitening


def thinned(count: int, most: int) -> slice:
    """Return an even choice of at most ``most`` of so many rows."""
    return slice(None, None, -(-count // most))


class Discriminants:
    """The rows of one or two clusters, ready to be projected."""

    def __init__(self, points: Array) -> None:
        self.scaled = scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
        self.z = z = whitened(scaled)[0]
        # One column leaves no direction to choose, so no row needs to be left out.
        leverage = np.minimum((z**2).sum(axis=1) + 1 / len(z), 1 - 1e-9)
        self.leverage = leverage * (z.shape[1] > 1)

    def axes(self) -> Array:
        """Return (directions, rows) scores on the columns, the principal and the kurtosis axes."""
        if (z := self.z).shape[1] == 1:
            return z.T
        kurtosis = z @ eigenpairs((z.T * (z**2).sum(axis=1)) @ z)[1]
        return np.hstack([self.scaled, z, kurtosis]).T

    def along_first_axis(self, shares: Array) -> Array:
        """Return each discriminant's squared correlation with the first principal component."""
        squares = (shares @ self.z) ** 2
        return np.asarray(squares[:, -1:].sum(axis=1) / (squares.sum(axis=1) + 1e-300))

    def n_flat_directions(self) -> float:
        """Return how many uniform columns among normal ones would give the rows' kurtosis."""
        n, d = self.z.shape
        mardia = np.mean((n * (self.z**2).sum(axis=1)) ** 2)
        # A uniform column has an excess kurtosis of -1.2.
        return float(np.clip((d * (d + 2) * (n - 1) / (n + 1) - mardia) / 1.2, 1, d))

    def extended(self, shares: Array, some: slice) -> Array:
        """Return divisions of all rows, by the discriminants of divisions of some of them."""
        slopes = np.linalg.lstsq(self.z[some], (shares.T - shares.mean(axis=1)), rcond=None)[0]
        pairs = zip((self.z @ slopes).T, shares.mean(axis=1), strict=True)
        return np.array([scores > np.quantile(scores, 1 - share) for scores, share in pairs])

    def left_out(self, shares: Array) -> Array:
        """Return each row's prediction by a least squares discriminant fitted without it."""
        target = shares - shares.mean(axis=1, keepdims=True)
        fitted = (target @ self.z) @ self.z.T
        return np.asarray((fitted - self.leverage * target) / (1 - self.leverage))

    def scores(self, shares: Array) -> Array:
        """Return the left-out predictions, scaled so that the sets' means are 0 and 1."""
        # The shares span 1, so a prediction beyond 2 is an outlier's, and would drag a mean.
        scores = self.left_out(shares).clip(-2, 2)
        size, total = shares.sum(axis=1), np.einsum("ij,ij->i", scores, shares)
        low = (scores.sum(axis=1) - total) / (len(self.z) - size + 1e-9)
        distance = np.maximum(total / (size + 1e-9) - low, 1e-9)
        return np.asarray((scores - low[:, None]) / distance[:, None])

    def two_means(self, shares: Array) -> Array:
        """Take a step that cuts midway between the sets, which suits sets of like size."""
        return np.asarray(expit(_TWO_MEANS_SLOPE * (self.scores(shares) - 0.5)))

    def two_normals(self, shares: Array) -> Array:
        """Take a step of EM for two normal components, which lets a small set stay small."""
        scores = self.scores(shares)
        weight = shares.mean(axis=1, keepdims=True).clip(1e-9, 1 - 1e-9)
        variance = np.maximum(scores.var(axis=1, keepdims=True) - weight * (1 - weight), 1e-9)
        return np.asarray(expit(np.log(weight / (1 - weight)) + (scores - 0.5) / variance))

    def at_valley(self, shares: Array) -> Array:
        """Take a step that cuts at the deepest valley, which suits sets of any shape."""
        scores = self.scores(shares)
        place = deepest(histograms(scores)).place
        return np.asarray(expit(_VALLEY_SLOPE * (scores - place[:, None])))

    def explained(self, shares: Array) -> Array:
        """Return the share of the scores' variance that a cut midway between the sets explains."""
        scores = self.scores(shares)
        upper = scores > 0.5
        weight = upper.mean(axis=1).clip(1e-9, 1 - 1e-9)
        moment = ((scores - scores.mean(axis=1, keepdims=True)) * upper).mean(axis=1)
        return np.asarray(moment**2 / (weight * (1 - weight) * scores.var(axis=1) + 1e-300))


def settled(step: Callable[[Array], Array], shares: Array, most_steps: int) -> Array:
    """Repeat a step until the divisions stop moving."""
    shares, moving = shares.astype(float), np.arange(len(shares))
    for _ in range(most_steps):
        before = shares[moving]
        shares[moving] = after = step(before)
        if not len(moving := moving[np.abs(after - before).mean(axis=1) > _TOL]):
            break
    return shares
