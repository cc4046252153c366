"""Rows that were copied, as by a bad join, told from the ties of rounded or categorical data."""

import numpy as np

from .._typing import Array
from .batch import collapse
from .guesses import BY_ACCIDENT
from .table import Rows, Table, stack

# Fewer distinct rows than this may be the cells of a balanced design.
_LEAST_DIVISIBLE = 8
# Unequal copies are sought only among so many distinct responses, and only if they make up so large
# a share of the rows. Fewer copies hardly affect a test.
_LEAST_DISTINCT, _LEAST_SHARE = 30, 0.1
# Counts up to this are compared with their neighbours. A larger one is seldom shared by many rows.
_MOST_COPIES = 100
# The margin of a count of counts, in standard errors.
_MARGIN = 2.5
# The median change in the log of neighbouring spacings is log 3 for unrounded values, and is
# seldom above log 2 on a grid, however that was transformed.
_IRREGULAR = 0.8


def copies_in(table: Table, weights: Array | None, rows: Rows) -> float:
    """Return `mean_copies` of the rows that the user passed, of which ``rows`` are the distinct.

    A weight is a count that the user means, so a row is a copy only if its weight is repeated too.
    """
    if weights is None:
        return mean_copies(rows.table["response"].values, rows.weights)
    columns, layout = stack(table)
    distinct, counts = collapse(np.vstack([columns, weights]), 1.0 * (weights > 0))
    return mean_copies(distinct[layout["response"]], counts)


def mean_copies(responses: Array, counts: Array) -> float:
    """Return how often a row was copied on average, or 1 if independent draws explain the ties.

    ``responses`` is (columns, distinct rows), and ``counts`` says how often each row occurs. The
    rows may be distinct only in other columns, such as regressors.
    """
    counts = counts.astype(np.int64)
    if counts.max() == 1 or len(counts) < _LEAST_DIVISIBLE:
        return 1.0
    divisor = float(np.gcd.reduce(counts))
    if divisor ** -len(counts) < BY_ACCIDENT:
        return divisor
    if counts.mean() * (1 - _LEAST_SHARE) < 1:
        return 1.0
    # A few possible responses at each point of a fixed design have binomial counts, which are more
    # even than those of independent rows.
    if collapse(responses, None)[1].size < _LEAST_DISTINCT:
        return 1.0
    copied = _too_even(counts) or any(_unrounded_yet_tied(x, counts) for x in responses)
    return float(counts.mean()) if copied else 1.0


def _too_even(counts: Array) -> bool:
    """Say whether more rows have some one count than independent draws can give.

    Whatever the distribution, the counts of its values are about Poisson, each with its own mean.
    By the Cauchy-Schwarz inequality, the expected numbers f(k) of values that occur k times then
    satisfy k f(k)² ≤ (k + 1) f(k - 1) f(k + 1).
    """
    k = np.arange(2, _MOST_COPIES + 1)
    f = np.bincount(counts[counts <= _MOST_COPIES + 1], minlength=_MOST_COPIES + 2)
    # The root of a Poisson count has a standard error of 1/2.
    least, most = (np.sqrt(f) - _MARGIN / 2).clip(0) ** 2, (np.sqrt(f + 1) + _MARGIN / 2) ** 2
    return bool((k * least[k] ** 2 > (k + 1) * most[k - 1] * most[k + 1]).any())


def _unrounded_yet_tied(column: Array, counts: Array) -> bool:
    """Say whether most rows recur, even in the tails, though the column lies on no grid.

    Ratios of rounded values lie on no grid either, but they recur only where they are dense.
    """
    values = np.unique(column)
    if len(values) < _LEAST_DISTINCT:
        return False
    if np.median(np.abs(np.diff(np.log(np.diff(values))))) < _IRREGULAR:
        return False
    low, high = np.quantile(values, [0.1, 0.9])
    parts = column < low, (low <= column) & (column <= high), column > high
    return all(np.mean(counts[part] > 1) > 0.5 for part in parts)
