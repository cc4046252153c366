"""The observations of a fit, with their memberships, and how those move with its estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_softmax

from .._estimators.delegation import fitted_mixture
from .._estimators.refit import Refit
from .._solver.estimate import solver_covariance
from .._typing import Array
from ..exceptions import FewRowsWarning, LowEntropyWarning, MixtureWarning

# In standard errors.
_STEP = 1e-3
# The intervals' coverage is measured down to 0.6, and falls with the entropy.
_LEAST_ENTROPY = 0.5
_LEAST_ROWS, _FEW_ROWS = 2, 10


@dataclass(frozen=True)
class RowsOfFit:
    """An observation is a row, or else a group."""

    mixture: Any
    refit: Refit
    table: Any
    row_weights: Array
    memberships: Array  # (observations, components)
    weights: Array
    groups: Array | None  # of each row

    @classmethod
    def of(
        cls, estimator: Any, X: Any, y: Any, sample_weight: Any, row_data: dict[str, Any]
    ) -> "RowsOfFit":
        mixture = fitted_mixture(estimator)
        if len(mixture.weights_) < 2:
            raise ValueError("The mixture has one component, so there are none to compare.")
        refit = Refit.of(mixture, X, y, sample_weight, row_data)
        table, row_weights = mixture._rows(X, y, sample_weight, row_data)
        memberships, _, weights, groups = refit.at(refit.run.theta[0])._evaluate_table(
            table, row_weights
        )
        if (sizes := weights @ memberships).min() < _LEAST_ROWS:
            raise ValueError(
                f"Component {sizes.argmin()} has almost no rows ({sizes.min():.1f}), so nothing "
                "can be said of it. Use fewer components."
            )
        return cls(mixture, refit, table, row_weights, memberships, weights, groups)

    @property
    def squared_weights(self) -> Array:
        """What a squared influence counts for: frequencies add, and other weights scale."""
        return self.weights**2 if (self.weights % 1).any() else self.weights

    def per_observation(self, values: Array, name: str) -> Array:
        """Turn (columns, rows) into (columns, observations). A group has one value, or none."""
        if values.shape[1] != len(self.row_weights):
            raise ValueError(
                f"{name} has {values.shape[1]} rows, but X has {len(self.row_weights)}. Give a "
                "value for each row of the fit, with NaN where there is none."
            )
        if self.groups is None:
            return values
        ends = np.full((2, len(self.weights), len(values)), np.nan)
        for end, extreme in zip(ends, (np.fmin, np.fmax), strict=True):
            extreme.at(end, self.groups, values.T)
        if (ends[0] < ends[1]).any():
            raise ValueError(
                f"{name} varies within a group, which belongs to one component as a whole. Give "
                "each group one value, such as its mean or its last."
            )
        return np.asarray(ends[0].T)

    def slopes(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the slopes of the log memberships, of the log-densities and of the log weights.

        They are taken along independent directions, each one standard error of the fit long.
        """
        problem, run, _ = self.refit
        if (factor := solver_covariance(problem, run)[0]) is None:
            raise ValueError(
                "The mixture's estimates have no standard errors, so its uncertainty is unknown. "
                "Its components may coincide, or not be identified. Use fewer."
            )
        for direction in factor / np.sqrt(problem.data.weight_unit):
            above, below = (self._logs(run.theta[0] + step * direction) for step in (_STEP, -_STEP))
            first, second, third = (
                (a - b) / (2 * _STEP) for a, b in zip(above, below, strict=True)
            )
            yield first, second, third

    def _logs(self, theta: Array) -> tuple[Array, Array, Array]:
        theta[:, 0] = log_softmax(theta[:, 0])
        mixture = self.refit.at(theta)
        memberships, log_density, *_ = mixture._evaluate_table(self.table, self.row_weights)
        return np.log(memberships + 1e-300), log_density, np.log(mixture.weights_)

    def own_column(self, values: Array) -> str | None:
        """Return the name of any response of the mixture that these values of the rows repeat."""
        seen = self.table["seen"].values if "seen" in self.table else True
        responses = np.where(seen, self.table["response"].values, np.nan)
        for response, column in zip(responses, self.table["response"].columns, strict=False):
            both = ~np.isnan(response + values)
            pairs = np.unique([response[both], values[both]], axis=1)
            counts = {len(np.unique(each)) for each in pairs}
            # Either few levels match one to one, or the values rise or fall together.
            matched = counts == {pairs.shape[1]} and pairs.shape[1] > 1
            if matched and (
                2 * pairs.shape[1] < both.sum() or np.ptp(np.sign(np.diff(pairs[1]))) == 0
            ):
                return str(column.place)
        return None

    def doubts(self) -> list[MixtureWarning]:
        found: list[MixtureWarning] = []
        if (entropy := self.mixture._entropy) < _LEAST_ENTROPY:
            message = (
                f"The entropy is {entropy:.2f}. Below {_LEAST_ENTROPY} the memberships are too "
                "vague to trust these estimates and intervals. Use fewer components, or more "
                "columns that tell them apart."
            )
            found.append(LowEntropyWarning(message))
        if (sizes := self.weights @ self.memberships).min() < _FEW_ROWS:
            message = (
                f"Component {sizes.argmin()} has only about {sizes.min():.0f} observations, too "
                "few for its intervals and the tests to hold. Use fewer components."
            )
            found.append(FewRowsWarning(message))
        return found
