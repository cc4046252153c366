"""Rows that belong to one component together, laid out as one observation."""

import numpy as np

from .._limits import check_memory
from .._typing import Array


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
