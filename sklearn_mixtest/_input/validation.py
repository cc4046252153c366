"""Checks on what users pass in. Every error names the cause and the remedy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import check_array, check_random_state, check_scalar
from sklearn.utils.validation import validate_data

from .._checks.values import check_fill_values
from .._data.table import Block
from .._typing import Array, Seed
from .columns import Source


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


def last_step(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """Return a pipeline's last step, and X as that step sees it. Other estimators pass through."""
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1 and X is not None:
            X = estimator[:-1].transform(X)
        estimator = estimator[-1]
    return estimator, X


def check_features(
    estimator: BaseEstimator, X: Any, reset: bool, sample_weight: Any = None
) -> Source:
    """Check the shape and names of X; one dimension is one column."""
    source = Source.of(X, "X")
    if source.array.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass real numbers.")
    # scikit-learn checks a placeholder of the same shape, since X may hold text.
    blank = np.broadcast_to(0.0, source.array.shape)
    check_array(blank, ensure_min_samples=1 + reset, ensure_all_finite=False, estimator=estimator)
    with_names = X if hasattr(X, "columns") else blank
    validate_data(estimator, with_names, reset=reset, skip_check_array=True)
    # Tables and plots keep the column names of the fit. The name of a Series is only for messages.
    names = getattr(estimator, "feature_names_in_", [f"x{i}" for i in range(blank.shape[1])])
    named = (column._replace(name=name) for column, name in zip(source.columns, names, strict=True))
    return source._replace(columns=tuple(named), weights=check_weights(sample_weight, len(blank)))


def check_per_row(values: Any, name: str, n_rows: int) -> Block:
    """Return one finite number for each row; a single number stands for all."""
    values = np.full(n_rows, values) if np.isscalar(values) else values
    source = Source.of(values, name)
    if (shape := np.asarray(values).shape) != (n_rows,):
        raise ValueError(
            f"{name} has shape {shape}, but X has {n_rows} rows. Give one value per row."
        )
    block = source.block()
    return block._replace(values=check_array(block.values, dtype=float, input_name=name))


def check_numbers(values: Any, name: str) -> Array:
    """Return a parameter as finite floats, in its own shape."""
    return Source.of(values, name).block().values.T.astype(float).reshape(np.shape(values))


def check_weights(sample_weight: Any, n_rows: int, missed: Array | None = None) -> Array | None:
    """Return the weights as floats. A ``missed`` visit may lack its weight, and is then one row."""
    if sample_weight is None:
        return None
    if missed is not None and np.shape(sample_weight) == missed.shape:
        given = Source.of(sample_weight, "sample_weight").numbers(0)
        sample_weight = np.where(missed & np.isnan(given), 1, given)
    check_fill_values(block := check_per_row(sample_weight, "sample_weight", n_rows))
    (weights,) = block.values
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
    """Return the one integer from which all random draws are seeded."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, int | np.integer):
        return check_integer(random_state, "random_state", 0, 2**63 - 1)
    return int(check_random_state(random_state).randint(2**31))


def check_limits(limits: Any, name: str = "censoring") -> tuple[float, float] | None:
    """Return the limits, with infinity for an open end, or None if both are open."""
    if limits is None:
        return None
    remedy = f"{name} must be (lower, upper) in order, each a number or None; got {limits!r}."
    is_pair = isinstance(limits, tuple | list | np.ndarray) and np.shape(limits) == (2,)
    if not (is_pair and all(limit is None or isinstance(limit, Real) for limit in limits)):
        raise ValueError(remedy)
    lower = -np.inf if limits[0] is None else float(limits[0])
    upper = np.inf if limits[1] is None else float(limits[1])
    if not lower < upper:
        raise ValueError(remedy)
    return None if (lower, upper) == (-np.inf, np.inf) else (lower, upper)
