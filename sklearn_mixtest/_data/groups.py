"""Rows that belong to one component together. A group is one observation."""

from dataclasses import dataclass

import numpy as np

from .._limits import check_memory
from .._typing import Array
from .batch import collapse


@dataclass(frozen=True)
class Groups:
    """Rows laid end to end, group by group. Nothing is padded."""

    starts: Array  # the first row of each group
    copies: Array  # how often each row occurs within its group

    @classmethod
    def of(cls, index: Array, copies: Array) -> "Groups":
        """Find the groups from the sorted group number of each row."""
        return cls(np.flatnonzero(np.diff(index, prepend=-1)), copies)

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts, append=len(self.copies))

    def total(self, values: Array) -> Array:
        """Sum (..., rows) over each group."""
        return np.add.reduceat(values * self.copies.astype(values.dtype), self.starts, axis=-1)

    def spread(self, values: Array) -> Array:
        """Repeat (..., groups) for each group's rows."""
        return np.repeat(values, self.sizes, axis=-1)

    def padded(self, values: Array) -> Array:
        """Turn one value per row into (members, groups), with zeros where a group has ended."""
        table = np.zeros((self.sizes.max(), len(self.starts)))
        group = self.spread(np.arange(len(self.starts)))
        table[np.arange(len(group)) - self.starts[group], group] = values
        return table


def line_up(columns: Array, copies: Array, index: Array) -> tuple[Array, Groups]:
    """Return an order of the rows that does not depend on the groups' labels, and its groups.

    Whole-number copies become separate rows, since a bootstrap replicate draws each independently.
    """
    index = np.unique(index, return_inverse=True)[1]
    totals = [np.bincount(index, copies * column) for column in (*columns[::-1], 1)]
    rank = np.argsort(np.lexsort(totals))[index]
    rows = np.argsort(rank, kind="stable")
    if not (copies % 1).any():
        check_memory(40 * copies.sum() * len(columns), "Sum the rows of a group that are alike.")
        rows, copies = np.repeat(rows, copies[rows].astype(np.intp)), np.ones(len(copies))
    return rows, Groups.of(rank[rows], copies[rows])


def varies_within(values: Array, index: Array) -> bool:
    """Say whether any of (columns, rows) differs between the rows of some group."""
    _, first, group = np.unique(index, return_index=True, return_inverse=True)
    return bool((values != values[:, first[group]]).any())


def count_outcomes(design: Array, trials: Array, index: Array) -> float:
    """Return how many probabilities the successes of such groups can determine.

    Groups with the same (regressors, rows) ``design`` and trials repeat one experiment, and
    members with the same regressors pool their trials.
    """
    kind = np.unique(design, axis=1, return_inverse=True)[1].ravel()
    (index, kind), trials = collapse(np.vstack([index, kind]), trials)
    members = np.split(np.column_stack([kind, trials]), np.flatnonzero(np.diff(index)) + 1)
    experiments = {one.tobytes(): one[:, 1] for one in members}
    return float(sum(np.expm1(min(np.log1p(one).sum(), 30)) for one in experiments.values()))
