"""Does an outcome differ between the components? (Bolck, Croon and Hagenaars 2004)"""

import warnings
from typing import Any

import numpy as np

from .._estimators.categories import coded, find_categories
from .._estimators.columns import Source
from .._pickling import Stored
from .._text import Report, pvalue_in_words
from .._typing import Array
from .rows_of_fit import RowsOfFit
from .wald import as_text, two_sided, wald_test, with_intervals


class OutcomeResult(Stored):
    """The result of `outcome_test`.

    Attributes
    ----------
    means, standard_errors : ndarray of shape (n_components,) or (n_components, n_levels)
        The outcome's mean in each component, or the share of each of its levels. The correction
        for uncertain membership can take a share a little past 0 or 1.
    covariance : ndarray
        Of ``means.ravel()``.
    levels : ndarray or None
        Those of a text or categorical outcome.
    statistic, df, pvalue : float
        The Wald test that the components are all alike.
    name : str
        The outcome's.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, outcome_test
    >>> width, length = load_iris().data[:, 1:3].T
    >>> outcome_test(NormalMixture(2).fit(length), length, outcome=width).means.round(1)
    array([3.4, 2.9])
    """

    def __init__(
        self, name: str, levels: Array | None, means: Array, covariance: Array, notes: list[str]
    ) -> None:
        self.name, self.levels, self.covariance, self._notes = name, levels, covariance, notes
        self.means = means[:, 0] if levels is None else means
        self.standard_errors = np.sqrt(np.diag(covariance).clip(0)).reshape(self.means.shape)
        self.statistic, self.df, self.pvalue = wald_test(*self._against(0, range(1, len(means))))

    def _against(self, first: int, others: Any) -> tuple[Array, Array]:
        unit = np.eye(len(self.means))
        contrasts = np.kron(unit[list(others)] - unit[first], np.eye(self.means[0].size))
        return contrasts @ self.means.ravel(), contrasts @ self.covariance @ contrasts.T

    def _labelled(self, **columns: Array) -> dict[str, Array]:
        rows = {name: np.repeat(values, self.means[0].size) for name, values in columns.items()}
        if self.levels is None:
            return rows
        return rows | {"level": np.resize(self.levels, len(next(iter(rows.values()))))}

    def table(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return each ``component``, any ``level``, and its ``mean`` with an error and interval."""
        values = self.means.ravel(), self.standard_errors.ravel(), confidence_level
        return self._labelled(component=np.arange(len(self.means))) | with_intervals(
            "mean", *values
        )

    def differences(self, confidence_level: float = 0.95) -> dict[str, Array]:
        """Return, for each pair of components, ``second`` less ``first``, with a p-value each."""
        first, second = np.triu_indices(len(self.means), 1)
        pairs = [self._against(i, [j]) for i, j in zip(first.tolist(), second, strict=True)]
        values = np.concatenate([difference for difference, _ in pairs])
        errors = np.sqrt(np.concatenate([np.diag(covariance) for _, covariance in pairs]).clip(0))
        table = with_intervals("difference", values, errors, confidence_level)
        return (
            self._labelled(first=first, second=second)
            | table
            | {"pvalue": two_sided(values, errors)}
        )

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the means, the overall test and the pairwise differences."""
        return Report.of(
            f"{self.name} by component, with {100 * confidence_level:g}% intervals",
            "",
            as_text(self.table(confidence_level)),
            "",
            f"All alike: Wald statistic {self.statistic:.2f} on {self.df} df, p-value "
            f"{pvalue_in_words(self.pvalue)}.",
            "",
            as_text(self.differences(confidence_level)),
            "",
            "The means are corrected for uncertain membership (BCH), and their errors include the "
            "mixture's own.\nThe pairs' p-values are not adjusted for their number.",
            *self._notes,
        )


def outcome_test(
    mixture: Any, X: Any, y: Any = None, *, outcome: Any, sample_weight: Any = None, **row_data: Any
) -> OutcomeResult:
    """Test whether an outcome differs between the components, which it does not help to define.

    Means by assigned label are pulled together, because some labels are wrong. These are corrected
    for that. Within a component, the outcome is taken to be independent of the mixture's columns.

    Parameters
    ----------
    mixture : estimator
        A fitted mixture, test or selector.
    X, y, sample_weight, **row_data : array-like
        As given to its ``fit``.
    outcome : array-like of shape (n_samples,)
        Numbers, booleans, text or categories; with ``groups``, one value in each group. Rows with
        NaN still shape the components. Whether it is missing must not depend on its value.

    Returns
    -------
    OutcomeResult
        It has ``means``, ``standard_errors``, ``statistic``, ``pvalue``, ``table()``,
        ``differences()`` and ``summary()``, and `EffectDisplay` draws it.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mixtest import NormalMixture, outcome_test
    >>> width, length = load_iris().data[:, 1:3].T
    >>> outcome_test(NormalMixture(2).fit(length), length, outcome=width).pvalue < 0.001
    True
    """
    rows, source = (
        RowsOfFit.of(mixture, X, y, sample_weight, row_data),
        Source.of(outcome, "outcome"),
    )
    values, levels = _read(source)
    (each,) = rows.per_observation(values[None], "outcome")
    if place := rows.own_column(values):
        raise ValueError(
            f"The outcome is {place}, by which the components were found, so they differ on it by "
            "construction. Read its estimates from the mixture, or fit without that column."
        )
    seen = ~np.isnan(each) & (rows.weights > 0)
    if len(np.unique(each[seen])) < 2:
        raise ValueError("The outcome is constant, or all missing. Pass one that varies.")
    table = (
        each[seen, None] if levels is None else 1.0 * (each[seen, None] == np.arange(len(levels)))
    )
    means, covariance = _corrected_means(rows, table, seen)
    doubts = rows.doubts()
    notes = [f"Note: {doubt}" for doubt in doubts]
    if missing := rows.weights[~seen].sum():
        notes.insert(
            0,
            f"The outcome is missing in {missing:,.10g} of {rows.weights.sum():,.10g} "
            "observations.",
        )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return OutcomeResult(source.columns[0].name, levels, means, covariance, notes)


def _read(source: Source) -> tuple[Array, Array | None]:
    if len(source.columns) > 1:
        raise ValueError("outcome has several columns. Test one at a time.")
    if source.columns[0].kind == "category" or source.holds_text(0):
        levels = find_categories(source, 0)
        return coded(source, 0, levels), levels
    if np.isinf(values := source.numbers(0).astype(float)).any():
        raise ValueError("outcome contains infinity. Write a missing value as NaN.")
    return values, None


def _corrected_means(rows: RowsOfFit, outcomes: Array, seen: Array) -> tuple[Array, Array]:
    """Solve A'(y - Pμ) = 0, with A the assigned labels and P the memberships."""
    shares, order = rows.memberships[seen], rows.memberships.shape[1]
    assigned = np.eye(order)[shares.argmax(axis=1)]
    counted = assigned.T * rows.weights[seen]
    if (sizes := counted.sum(axis=1)).min() < 2:
        raise ValueError(
            f"Almost no rows with an outcome are assigned to component {sizes.argmin()}, so its "
            "mean cannot be found. Use fewer components."
        )
    inverse = np.linalg.inv(counted @ shares)
    centre = np.average(outcomes, axis=0, weights=rows.weights[seen])
    means = inverse @ counted @ (outcomes - centre)
    influence = np.zeros((len(seen), *means.shape))
    influence[seen] = assigned[..., None] * (outcomes - centre - shares @ means)[:, None]
    for on_shares, scores, _ in rows.slopes():
        influence -= scores[:, None, None] * (counted @ (shares * on_shares[seen]) @ means)
    influence = (inverse @ influence).reshape(len(seen), -1)
    return centre + means, influence.T * rows.squared_weights @ influence
