"""The keyword arguments with a value per row. Each is declared here, and nowhere else."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks.values import check_whole
from .._data.groups import varies_within
from .._data.table import Block, Role, Table, constant_block
from .._typing import Array
from .columns import described
from .validation import check_numeric, check_per_row


class RowArgument(NamedTuple):
    """A keyword of ``fit`` and the other methods, which is also its role in the table."""

    name: Role
    read: Callable[[Any, int, str], Block]  # from the values, the rows of X and the model's name
    default: float | None = None
    # Said when a fit had this argument, and new rows lack it.
    if_forgotten: str = ""


def _sizes(values: Any, name: str, n_rows: int) -> Block:
    full = np.full(n_rows, values) if np.isscalar(values) else values
    return described(check_per_row(full, name, n_rows)[None], full, name)


def _read_trials(trials: Any, n_rows: int, model: str) -> Block:
    check_whole(block := _sizes(trials, "trials", n_rows), model)
    if block.values.min() < 1:
        raise ValueError("trials must be at least 1 in every row. Remove the rows with no trials.")
    return block


def _read_exposure(exposure: Any, n_rows: int, model: str) -> Block:
    block = _sizes(exposure, "exposure", n_rows)
    if block.values.min() <= 0:
        raise ValueError(
            f"exposure must be positive, but row {block.values.argmin()} has "
            f"{block.values.min():g}. Pass it as it is, not its log, and remove the rows that had "
            "none."
        )
    return block


def _read_groups(groups: Any, n_rows: int, model: str) -> Block:
    """Number the groups from 0."""
    labels = np.asarray(groups)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups has shape {labels.shape}, but X has {n_rows} rows. Give one label per row."
        )
    missing = labels.dtype.kind in "fOmM" and any(
        label is None or type(label).__name__ == "NAType" or label != label for label in labels
    )
    if missing or np.ma.is_masked(groups):
        raise ValueError("groups has missing labels (NaN, None or NaT). Give every row a group.")
    labels = labels.astype(str) if labels.dtype == object else labels
    return described(np.unique(labels, return_inverse=True)[1][None], groups, "groups")


def _read_covariates(covariates: Any, n_rows: int, model: str) -> Block:
    array = np.asarray(check_numeric(covariates, "covariates"), dtype=float)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != n_rows or not array.size:
        raise ValueError(
            f"covariates has shape {array.shape}, but X has {n_rows} rows. Give one row for each."
        )
    names = getattr(covariates, "columns", [getattr(covariates, "name", None)] * array.shape[1])
    return described(array.T, covariates, "covariates", names)


TRIALS = RowArgument("trials", _read_trials, default=1)
EXPOSURE = RowArgument(
    "exposure",
    _read_exposure,
    default=1,
    if_forgotten="The model was fitted with an exposure, so these rows need theirs too. Pass "
    "exposure=, or exposure=1 for one unit each.",
)
GROUPS = RowArgument("groups", _read_groups)
COVARIATES = RowArgument("covariates", _read_covariates)
ROW_ARGUMENTS = TRIALS, EXPOSURE, GROUPS, COVARIATES


def read_row_arguments(
    arguments: Iterable[RowArgument], given: Mapping[str, Any], n_rows: int, model: str
) -> Table:
    """Check what was given, of the ``arguments`` that a model takes, and add the defaults."""
    given, table = {name: value for name, value in given.items() if value is not None}, Table()
    for argument in arguments:
        if argument.name in given:
            table[argument.name] = argument.read(given.pop(argument.name), n_rows, model)
        elif argument.default is not None:
            table[argument.name] = constant_block(argument.default, n_rows)
    for name in given:
        raise TypeError(f"{model} takes no argument {name!r}. Leave it out.")
    if {"groups", "covariates"} <= table.keys() and varies_within(
        table["covariates"].values, table["groups"].values[0]
    ):
        raise ValueError(
            "covariates vary within a group, whose rows share one component. Give each group "
            "one value, such as its mean, or move those columns to X."
        )
    return table


def sizes_in(table: Table) -> tuple[Array | float, str]:
    """Return what multiplies each row's mean, and its name if the user gave it."""
    for argument in (TRIALS, EXPOSURE):
        if block := table.get(argument.name):
            return block.values[0], argument.name * bool(block.columns)
    return 1.0, ""


class TakesRowArguments:
    """Tells scikit-learn's metadata routing of each subclass's ``_row_arguments``."""

    _row_arguments: tuple[RowArgument, ...] = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        names = [argument.name for argument in cls._row_arguments]
        for method in ("fit", "score", "predict", "predict_proba"):
            setattr(cls, f"_Rows__metadata_request__{method}", dict.fromkeys(names))
        super().__init_subclass__(**kwargs)
