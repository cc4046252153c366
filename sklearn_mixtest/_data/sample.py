"""Data sets as the solver sees them: distinct rows with counts, many side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Sample:
    """A batch of data sets, padded to one length with rows of weight zero."""

    columns: Array  # (data sets, columns, rows), rows sorted
    weights: Array  # (data sets, rows)
    floor: Array  # (data sets, columns or 1): the least standard deviation of a component

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def n_rows(self) -> int:
        return int(self.weights.shape[1])

    @property
    def size(self) -> Array:
        """The number of observations in each data set."""
        return self.weights.sum(axis=1)

    def take(self, index: Array | slice) -> "Sample":
        return Sample(self.columns[index], self.weights[index], self.floor[index])

    def mean(self, values: Array) -> Array:
        """Average (data sets, any, rows) over the observations."""
        return (values @ self.weights[:, :, None])[..., 0] / self.size[:, None]

    @classmethod
    def single(cls, columns: Array, weights: Array, floor: Array | float = 0.0) -> "Sample":
        return cls(np.ascontiguousarray(columns)[None], weights[None], np.reshape(floor, (1, -1)))

    @classmethod
    def stack(cls, samples: Sequence["Sample"]) -> "Sample":
        """Put single data sets side by side."""
        if len(samples) == 1:
            return samples[0]
        if len({sample.columns.shape for sample in samples}) == 1:
            return cls(*map(np.concatenate, zip(*(vars(s).values() for s in samples), strict=True)))
        n_rows = max(sample.n_rows for sample in samples)
        columns = np.empty((len(samples), samples[0].columns.shape[1], n_rows))
        weights = np.zeros((len(samples), n_rows))
        for i, sample in enumerate(samples):
            columns[i, :, : sample.n_rows] = sample.columns[0]
            columns[i, :, sample.n_rows :] = sample.columns[0, :, -1:]
            weights[i, : sample.n_rows] = sample.weights[0]
        return cls(columns, weights, np.concatenate([sample.floor for sample in samples]))


def collapse(columns: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return the sorted distinct rows of (columns, rows) and their summed weights."""
    if weights is None:
        if len(columns) == 1:
            values, counts = np.unique(columns[0], return_counts=True)
            return values[None].astype(float), counts.astype(float)
        weights = np.ones(columns.shape[1])
    elif not weights.all():
        columns, weights = columns[:, weights > 0], weights[weights > 0]
    order = np.argsort(columns[0])
    if len(columns) > 1 and not np.diff(columns[0, order]).all():
        order = np.lexsort(columns[::-1])
    columns = columns.take(order, axis=1)
    is_new = np.r_[True, (columns[:, 1:] != columns[:, :-1]).any(axis=0)]
    if not is_new.all():
        columns = columns.compress(is_new, axis=1)
    summed = np.add.reduceat(weights[order], np.flatnonzero(is_new))
    return columns.astype(float, copy=False), summed
