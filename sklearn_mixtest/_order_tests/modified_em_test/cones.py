"""The projection (15) on the cones (14) of Kasahara and Shimotsu (2015, section 3).

Scores are ordered as in (11): μσ, μ⁴, βμ, βσ, then the squares and the cross-products of β. With S
the scores and I their covariance, minimising (15) is maximising 2t'S - t'It on a cone, and that
maximum is the statistic of Proposition 3(c). This form needs no inverse of I, so the collinear
scores of a 0/1 regressor (Proposition 4) need no special case.
"""

import numpy as np
from scipy.special import ndtri

from ..._families.numerics.arrays import even_spread
from ..._families.numerics.matrices import solve_uphill
from ..._typing import Array

# Each start on the curved cone is refined by at most this many steps, which bounds the time.
_MOST_NEWTON_STEPS = 20
# Draws are projected in blocks of this size, which bounds the memory.
_BLOCK_DRAWS = 1000
# Half-planes whose cosines exceed this are taken to lead to the same maximum, so that only one of
# them is refined.
_SAME_MAXIMUM_COSINE = 0.9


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
    # With whitened scores w, 2t'S - t'It = |w|² - |w - root t|², so the nearest point is wanted.
    root = (vectors[:, kept] * np.sqrt(values[kept] / values[-1])).T
    white = scores @ (vectors[:, kept] / np.sqrt(values[kept]))
    if not n_slopes:  # the cones fill the plane, as in Proposition 3(b)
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
        # Each entry of t in (14) is factor · λ_i · λ_j, and so a quadratic form in λ.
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
        # On the axis of a 0/1 regressor the half-plane collapses to a line. Close to that axis it
        # takes every orientation, so more directions are needed there.
        close = [axis + 0.003 * spread[::2] for axis in axes[self.edge_length < 1e-5]]
        self._lay_out(np.vstack([spread, *close]))
        cosine = np.minimum(self.edge @ self.edge.T, np.abs(self.line @ self.line.T))
        self.apart = cosine < _SAME_MAXIMUM_COSINE

    def _lay_out(self, directions: Array) -> None:
        """Give each direction's half-plane an orthonormal basis.

        The half-plane holds every multiple of ``line``, along which λ_μ moves the point, plus every
        positive multiple of ``edge``. ``lean`` is the part of the quadratic term along ``line``.
        """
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

    def _residual(self, point: Array, white: Array) -> tuple[Array, Array]:
        """Return how far the cone's point is from the target, and half its Jacobian."""
        n_points, size = point.shape
        half = (point @ self.forms.reshape(-1, size).T).reshape(n_points, -1, size)
        return white - np.einsum("rai,ri->ra", half, point), half

    def _descend(self, point: Array, white: Array) -> Array:
        """Return the least squared distances that damped Newton steps reach."""
        residual, half = self._residual(point, white)
        distance, damping = (residual**2).sum(axis=1), np.full(len(point), 1e-2)
        final, active = distance.copy(), np.arange(len(point))
        identity, flat_forms = np.eye(point.shape[1]), self.forms.reshape(len(self.forms), -1)
        for _ in range(_MOST_NEWTON_STEPS):
            outer = 2 * half.swapaxes(1, 2) @ half
            unit = 1 / np.sqrt(np.einsum("rii->ri", outer) + 1e-12)
            hessian = outer - (residual @ flat_forms).reshape(outer.shape)
            hessian = hessian * unit[:, None] * unit[..., None]
            gradient = np.einsum("ra,rai->ri", residual, half) * unit
            step = solve_uphill(hessian + damping[:, None, None] * identity, gradient, damping / 2)
            trial = point + step * unit
            trial_residual, trial_half = self._residual(trial, white)
            trial_distance = (trial_residual**2).sum(axis=1)
            better = trial_distance < distance
            point[better], distance[better] = trial[better], trial_distance[better]
            residual[better], half[better] = trial_residual[better], trial_half[better]
            damping = np.where(better, damping / 8, np.maximum(damping * 10, 1e-2))
            final[active] = distance
            going = (step * gradient).sum(axis=1) > 1e-6
            if not going.any():
                break
            point, white, active = point[going], white[going], active[going]
            residual, half = residual[going], half[going]
            distance, damping = distance[going], damping[going]
        return final
