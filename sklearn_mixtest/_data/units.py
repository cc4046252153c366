"""Standard units, in which the solver works."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Units:
    """Standard columns are (user's - centre) / scale."""

    centre: Array
    scale: Array

    @classmethod
    def unchanged(cls, n_columns: int) -> "Units":
        return cls(np.zeros(n_columns), np.ones(n_columns))

    @classmethod
    def of(cls, columns: Array, weights: Array) -> "Units":
        """Take each column's weighted mean and standard deviation, without overflow."""
        shares = weights / weights.sum()
        centre = columns[:, 0] + (columns - columns[:, :1]) @ shares
        deviations = columns - centre[:, None]
        reach = np.maximum(np.abs(deviations).max(axis=1), 1e-300)
        scale = reach * np.sqrt((deviations / reach[:, None]) ** 2 @ shares)
        if ((scale > 1e150) | ((scale < 1e-150) & (scale > 0))).any():
            raise ValueError(
                "The spread of the data is beyond 1e±150, so variances overflow. Rescale it."
            )
        return cls(centre, scale)

    def take(self, index: Array) -> "Units":
        return Units(self.centre[index], self.scale[index])

    def standardize(self, columns: Array) -> Array:
        return (columns - self.centre[:, None]) / self.scale[:, None]

    def restore(self, columns: Array) -> Array:
        return self.centre[:, None] + self.scale[:, None] * columns
