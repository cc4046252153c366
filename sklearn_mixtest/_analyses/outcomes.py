"""Does an outcome differ between the components? (Bolck, Croon and Hagenaars 2004)"""

from typing import Any

import numpy as np

from .._data.table import Block
from .._input.categories import coded, find_categories
from .._input.columns import Source
from .._mixtures.base.mixture import BaseMixture
from .._pickling import Stored
from .._text import Report, pvalue_in_words
from .._typing import Array
from ..exceptions import SuspectColumnWarning
from .corrected_means import CorrectedMeans, ScoreTests
from .own_columns import own_column
from .rows_of_fit import RowsOfFit
from .wald import as_text, two_sided, wald_test, wilson_interval, with_intervals

# A component's variance is a poor estimate if fewer observations differ from its commonest value.
_FEW_VARYING = 10


class OutcomeResult(Stored):
    """The result of `outcome_test`.

    It is returned by that function, and is not meant to be constructed directly.

    Parameters
    ----------
    name : str
        Name of the outcome.
    levels : ndarray or None
        Levels of a text or categorical outcome.
    means : ndarray of shape (n_components, n_levels) or (n_components, 1)
        The corrected means or shares.
    covariance : ndarray of shape (means.size, means.size)
        Covariance matrix of ``means.ravel()``.
    notes : list of str
        Remarks with which the summary ends.
    tests : tuple, default=None
        The statistic, degrees of freedom, p-value and pairwise p-values of the score tests. If
        None, Wald tests are used.
    share_scale : tuple, default=None
        For Wilson's intervals: the values that stand for shares of 0 and 1, and each component's
        effective sample size. If None, Wald intervals are used.

    Attributes
    ----------
    means, standard_errors : ndarray of shape (n_components,) or (n_components, n_levels)
        The outcome's mean in each component, or the share of each of its levels. A share that the
        correction for uncertain membership takes past 0 or 1 is set to that bound.
    covariance : ndarray
        Covariance matrix of ``means.ravel()``.
    levels : ndarray or None
        Levels of a text or categorical outcome.
    statistic, df, pvalue : float
        The test that the components are all alike. It is a score test if the outcome is
        categorical, mostly has one value or is constant in a component, and else a Wald test.
    name : str
        Name of the outcome.

    See Also
    --------
    outcome_test : Test whether an outcome differs between the components.
    EffectDisplay : Plot the means with their intervals.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, outcome_test
    >>> width, length = load_iris().data[:, 1:3].T
    >>> outcome_test(NormalMixture(2).fit(length), length, outcome=width).means.round(1)
    array([3.4, 2.9])
    """

    # These defaults hold for a result with Wald tests and intervals, as earlier releases stored.
    _pair_pvalues: Array | None = None
    _share_scale: tuple[float, float, Array] | None = None

    def __init__(
        self,
        name: str,
        levels: Array | None,
        means: Array,
        covariance: Array,
        notes: list[str],
        tests: ScoreTests | None = None,
        share_scale: tuple[float, float, Array] | None = None,
    ) -> None:
        self.name, self.levels, self.covariance, self._notes = name, levels, covariance, notes
        self.means, self._share_scale = means[:, 0] if levels is None else means, share_scale
        self.standard_errors = np.sqrt(np.diag(covariance).clip(0)).reshape(self.means.shape)
        if tests is None:
            # Each later component is contrasted with the first, level by level.
            unit = np.eye(len(means))
            contrasts = np.kron(unit[1:] - unit[0], np.eye(self.means[0].size))
            differences = contrasts @ self.means.ravel(), contrasts @ covariance @ contrasts.T
            self.statistic, self.df, self.pvalue = wald_test(*differences)
        else:
            self.statistic, self.df, self.pvalue, self._pair_pvalues = tests

    def _labelled(self, **columns: Array) -> dict[str, Array]:
        """Repeat the label columns for each level of the outcome, and add a column of levels."""
        rows = {name: np.repeat(values, self.means[0].size) for name, values in columns.items()}
        if self.levels is None:
            return rows
        return rows | {"level": np.resize(self.levels, len(next(iter(rows.values()))))}

    def table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the outcome's mean in each component, with its standard error and interval.

        A share, or the mean of an outcome with two values, has Wilson's interval. Other means have
        Wald intervals.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        dict of ndarray
            Columns ``component``, ``level`` (for a categorical outcome), ``mean``,
            ``standard_error``, ``lower`` and ``upper``.
        """
        means, errors = self.means.ravel(), self.standard_errors.ravel()
        table = with_intervals("mean", means, errors, confidence_level)
        if self._share_scale is not None:
            low, high, sizes = self._share_scale
            shares, sizes = (means - low) / (high - low), sizes.repeat(self.means[0].size)
            ends = wilson_interval(shares, errors / (high - low), sizes, confidence_level)
            table["lower"], table["upper"] = low + (high - low) * ends
        return self._labelled(component=np.arange(len(self.means))) | table

    def differences(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return the difference between the means of each pair of components.

        The interval combines those of the two means by Newcombe's method. The p-values are not
        adjusted for the number of pairs.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        dict of ndarray
            Columns ``first``, ``second``, ``level`` (for a categorical outcome), ``difference``
            (second minus first), ``standard_error``, ``lower``, ``upper`` and ``pvalue``.
        """
        first, second = np.triu_indices(len(self.means), 1)
        own, places = self.table(confidence_level), np.arange(self.means.size)
        i, j = (places.reshape(len(self.means), -1)[each].ravel() for each in (first, second))
        means, sds = own["mean"], own["standard_error"]
        correlations = self.covariance[i, j] / (sds[i] * sds[j] + 1e-300)

        def combined(a: Array, b: Array) -> Array:
            square = a[i] ** 2 + b[j] ** 2 - 2 * correlations * a[i] * b[j]
            return np.asarray(np.sqrt(square.clip(0)))

        values, errors = means[j] - means[i], combined(sds, sds)
        below, above = means - own["lower"], own["upper"] - means
        pvalues = two_sided(values, errors) if self._pair_pvalues is None else self._pair_pvalues
        return self._labelled(first=first, second=second) | {
            "difference": values,
            "standard_error": errors,
            "lower": values - combined(above, below),
            "upper": values + combined(below, above),
            "pvalue": pvalues.copy(),
        }

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the means, the overall test and the pairwise differences as text.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        str
            The report, ready to print.
        """
        kind = "Wald" if self._pair_pvalues is None else "score"
        return Report.of(
            f"{self.name} by component, with {100 * confidence_level:g}% intervals",
            "",
            as_text(self.table(confidence_level)),
            "",
            f"All alike: {kind} statistic {self.statistic:.2f} on {self.df} df, p-value "
            f"{pvalue_in_words(self.pvalue)}.",
            "",
            as_text(self.differences(confidence_level)),
            "",
            "The means are corrected for uncertain membership (BCH), and their errors include the "
            "mixture's own.\nThe pairs' p-values are not adjusted for their number.",
            *self._notes,
        )


def outcome_test(
    mixture: BaseMixture,
    X: Any,
    y: Any = None,
    *,
    outcome: Any,
    sample_weight: Any = None,
    **row_data: Any,
) -> OutcomeResult:
    r"""Test whether an outcome differs between the components, which it does not help to define.

    Means by assigned label are pulled together, because some labels are wrong. These are corrected
    for that. Within a component, the outcome is taken to be independent of the mixture's columns.

    Parameters
    ----------
    mixture : estimator
        A fitted mixture, test or selector, or a pipeline that ends in one. The clusters of a
        `ClusterSelector` take the place of components.
    X : array-like of shape (n_samples, n_features)
        The data to which the mixture was fitted.
    y : array-like of shape (n_samples,), default=None
        The response to which a regression was fitted.
    outcome : array-like of shape (n_samples,)
        Numbers, booleans, text or categories; with ``groups``, one value in each group. Rows with
        NaN still shape the components. Whether it is missing must not depend on its value.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights that were given to ``fit``.
    **row_data : dict of array-like
        The other values per row that were given to ``fit``, such as ``groups``.

    Returns
    -------
    OutcomeResult
        It has ``means``, ``standard_errors``, ``statistic``, ``pvalue``, ``table()``,
        ``differences()`` and ``summary()``, and `EffectDisplay` draws it.

    See Also
    --------
    covariate_test : Test what predicts membership of the components.
    EffectDisplay : Plot the result.

    Notes
    -----
    Let :math:`P` hold the membership probabilities, and :math:`A` the indicators of each row's most
    probable component. The corrected means of an outcome :math:`u` are those of Bolck, Croon and
    Hagenaars (2004),

    .. math:: \mu = (A^\top P)^{-1} A^\top u.

    A categorical outcome enters as the indicators of its levels. The covariance is a sandwich
    estimate, with a term of our own derivation for the uncertainty of the mixture's estimates.

    Equal means are tested by a Wald test. If the outcome is categorical, mostly has one value or is
    constant in a component, a score test is used instead. With an expected count under 5, its
    p-value is at least the mid-p-value among tables with the same margins.

    References
    ----------
    Bolck, Croon and Hagenaars (2004), in :doc:`/references`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, outcome_test
    >>> width, length = load_iris().data[:, 1:3].T
    >>> outcome_test(NormalMixture(2).fit(length), length, outcome=width).pvalue < 0.001
    True
    """
    rows = RowsOfFit.of(mixture, X, y, sample_weight, row_data)
    values, levels = _read(source := rows.source(outcome, "outcome"))
    (each,) = rows.per_observation(values[None], "outcome")
    if place := own_column(rows, values, coded=levels is not None):
        message = (
            f"The outcome repeats {place}, by which the components were found. So they differ on "
            "it by construction, and the p-value means nothing. Read its estimates from the "
            "mixture, or fit without that column."
        )
        rows.found.append(SuspectColumnWarning(message))
    seen = ~np.isnan(each) & (rows.weights > 0)
    if len(distinct := np.unique(each[seen])) < 2:
        raise ValueError("The outcome is constant, or all missing. Pass one that varies.")
    (column,) = source.columns
    column = column if levels is None else column.with_levels(levels.tolist())
    rows.check_values(Block(values[None], (column,)))
    found = CorrectedMeans(rows, each, 0 if levels is None else len(levels))
    means, tests, share_scale, notes = found.means, None, None, []
    if missing := rows.weights[~seen].sum():
        total = rows.weights.sum()
        notes.append(f"The outcome is missing in {missing:,.10g} of {total:,.10g} observations.")
    if found.needs_score_tests:
        low, high = distinct[[0, -1]].tolist() if levels is None else (0.0, 1.0)
        tests, means = found.score_tests(), means.clip(low, high)
        if levels is not None:
            means /= means.sum(axis=1, keepdims=True)
        if levels is not None or len(distinct) == 2:
            share_scale = low, high, found.effective_sizes()
        elif (varying := found.table.sum(axis=1) - found.table.max(axis=1)).min() < _FEW_VARYING:
            notes.append(
                f"Note: Nearly all outcomes in component {varying.argmin()} have one value, so its "
                "intervals may be too short. The p-values allow for that."
            )
    name, notes = column.name, notes + rows.warn_and_list_notes()
    return OutcomeResult(name, levels, means, found.covariance(), notes, tests, share_scale)


def _read(source: Source) -> tuple[Array, Array | None]:
    """Return the outcome as numbers or codes, and its levels if it is categorical."""
    if len(source.columns) > 1:
        raise ValueError("outcome has several columns. Test one at a time.")
    if source.columns[0].kind == "category" or source.holds_text(0):
        levels = find_categories(source, 0)
        return coded(source, 0, levels), levels
    if np.isinf(values := source.numbers(0).astype(float)).any():
        raise ValueError("outcome contains infinity. Write a missing value as NaN.")
    return values, None
