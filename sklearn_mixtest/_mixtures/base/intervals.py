"""Profile likelihood intervals of a fitted mixture, and when its Wald intervals need them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any
from warnings import warn

import numpy as np
from scipy.special import entr

from ..._solver.inference.estimate import table_links
from ..._solver.inference.information import MOST_PARAMETERS
from ..._solver.inference.profile import profile_bounds
from ..._text import listed
from ..._typing import Array
from ...exceptions import MixtureConvergenceWarning
from .parameters import WEIGHT, Scale
from .refit import Refit

_MOST_NAMED = 6
# Wald intervals fail once the unknown memberships add this error to a weight's log-odds. It grows
# with the overlap and falls with the sample's size, as the likelihood's skewness does.
_MOST_ERROR_FROM_OVERLAP = 0.2
_LEAST_OBSERVATIONS = 20
# On its link, an estimate that rests on fewer than two events has a larger error than this.
_MOST_ERROR_NEAR_BOUNDARY = 0.5**0.5


class Intervals(ABC):
    """Intervals that need the rows of the fit again."""

    weights_: Array
    converged_: bool
    _errors: Array
    _entropy: float
    _n_observations: float
    _sandwich: bool

    @abstractmethod
    def parameter_table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the estimates with standard errors and Wald intervals."""

    @abstractmethod
    def _table_names(self) -> list[tuple[str, Scale]]:
        """Name each component's rows of the table, after its weight."""

    def profile_intervals(
        self,
        X: Any,
        y: Any = None,
        *,
        parameters: str | Iterable[str] | None = None,
        confidence_level: float = 0.95,
        sample_weight: Any = None,
        **row_data: Any,
    ) -> dict[str, Array]:
        """Return the rows of `parameter_table`, with profile likelihood intervals.

        They hold their level better than Wald intervals where components overlap or are small,
        and they exist for an estimate on a boundary. The number of components is taken as known.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The data, or the regressors, that were given to `fit`.
        y : array-like of shape (n_samples,), default=None
            The response of a regression. Other models ignore it.
        parameters : str or list of str, default=None
            Names from the ``parameter`` column of `parameter_table`. Each gives its row in every
            component. By default all the rows are returned.
        confidence_level : float, default=0.95
            The coverage of the intervals.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights that were given to `fit`.
        **row_data : array-like of shape (n_samples,)
            The other values for each row that were given to `fit`, such as ``groups``.

        Returns
        -------
        dict of ndarray
            The columns of `parameter_table`, in its order of rows, with the profile's bounds in
            ``lower`` and ``upper``. Where the data do not limit a parameter, its bound is the
            edge of its range, which may be infinite. No bound is NaN.

        Warns
        -----
        MixtureConvergenceWarning
            If the search for a bound did not converge. That bound is then the farthest value
            that was found to lie in the interval.

        See Also
        --------
        parameter_table : Wald intervals, which need no data.

        Notes
        -----
        A bound is the value at which the penalised log-likelihood, maximised over the other
        parameters, lies half a chi-squared quantile below that of the fit. The search follows the
        ridge that leads from the reported maximum, and does not look for other maxima. If weights
        are not whole numbers, each quantile is multiplied by the ratio of the parameter's sandwich
        variance to its model-based one.

        Examples
        --------
        >>> import numpy as np
        >>> from sklearn_mixtest import PoissonMixture
        >>> counts, days = np.arange(10), [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]
        >>> model = PoissonMixture(2).fit(counts, sample_weight=days)
        >>> table = model.profile_intervals(counts, parameters="rate", sample_weight=days)
        >>> table["lower"].round(1), table["upper"].round(1)
        (array([0.5, 2.3]), array([1.8, 3.4]))
        """
        table = self.parameter_table(confidence_level)
        chosen = _chosen_rows(table["parameter"], parameters)
        table = {name: column[chosen] for name, column in table.items()}
        problem, run, _ = Refit.of(self, X, y, sample_weight, row_data)
        if run.theta.size > MOST_PARAMETERS:
            raise ValueError(
                f"The model has too many parameters for intervals: the limit is about "
                f"{MOST_PARAMETERS:,}. Use fewer columns or components, or a simpler covariance."
            )
        every_scale = [WEIGHT, *(scale for _, scale in self._table_names())]
        component, place = np.divmod(chosen, len(every_scale))
        scales = [every_scale[each] for each in place]
        kinds = np.array([scale.link for scale in scales])
        with np.errstate(divide="ignore", over="ignore"):
            rows = component * table_links(problem, run.theta).shape[2] + place
            links, converged = profile_bounds(problem, run, rows, kinds, confidence_level)
            bounds = np.array([scale.apply(own) for scale, own in zip(scales, links, strict=True)])
        # What nothing moves is fixed by definition, or is the slope of a collinear column.
        reference = (component == 0) & np.char.startswith(table["parameter"], "membership ")
        collinear = np.isnan(links[:, 0]) & (kinds == "plain") & ~reference
        bounds[collinear] = -np.inf, np.inf
        table["lower"] = np.fmin(bounds[:, 0], table["estimate"])
        table["upper"] = np.fmax(bounds[:, 1], table["estimate"])
        if not converged.all():
            warn(_unconverged(table, converged), stacklevel=2)
        return table

    def _interval_notes(self) -> list[str]:
        """Return what the summary says of Wald intervals that are not to be trusted."""
        if not self.converged_:
            return []
        if cause := self._cause_of_short_intervals():
            return [f"{cause}, so the Wald intervals may be too short. Use profile_intervals()."]
        if np.isnan(self._errors).any():
            return ["Some estimates have no Wald interval. Use profile_intervals()."]
        rough = any(
            scale.boundaries and (errors > _MOST_ERROR_NEAR_BOUNDARY).any()
            for (_, scale), errors in zip(self._table_names(), self._errors.T[1:], strict=True)
        )
        text = "An estimate is near a boundary, where its Wald interval is rough."
        return [f"{text} Use profile_intervals()."] * rough

    def _cause_of_short_intervals(self) -> str | None:
        weights, variances = self.weights_, self._errors[:, 0] ** 2
        if len(weights) == 1:
            return None
        counts = self._n_observations * weights
        if self._sandwich:
            # The weights' sum is no sample size, so the entropy gives the memberships' share.
            added = variances * (1 - self._entropy) * np.log(len(weights)) / entr(weights).sum()
        else:
            added = variances - 1 / (counts * (1 - weights))
        if (added > _MOST_ERROR_FROM_OVERLAP**2).any():
            return "The components overlap much"
        if not self._sandwich and counts.min() < _LEAST_OBSERVATIONS:
            return f"Component {counts.argmin()} has fewer than {_LEAST_OBSERVATIONS} observations"
        return None


def _chosen_rows(names: Array, parameters: Any) -> Array:
    """Return the numbers of the rows that have the given names."""
    if parameters is None:
        return np.arange(len(names))
    several = isinstance(parameters, Iterable) and not isinstance(parameters, str)
    wanted = list(parameters) if several else [parameters]
    known = list(dict.fromkeys(names.tolist()))
    unknown = [name for name in wanted if not isinstance(name, str) or name not in known]
    if unknown or not wanted:
        fault = f"has {unknown[0]!r}, which names no parameter" if unknown else "is empty"
        raise ValueError(
            f"parameters {fault}. Pass None for all, or names from parameter_table(): "
            f"{listed([repr(name) for name in known], 20)}."
        )
    return np.flatnonzero(np.isin(names, wanted))


def _unconverged(table: dict[str, Array], converged: Array) -> MixtureConvergenceWarning:
    bounds = [
        f"the {('lower', 'upper')[side]} bound of {table['parameter'][row]} in component "
        f"{table['component'][row]}"
        for row, side in np.argwhere(~converged)
    ]
    return MixtureConvergenceWarning(
        f"The profile likelihood did not converge for {listed(bounds, _MOST_NAMED)}. The farthest "
        "value found is given, so the interval may be too short. The data say little about such a "
        "parameter; try fewer components or a simpler model."
    )
