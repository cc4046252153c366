"""Factor-analytic covariances, Σ = ΛΛ' + Ψ, whose cost is linear in the columns.

This is the mixture of factor analysers of Ghahramani and Hinton (1996).

The entries are the loadings Λ, row by row, and then the diagonal noise Ψ. With M = I + Λ'Ψ⁻¹Λ, the
matrix W = Ψ⁻¹ΛM⁻¹ = Σ⁻¹Λ turns a deviation into the mean of its factors. Of a covariance S, the
M-step needs only SW and the diagonal, so those are the scatter. No d × d matrix is formed.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..numerics.arrays import row_dot
from ..numerics.matrices import whiteners
from .base import LEAST_SD, Hidden, Structure, capped_prior_variance

# The noise of a column keeps this share of its variance, as is usual in factor analysis. Without a
# bound it often tends to 0, where the factors take the column over.
_LEAST_NOISE_SHARE = 0.005
# The first loadings come from this many steps of the power method. EM goes on from there.
_POWER_STEPS = 8


def most_factors(n_columns: int) -> int:
    """Return the most factors that so many columns identify: (d - q)² ≥ d + q."""
    return int(n_columns + (1 - np.sqrt(8 * n_columns + 1)) / 2 + 1e-9)


class _Parts(NamedTuple):
    """A matrix with its batch in front."""

    loadings: Array  # (..., d, q)
    noise: Array  # (..., d, 1)
    root: Array  # R, with R'R = M⁻¹, the covariance of the factors given a row
    weights: Array  # W

    @property
    def log_determinant(self) -> Array:
        of_root = np.log(np.einsum("...ii->...i", self.root)).sum(axis=-1)
        return np.asarray(np.log(self.noise).sum(axis=(-2, -1)) - 2 * of_root)

    @property
    def noise_share(self) -> Array:
        """The diagonal of ΨΣ⁻¹: the share of a column's noise that the others do not reveal."""
        return np.asarray(1 - row_dot(self.loadings, self.weights)[..., None])


class Factor(Structure):
    """Loadings on ``n_factors`` factors, and a noise that all components share."""

    def __init__(self, n_columns: int, n_factors: int) -> None:
        self.n_columns, self.n_factors = n_columns, n_factors
        self.n_redundant = n_factors * (n_factors - 1) // 2
        self.on_diagonal = np.arange(n_columns * (n_factors + 1)) >= n_columns * n_factors

    def split(self, entries: Array) -> tuple[Array, Array]:
        """Return the (..., d, q) loadings and (..., d, 1) noise, or those parts of a scatter."""
        table, end = np.moveaxis(entries, 0, -1), -self.n_columns
        loadings = table[..., :end].reshape(*table.shape[:-1], -1, self.n_factors)
        return loadings, table[..., end:, None]

    def join(self, loadings: Array, noise: Array) -> Array:
        """Invert `split`."""
        noise = np.broadcast_to(noise[..., 0], loadings.shape[:-1])
        table = np.concatenate([loadings.reshape(*loadings.shape[:-2], -1), noise], axis=-1)
        return np.moveaxis(table, -1, 0)

    def rotated(self, entries: Array) -> Array:
        """Return loadings that no rotation and no units affect: the strongest factor is first."""
        loadings, noise = self.split(entries)
        axes, lengths, _ = np.linalg.svd(loadings / np.sqrt(noise), full_matrices=False)
        largest = np.take_along_axis(axes, np.abs(axes).argmax(axis=-2)[..., None, :], axis=-2)
        return np.asarray(axes * np.sign(largest) * lengths[..., None, :] * np.sqrt(noise))

    def _parts(self, entries: Array) -> _Parts:
        loadings, noise = self.split(entries)
        scaled = loadings / noise
        root = whiteners(scaled.swapaxes(-1, -2) @ loadings + np.eye(self.n_factors))
        return _Parts(loadings, noise, root, scaled @ (root.swapaxes(-1, -2) @ root))

    def shared(self, tied: bool) -> Array:
        return self.on_diagonal | tied

    def redundant(self, entries: Array) -> Array:
        """Return the rotations of each pair of factors."""
        loadings, (first, second) = self.split(entries)[0], np.triu_indices(self.n_factors, 1)
        turns, pairs = np.zeros((len(first), *loadings.shape)), np.arange(len(first))
        turns[pairs, :, first], turns[pairs, :, second] = loadings.T[second], -loadings.T[first]
        return np.pad(turns.reshape(len(first), loadings.size), ((0, 0), (0, self.n_columns)))

    def held(self, entries: Array) -> Array:
        # The bound follows the rows' pooled variance, for which the largest fitted one stands.
        least = 1.1 * _LEAST_NOISE_SHARE * self.variances(entries).max(axis=-1, keepdims=True)
        held = super().held(entries)
        held[self.on_diagonal] = entries[self.on_diagonal] <= least
        return held

    def variances(self, entries: Array) -> Array:
        loadings, noise = self.split(entries)
        return np.moveaxis(row_dot(loadings, loadings) + noise[..., 0], -1, 0)

    def matrices(self, entries: Array) -> Array:
        loadings, noise = self.split(entries)
        matrices = loadings @ loadings.swapaxes(-1, -2)
        np.einsum("...ii->...i", matrices)[...] += noise[..., 0]
        return np.asarray(matrices)

    def stretch(self, scale: Array) -> Array:
        return np.concatenate([np.repeat(scale, self.n_factors, axis=0), scale**2])

    def colour(self, entries: Array, noise: Array) -> Array:
        loadings, variances = self.split(entries)
        axes, lengths, _ = np.linalg.svd(loadings / np.sqrt(variances), full_matrices=False)
        along = axes * (np.sqrt(1 + lengths**2) - 1) @ (axes.T @ noise)
        return np.asarray(np.sqrt(variances) * (noise + along))

    def distances(self, entries: Array, deviations: Array) -> tuple[Array, Array]:
        parts = self._parts(entries)
        precision = 1 / parts.noise.swapaxes(-1, -2)
        explained = parts.root @ (parts.loadings.swapaxes(-1, -2) * precision) @ deviations
        squares = (precision @ (deviations * deviations))[..., 0, :]
        return squares - np.einsum("...qn,...qn->...n", explained, explained), parts.log_determinant

    def solve(self, entries: Array, deviations: Array) -> Array:
        loadings, noise, _, weights = self._parts(entries)
        return np.asarray((deviations - loadings @ (weights.swapaxes(-1, -2) @ deviations)) / noise)

    def fill_in(
        self, entries: Array, deviations: Array, seen: Array
    ) -> tuple[Array, Array, Hidden]:
        """Give each row the M of its own observed columns."""
        (loadings, noise, _, weights), size = self._parts(entries), self.n_factors
        seen, missing, scaled = seen[:, None], 1 - seen[:, None], loadings / noise

        def by_row(which: Array, left: Array, right: Array) -> Array:
            """Sum the outer products of the rows of two (d, q) matrices, over some columns."""
            products = (left[..., None] * right[..., None, :]).reshape(*left.shape[:-1], -1)
            sums = which.swapaxes(-1, -2) @ products
            return np.asarray(sums.reshape(*sums.shape[:-1], size, size))

        root = whiteners(by_row(seen, scaled, loadings) + np.eye(size))
        spread = root.swapaxes(-1, -2) @ root
        pull = deviations.swapaxes(-1, -2) @ scaled
        factors = (spread @ pull[..., None])[..., 0]
        squares = (deviations**2 / noise).sum(axis=2) - row_dot(factors, pull)
        of_root = np.log(np.einsum("...ii->...i", root)).sum(axis=-1)
        deviations += missing * (loadings @ factors.swapaxes(-1, -2))

        def hidden(mass: Array) -> Array:
            absent = missing * mass[:, :, None]

            def by_column(matrices: Array) -> Array:
                """Sum each column's loadings times the matrices of the rows that miss it."""
                sums = absent @ matrices.reshape(*matrices.shape[:-2], -1)
                return np.asarray(
                    loadings[..., None, :] @ sums.reshape(*sums.shape[:-1], size, size)
                )[..., 0, :]

            of_noise = noise * absent.sum(axis=3, keepdims=True)
            crossed = by_column(spread @ by_row(missing, loadings, weights)) + of_noise * weights
            own = row_dot(by_column(spread), loadings)[..., None] + of_noise
            return self.join(crossed, own).transpose(1, 2, 0)

        return squares, (np.log(noise).swapaxes(-1, -2) @ seen)[:, :, 0] - 2 * of_root, hidden

    def scatter(self, entries: Array, deviations: Array, mass: Array) -> Array:
        factors = (deviations.swapaxes(-1, -2) @ self._parts(entries).weights) * mass[..., None]
        squares = (deviations * deviations) @ mass[..., None]
        return self.join(deviations @ factors, squares).transpose(1, 2, 0)

    def start(self, deviations: Array, shares: Array) -> Array:
        """Take the leading principal axes of the standardised columns."""
        rows = deviations * np.sqrt(shares)[:, None]
        sds = np.sqrt(row_dot(rows, rows))[..., None] + LEAST_SD
        rows /= sds
        axes = np.random.default_rng(0).normal(size=(self.n_columns, self.n_factors))
        for _ in range(_POWER_STEPS):
            axes = np.linalg.qr(rows @ (rows.swapaxes(1, 2) @ axes))[0]
        loadings = axes * np.linalg.norm(rows.swapaxes(1, 2) @ axes, axis=1, keepdims=True)
        # The axes take some of the noise too, so a share of their variance is given back.
        return self.join(
            0.9 * loadings * sds,
            (1 - 0.81 * row_dot(loadings, loadings)[..., None]).clip(0.1) * sds**2,
        )

    def outer(self, entries: Array, x: Array) -> Array:
        x = np.moveaxis(x, 0, -1)[..., None]
        return self.join(x * (x.swapaxes(-1, -2) @ self._parts(entries).weights), x * x)

    def expected_scatter(self, entries: Array, other: Array) -> Array:
        (loadings, noise), weights = self.split(other), self._parts(entries).weights
        crossed = loadings @ (loadings.swapaxes(-1, -2) @ weights) + noise * weights
        return self.join(crossed, row_dot(loadings, loadings)[..., None] + noise)

    def estimate(self, entries: Array, scatter: Array, count: Array, floors: Array) -> Array:
        """Take a step of parameter-expanded EM, in which the factors may have any covariance."""
        parts, (crossed, squares) = self._parts(entries), self.split(scatter)
        second = parts.root.swapaxes(-1, -2) @ parts.root + parts.weights.swapaxes(-1, -2) @ crossed
        loadings = crossed @ whiteners(second).swapaxes(-1, -2)
        shares = (count / count.sum(axis=1, keepdims=True))[..., None, None]

        def pooled(values: Array) -> Array:
            return np.asarray((shares * values).sum(axis=1, keepdims=True))

        old, left = parts.noise[:, :1], pooled(squares - row_dot(loadings, loadings)[..., None])
        # EM hardly moves a noise that the other columns reveal, so its step is lengthened for that.
        change = np.log(np.maximum(left / old, LEAST_SD))
        longer = np.clip(change / pooled(parts.noise_share), -1, 1)
        noise = old * np.exp(np.where(np.abs(longer) > np.abs(change), longer, change))
        least = np.maximum(
            _LEAST_NOISE_SHARE * pooled(squares), floors.max(axis=2).T[:, None, :, None] ** 2
        )
        return self.join(loadings, np.maximum(noise, least + LEAST_SD**2))

    def divergence(self, entries: Array, target: Array) -> Array:
        parts, (loadings, noise) = self._parts(entries), self.split(target)
        trace = (loadings * self.solve(entries, loadings)).sum(axis=(-2, -1))
        trace += (noise / parts.noise * parts.noise_share).sum(axis=(-2, -1))
        return np.asarray(
            trace + parts.log_determinant - self._parts(target).log_determinant - self.n_columns
        )

    def cap(self, prior: Array, pooled: Array, floors: Array, spare_rows: Array) -> Array:
        variances = self.variances(prior)
        capped = capped_prior_variance(variances, pooled[self.on_diagonal] + floors**2)
        return prior * self.stretch(np.sqrt(capped / variances))

    def gradient(self, entries: Array, scatter: Array, count: Array) -> Array:
        parts, (crossed, squares) = self._parts(entries), self.split(scatter)
        (loadings, noise, _, weights), count = parts, count[..., None, None]
        # These are the squares of each column that the factors' means leave unexplained.
        explained = loadings @ (weights.swapaxes(-1, -2) @ crossed)
        left = squares + row_dot(explained - 2 * crossed, loadings)[..., None]
        on_noise = (left / noise - count * parts.noise_share) / (2 * noise)
        return self.join((crossed - explained) / noise - count * weights, on_noise)

    def scale_gradient(self, entries: Array, gradient: Array) -> Array:
        on_loadings, on_noise = self.split(np.moveaxis(entries * gradient, -1, 0))
        return np.asarray(on_loadings.sum(axis=-1) + 2 * on_noise[..., 0])

    def step_scales(self, entries: Array) -> Array:
        return np.sqrt(entries[self.on_diagonal])
