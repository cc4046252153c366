"""Standard units, in which the solver works."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Units:
    """A standard value is (value - centre) / scale. Under a power transform, values are logs."""

    centre: Array
    scale: Array
    transform: str | None = (
        None  # the power transform; for "yeo-johnson", logs are sign(x) log(1 + |x|)
    )

    @classmethod
    def unchanged(cls, n_columns: int) -> "Units":
        return cls(np.zeros(n_columns), np.ones(n_columns))

    @classmethod
    def of(cls, columns: Array, weights: Array) -> "Units":
        """Take each column's weighted mean and standard deviation, without overflow or NaN."""
        if (missing := np.isnan(columns)).any():
            columnwise = zip(columns, ~missing, strict=True)
            parts = [cls.of(x[None, seen], weights[seen]) for x, seen in columnwise]
            return cls(*np.hstack([(part.centre, part.scale) for part in parts]))
        shares = weights / weights.sum()
        deviations = columns - columns[:, :1]
        centre = columns[:, 0] + (shift := deviations @ shares)
        deviations -= shift[:, None]
        reach = np.maximum(np.ptp(deviations, axis=1), 1e-300)
        deviations /= reach[:, None]
        scale = reach * np.sqrt(np.square(deviations, out=deviations) @ shares)
        if ((scale > 1e150) | ((scale < 1e-150) & (scale > 0))).any():
            raise ValueError(
                "The spread of the data is beyond 1e±150, so variances overflow. Rescale it."
            )
        return cls(centre, np.where(scale > 0, scale, 1))

    def take(self, index: Array) -> "Units":
        return Units(self.centre[index], self.scale[index])

    @classmethod
    def of_logs(cls, columns: Array, weights: Array, transform: str) -> "Units":
        """Return the units for a power transform, which centre the logs and do not scale them."""
        logs = replace(cls.unchanged(len(columns)), transform=transform).standardize(columns)
        return cls(cls.of(logs, weights).centre, np.ones(len(columns)), transform)

    @property
    def log_slope(self) -> Array:
        """The log of the derivative of standard values by the user's values, at the centre."""
        if self.transform is None:
            return -np.log(self.scale)
        return -self.centre if self.transform == "box-cox" else -np.abs(self.centre)

    def standardize(self, columns: Array) -> Array:
        if self.transform == "box-cox":
            columns = np.log(columns)
        elif self.transform is not None:
            columns = np.sign(columns) * np.log1p(np.abs(columns))
        standard = columns - self.centre[:, None]
        standard /= self.scale[:, None]
        return standard

    def restore(self, columns: Array) -> Array:
        """Convert (columns, rows) from standard units back to the user's."""
        columns = self.centre[:, None] + self.scale[:, None] * columns
        if self.transform == "box-cox":
            return np.exp(columns)
        return columns if self.transform is None else np.sign(columns) * np.expm1(np.abs(columns))
