"""The exponential mixture."""

import numpy as np

from .._data.readers import read_times
from .._data.table import Rows, Table
from .._families.base import Family
from .._families.components.exponential import Exponential
from .._families.components.survival import CensoredExponential
from .._solver.problem import Problem
from .._typing import Array
from .base.parameters import LOG, Scale
from .base.survival import SurvivalMixture


class ExponentialMixture(SurvivalMixture):
    r"""A mixture of exponential distributions. Columns are independent within a component.

    {censored times}

    Rounded waiting times that include zeros are taken at the middle of their rounding interval,
    whether they look rounded down or to the nearest. Where other data hold zeros, no scale falls
    below 0.75 of the least positive value, since the likelihood would otherwise be unbounded.

    Parameters
    ----------
    {n_components}
    {cure}
    {truncation}
    {search parameters}

    Attributes
    ----------
    scales_ : ndarray of shape (n_components, n_features)
        The means, which are the reciprocals of the rates.
    {cure_weight_}
    {mixture attributes}

    See Also
    --------
    WeibullMixture : Components whose hazard rises or falls with time.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the mixing weights :math:`\pi_j`, and the scale :math:`\theta_{jc}` of component :math:`j`
    in column :math:`c`, the density of a row is

    .. math:: f(x) = \sum_j \pi_j \prod_c \frac{\exp(-x_c / \theta_{jc})}{\theta_{jc}}.

    A censored row has the survival function :math:`S(x) = \sum_j \pi_j \exp(-x / \theta_j)` in its
    place. With a cure fraction :math:`\kappa`, they become :math:`(1 - \kappa) f(x)` and
    :math:`\kappa + (1 - \kappa) S(x)`.

    References
    ----------
    McLachlan and Peel (2000) and Chen (2017), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import ExponentialMixture
    >>> times = np.random.default_rng(0).exponential(np.repeat([1, 8], 5000))
    >>> ExponentialMixture(n_components=2).fit(times).scales_.ravel().round()
    array([1., 8.])
    """

    def _standardize(self, rows: Rows) -> Problem:
        data = read_times(rows)
        if "event" not in rows.table:
            return self._truncated(Problem(Exponential.for_data(data), data))
        family = self._with_cure(CensoredExponential().bounded_for(data))
        return self._truncated(Problem(family, data))

    def _problem(self, table: Table, weights: Array | None) -> Problem:
        # Uncensored times have the EM-test and its theory, which the censored family lacks.
        if "event" in table and not self.cure and table["event"].values.all():
            table = {role: block for role, block in table.items() if role != "event"}
        return super()._problem(table, weights)

    def _store(self, family: Family, params: Array) -> None:
        self.scales_ = np.exp(self._store_cure_weight(params))

    def _components(self) -> tuple[Family, Array]:
        width = self.n_features_in_
        return CensoredExponential() if width == 1 else Exponential(width), np.log(self.scales_)

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("scale", LOG)) + self._cure_weight_names()
