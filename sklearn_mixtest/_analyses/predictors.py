"""What predicts membership, with the components held fixed? (Bakk and Kuha 2018)"""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from .._data.design import Design
from .._data.units import Units
from .._input.indicators import find_levels, term_names, with_indicators
from .._mixtures.base.mixture import BaseMixture
from .._pickling import Stored
from .._text import Report, pvalue_in_words
from .._typing import Array
from ..exceptions import SuspectColumnWarning
from .own_columns import own_column
from .rows_of_fit import RowsOfFit, held_mixture
from .wald import as_text, two_sided, wald_test, with_intervals

# A standardised slope with a larger standard error than this is taken to have no finite estimate.
_MOST_STANDARD_ERROR = 30.0


class CovariateResult(Stored):
    """The result of `covariate_test`.

    It is returned by that function, and is not meant to be constructed directly.

    Parameters
    ----------
    terms : list of str
        Name of each term of the logit.
    columns : list of str
        Name of the covariate to which each term belongs.
    logits : ndarray of shape (n_components, 1 + n_terms)
        The intercept and the slopes of each component's log-odds against component 0.
    covariance : ndarray
        Covariance matrix of the slopes of the components after the first.
    notes : list of str
        Remarks with which the summary ends.

    Attributes
    ----------
    coef, standard_errors : ndarray of shape (n_components, n_terms)
        The slopes of the log-odds against component 0, whose own are 0.
    intercept : ndarray of shape (n_components,)
        Those log-odds where every term is 0.
    terms : list of str
        The covariates, and the levels of categorical ones against their first.
    covariance : ndarray
        Covariance matrix of ``coef[1:].ravel()``.
    statistic, df, pvalue : float
        The Wald test that no covariate predicts membership.

    See Also
    --------
    covariate_test : Test what predicts membership of the components.
    EffectDisplay : Plot the odds ratios with their intervals.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NormalMixture, covariate_test
    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=2000)
    >>> x = rng.normal(4 * (rng.logistic(size=2000) < age))
    >>> covariate_test(NormalMixture(2).fit(x), x, covariates=age).coef.round()
    array([[0.],
           [1.]])
    """

    def __init__(
        self,
        terms: list[str],
        columns: list[str],
        logits: Array,
        covariance: Array,
        notes: list[str],
    ) -> None:
        self.terms, self._columns, self.covariance, self._notes = terms, columns, covariance, notes
        self.intercept, self.coef = logits[:, 0].copy(), logits[:, 1:].copy()
        errors = np.sqrt(np.diag(covariance)).reshape(-1, len(terms))
        self.standard_errors = np.vstack([np.zeros(len(terms)), errors])
        self.statistic, self.df, self.pvalue = wald_test(self.coef[1:].ravel(), covariance)

    def table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return each slope with its standard error, odds ratio and p-value.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        dict of ndarray
            Columns ``component``, ``covariate``, ``coef``, ``standard_error``, ``odds_ratio``,
            ``lower``, ``upper`` and ``pvalue``. The interval is that of the odds ratio.
        """
        slopes, errors = self.coef[1:].ravel(), self.standard_errors[1:].ravel()
        found = with_intervals("coef", slopes, errors, confidence_level)
        with np.errstate(over="ignore"):
            ratios = {name: np.exp(found.pop(name)) for name in ("lower", "upper")}
            found["odds_ratio"] = np.exp(slopes)
        return {
            "component": np.repeat(np.arange(1, len(self.coef)), len(self.terms)),
            "covariate": np.resize(self.terms, len(slopes)),
            **found,
            **ratios,
            "pvalue": two_sided(slopes, errors),
        }

    def tests(self) -> dict[str, Array]:
        """Return a Wald test for each covariate, over all its levels and all the components.

        Returns
        -------
        dict of ndarray
            Columns ``covariate``, ``statistic``, ``df`` and ``pvalue``.
        """
        names, slopes = list(dict.fromkeys(self._columns)), self.coef[1:].ravel()
        masks = (np.resize(self._columns, len(slopes)) == name for name in names)
        found = [wald_test(slopes[own], self.covariance[np.ix_(own, own)]) for own in masks]
        columns = map(np.array, (names, *zip(*found, strict=True)))
        return dict(zip(("covariate", "statistic", "df", "pvalue"), columns, strict=True))

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the odds ratios, the test of each covariate and the joint test as text.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        str
            The report, ready to print.
        """
        return Report.of(
            f"Odds of each component against component 0, with {100 * confidence_level:g}% "
            "intervals",
            "",
            as_text(self.table(confidence_level)),
            "",
            as_text(self.tests()),
            "",
            f"All together: Wald statistic {self.statistic:.2f} on {self.df} df, p-value "
            f"{pvalue_in_words(self.pvalue)}.\nThe components are held fixed (two steps), and the "
            "errors include their uncertainty.",
            *self._notes,
        )


def covariate_test(
    mixture: BaseMixture,
    X: Any,
    y: Any = None,
    *,
    covariates: Any,
    sample_weight: Any = None,
    **row_data: Any,
) -> CovariateResult:
    r"""Test what predicts membership, by a multinomial logit with the components held fixed.

    A logit on assigned labels has slopes that are too flat, because some labels are wrong. Within a
    component, the covariates are taken to be independent of the mixture's columns.

    Parameters
    ----------
    mixture : estimator
        A fitted mixture, test or selector, or a pipeline that ends in one, which had no
        covariates. The clusters of a `ClusterSelector` take the place of components.
    X : array-like of shape (n_samples, n_features)
        The data to which the mixture was fitted.
    y : array-like of shape (n_samples,), default=None
        The response to which a regression was fitted.
    covariates : array-like of shape (n_samples, n_covariates)
        Numbers, text or categories, with no missing values; with ``groups``, one value in each
        group.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights that were given to ``fit``.
    **row_data : dict of array-like
        The other values per row that were given to ``fit``, such as ``groups``.

    Returns
    -------
    CovariateResult
        It has ``coef``, ``standard_errors``, ``statistic``, ``pvalue``, ``table()``, ``tests()``
        and ``summary()``, and `EffectDisplay` draws it.

    See Also
    --------
    outcome_test : Test whether an outcome differs between the components.
    EffectDisplay : Plot the result.

    Notes
    -----
    This is the two-step method of Bakk and Kuha (2018). With the fitted component densities
    :math:`f_j` held fixed, and covariates :math:`z`, it maximises

    .. math::

        \sum_i \log \sum_j \pi_j(z_i) f_j(x_i), \qquad \pi_j(z) \propto \exp(a_j + b_j^\top z),

    where :math:`a_0` and :math:`b_0` are 0. The covariance is a sandwich estimate that includes the
    uncertainty of the first step, and the tests are Wald tests.

    References
    ----------
    Bakk and Kuha (2018), in :doc:`/references`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import NormalMixture, covariate_test
    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=500)
    >>> x = rng.normal(4 * (rng.logistic(size=500) < age))
    >>> covariate_test(NormalMixture(2).fit(x), x, covariates=age).pvalue < 0.001
    True
    """
    if hasattr(held_mixture(mixture), "membership_coef_"):
        raise ValueError(
            "The mixture was fitted with covariates, so its parameter_table() has their slopes. To "
            "hold the components fixed, fit it without them."
        )
    rows = RowsOfFit.of(mixture, X, y, sample_weight, row_data)
    source = rows.with_stand_ins(rows.source(covariates, "covariates"))
    levels, names = find_levels(source), [column.name for column in source.columns]
    rows.check_values(block := with_indicators(source, levels))
    values, terms = block.values.astype(float), term_names(names, levels)
    # A group whose every row has a weight of 0 has no value, and any will do for it.
    z = rows.per_observation(values, "covariates")
    z = np.where(np.isnan(z), values[:, :1], z)
    design = Design.of(z, rows.weights)
    for index, name in enumerate(names):
        own = values[[owner == index for owner, _ in terms]]
        # A categorical covariate may repeat a column as a whole, or in one of its levels.
        forms = [np.arange(1, len(own) + 1) @ own, *own] if len(own) > 1 else own
        places = (own_column(rows, form, len(own) > 1) for form in forms)
        if place := next(filter(None, places), None):
            message = (
                f"The covariate {name} repeats {place}, by which the components were found. So it "
                "predicts them by construction, and its p-value means nothing. Leave it out."
            )
            rows.found.append(SuspectColumnWarning(message))
    for (_, name), kept in zip(terms, design.kept, strict=True):
        if not kept:
            raise ValueError(
                f"The covariate {name} is constant, or collinear with earlier ones. Leave it out."
            )
    logits, covariance = _two_steps(rows, np.vstack([np.ones(z.shape[1]), design.standardize(z)]).T)
    units = design.user_coefficients(np.eye(1 + len(terms)), Units.unchanged(1))
    slopes = np.kron(np.eye(len(logits) - 1), units[:, 1:])
    return CovariateResult(
        [name for _, name in terms],
        [names[index] for index, _ in terms],
        logits @ units,
        slopes.T @ covariance @ slopes,
        rows.warn_and_list_notes(),
    )


def _two_steps(rows: RowsOfFit, z: Array) -> tuple[Array, Array]:
    """Return the logits, and the covariance of those of the components after the first."""
    log_weights, counts = np.log(rows.component_weights), rows.weights
    # Each component's log-density, up to a term that all components share.
    densities = np.log(rows.memberships + 1e-300) - log_weights

    def joint(point: Array) -> tuple[Array, Array]:
        priors = log_softmax(np.pad(z @ point.reshape(-1, z.shape[1]).T, ((0, 0), (1, 0))), axis=1)
        return np.exp(priors), priors + densities

    def loss(point: Array) -> tuple[float, Array]:
        priors, both = joint(point)
        slope = (softmax(both, axis=1) - priors).T[1:] * counts @ z
        return -logsumexp(both, axis=1) @ counts / counts.sum(), -slope.ravel() / counts.sum()

    start = np.outer(log_weights[1:] - log_weights[0], np.eye(z.shape[1])[0]).ravel()
    point = minimize(loss, start, jac=True, options={"gtol": 1e-8}).x
    priors, both = joint(point)
    shares = softmax(both, axis=1)
    information = _logit_information(priors, z, counts) - _logit_information(shares, z, counts)
    least_information = _MOST_STANDARD_ERROR**-2 * counts.mean().clip(max=1)
    if not np.linalg.eigvalsh(information)[0] > least_information:
        # A stray word or a blank makes a level of a few rows, which may well be the cause.
        raise ValueError(
            "The covariates separate the components: at some of their values no row belongs to one "
            "of them, so the slopes have no finite estimate. Use fewer covariates, or merge levels."
            + "".join(f" {warning}" for warning in rows.found)
        )
    # The two steps' scores come from the same rows, so each row's influence has both.
    influence = ((shares - priors)[:, 1:, None] * z[:, None]).reshape(len(z), -1)
    for on_shares, scores, on_weights in rows.slopes():
        moved = on_shares - on_weights
        moved = shares * (moved - (shares * moved).sum(axis=1, keepdims=True))
        influence += np.outer(scores, moved.T[1:] * counts @ z)
    influence = np.linalg.solve(information, influence.T)
    logits = np.vstack([np.zeros(z.shape[1]), point.reshape(-1, z.shape[1])])
    return logits, influence * rows.squared_weights @ influence.T


def _logit_information(probabilities: Array, z: Array, counts: Array) -> Array:
    """Return the sum over the rows of (diag p - pp') ⊗ zz', without component 0."""
    tilted = (probabilities[:, 1:, None] * z[:, None]).reshape(len(z), -1)
    within = np.kron(np.eye(probabilities.shape[1] - 1), np.ones((z.shape[1],) * 2))
    weighted, tiled = tilted.T * counts, np.tile(z, probabilities.shape[1] - 1)
    return np.asarray(weighted @ tiled * within - weighted @ tilted)
