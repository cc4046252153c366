"""The observed information of a normal mixture in several columns, in closed form.

Each component is whitened, so that its complete-data information is its count times the identity.
The observed information is that less the information which the unknown memberships hide.
Only rows between two components hide any, so groups that lie apart cost next to nothing.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from ..._families.components.multivariate_normal import MultivariateNormal
from ..._families.covariances.linear import Linear
from ..._families.numerics.matrices import factors
from ..._typing import Array
from ..problem import Problem
from ..runs import Runs

# A row hides no information worth counting if the product of two responsibilities is below this.
_LEAST_OVERLAP = 1e-6


def has_closed_form(problem: Problem) -> bool:
    complete = problem.data.squared_weights is None and not problem.data.has_missing
    family = problem.family
    return (
        complete and isinstance(family, MultivariateNormal) and isinstance(family.structure, Linear)
    )


class WhitenedFit:
    """One fit, in coordinates in which its complete-data information is the identity.

    A component's coordinates are its log weight, its mean and its covariance, in that order.
    """

    def __init__(self, problem: Problem, run: Runs) -> None:
        self.problem, self.theta = problem, run.theta[0]
        family, constraints = problem.family.via(MultivariateNormal), run.constraints
        self.structure, width = family.linear, family.n_columns
        self.roots = factors(family.covariance(run.params[0]))
        # Where each coordinate of each component lies among all; tied covariances lie together.
        places = np.arange(self.theta.size).reshape(self.theta.shape)
        places[:, 1:][:, family.shared] = places[0, 1:][family.shared]
        self.places = np.unique(places, return_inverse=True)[1].reshape(places.shape)
        self.responsibilities = problem.memberships(run)[0]
        counts = self.responsibilities.T @ problem.batch.weights[0]
        information = np.repeat(counts[:, None], self.theta.shape[1], axis=1)
        information[:, 0] += problem.weight_prior
        information[:, 1 + width :] += 2 * constraints.strength + constraints.shrinkage
        self.unit = np.bincount(self.places.ravel(), information.ravel()) ** -0.5

    def error_moves(self) -> Array | None:
        """Return what `estimate.error_moves` does, or None if the information is singular."""
        slopes, size = self._table_slopes(), len(self.unit)
        responsibilities = self.responsibilities
        unsure = responsibilities * (1 - responsibilities) > _LEAST_OVERLAP
        if few := unsure.sum() < size:
            # By the Woodbury identity, the matrix to factorise has a row for each such difference.
            parts = [np.zeros((size, 0))]
            for places, differences in self._score_differences(unsure):
                parts.append(np.zeros((size, differences.shape[1])))
                parts[-1][places] = differences
            hidden = np.hstack(parts)
            information, right = np.eye(hidden.shape[1]) - hidden.T @ hidden, hidden.T @ slopes
        else:
            information, right = np.eye(size), slopes
            for places, differences in self._score_differences(unsure):
                information[np.ix_(places, places)] -= differences @ differences.T
        root = factors(information)
        if not (np.diag(root) > 1e-4).all():
            return None
        moves = solve_triangular(root, right, lower=True) if len(root) else right
        moves = np.vstack([slopes, moves]) if few else moves
        return np.asarray(moves.reshape(len(moves), len(self.theta), -1))

    def _orthonormal(self, entries: Array) -> Array:
        """Weight the (entries, any) of symmetric matrices so that they keep their length."""
        return np.asarray(entries * np.sqrt(self.structure.multiplicity)[:, None])

    def _score_differences(self, unsure: Array) -> Iterator[tuple[Array, Array]]:
        """Yield, for each pair of components that share rows, how their scores differ there.

        The outer products of these (coordinates, rows) differences sum to the hidden information.
        """
        batch, structure = self.problem.batch, self.structure
        between = np.flatnonzero(unsure.any(axis=1))
        shares = self.responsibilities[between].T * unsure[between].T
        for pair in np.argwhere(np.triu(shares @ shares.T, 1) > _LEAST_OVERLAP):
            overlap = shares[pair].prod(axis=0)
            places, slots = np.unique(self.places[pair], return_inverse=True)
            shared = np.flatnonzero(overlap > _LEAST_OVERLAP)
            # Blocks with as many rows as there are coordinates in all keep the memory bounded.
            for first in range(0, len(shared), len(self.unit)):
                some = shared[first : first + len(self.unit)]
                rows, differences = between[some], np.zeros((len(places), len(some)))
                for j, own, sign in zip(pair, slots.reshape(2, -1), (1, -1), strict=True):
                    deviations = (
                        batch.columns[0][:, rows] - self.theta[j, 1 : 1 + structure.n_columns, None]
                    )
                    z = np.linalg.solve(self.roots[j], deviations)
                    spread = self._orthonormal(
                        structure.products(z) - structure.on_diagonal[:, None]
                    )
                    differences[own] += sign * np.vstack(
                        [np.ones(len(rows)), z, spread / np.sqrt(2)]
                    )
                scale = np.sqrt(overlap[some] * batch.weights[0, rows])
                yield places, differences * scale * self.unit[places, None]

    def _table_slopes(self) -> Array:
        """Return the slopes of the weights' log-odds, the means and the log variances."""
        order, width = len(self.theta), self.structure.n_columns
        weights = np.exp(self.theta[:, 0])
        slopes = np.zeros((len(self.unit), order, 1 + 2 * width))
        others = np.maximum(1 - weights, 1e-300)
        slopes[self.places[:, 0], :, 0] = (np.eye(order) - weights[:, None]) / others
        for j, (root, places) in enumerate(zip(self.roots, self.places, strict=True)):
            slopes[places[1 : 1 + width], j, 1 : 1 + width] = root.T * self.problem.data.units.scale
            directions = self.structure.products(root.T / np.linalg.norm(root, axis=1))
            slopes[places[1 + width :], j, 1 + width :] = np.sqrt(2) * self._orthonormal(directions)
        return np.asarray(slopes.reshape(len(slopes), -1) * self.unit[:, None])
