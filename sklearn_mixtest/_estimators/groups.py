"""Rows that belong to one component together, laid out as one observation."""

from typing import Any

import numpy as np

from .._typing import Array
from .problem import check_memory


def group_index(groups: Any, n_rows: int) -> Array:
    """Return each row's group as a number from 0."""
    labels = np.asarray(groups)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups has shape {labels.shape}, but X has {n_rows} rows. Give one label per row."
        )
    missing = labels.dtype.kind in "fO" and any(
        label is None or type(label).__name__ == "NAType" or label != label for label in labels
    )
    if missing or np.ma.is_masked(groups):
        raise ValueError("groups has missing labels (NaN). Give every row a group.")
    return np.unique(labels.astype(str) if labels.dtype == object else labels, return_inverse=True)[
        1
    ]


def side_by_side(table: Array, index: Array) -> tuple[Array, int]:
    """Turn (columns, rows) into (columns * members, groups), padded with zeros.

    Members are sorted, so that equal groups become equal observations.
    """
    order = np.lexsort((*table[::-1], index))
    index, sizes = index[order], np.bincount(index)
    group_size = int(sizes.max())
    check_memory(
        80 * len(table) * group_size * len(sizes),
        "Groups are padded to the largest one; sum the rows in it that share their regressors.",
    )
    member = np.arange(len(index)) - (np.cumsum(sizes) - sizes)[index]
    wide = np.zeros((len(table), group_size, len(sizes)))
    wide[:, member, index] = table[:, order]
    return wide.reshape(-1, len(sizes)), group_size
