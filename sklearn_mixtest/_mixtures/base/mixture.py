"""The base class of the mixture estimators: their public methods.

Those leave their work to the modules beside this one.
"""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._input.validation import (
    all_or_nothing,
    check_real,
)
from ..._text import TextTable
from ..._typing import Array
from ..._warnings import warn
from . import intervals, scores
from .parameters import format_parameters, parameter_table
from .refit import Refit
from .steps import FitSteps
from .summary import common_assumptions, summarize


class BaseMixture(FitSteps):
    """A finite mixture, fitted by penalised maximum likelihood."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        {X}
        {y}
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed. If the weights are not whole numbers, the standard
            errors are sandwich estimates.
        **row_data : array-like of shape (n_samples,)
            ``trials`` for the binomial models, ``exposure`` for the Poisson and negative
            binomial ones, ``event`` for survival times (false where a time is right-censored), and
            ``groups`` for the regressions: labels of rows that belong to one component together.
            Every model takes ``covariates``, of shape (n_samples, p): the weights then follow a
            multinomial logit in them, with ``membership_intercept_`` and ``membership_coef_``
            counted from component 0, and ``weights_`` is their average. Text and categorical
            regressors and covariates become indicators.

        Returns
        -------
        self
            The fitted estimator.
        """
        with all_or_nothing(self):
            for warning in self._fit(X, y, sample_weight, **row_data):
                warn(warning)
        return self

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the mean log-likelihood of an observation.

        With ``groups``, an observation is a group.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The log-likelihood over the number of observations; higher is better.

        See Also
        --------
        score_samples : The log-density of each row.
        """
        log_likelihood, size, _ = scores.totals(self, X, y, sample_weight, row_data)
        return log_likelihood / size

    def aic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return Akaike's information criterion.

        It is -2ℓ + 2q, for the log-likelihood ℓ and q free parameters.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.

        See Also
        --------
        bic : A criterion that charges more for each parameter.
        """
        return scores.criteria(self, *scores.totals(self, X, y, sample_weight, row_data))["aic"]

    def bic(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the Bayesian information criterion.

        It is -2ℓ + q log n, for the log-likelihood ℓ, q free parameters and n observations.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.

        See Also
        --------
        aic : A criterion that charges less for each parameter.
        icl : BIC with a further charge for overlap.
        """
        return scores.criteria(self, *scores.totals(self, X, y, sample_weight, row_data))["bic"]

    def icl(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> float:
        """Return the integrated completed likelihood criterion.

        It is BIC less twice the summed log of each observation's largest membership
        probability (Biernacki, Celeux and Govaert 2000), so it favours components that lie apart.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        float
            The criterion; lower is better.

        See Also
        --------
        bic : The same criterion without the charge for overlap.
        """
        return scores.criteria(self, *scores.totals(self, X, y, sample_weight, row_data))["icl"]

    def classification_table(
        self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any
    ) -> Array:
        """Return the mean membership probabilities, by the component that rows are assigned to.

        Parameters
        ----------
        {X}
        {y}
        {sample_weight}
        {row_data}

        Returns
        -------
        {classification_table}

        See Also
        --------
        predict_proba : The membership probabilities of each row.
        """
        probabilities, _, weights = scores.observations(self, X, y, sample_weight, row_data)
        return scores.classification_table(probabilities, weights)

    def parameter_table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the estimates with standard errors and Wald intervals.

        They come from the observed information, and take the number of components as known. Where
        components overlap or an estimate is near a boundary, `profile_intervals` does better.

        Parameters
        ----------
        {confidence_level}

        Returns
        -------
        dict of ndarray
            Columns ``component``, ``parameter``, ``estimate``, ``standard_error``, ``lower``
            and ``upper``, ready for ``pandas.DataFrame``. The last three are NaN for an
            estimate that is on a bound or not determined.

        See Also
        --------
        profile_intervals : The same table with profile likelihood intervals.
        """
        check_is_fitted(self)
        check_real(confidence_level, "confidence_level", 0, 1)
        return parameter_table(
            self._table_names(), self.weights_, self._links, self._errors, confidence_level
        )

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
        {y}
        parameters : str or list of str, default=None
            Names from the ``parameter`` column of `parameter_table`. Each gives its row in every
            component. By default all the rows are returned.
        {confidence_level}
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
        chosen = intervals.chosen_rows(table["parameter"], parameters)
        refit = Refit.of(self, X, y, sample_weight, row_data)
        return intervals.with_profile_bounds(self, table, chosen, refit, confidence_level)

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the fit as a short report, for printing.

        Parameters
        ----------
        {confidence_level}

        Returns
        -------
        str
            The criteria, the estimates with their Wald intervals, and what the fit assumes.

        See Also
        --------
        parameter_table : The estimates as arrays.
        """
        check_is_fitted(self)
        return summarize(self, confidence_level)

    # What a model may add to its summary.

    def _training_criteria(self) -> dict[str, float]:
        """Return the information criteria on the data of the fit, from what the fit stored."""
        size, deviance = self._n_observations, -2 * self.log_likelihood_
        return scores.criteria(self, self.log_likelihood_, size, self._label_uncertainty) | {
            "sabic": deviance + self.n_parameters_ * float(np.log((size + 2) / 24)),
            "entropy": self._entropy,
            "smallest_weight": float(self.weights_.min()),
        }

    def _format(self, table: dict[str, Array], level: float) -> list[str | TextTable]:
        """Lay out the parameter table for the summary."""
        return format_parameters(table, level)

    def _assumptions(self) -> list[str]:
        """Return the notes on what the fit assumes, for the end of a summary."""
        return common_assumptions(self)

    # Pickles of earlier releases.

    def _added_attributes(self) -> dict[str, Any]:
        links = self._links if hasattr(self, "_links") else self._former_links()
        if self._errors.shape[1] < 1 + len(self._parameter_names()):
            self._errors = np.full((len(links), 1 + len(self._parameter_names())), np.nan)
        lacking = {"_entropy": np.nan, "_missing": (0.0, 0.0), "_given": [], "_n_rows": None}
        names = vars(self).get("_covariate_names", [])
        logit = {"_covariate_columns": names, "_covariate_levels": [None] * len(names)}
        lacking |= {"_penalty": None, "_spurious_gain": vars(self).get("_lead", 0.0)}
        lacking |= {"_label_uncertainty": vars(self).get("_vagueness")}
        return {"_links": links, "_sandwich": False, "_left_out": [], **lacking, **logit}

    def _former_links(self) -> Array:
        """Return the values of the parameter table, for a fit that did not store them."""
        return self._model()[1]
