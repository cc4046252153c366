"""Data sets as the solver sees them: distinct rows with counts, many side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Batch:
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

    def take(self, index: Array | slice) -> "Batch":
        """Return the data sets at ``index``."""
        return Batch(self.columns[index], self.weights[index], self.floor[index])

    def parts(self, dataset: Array, mass: Array) -> tuple["Batch", Array]:
        """Return a data set for each row of ``mass``, and which rows of its ``dataset`` it holds.

        ``mass`` is (parts, rows): new weights for those rows. Rows of weight zero are left out.
        """
        rows = np.argsort(mass == 0, axis=1, kind="stable")[:, : (mass > 0).sum(axis=1).max()]
        mass = np.take_along_axis(mass, rows, axis=1)
        # Padding repeats a row of the part's own, since a far one could overflow.
        rows = np.where(mass > 0, rows, rows[:, :1])
        columns = np.ascontiguousarray(self.columns[dataset[:, None], :, rows].swapaxes(1, 2))
        return Batch(columns, mass, self.floor[dataset]), rows

    def mean(self, values: Array) -> Array:
        """Average (data sets, any, rows) over the observations."""
        return (values @ self.weights[:, :, None])[..., 0] / self.size[:, None]

    @classmethod
    def single(cls, columns: Array, weights: Array, floor: Array | float = 0.0) -> "Batch":
        """Make a batch of one data set from its (columns, rows) array."""
        return cls(np.ascontiguousarray(columns)[None], weights[None], np.reshape(floor, (1, -1)))

    @classmethod
    def stack(cls, data_sets: Sequence["Batch"]) -> "Batch":
        """Put single data sets side by side."""
        if len(data_sets) == 1:
            return data_sets[0]
        if len({batch.columns.shape for batch in data_sets}) == 1:
            fields = zip(*(vars(batch).values() for batch in data_sets), strict=True)
            return cls(*map(np.concatenate, fields))
        n_rows = max(batch.n_rows for batch in data_sets)
        columns = np.empty((len(data_sets), data_sets[0].columns.shape[1], n_rows))
        weights = np.zeros((len(data_sets), n_rows))
        for i, batch in enumerate(data_sets):
            columns[i, :, : batch.n_rows] = batch.columns[0]
            columns[i, :, batch.n_rows :] = batch.columns[0, :, -1:]
            weights[i, : batch.n_rows] = batch.weights[0]
        return cls(columns, weights, np.concatenate([batch.floor for batch in data_sets]))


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
