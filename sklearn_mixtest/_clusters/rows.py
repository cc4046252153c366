"""The rows that may count as evidence of a gap: one of each copied row, and no wild one."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._data.batch import collapse
from .._data.copies import mean_copies
from .._data.dataset import Dataset
from .._input.validation import check_weights
from .._text import count_of, listed
from .._typing import Array, Warnings
from ..exceptions import OutlierWarning, RepeatedRowsWarning
from .gaps import LEAST_ROWS

# A column's spread is the distance between this quantile and its mirror image.
_TAIL = 0.1
# A wild row lies at least so many spreads from the median, which is 13 sd in a normal column.
_LEAST_SPREADS = 5
# It also lies so many times as far out as every row that is not wild, unlike those of a long tail.
_LEAST_JUMP = 3


class CountedRows(NamedTuple):
    """How often each of the user's rows counts in the search, and why not as given."""

    weights: Array
    copied: bool
    wild: Array

    @classmethod
    def of(cls, values: Array, sample_weight: Any, data: Dataset) -> "CountedRows":
        """Weigh (columns, rows) values, of which ``data`` holds the distinct rows."""
        weights = check_weights(sample_weight, values.shape[1])
        weights = np.ones(values.shape[1]) if weights is None else weights
        # A pile of equal rows looks like a peak, whether they were repeated or given a weight.
        # But if the distinct rows are too few to show any gap, only their piles can be clusters.
        enough = data.batch.n_rows >= LEAST_ROWS
        if copied := enough and mean_copies(data.block("response"), data.row_weights) > 1:
            weights = _without_copies(values, weights)
        wild = _wild_rows(values, weights)
        return cls(weights * ~wild, copied, wild)

    @property
    def changed(self) -> bool:
        return self.copied or bool(self.wild.any())

    def warnings(self, X: Any, data: Dataset, far: Array) -> Warnings:
        """Warn of copies that were not given as weights, and name the ``far`` rows."""
        if self.copied and data.copies > 1:
            yield RepeatedRowsWarning(
                f"The rows are repeated {data.copies:.3g} times on average, as after a join or a "
                "merge, and rounding does not explain that. The copies were ignored in finding the "
                "clusters, but count in their sizes. Keep one row for each observation."
            )
        if len(places := np.flatnonzero(far)):
            indexed = hasattr(X, "iloc")
            names = [str(name) for name in (X.index[places] if indexed else places)]
            numbering = "by the index of X" if indexed else "counting from 0"
            yield OutlierWarning(
                f"The clusters were found without {count_of(len(names), 'row')} far from all "
                f"others: {listed(names)} ({numbering}). The label of such a row "
                "means little. Check its values, and correct or remove it."
            )


def _without_copies(values: Array, weights: Array) -> Array:
    """Return weights that count each copied row of (columns, rows) values once.

    Equal copies are divided out, which keeps the ties that the rows had before they were copied.
    """
    counted = np.flatnonzero(weights * ~np.isnan(values).all(axis=0))
    rows = np.nan_to_num(values[:, counted], nan=np.inf)
    _, first, same = np.unique(rows, axis=1, return_index=True, return_inverse=True)
    counts = np.bincount(same.ravel(), weights[counted]).astype(np.int64)
    kept, divisor = np.zeros(len(weights)), np.gcd.reduce(counts)
    kept[counted[first]] = counts // divisor if divisor > 1 else 1
    return kept


def _wild_rows(values: Array, weights: Array) -> Array:
    """Return whether each row lies far beyond all others, with too few near it to be a cluster."""
    quantiles = np.array([_quantiles(column, weights) for column in values])
    low, middle, high = quantiles.T[..., None]
    scaled = np.nan_to_num((values - middle) / np.where(high > low, high - low, np.inf))
    distances = np.abs(scaled).max(axis=0) * (weights > 0)
    ordered = np.sort(distances).clip(1)
    jumps = (ordered[1:] > _LEAST_JUMP * ordered[:-1]) & (ordered[1:] > _LEAST_SPREADS)
    wild = distances > (ordered[jumps.argmax()] if jumps.any() else np.inf)
    far = scaled[:, wild].T
    if weights[wild].sum() >= LEAST_ROWS:
        # Far rows that lie closer to each other than to the rest may be a cluster, and so stay.
        gaps, nearest = KDTree(far).query(far, LEAST_ROWS, p=np.inf)
        company = np.r_[weights[wild], 0][nearest] * (gaps < distances[wild, None] / 2)
        wild[wild] = company.sum(axis=1) < LEAST_ROWS
    return wild


def _quantiles(column: Array, weights: Array) -> Array:
    seen = ~np.isnan(column) & (weights > 0)
    (values,), counts = collapse(column[None, seen], weights[seen])
    shares = np.array([_TAIL, 0.5, 1 - _TAIL])
    return np.asarray(values[np.searchsorted(counts.cumsum(), shares * counts.sum())])
