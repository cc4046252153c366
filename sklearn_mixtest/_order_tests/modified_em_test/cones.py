"""Projection on the cones (14) of Kasahara and Shimotsu (2015).

Scores are ordered μσ, μ⁴, βμ, βσ, then the squares and the cross-products of β.
The statistic is the largest 2t'S - t'It on a cone. That form needs no inverse of
I, so the collinear scores of a 0/1 regressor (Proposition 4) need no special case.
"""

import numpy as np
from scipy.special import ndtri

from ..._families.numerics.arrays import even_spread
from ..._families.numerics.matrices import solve_uphill
from ..._typing import Array

_NEWTON_STEPS = 20
_BLOCK_DRAWS = 1000
# Half-planes with cosines above this are taken to share a maximum.
_SAME_BASIN = 0.9


def slope_pairs(n_slopes: int) -> tuple[Array, Array]:
    """Return the indices of the squares, and then of the cross-products."""
    first, second = np.triu_indices(n_slopes, 1)
    return np.r_[np.arange(n_slopes), first], np.r_[np.arange(n_slopes), second]


def cone_statistic(scores: Array, information: Array, n_slopes: int) -> Array:
    """Return the larger of the two cones' statistics for each row of ``scores``."""
    values, vectors = np.linalg.eigh(information)
    kept = values > 1e-10 * values[-1]
    if not kept.any():
        return np.zeros(len(scores))
    # In these coordinates, 2t'S - t'It = |w|² - |w - root t|².
    root = (vectors[:, kept] * np.sqrt(values[kept] / values[-1])).T
    white = scores @ (vectors[:, kept] / np.sqrt(values[kept]))
    if not n_slopes:
        return (white**2).sum(axis=1)
    curved = _CurvedCone(root, n_slopes)
    blocks = np.array_split(white, -(-len(white) // _BLOCK_DRAWS))
    second = np.concatenate([curved.project(block) for block in blocks])
    return np.maximum(_flat_cone(white, root, n_slopes), second)


def _flat_cone(white: Array, root: Array, n_slopes: int) -> Array:
    """Project on Λ¹, in which μσ and βμ are free, and μ⁴ is not positive."""
    basis, sizes, _ = np.linalg.svd(root[:, np.r_[0, 2 : 2 + n_slopes]], full_matrices=False)
    basis = basis[:, sizes > 1e-7]
    edge = root[:, 1] - basis @ (basis.T @ root[:, 1])
    along = white @ edge / max(float(np.linalg.norm(edge)), 1e-7)
    return ((white @ basis) ** 2).sum(axis=1) + np.minimum(along, 0) ** 2


class _CurvedCone:
    """Λ², whose points are quadratic in λ = (λ_μ, λ_σ, λ_β). It is not convex."""

    def __init__(self, root: Array, n_slopes: int) -> None:
        slopes, (first, second) = range(2, 2 + n_slopes), slope_pairs(n_slopes)
        terms = [(6, 0, 1), (12, 1, 1), *((2, 0, j) for j in slopes), *((6, 1, j) for j in slopes)]
        terms += [(1, 2 + i, 2 + j) for i, j in zip(first, second, strict=True)]
        forms = np.zeros((len(terms), 2 + n_slopes, 2 + n_slopes))
        for index, (factor, i, j) in enumerate(terms):
            forms[index, i, j] += factor / 2
            forms[index, j, i] += factor / 2
        forms = np.tensordot(root, forms, axes=1)
        # Rescale λ so that directions spread evenly in it spread evenly on the cone.
        unit = 1 / np.sqrt(np.linalg.norm(np.einsum("aii->ai", forms), axis=0) + 1e-6)
        unit[0] = 1 / (np.linalg.norm(forms[:, 0] * unit * (np.arange(len(unit)) > 0)) + 1e-6)
        self.forms = forms * np.outer(unit, unit)
        self.n_starts = 1 + min(n_slopes, 4)

        # λ_μ enters linearly, so each direction of the rest spans a half-plane.
        spread = ndtri(even_spread(100 * n_slopes**2, 1 + n_slopes))
        axes = np.eye(1 + n_slopes)[1:]
        self._lay_out(axes)
        # On a dummy's axis the half-plane collapses, and it turns fully around close by.
        close = [axis + 0.003 * spread[::2] for axis in axes[self.edge_length < 1e-5]]
        self._lay_out(np.vstack([spread, *close]))
        self.apart = (
            np.minimum(self.edge @ self.edge.T, np.abs(self.line @ self.line.T)) < _SAME_BASIN
        )

    def _lay_out(self, directions: Array) -> None:
        """Give each direction's half-plane an orthonormal line and edge."""
        self.directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        line = 2 * self.directions @ self.forms[:, 0, 1:].T
        edge = np.einsum("gi,aij,gj->ga", self.directions, self.forms[:, 1:, 1:], self.directions)
        self.line_length = np.maximum(np.linalg.norm(line, axis=1), 1e-9)
        self.line = line / self.line_length[:, None]
        self.lean = (edge * self.line).sum(axis=1)
        edge -= self.lean[:, None] * self.line
        self.edge_length = np.maximum(np.linalg.norm(edge, axis=1), 1e-9)
        self.edge = edge / self.edge_length[:, None]

    def project(self, white: Array) -> Array:
        """Scan the half-planes, and refine the best few that lie apart."""
        along, across = white @ self.line.T, np.maximum(white @ self.edge.T, 0)
        gains = along**2 + across**2
        scanned, draws, starts = gains.max(axis=1), np.arange(len(white)), []
        for _ in range(self.n_starts):
            best = gains.argmax(axis=1)
            gains *= self.apart[best]
            square = np.maximum(across[draws, best] / self.edge_length[best], 1e-3)
            mean = (along[draws, best] - square * self.lean[best]) / self.line_length[best]
            length = np.sqrt(square)[:, None]
            starts.append(np.hstack([mean[:, None] / length, length * self.directions[best]]))
        distance = self._descend(np.concatenate(starts), np.tile(white, (self.n_starts, 1)))
        refined = (white**2).sum(axis=1) - distance.reshape(self.n_starts, -1).min(axis=0)
        return np.maximum(scanned, refined)

    def _miss(self, point: Array, white: Array) -> tuple[Array, Array]:
        """Return how far the cone's point is from the target, and half its Jacobian."""
        half = (point @ self.forms.reshape(-1, point.shape[1]).T).reshape(
            len(point), -1, point.shape[1]
        )
        return white - np.einsum("rai,ri->ra", half, point), half

    def _descend(self, point: Array, white: Array) -> Array:
        """Return the least squared distances that damped Newton steps reach."""
        miss, half = self._miss(point, white)
        distance, damping = (miss**2).sum(axis=1), np.full(len(point), 1e-2)
        final, active = distance.copy(), np.arange(len(point))
        identity, flat_forms = np.eye(point.shape[1]), self.forms.reshape(len(self.forms), -1)
        for _ in range(_NEWTON_STEPS):
            outer = 2 * half.swapaxes(1, 2) @ half
            unit = 1 / np.sqrt(np.einsum("rii->ri", outer) + 1e-12)
            hessian = (
                (outer - (miss @ flat_forms).reshape(outer.shape)) * unit[:, None] * unit[..., None]
            )
            gradient = np.einsum("ra,rai->ri", miss, half) * unit
            step = solve_uphill(hessian + damping[:, None, None] * identity, gradient, damping / 2)
            trial = point + step * unit
            trial_miss, trial_half = self._miss(trial, white)
            trial_distance = (trial_miss**2).sum(axis=1)
            better = trial_distance < distance
            point[better], distance[better] = trial[better], trial_distance[better]
            miss[better], half[better] = trial_miss[better], trial_half[better]
            damping = np.where(better, damping / 8, np.maximum(damping * 10, 1e-2))
            final[active] = distance
            going = (step * gradient).sum(axis=1) > 1e-6
            if not going.any():
                break
            point, white, miss, half = point[going], white[going], miss[going], half[going]
            distance, damping, active = distance[going], damping[going], active[going]
        return final
