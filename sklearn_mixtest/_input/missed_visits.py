"""Rows of grouped data whose response is missing, as when a person missed a visit."""

from typing import Any

import numpy as np

from .._data.table import Block
from .._typing import Array
from .alignment import rows_of
from .columns import Source, has_missing
from .row_arguments import GROUPS


def missed_visits(y: Any, row_data: dict[str, Any]) -> Array | None:
    """Return which rows of grouped data lack their response, or None if none do."""
    if y is None or row_data.get("groups") is None or np.ndim(y) == 0:
        return None
    source = Source.of(y, "y")
    if len(source.columns) != 1 or not (missed := np.isnan(source.numbers(0))).any():
        return None
    if missed.all():
        raise ValueError("Nothing is observed in y, which is all NaN. Pass the response as y.")
    return missed


def without_missed_visits(X: Any, y: Any, row_data: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Return the arguments less any missed visits. ``row_data`` may hold the weights too."""
    if (missed := missed_visits(y, row_data)) is None:
        return X, y, row_data
    _check_lengths({"X": X, **row_data}, len(missed))
    seen = np.flatnonzero(~missed)
    rest = {name: rows_of(values, seen) for name, values in row_data.items()}
    return rows_of(X, seen), rows_of(y, seen), rest


def _check_lengths(arguments: dict[str, Any], n_rows: int) -> None:
    for name, values in arguments.items():
        if np.ndim(values) and len(values) != n_rows:
            raise ValueError(
                f"{name} has {len(values)} rows, but y has {n_rows}. Give one value per row."
            )


def stand_in_rows(used: Array, groups: Array) -> Array:
    """Return each used row's own number, and for any other a used row: of its group, if any is."""
    rows = np.flatnonzero(used)
    of_group = np.full(groups.max() + 1, rows[0])
    of_group[groups[rows]] = rows
    return np.where(used, np.arange(len(used)), of_group[groups])


def with_stand_ins(
    X: Any, y: Any, row_data: dict[str, Any], missed: Array
) -> tuple[Any, Any, dict[str, Any]]:
    """Return the arguments with an observed row in the place of each missed one.

    A missed visit often lacks its other values too. Its row stays, with a weight of 0, so that
    results still have an entry for every row that the user passed.
    """
    _check_lengths(arguments := {"X": X, "y": y, **row_data}, len(missed))
    groups = _read_groups(arguments.pop("groups"), missed)
    rows = dict.fromkeys(arguments, stand_in_rows(~missed, groups.values[0]))
    rows["covariates"] = stand_in_rows(
        _with_covariates(row_data, groups.values[0], missed), groups.values[0]
    )
    taken = {name: rows_of(values, rows[name]) for name, values in arguments.items()}
    return taken.pop("X"), taken.pop("y"), taken | {"groups": groups}


def without_information(y: Any, row_data: dict[str, Any]) -> Array | None:
    """Return which rows are in a group that has neither a response nor its covariates."""
    if (missed := missed_visits(y, row_data)) is None:
        return None
    (groups,) = _read_groups(row_data["groups"], missed).values
    return np.asarray(np.bincount(groups, _with_covariates(row_data, groups, missed))[groups] == 0)


def _read_groups(labels: Any, missed: Array) -> Block:
    """Number the groups. A missed visit without a label is a group of its own, never observed."""
    if np.ndim(labels) != 1:
        return GROUPS.read(labels, len(missed), None)
    labelled = np.flatnonzero(~(missed & has_missing(labels)))
    block = GROUPS.read(rows_of(labels, labelled), len(labelled), None)
    numbers = len(missed) + np.arange(len(missed))
    numbers[labelled] = block.values[0]
    return block._replace(values=np.unique(numbers, return_inverse=True)[1][None])


def _with_covariates(row_data: dict[str, Any], groups: Array, missed: Array) -> Array:
    """Return which rows give their group its covariates. Missed ones do if it has no others."""
    covariates: Any = row_data.get("covariates")
    lacking = np.ndim(covariates) > 0 and has_missing(covariates)
    unseen = np.bincount(groups, ~missed)[groups] == 0
    return np.asarray(~missed | (unseen & np.logical_not(lacking)))
