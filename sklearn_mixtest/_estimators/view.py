"""What selectors and plots may read of a fitted mixture, beyond its public attributes."""

from typing import Any

import numpy as np

from .._data.sample import collapse
from .._families.censored import Censored
from .._typing import Array
from .base import BaseMixture


class MixtureView:
    """A fitted mixture, with the values per row that go with some data."""

    def __init__(self, mixture: BaseMixture, **row_data: Any) -> None:
        self._mixture: Any = mixture
        self._family, self._theta = mixture._theta()
        self._row_data = mixture._check_row_data(row_data)

    @property
    def discrete(self) -> bool:
        return self._family.discrete

    @property
    def subject(self) -> str:
        return str(self._mixture._subject())

    def training_criteria(self) -> dict[str, float]:
        return dict(self._mixture._training_criteria())

    def labels(self, X: Any, y: Any) -> Array:
        return np.asarray(self._mixture._memberships(X, y, self._row_data)[0].argmax(axis=1))

    def weighted_densities(self, grid: Array, x: Array, weights: Array) -> Array:
        """Return each component's part of the density on a grid, for one column ``x``."""
        family, theta = self._family, self._theta
        table = self._mixture._table(x[:, None], None, **self._row_data)
        if isinstance(family, Censored):
            family, table = family.inner, table[:-1]
        curves = np.zeros((len(theta), len(grid)))
        # A binomial's trials may differ between rows: average over them.
        levels, counts = collapse(np.vstack([0 * x, table[1:]]), weights)
        for level, share in zip(levels[1:].T, counts / counts.sum(), strict=True):
            possible = grid <= level.min(initial=np.inf)
            columns = np.vstack([grid, np.outer(level, np.ones(len(grid)))])[None][..., possible]
            log_density = family.evaluate(theta[None, :, 1:], columns)[0] + family.log_base(columns)
            curves[:, possible] += share * np.exp(log_density[0] + theta[:, :1])
        return curves

    def moments(self) -> tuple[Array, Array]:
        """Return the mean and covariance of each component."""
        family, params = self._mixture._model()
        trials = np.mean(self._row_data.get("trials", getattr(self._mixture, "n_trials", 1)))
        return trials * self._mixture._component_means(), trials * family.covariance(params)

    def trials(self, successes: Array) -> Array:
        return np.asarray(self._mixture._trials(self._row_data.get("trials"), successes))
