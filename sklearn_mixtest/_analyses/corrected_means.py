"""An outcome's means by component, corrected for uncertain membership, and their score tests."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from scipy.stats import hypergeom, random_table

from .._typing import Array
from .rows_of_fit import RowsOfFit
from .wald import two_sided, wald_test

# Below this expected count, a χ² p-value is checked against the permutation distribution.
_LEAST_EXPECTED = 5
# That distribution is sampled so many times, and only for tables of up to so many cells. Both
# trade accuracy against time and memory.
_PERMUTATION_DRAWS, _MOST_CELLS = 10_000, 500


class ScoreTests(NamedTuple):
    """Tests that take the outcome's variance from their null hypothesis."""

    statistic: float
    df: int
    pvalue: float
    pair_pvalues: Array  # for each pair of components, and within it each level


class CorrectedMeans:
    """Solves A'(y - Pμ) = 0, with A the assigned labels and P the memberships.

    ``values`` has NaN for a missing outcome. If ``n_levels`` is not 0 they are codes, and y holds
    their indicators. The estimates are not confined to the outcome's range.
    """

    def __init__(self, rows: RowsOfFit, values: Array, n_levels: int) -> None:
        seen, order = ~np.isnan(values) & (rows.weights > 0), rows.memberships.shape[1]
        self.memberships, self.squared_weights = rows.memberships, rows.squared_weights
        self.assigned = np.eye(order)[rows.memberships.argmax(axis=1)] * seen[:, None]
        counted = self.assigned.T * rows.weights
        if (sizes := counted.sum(axis=1)).min() < 2:
            raise ValueError(
                f"Almost no rows with an outcome are assigned to component {sizes.argmin()}, so "
                "its mean cannot be found. Use fewer components."
            )
        self.categorical, self.overlap = n_levels > 0, counted @ rows.memberships
        self.inverse = np.linalg.inv(self.overlap)
        y = values[:, None] == np.arange(n_levels) if n_levels else values[:, None]
        self.centre = np.average(y[seen], axis=0, weights=rows.weights[seen])
        self.y = np.where(seen[:, None], y - self.centre, 0)
        self.centred_means = self.inverse @ counted @ self.y
        # How each observation changes A'P, through its influence on the mixture's estimates.
        self.influence = np.zeros((len(seen), order, order))
        for on_memberships, scores, _ in rows.slopes():
            change = counted @ (rows.memberships * on_memberships)
            self.influence += scores[:, None, None] * change
        # The frequency table of the assigned labels by the outcome's distinct values.
        self.distinct, places = np.unique(values[seen], return_inverse=True)
        frequencies = self.assigned.T * rows.frequencies
        self.table = np.array([np.bincount(places, own[seen]) for own in frequencies])

    @property
    def means(self) -> Array:
        """The corrected means, of shape (components, levels) or (components, 1)."""
        return np.asarray(self.centre + self.centred_means)

    def covariance(self) -> Array:
        """Return the sandwich covariance of ``means.ravel()``."""
        residuals = self.y - self.memberships @ self.centred_means
        through_mixture = self.influence @ self.centred_means
        influence = self.assigned[..., None] * residuals[:, None] - through_mixture
        influence = (self.inverse @ influence).reshape(len(residuals), -1)
        return np.asarray(influence.T * self.squared_weights @ influence)

    def effective_sizes(self) -> Array:
        """Return for each component the n that makes p(1 - p) / n the variance of a rare share."""
        mixed = self.overlap / self.overlap.sum(axis=1, keepdims=True)
        variances = (self.inverse**2 * mixed.T) @ (self.squared_weights @ self.assigned)
        return np.asarray(1 / variances)

    @property
    def needs_score_tests(self) -> bool:
        """Whether a component's own variance is too poor a basis for a test.

        If most observations have one value, that variance rests on the few others. It then falls
        with the mean, and is 0 in a component that has none of them.
        """
        mostly_one = 2 * self.table.sum(axis=0).max() >= self.table.sum()
        return bool(self.categorical or mostly_one or ((self.table > 0).sum(axis=1) == 1).any())

    def score_tests(self) -> ScoreTests:
        """Test all components, and each pair. With frequencies, the first is Pearson's χ² test."""
        # The shares sum to 1, so the last level adds nothing.
        free, weights = slice(-1 if self.categorical else None), self.squared_weights
        sizes, y = weights @ self.assigned, self.y[:, free]
        contrasts = self.inverse[1:] - self.inverse[0]
        # If all means are equal, the memberships and so the mixture's estimates do not matter.
        statistic, df, pvalue = wald_test(
            (self.centred_means[1:] - self.centred_means[0])[:, free].ravel(),
            np.kron(contrasts * sizes @ contrasts.T, y.T * weights @ y / sizes.sum()),
        )
        exact = _permutation_pvalue(self.table, None if self.categorical else self.distinct)
        pairs = [self._pair_pvalues([*pair]) for pair in combinations(range(len(sizes)), 2)]
        return ScoreTests(statistic, df, max(pvalue, exact), np.concatenate(pairs))

    def _pair_pvalues(self, pair: list[int]) -> Array:
        """Test two components, under a null model that gives only them one mean and variance."""
        weights, means = self.squared_weights, self.centred_means.copy()
        difference, contrast = np.diff(means[pair], axis=0)[0], [-1, 1] @ self.inverse[pair]
        means[pair] = np.average(means[pair], axis=0, weights=self.overlap.sum(axis=0)[pair])
        squares = self.assigned.T * weights @ (self.y - self.memberships @ means) ** 2
        sizes = weights @ self.assigned[:, pair]
        squares[pair] = np.outer(sizes / sizes.sum(), squares[pair].sum(axis=0))
        variance = contrast**2 @ squares + weights @ (contrast @ self.influence @ means) ** 2
        own = self.table[pair]
        if self.categorical:
            exact = [_permutation_pvalue(np.c_[one, own.sum(axis=1) - one]) for one in own.T]
        else:
            exact = [_permutation_pvalue(own, self.distinct)]
        return np.maximum(two_sided(difference, np.sqrt(variance)), exact)


def _permutation_pvalue(table: Array, values: Array | None = None) -> float:
    """Return the mid-p-value of a sparse table given its margins, or 0 if none is computed.

    The rows are compared on their shares of the columns, or on their means of the ``values``.
    """
    # Sorting makes the draws the same however the levels are named.
    kept = np.argsort(table.sum(axis=0), kind="stable")[(table.sum(axis=0) == 0).sum() :]
    if len(kept) < 2:
        return 1.0
    table = table[:, kept].astype(np.int64)
    sizes, totals = table.sum(axis=1), table.sum(axis=0)
    rare = totals[0] if values is None else totals[:-1].sum()
    if sizes.min() / sizes.sum() * rare >= _LEAST_EXPECTED or table.size > _MOST_CELLS:
        return 0.0

    def statistic(tables: Array) -> Array:
        excess = tables - np.outer(sizes / sizes.sum(), totals)
        if values is None:
            return np.asarray(excess**2 @ (1 / totals) @ (1 / sizes))
        return np.asarray((excess @ (values[kept] - values[kept[-1]])) ** 2 @ (1 / sizes))

    tables, probabilities = _tables_with_margins(sizes, totals)
    found, draws = statistic(table), statistic(tables)
    return float(np.where(np.isclose(draws, found, 1e-9, 0), 0.5, draws > found) @ probabilities)


def _tables_with_margins(sizes: Array, totals: Array) -> tuple[Array, Array]:
    """Return tables and their probabilities under independence: all if 2 × 2, else a sample."""
    if len(sizes) > 2 or len(totals) > 2:
        tables = random_table(sizes, totals, seed=np.random.default_rng(0)).rvs(_PERMUTATION_DRAWS)
        return tables, np.full(_PERMUTATION_DRAWS, 1 / _PERMUTATION_DRAWS)
    corner = np.arange(max(sizes[0] - totals[1], 0), min(sizes[0], totals[0]) + 1)
    first = np.c_[corner, sizes[0] - corner]
    probabilities = softmax(hypergeom.logpmf(corner, sizes.sum(), totals[0], sizes[0]))
    return np.stack([first, totals - first], axis=1), probabilities
