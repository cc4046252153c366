"""The forward search: test 1, 2, ... components, and stop at the first not rejected."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._estimators.validation import check_integer, check_real
from .._limits import OrderLimitError
from ..exceptions import CalibrationWarning, OrderLimitWarning

MOST_NULL_COMPONENTS = 10


@dataclass(frozen=True)
class Selection:
    """The chosen order, with the fitted tests and their levels."""

    order: int
    tests: list[Any]
    levels: list[float]


def select_forward(
    test: Any,
    X: Any,
    y: Any,
    fit_params: dict[str, Any],
    min_components: int,
    max_components: int,
    alpha: Any,
) -> Selection:
    """Run the search with clones of ``test``."""
    check_integer(min_components, "min_components", 1, MOST_NULL_COMPONENTS)
    check_integer(max_components, "max_components", min_components, MOST_NULL_COMPONENTS)
    orders = range(min_components, max_components + 1)
    levels = _levels(alpha, len(orders))
    test._check_parameters()
    if getattr(test.estimator, "means_init", None) is not None:
        raise ValueError(
            "means_init fits one number of components, and a selection tries several. Use "
            "means_init=None, or test that one order with OrderTest.fit."
        )
    if test._most_null_components() < max_components - 1:
        raise ValueError(
            f"{type(test).__name__} tests at most {test._most_null_components()} null component(s) "
            f"of this model, so it cannot search up to max_components={max_components}. Lower "
            "that, or use OrderTest."
        )
    tests: list[Any] = []
    for order, level in zip(orders, levels, strict=True):
        step = clone(test).set_params(estimator__n_components=order)
        try:
            tests.append(step._fit(X, y, fit_params, level))
        except OrderLimitError as error:
            if not tests:
                raise
            _warn_limit(order, f"{order} could not be tested. {error}")
            return Selection(order, tests, levels[: len(tests)])
        if step.pvalue_ > level:
            if level * (1 + (step._planned_draws or np.inf)) < 1:
                message = (
                    f"With {step._planned_draws} draws no p-value can reach alpha={level:g}, so "
                    "nothing can be rejected. Raise n_resamples."
                )
                warnings.warn(CalibrationWarning(message), stacklevel=3)
            return Selection(order, tests, levels[: len(tests)])
    _warn_limit(max_components, "it was rejected too. Raise max_components, or check the model.")
    return Selection(max_components, tests, levels)


def _warn_limit(order: int, reason: str) -> None:
    message = (
        f"The search stopped at its limit of {order} components, and there may be more: {reason}"
    )
    warnings.warn(OrderLimitWarning(message), stacklevel=4)


def _levels(alpha: Any, n_orders: int) -> list[float]:
    levels = [alpha] * n_orders if np.ndim(alpha) == 0 else list(alpha)
    if len(levels) not in (max(n_orders - 1, 1), n_orders):
        raise ValueError(
            f"alpha has {len(levels)} levels, but the search has {n_orders} orders. Give one "
            "level, or one for each step."
        )
    # The test at the cap changes no choice, so its level may be left out.
    return [check_real(level, "alpha", 0, 1) for level in [*levels, levels[-1]][:n_orders]]
