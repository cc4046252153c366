"""Rules for the mixing weights: how they are tied, penalised and updated."""

from dataclasses import dataclass

import numpy as np

from .._families.numerics.arrays import NEAR_ZERO
from .._typing import Array


@dataclass(frozen=True)
class FreeWeights:
    """Weights with a penalty ``prior * Σ log w`` and a lower bound."""

    prior: float = 0.0
    minimum: float = 0.0

    def basis(self, n_components: int) -> Array:
        """Return the directions in which the log weights may move, as columns."""
        return np.eye(n_components)

    def keep_order(self, params: Array) -> None:
        """Restore, in place, any order of the components that the weights stand for."""

    def maximize(self, log_weights: Array, counts: Array) -> Array:
        """Return the log weights after an M-step."""
        counts = counts + (self.prior + NEAR_ZERO)
        weights = counts / counts.sum(axis=1, keepdims=True)
        # Weights below the bound are held at it, and the others share what is left.
        held = np.zeros(weights.shape, dtype=bool)
        while self.minimum and (below := weights < self.minimum * (1 - 1e-12)).any():
            held |= below
            free = np.where(held, 0, counts)
            room = 1 - self.minimum * held.sum(axis=1, keepdims=True)
            weights = np.where(held, self.minimum, room * free / free.sum(axis=1, keepdims=True))
        return np.log(weights)


@dataclass(frozen=True)
class FixedShares(FreeWeights):
    """The first ``n_pairs`` pairs of components keep their shares of each pair's weight."""

    n_pairs: int = 1

    def basis(self, n_components: int) -> Array:
        slots = np.arange(n_components)
        owner = np.where(slots < 2 * self.n_pairs, slots // 2, slots - self.n_pairs)
        return np.eye(n_components - self.n_pairs)[owner]

    def maximize(self, log_weights: Array, counts: Array) -> Array:
        end = 2 * self.n_pairs
        share = 1 / (1 + np.exp(log_weights[:, 1:end:2] - log_weights[:, :end:2]))
        counts = counts + NEAR_ZERO
        pair = counts[:, :end:2] + counts[:, 1:end:2]
        counts[:, :end:2], counts[:, 1:end:2] = pair * share, pair * (1 - share)
        return np.log(counts / counts.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class HardyWeinberg(FreeWeights):
    """Three weights p², 2p(1 - p) and (1 - p)², on components in order of their means."""

    def keep_order(self, params: Array) -> None:
        """Keep the heterozygote's mean between those of the two homozygotes."""
        # EM steps with a common variance keep the order by themselves; longer steps may not.
        ends = params[:, ::2, 0]
        params[:, 1, 0] = np.clip(params[:, 1, 0], ends.min(axis=1), ends.max(axis=1))

    def basis(self, n_components: int) -> Array:
        return np.array([[1.0, 1.0], [1.0, 0.0], [1.0, -1.0]])

    def maximize(self, log_weights: Array, counts: Array) -> Array:
        counts = counts + (self.prior + NEAR_ZERO)
        least = max(np.sqrt(self.minimum), 1e-12)
        p = np.clip((counts[:, 0] + counts[:, 1] / 2) / counts.sum(axis=1), least, 1 - least)
        return np.log(np.stack([p**2, 2 * p * (1 - p), (1 - p) ** 2], axis=1))
