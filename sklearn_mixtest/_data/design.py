"""The regressors that carry information of their own, in standard units."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .units import Units

# Every component has a slope for each regressor, so wider designs are slow and poorly determined.
MOST_REGRESSORS = 100


@dataclass(frozen=True)
class Design:
    """Which regressors the solver gets, and their units."""

    kept: Array  # whether each regressor is neither constant nor collinear with earlier ones
    units: Units

    @classmethod
    def of(cls, regressors: Array, weights: Array) -> "Design":
        """Find which of the (regressors, rows) to keep, and their weighted means and scales."""
        if len(regressors) > MOST_REGRESSORS:
            raise ValueError(
                f"{len(regressors)} regressors are past the limit of {MOST_REGRESSORS}. Select "
                "some, or reduce them with PCA."
            )
        units = Units.of(regressors, weights)
        divisors = np.where(units.scale > 0, units.scale, 1)
        standard = Units(units.centre, divisors).standardize(regressors)
        # Sweep the correlation matrix, to leave what the earlier regressors do not explain.
        residual = (standard * weights) @ standard.T / weights.sum()
        kept = np.zeros(len(regressors), dtype=bool)
        for i in range(len(residual)):
            kept[i] = residual[i, i] > 1e-11
            if kept[i]:
                residual -= np.outer(residual[i], residual[i]) / residual[i, i]
        return cls(kept, units.take(kept))

    def standardize(self, regressors: Array) -> Array:
        return self.units.standardize(regressors[self.kept])

    def user_coefficients(self, coefficients: Array, response: Units) -> Array:
        """Convert intercepts and slopes; a regressor that was left out has a slope of 0."""
        slopes = np.zeros((*coefficients.shape[:-1], len(self.kept)))
        kept = coefficients[..., 1:] * response.scale[0] / self.units.scale
        slopes[..., self.kept] = kept
        intercept = response.centre[0] + response.scale[0] * coefficients[..., 0]
        return np.concatenate([(intercept - kept @ self.units.centre)[..., None], slopes], axis=-1)
