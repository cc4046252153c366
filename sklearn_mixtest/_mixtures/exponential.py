"""The exponential mixture."""

from typing import Any

import numpy as np

from .._checks.values import check_non_negative
from .._data.readers import read_times
from .._data.table import Rows, Table
from .._families.base import Family
from .._families.components.exponential import Exponential
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._typing import Array
from .base.density import DensityMixture
from .base.parameters import LOG, Scale


class ExponentialMixture(DensityMixture):
    """A mixture of exponential distributions. Columns are independent within a component.

    Rounded waiting times that include zeros are taken at the middle of their rounding interval,
    whether they look rounded down or to the nearest. Where other data hold zeros, no scale falls
    below 0.75 of the least positive value, since the likelihood would otherwise be unbounded.

    Parameters
    ----------
    {n_components}
    {search parameters}

    Attributes
    ----------
    scales_ : ndarray of shape (n_components, n_features)
        The means, which are the reciprocals of the rates.
    {mixture attributes}

    See Also
    --------
    NormalMixture : With ``power_transform``, a model for other skewed positive values.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    The density of a row is ``f(x) = Σ_j π_j Π_c exp(-x_c / θ_jc) / θ_jc``, with the mixing weights
    π, and the scale θ_jc of component j in column c.

    References
    ----------
    {mixture reference}
    {Chen 2017}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ExponentialMixture
    >>> times = np.random.default_rng(0).exponential(np.repeat([1, 8], 5000))
    >>> ExponentialMixture(n_components=2).fit(times).scales_.ravel().round()
    array([1., 8.])
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def _checked(self, table: Table) -> Table:
        check_non_negative(times := table["response"], type(self).__name__, "NormalMixture")
        if not hasattr(self, "scales_"):
            return table
        # New rows are moved to the middles of their rounding intervals, as those of the fit were.
        shift, least = self._middles[..., None]
        return table | {"response": times._replace(values=np.maximum(times.values + shift, least))}

    def _standardize(self, rows: Rows) -> Problem:
        data = read_times(rows)
        return Problem(Exponential.for_data(data), data)

    def _store(self, family: Family, params: Array) -> None:
        self.scales_ = np.exp(params)

    def _store_more(self, problem: Problem, run: Runs) -> None:
        self._middles = np.zeros((2, self.n_features_in_))
        for index, grid in problem.data.recording.grids.items():
            scale = problem.data.units.scale[index]
            self._middles[:, index] = scale * np.maximum([grid.shift, grid.least], 0)

    def _added_attributes(self) -> dict[str, Any]:
        return super()._added_attributes() | {"_middles": np.zeros((2, self.n_features_in_))}

    def _assumptions(self) -> list[str]:
        text = "The times look rounded down, so each is taken at the middle of its step."
        return [text] * bool(self._middles[0].any()) + super()._assumptions()

    def _model(self) -> tuple[Family, Array]:
        return Exponential(self.n_features_in_), np.log(self.scales_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("scale", LOG))
