"""The forward search: test 1, 2, ... components, and stop at the first not rejected."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._estimators.validation import check_integer, check_real
from .._limits import OrderLimitError, PointMassError
from ..exceptions import (
    CalibrationWarning,
    MixtureWarning,
    OrderLimitWarning,
    PointMassWarning,
    ShapeWarning,
)
from .shape import shape_doubts

MOST_NULL_COMPONENTS = 10


@dataclass(frozen=True)
class Selection:
    """The chosen order and its fit, the fitted tests and their levels, and what to warn of."""

    order: int
    mixture: Any
    tests: list[Any]
    levels: list[float]
    doubts: list[MixtureWarning]
    at_point_mass: bool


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
    doubts: list[MixtureWarning] = []
    plan: dict[str, Any] = {}
    at_point_mass = False
    for order, level in zip(orders, levels, strict=True):
        step = clone(test).set_params(estimator__n_components=order)
        try:
            found, known = step._fit(X, y, fit_params, level=level, **plan)
        except OrderLimitError as error:
            if not tests:
                raise
            mixture = clone(tests[-1].estimator_).set_params(n_components=order)
            doubts += [*mixture._fit(X, y, **fit_params), _untestable(order, error)]
            at_point_mass = isinstance(error, PointMassError)
            break
        doubts, plan = doubts + found, {"stops_at_point_mass": True, "known": known}
        tests.append(step)
        mixture = step.estimator_
        if step.pvalue_ > level:
            if level * (1 + (step._planned_draws or np.inf)) < 1:
                message = (
                    f"With {step._planned_draws} draws no p-value can reach alpha={level:g}, so "
                    "nothing can be rejected. Raise n_resamples."
                )
                doubts.append(CalibrationWarning(message))
            break
    if test.check_shape and order > 1 and tests[0].pvalue_ <= levels[0]:
        doubts += shape_doubts(mixture, X, y, fit_params, chosen=True)
    if len(tests) == len(orders) and tests[-1].pvalue_ <= levels[-1]:
        doubts.append(_rejected_at_the_cap(order, doubts, hasattr(mixture, "covariance_type")))
    return Selection(order, mixture, tests, levels[: len(tests)], _once_each(doubts), at_point_mass)


def _untestable(order: int, error: OrderLimitError) -> MixtureWarning:
    if isinstance(error, PointMassError):
        return OrderLimitWarning(
            f"The search stopped at {order} components, because one of them is a point mass: "
            f"{error}. So this is not a number of groups. Deal with the point mass first."
        )
    return OrderLimitWarning(
        f"The search stopped at its limit of {order} components, and there may be more: {order} "
        f"could not be tested. {error}"
    )


def _rejected_at_the_cap(
    order: int, doubts: list[MixtureWarning], continuous: bool
) -> MixtureWarning:
    cure = "Raise max_components, or check the model."
    if any(isinstance(doubt, PointMassWarning) for doubt in doubts):
        cure = "The point mass may be the cause, so deal with that first."
    elif any(isinstance(doubt, ShapeWarning) for doubt in doubts):
        cure = "The shape may be the cause, so try the more flexible model first."
    cure += " To count groups of any shape that gaps part, use ClusterSelector." * continuous
    return OrderLimitWarning(
        f"The search stopped at its limit of {order} components, which was rejected too. {cure}"
    )


def _once_each(doubts: list[MixtureWarning]) -> list[MixtureWarning]:
    """Keep the last of the doubts that differ only in their numbers."""
    return list({(type(d), re.sub(r"\d[\d.,e+-]*", "", str(d))): d for d in doubts}.values())


def _levels(alpha: Any, n_orders: int) -> list[float]:
    levels = [alpha] * n_orders if np.ndim(alpha) == 0 else list(alpha)
    if len(levels) not in (max(n_orders - 1, 1), n_orders):
        raise ValueError(
            f"alpha has {len(levels)} levels, but the search has {n_orders} orders. Give one "
            "level, or one for each step."
        )
    # The test at the cap changes no choice, so its level may be left out.
    return [check_real(level, "alpha", 0, 1) for level in [*levels, levels[-1]][:n_orders]]
