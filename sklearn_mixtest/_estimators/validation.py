"""Checks on what users pass in. Every error names the cause and the cure."""

import inspect
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_random_state, check_scalar, get_tags
from sklearn.utils.validation import validate_data

from .._data.table import Block
from .._typing import Array, Seed
from .columns import described, dtypes_of

_TEMPORAL = re.compile("date|time|duration|period", re.IGNORECASE)


def keep_arguments(estimator: BaseEstimator, arguments: dict[str, Any], base: Any) -> None:
    """Run the constructor of ``base`` with those of a subclass's arguments that it takes."""
    names = list(inspect.signature(base.__init__).parameters)[1:]
    base.__init__(estimator, **{name: arguments[name] for name in names})


@contextmanager
def all_or_nothing(estimator: BaseEstimator) -> Iterator[None]:
    """Clear an earlier fit, and put it back if the new one fails or is interrupted."""
    before = dict(vars(estimator))
    for name in before:
        if name.endswith("_"):
            delattr(estimator, name)
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(before)
        raise


def check_numeric(values: Any, name: str, gaps: bool = False) -> Any:
    """Refuse what scikit-learn would silently turn into numbers, or explain poorly.

    With ``gaps``, several columns may have missing values.
    """
    if sparse.issparse(values):
        raise TypeError(
            f"{name} is sparse, and sparse data are not supported: a mixture models the zeros "
            f"too. Pass {name}.toarray()."
        )
    array = np.asarray(values)
    gaps = gaps and array.ndim == 2 and array.shape[1] > 1
    if np.ma.is_masked(values):
        if not gaps:
            raise ValueError(f"{name} has masked values. Remove those rows first.")
        array = values = values.astype(float).filled(np.nan)
    # A table with other columns turns its dates into numbers or objects on the way to NumPy.
    if (
        array.dtype.kind in "mM"
        or any(_TEMPORAL.match(str(kind)) for kind in dtypes_of(values))
        or (
            array.dtype == object
            and any(isinstance(item, date | time | timedelta) for item in array.flat)
        )
    ):
        raise ValueError(f"{name} holds dates or durations. Convert them to numbers first.")
    if array.dtype.kind in "SUT" or (
        array.dtype == object and any(isinstance(item, str | bytes) for item in array.flat)
    ):
        raise ValueError(
            f"{name} holds text (strings), not numbers. Convert it, for example with "
            "pandas.to_numeric, or leave those columns out."
        )
    if array.dtype == object and any(map(_is_missing, array.flat)):
        array = np.array(
            [np.nan if _is_missing(item) else item for item in array.flat], float
        ).reshape(array.shape)
        values = (
            type(values)(array, columns=values.columns)
            if hasattr(values, "iloc") and array.ndim == 2
            else array
        )
    if not gaps and array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(
            f"{name} contains NaN (missing values), which only a mixture of several columns can "
            "take. Remove those rows: here they carry nothing that the model can use."
        )
    if array.dtype.kind == "f" and np.isinf(array).any():
        raise ValueError(
            f"{name} contains infinity. Remove those rows, or check for a log of zero or a "
            "division by zero."
        )
    return values if array.ndim == 2 and hasattr(values, "columns") else array


def _is_missing(item: Any) -> bool:
    return (
        item is None or type(item).__name__ == "NAType" or (isinstance(item, Real) and item != item)
    )


def check_features(estimator: BaseEstimator, X: Any, reset: bool) -> Block:
    """Return the columns of X; one dimension is one column."""
    checked = check_numeric(X, "X", gaps=not get_tags(estimator).target_tags.required)
    # Integers stay as they are: converting millions of counts costs as much as fitting them.
    array = validate_data(
        estimator,
        checked[:, None] if len(checked.shape) == 1 else checked,
        reset=reset,
        dtype=[np.float64, np.int64],
        ensure_min_samples=1 + reset,
        ensure_all_finite=False,
    )
    return described(array.T, X, "X", getattr(estimator, "feature_names_in_", None))


def check_per_row(values: Any, name: str, n_rows: int) -> Array:
    """Return one finite number for each row."""
    array = check_array(
        np.atleast_1d(check_numeric(values, name)), ensure_2d=False, dtype=float, input_name=name
    )
    if array.shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {array.shape}, but X has {n_rows} rows. Give one value per row."
        )
    checked: Array = array
    return checked


def check_weights(sample_weight: Any, n_rows: int) -> Array | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_per_row(sample_weight, "sample_weight", n_rows)
    if (weights < 0).any():
        raise ValueError(
            "sample_weight has negative values. Weights count how often each row was seen, so "
            "they must be 0 or more."
        )
    if not weights.any():
        raise ValueError("Every sample weight is zero. Give at least two rows a positive weight.")
    return weights


def check_integer(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value}.")
    check_scalar(value, name, Integral, min_val=least)
    if value > most:
        raise ValueError(f"{name}={value} is past the limit of {most:,}. Ask for fewer.")
    return int(value)


def check_real(value: Any, name: str, least: float, most: float, closed: str = "neither") -> float:
    check_scalar(value, name, Real, min_val=least, max_val=most, include_boundaries=closed)
    if np.isnan(value):
        raise ValueError(f"{name} is NaN. Give a number between {least} and {most}.")
    return float(value)


def check_option(value: Any, name: str, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")


def draw_seed(random_state: Seed) -> int:
    """Return one integer from which everything random descends."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, int | np.integer):
        return check_integer(random_state, "random_state", 0, 2**63 - 1)
    return int(check_random_state(random_state).randint(2**31))


def check_censoring(censoring: Any) -> tuple[float, float] | None:
    """Return the limits, with infinity for an open end, or None if both are open."""
    if censoring is None:
        return None
    cure = f"censoring must be (lower, upper) in order, each a number or None; got {censoring!r}."
    if not isinstance(censoring, tuple | list | np.ndarray) or np.shape(censoring) != (2,):
        raise ValueError(cure)
    if not all(limit is None or isinstance(limit, Real) for limit in censoring):
        raise ValueError(cure)
    lower, upper = (
        float(end if limit is None else limit)
        for limit, end in zip(censoring, (-np.inf, np.inf), strict=True)
    )
    if not lower < upper:
        raise ValueError(cure)
    return None if (lower, upper) == (-np.inf, np.inf) else (lower, upper)
