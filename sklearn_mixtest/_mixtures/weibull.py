"""The Weibull mixture."""

from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._data.readers import read_positive_times
from .._data.table import Rows
from .._families.base import Family
from .._families.components.weibull import Weibull
from .._solver.problem import Problem
from .._typing import Array, Seed
from .base.parameters import LOG, Scale
from .base.survival import SurvivalMixture


class WeibullMixture(SurvivalMixture):
    r"""A mixture of Weibull distributions, for survival or failure times.

    {censored times}

    Several uncensored columns are independent within a component. Rounded times that include zeros
    are taken at the middle of their rounding interval. Any other zero is taken as half the least
    positive time.

    Parameters
    ----------
    {n_components}
    equal_shape : bool, default=True
        Whether the components share one shape, and so have proportional hazards. Shapes of their
        own can describe early failures beside wear-out, but need many more events.
    {cure}
    {truncation}
    {search parameters}

    Attributes
    ----------
    scales_ : ndarray of shape (n_components, n_features)
        The times by which 63% of each component have had the event. Components are sorted by them.
    shapes_ : ndarray of shape (n_components, n_features)
        The shapes. The hazard falls with time if a shape is below 1, and rises if it is above.
    {cure_weight_}
    {mixture attributes}

    See Also
    --------
    ExponentialMixture : Components with a constant hazard, which is a shape of 1.
    OrderSelector : Choose the number of components by tests.

    Notes
    -----
    With the cure fraction :math:`\kappa`, the mixing weights :math:`\pi_j`, the scales
    :math:`\theta_j` and the shapes :math:`k_j`, the survival function is

    .. math:: S(t) = \kappa + (1 - \kappa) \sum_j \pi_j \exp \left( -(t / \theta_j)^{k_j} \right).

    A censored row has the likelihood :math:`S(t)`, and an event its density.

    With shapes of their own, the likelihood grows without bound as a component narrows onto one
    time. So no such shape exceeds 30, or 8 times that of all the events together if that is more,
    and no component is narrower than rounded times can show. A shape at its bound gets a warning.

    References
    ----------
    McLachlan and Peel (2000), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import WeibullMixture
    >>> life = np.random.default_rng(0).weibull(3, 20_000) * np.repeat([2, 10], [4000, 16_000])
    >>> model = WeibullMixture(2).fit(np.minimum(life, 9), event=life < 9)
    >>> model.weights_.round(1), model.scales_.ravel().round(), model.shapes_.ravel().round()
    (array([0.2, 0.8]), array([ 2., 10.]), array([3., 3.]))
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        equal_shape: bool = True,
        cure: bool = False,
        truncation: Any = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-10,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | int | None = None,
    ) -> None:
        super().__init__(
            n_components,
            cure=cure,
            truncation=truncation,
            n_init=n_init,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.equal_shape = equal_shape

    def _standardize(self, rows: Rows) -> Problem:
        check_scalar(self.equal_shape, "equal_shape", (bool, np.bool_))
        data = read_positive_times(rows)
        family = Weibull(rows.n_columns, bool(self.equal_shape)).bounded_for(data)
        return self._truncated(Problem(self._with_cure(family), data))

    def _store(self, family: Family, params: Array) -> None:
        log_scales, log_sigmas = np.split(self._store_cure_weight(params), 2, axis=1)
        self.scales_, self.shapes_ = np.exp(log_scales), np.exp(-log_sigmas)

    def _components(self) -> tuple[Family, Array]:
        params = np.hstack([np.log(self.scales_), -np.log(self.shapes_)])
        return Weibull(self.n_features_in_, equal_shape=False), params

    def _parameter_names(self) -> list[tuple[str, Scale]]:
        return self._by_column(("scale", LOG), ("shape", LOG)) + self._cure_weight_names()
