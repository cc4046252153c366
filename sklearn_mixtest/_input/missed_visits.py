"""Rows of grouped data whose response is missing, as when a person missed a visit."""

from typing import Any

import numpy as np

from .._typing import Array
from .alignment import rows_of
from .columns import Source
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


def with_stand_ins(
    X: Any, y: Any, row_data: dict[str, Any], missed: Array
) -> tuple[Any, Any, dict[str, Any]]:
    """Return the arguments with an observed row in the place of each missed one.

    A missed visit often lacks its other values too. Its row stays, with a weight of 0, so that
    results still have an entry for every row that the user passed.
    """
    _check_lengths(arguments := {"X": X, "y": y, **row_data}, len(missed))
    groups = GROUPS.read(row_data["groups"], len(missed), None).values[0]
    seen, own = np.flatnonzero(~missed), np.arange(len(missed))
    of_group = np.full(groups.max() + 1, -1)
    of_group[groups[seen]] = seen
    # A group that was never seen keeps its own covariates, which give its memberships.
    in_group = np.where(missed & (of_group[groups] >= 0), of_group[groups], own)
    rows = {"groups": own, "covariates": in_group}
    anywhere = np.where(missed, seen[0], own)
    taken = {name: rows_of(values, rows.get(name, anywhere)) for name, values in arguments.items()}
    return taken.pop("X"), taken.pop("y"), taken
