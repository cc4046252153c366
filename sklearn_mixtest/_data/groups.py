"""Rows that belong to one component together, laid out as one observation."""

import numpy as np

from .._limits import check_memory
from .._typing import Array
from .sample import collapse


def side_by_side(table: Array, index: Array) -> Array:
    """Turn (columns, rows) into ((columns + 1) * members, groups), padded with zeros.

    The extra column is 1 for a member and 0 for padding. Members are sorted, so that equal
    groups become equal observations.
    """
    order = np.lexsort((*table[::-1], index))
    index, sizes = index[order], np.bincount(index)
    group_size = int(sizes.max())
    check_memory(
        80 * len(table) * group_size * len(sizes),
        "Groups are padded to the largest one; sum the rows in it that share their regressors.",
    )
    table = np.vstack([table, np.ones(len(index))])
    member = np.arange(len(index)) - (np.cumsum(sizes) - sizes)[index]
    wide = np.zeros((len(table), group_size, len(sizes)))
    wide[:, member, index] = table[:, order]
    return wide.reshape(-1, len(sizes))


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
