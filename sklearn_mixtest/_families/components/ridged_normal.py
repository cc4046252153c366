"""Normal components with a constant added to every variance, in place of a penalty."""

from dataclasses import replace

from ..._typing import Array
from ..base import Constraints
from ..covariances.linear import Linear
from .elliptical import Sums
from .multivariate_normal import MultivariateNormal


class RidgedNormal(MultivariateNormal):
    """The M-step adds the ``ridge``, one value for each column, to the diagonal."""

    def __init__(
        self, structure: Linear, tied: bool, shrinkage: float | None, ridge: Array
    ) -> None:
        super().__init__(structure, tied, shrinkage)
        self.ridge = structure.from_variances(ridge)

    def penalised(self, sums: Sums, constraints: Constraints) -> Sums:
        sums = super().penalised(sums, _unpenalised(constraints))
        return replace(sums, scatter=sums.scatter + sums.count * self.ridge[:, None, None])

    def penalty(self, theta: Array, constraints: Constraints) -> Array:
        return super().penalty(theta, _unpenalised(constraints))

    def tighter_prior(self, params: Array, statistics: Array, constraints: Constraints) -> Array:
        return constraints.prior_variance[:, 0]


def _unpenalised(constraints: Constraints) -> Constraints:
    return replace(constraints, strength=0 * constraints.strength)
