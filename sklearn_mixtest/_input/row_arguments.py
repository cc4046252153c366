"""The keyword arguments with a value per row. Each is declared here, and nowhere else."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._checks.values import check_whole
from .._data.groups import varies_within
from .._data.table import Block, Role, Table, constant_block
from .._text import listed
from .._typing import Array
from .._warnings import warn
from ..exceptions import MissingGroupsWarning
from .columns import Source, described, has_missing
from .validation import check_per_row

# So many of the lowest numeric labels of groups are enough to show that one stands apart.
_LOWEST_LABELS = 10


class RowArgument(NamedTuple):
    """A keyword of ``fit`` and the other methods, which is also its role in the table."""

    name: Role
    read: Callable[[Any, int, Any], Block]  # given the values, the number of rows and the estimator
    default: float | None = None
    # Raised, or warned of, when a fit had this argument and new rows lack it.
    if_forgotten: tuple[type[Exception], str] | None = None
    if_refused: str = "Leave it out."  # the advice when a model does not take it


def _read_trials(trials: Any, n_rows: int, model: Any) -> Block:
    check_whole(block := check_per_row(trials, "trials", n_rows), type(model).__name__)
    if block.values.min() < 1:
        raise ValueError("trials must be at least 1 in every row. Remove the rows with no trials.")
    return block


def _read_exposure(exposure: Any, n_rows: int, model: Any) -> Block:
    block = check_per_row(exposure, "exposure", n_rows)
    if block.values.min() <= 0:
        raise ValueError(
            f"exposure must be positive, but row {block.values.argmin()} has "
            f"{block.values.min():g}. Pass it as it is, not its log, and remove the rows that had "
            "none."
        )
    return block


def _read_event(event: Any, n_rows: int, model: Any) -> Block:
    if Source.of(event, "event").holds_text(0):
        raise ValueError(
            "event holds text, but must be true where the event was observed and false where the "
            "time is censored. Compare it with the event's label, as in event=(status == 'dead')."
        )
    block = check_per_row(event, "event", n_rows)
    if (codes := set(np.unique(block.values).tolist())) <= {0, 1}:
        return block
    remedy = "Compare it with the code of the event that you study, as in event=(status == 1)."
    if codes <= {1, 2}:
        remedy = "If 1 is censored and 2 is an event, as in R, pass event=(status == 2)."
    raise ValueError(
        "event must be true or 1 where the event was observed, and false or 0 where the time is "
        f"censored, but it has the values {listed([f'{code:g}' for code in sorted(codes)])}. "
        f"{remedy}"
    )


def _read_groups(groups: Any, n_rows: int, model: Any) -> Block:
    """Number the groups from 0. Labels that are equal, as 1 and 1.0 are, make one group."""
    if isinstance(groups, Block):
        return groups
    labels = np.asarray(groups, dtype=object if isinstance(groups, list | tuple) else None)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups has shape {labels.shape}, but X has {n_rows} rows. Give one label per row."
        )
    if has_missing(groups).any():
        raise ValueError("groups has missing labels (NaN, None or NaT). Give every row a group.")
    if labels.dtype == object:
        distinct = sorted(
            set(labels), key=lambda one: (0, one, "") if isinstance(one, Real) else (1, 0, str(one))
        )
        numbers = {label: number for number, label in enumerate(distinct)}
        index = np.array([numbers[label] for label in labels])
    else:
        unique, index = np.unique(labels, return_inverse=True)
        # Among numbers, only the lowest can be a code for a missing label, such as -99.
        distinct = (unique[:_LOWEST_LABELS] if unique.dtype.kind in "fi" else unique).tolist()
    (column,) = described("groups", [None], ["category"])
    return Block(index[None], (column.with_levels(distinct),))


def _read_covariates(covariates: Any, n_rows: int, model: Any) -> Block:
    source = Source.of(covariates, "covariates")
    if len(source.array) != n_rows or not source.array.size:
        raise ValueError(
            f"covariates has shape {source.array.shape}, but X has {n_rows} rows. Give one row for "
            "each."
        )
    return model._covariates_from(source)


TRIALS = RowArgument("trials", _read_trials, default=1)
EXPOSURE = RowArgument(
    "exposure",
    _read_exposure,
    default=1,
    if_forgotten=(
        ValueError,
        "The model was fitted with an exposure, so these rows need theirs too. Pass exposure=, or "
        "exposure=1 for one unit each.",
    ),
)
EVENT = RowArgument(
    "event",
    _read_event,
    default=1,
    if_forgotten=(
        ValueError,
        "The model was fitted with event, so these rows need theirs too. Pass event=, or "
        "event=True if no time is censored.",
    ),
    if_refused="For censored times, use WeibullMixture or ExponentialMixture.",
)
GROUPS = RowArgument(
    "groups",
    _read_groups,
    if_forgotten=(
        MissingGroupsWarning,
        "The model was fitted with groups, and without them each row is scored as a group by "
        "itself, which is another model. Pass groups=. In cross-validation, turn on metadata "
        "routing and call set_fit_request(groups=True).set_score_request(groups=True).",
    ),
)
COVARIATES = RowArgument("covariates", _read_covariates)
ROW_ARGUMENTS = TRIALS, EXPOSURE, EVENT, GROUPS, COVARIATES


def read_row_arguments(
    arguments: Iterable[RowArgument], given: Mapping[str, Any], n_rows: int, model: Any
) -> Table:
    """Check what was given, of the ``arguments`` that a model takes, and add the defaults."""
    given, table = {name: value for name, value in given.items() if value is not None}, Table()
    for argument in arguments:
        if argument.name in given:
            table[argument.name] = argument.read(given.pop(argument.name), n_rows, model)
        elif argument.default is not None:
            table[argument.name] = constant_block(argument.default, n_rows)
    for name in given:
        remedy = next((a.if_refused for a in ROW_ARGUMENTS if a.name == name), "Leave it out.")
        raise TypeError(f"{type(model).__name__} takes no argument {name!r}. {remedy}")
    groups, covariates = table.get("groups"), table.get("covariates")
    if groups and covariates and varies_within(covariates.values, groups.values[0]):
        raise ValueError(
            "covariates vary within a group, whose rows share one component. Give each group "
            "one value, such as its mean, or move those columns to X."
        )
    return table


def check_none_forgotten(fitted_with: Iterable[str], given: Mapping[str, Any]) -> None:
    """Raise or warn if the fit had an argument that the new rows need and lack."""
    for argument in ROW_ARGUMENTS:
        forgotten = argument.name in fitted_with and given.get(argument.name) is None
        if forgotten and argument.if_forgotten:
            kind, message = argument.if_forgotten
            if not issubclass(kind, Warning):
                raise kind(message)
            warn(kind(message))


def sizes_in(table: Table) -> tuple[Array | float, str]:
    """Return what multiplies each row's mean, and its name if the user gave it."""
    for argument in (TRIALS, EXPOSURE):
        if block := table.get(argument.name):
            return block.values[0], argument.name * bool(block.columns)
    return 1.0, ""


def declare_metadata(cls: Any) -> None:
    """Tell scikit-learn's routing of a class's ``_row_arguments``, before it reads the class."""
    names = [argument.name for argument in cls._row_arguments]
    for method in ("fit", "score", "predict", "predict_proba"):
        setattr(cls, f"_Rows__metadata_request__{method}", dict.fromkeys(names))
