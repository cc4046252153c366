"""The forward search: test 1, 2, ... components, and stop at the first not rejected."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_scalar

from .._checks.recording import count_point_mass_components
from .._driver.advice import UserCall
from .._driver.protocol import Test
from .._driver.setup import verbosity
from .._input.validation import check_integer, check_option, check_real
from .._limits import MOST_NULL_COMPONENTS, NotConvergedError, OrderLimitError, PointMassError
from .._mixtures.base.mixture import BaseMixture
from .._progress import progress
from .._shape_check.check import shape_warnings
from .._solver.choice import solve
from .._solver.fit import (
    FEW_COMPONENTS,
    MOST_GROWN_ORDER,
    Fit,
    fit_by_partitions,
    fit_single,
    has_partitions,
)
from .._solver.problem import Problem
from .._solver.runs import Runs
from .._solver.separate_groups import count_separate_groups
from ..exceptions import CalibrationWarning, MixtureWarning, PointMassWarning
from .messages import by_importance, icl_warning, limit_warning
from .point_masses import PointMasses

Rule = Literal["test", "icl", "limit"]


@dataclass(frozen=True)
class Orders:
    """The orders that a search may test, with the level of each."""

    levels: dict[int, float]
    automatic: bool  # whether ICL extends the search, and chooses if every order is rejected
    test_all: bool

    @classmethod
    def of(
        cls, min_components: int, max_components: Any, alpha: Any, test_all: bool = False
    ) -> "Orders":
        check_scalar(test_all, "test_all", (bool, np.bool_))
        first = check_integer(min_components, "min_components", 1, MOST_NULL_COMPONENTS)
        automatic = isinstance(max_components, str)
        if automatic:
            check_option(max_components, "max_components, if not an integer,", ["auto"])
            # A list of levels belongs to a fixed list of orders.
            automatic = np.ndim(alpha) == 0
            max_components = MOST_NULL_COMPONENTS if automatic else FEW_COMPONENTS
        last = check_integer(max_components, "max_components", first, MOST_NULL_COMPONENTS)
        orders = range(first, last + 1)
        return cls(dict(zip(orders, _levels(alpha, len(orders)), strict=True)), automatic, test_all)

    @property
    def last_planned(self) -> int:
        """The last order that is tested without a reason from ICL."""
        return max(min(self.levels), FEW_COMPONENTS) if self.automatic else max(self.levels)


@dataclass
class Search:
    """One upward pass: the tests, and a fit for each order that was reached."""

    call: UserCall
    orders: Orders
    tests: list[Test] = field(default_factory=list)
    fits: list[BaseMixture] = field(default_factory=list)
    fit_warnings: dict[int, list[MixtureWarning]] = field(default_factory=dict)  # by order
    test_warnings: list[MixtureWarning] = field(default_factory=list)
    n_on_point_masses: dict[int, int] = field(default_factory=dict)  # components, by order
    reported: dict[int, tuple[Problem, Runs]] = field(default_factory=dict)  # by order
    accepted: BaseMixture | None = None  # the fit of the first order that was not rejected
    obstacle: ValueError | None = None  # why the order after the last test could not be tested
    furthest: Fit | None = None  # the solver's fit from which the next order is grown
    n_separate: int = 0  # the number of separate groups, if the search skipped to it

    def run(self) -> "Search":
        """Test the orders in turn, until one is accepted or the search cannot go on."""
        for order, level in self.orders.levels.items():
            if len(self.tests) == 1 and not self.n_separate:
                self._look_ahead(order)
            if order < self.n_separate:
                continue
            planned = order <= max(self.orders.last_planned, self.n_separate)
            if not planned and (
                self.accepted or not self._may_reach(order) or not self._icl_improves()
            ):
                break
            try:
                self._test(order, level)
            except (OrderLimitError, NotConvergedError) as error:
                # A failed test can be done without only if ICL or an earlier test gives the count.
                has_a_count = self.orders.automatic or self.accepted
                if not self.tests or (isinstance(error, NotConvergedError) and not has_a_count):
                    raise
                self.obstacle = error
                break
            if self.accepted and not self.orders.test_all:
                break
        return self

    def _look_ahead(self, order: int) -> None:
        """Pass over the orders that many separate groups make hopeless.

        That cannot raise the level, since only a test of the true order can choose too many.
        """
        if not self.orders.automatic or self.orders.test_all:
            return
        setup, problem = self.call.read(clone(self.call.test).set_params(estimator__n_components=1))
        most = min(max(self.orders.levels), self.call.test._most_null_components())
        most = min([most, *(limit.most for limit in problem.data.test_limits)])
        if not problem.data.point_masses and most >= (least := max(FEW_COMPONENTS, order) + 1):
            self.n_separate = count_separate_groups(problem, least, most) or 0
        if self.n_separate and not problem.candidates:
            single = fit_single(objective := problem.objective, setup.settings)
            self.furthest = fit_by_partitions(objective, single, setup.settings, self.n_separate)

    def fit_without_tests(self) -> None:
        """Add the fits of further orders for as long as ICL improves."""
        while self.fits[-1].n_components + 1 in self.orders.levels:
            if self.lowest_icl() is not self.fits[-1]:
                return
            try:
                self.fits.append(self.fit_next())
            except OrderLimitError:
                return

    def fit_next(self) -> Any:
        """Return the fit with one more component than the last, and keep its warnings."""
        call, order = self.call, self.fits[-1].n_components + 1
        setup, problem = call.read(clone(call.test).set_params(estimator__n_components=order))
        problem, self.furthest = solve(problem, order, setup.settings, self.furthest)
        mixture = setup.estimator
        problem, best = self.reported[order] = mixture._report(
            problem, self.furthest.best, setup.settings, not problem.chosen
        )
        self.fit_warnings[order] = mixture._warnings(problem, best, call.X, call.y, call.fit_params)
        self.n_on_point_masses[order] = count_point_mass_components(problem, best)
        return mixture

    def lowest_icl(self) -> Any:
        return min(self.fits, key=_icl)

    def _may_reach(self, order: int) -> bool:
        """Say whether an order is cheap enough to be tested unasked.

        Without partitions to start from, every replicate repeats the search of all lower orders.
        """
        problem, _ = self.reported[self.fits[-1].n_components]
        return order <= MOST_GROWN_ORDER or has_partitions(problem.family)

    def _icl_improves(self) -> bool:
        """Say whether the last order, or the next, has the lowest ICL so far."""
        if (best := self.lowest_icl()) is self.fits[-1]:
            return True
        try:
            return _icl(self.fit_next()) < _icl(best)
        except OrderLimitError:
            return False

    def _test(self, order: int, level: float) -> None:
        call, step = self.call, clone(self.call.test).set_params(estimator__n_components=order)
        if order > max(step._most_null_components(), self.orders.last_planned):
            raise OrderLimitError(f"{type(step).__name__} tests no more. Use OrderTest.")
        self.fit_warnings[order], of_test, self.furthest, self.reported[order] = step._fit(
            call.X,
            call.y,
            call.fit_params,
            level=level,
            stops_early=not self.orders.test_all,
            stops_at_point_mass=bool(self.tests),
            known=self.furthest,
        )
        self.tests.append(step)
        self.fits.append(step.estimator_)
        self.test_warnings += of_test
        if step.pvalue_ > level and self.accepted is None:
            self.accepted = step.estimator_
        if level * (1 + (step._planned_draws or np.inf)) < 1:
            message = (
                f"With {step._planned_draws} draws no p-value can reach alpha={level:g}, so "
                "nothing can be rejected. Raise n_resamples."
            )
            self.test_warnings.append(CalibrationWarning(message))


@dataclass(frozen=True)
class Selection:
    """The chosen fit, the rule that chose it, and the search that led there."""

    mixture: BaseMixture
    rule: Rule
    search: Search
    warnings: list[MixtureWarning]  # the most important first
    besides_point_masses: bool  # whether the search went on with them censored or left out


def select_forward(call: UserCall) -> Selection:
    """Run the search with clones of the user's test."""
    orders = Orders.of(**call.selector_settings)
    _check_test(call.test, orders)
    with progress("selecting", verbosity(call.test)):
        return _select(call, orders)


def _select(call: UserCall, orders: Orders) -> Selection:
    search = first_search = Search(call, orders).run()
    stopped = isinstance(search.obstacle, PointMassError) and search.accepted is None
    masses = PointMasses.of(call) if stopped else None
    if masses and orders.automatic and masses.can_be_left_out:
        # If too little is left to test, the search on all the rows stands.
        with suppress(OrderLimitError):
            search = Search(masses.call_without(orders.last_planned), orders).run()
    mixture, rule, found = _choose(search)
    if (reported := search.reported[mixture.n_components])[0].chosen:
        mixture._add_errors(*reported)
    found += [*search.fit_warnings[mixture.n_components], *search.test_warnings]
    if masses:
        # The fits remember which rows they lack, for the analyses that take the same data again.
        for fit in search.fits if search.call.fit_params is not call.fit_params else ():
            fit._left_out = masses.values
        own = masses.kept_warning() if search is first_search else masses.warning_for(mixture)
        found = [own, *(each for each in found if not isinstance(each, PointMassWarning))]
    # A count by ICL leaves the rejections of the larger fits to be explained too.
    fits = search.fits if rule == "icl" else search.fits[: search.fits.index(mixture) + 1]
    fewer = min(mixture.n_components, fits[-1].n_components - 1)
    # Groups that stand apart are no shape of fewer groups.
    doubtful = search.accepted is not search.fits[0] and mixture.n_components != search.n_separate
    fits = [fit for fit in fits if fit.n_components >= search.n_separate] or fits
    # A component on a point mass has its own explanation, and its own warning.
    doubtful &= not search.n_on_point_masses.get(mixture.n_components)
    if call.test.check_shape and fewer and doubtful:
        with progress("checking the shape", verbosity(call.test)):
            found += shape_warnings(call, fits, fewer, search.call.fit_params)
    return Selection(mixture, rule, search, by_importance(found), search is not first_search)


def _choose(search: Search) -> tuple[Any, Rule, list[MixtureWarning]]:
    """Return the chosen fit, the rule that chose it, and a warning unless that was the test."""
    if search.accepted is not None:
        return search.accepted, "test", []
    obstacle, rejected = search.obstacle, search.fits[-1].n_components
    # Where the data cannot carry a test of the next order, that order is a tested lower bound.
    bounded = isinstance(obstacle, OrderLimitError) and not isinstance(obstacle, PointMassError)
    if search.orders.automatic and not (bounded and rejected < search.orders.last_planned):
        if isinstance(obstacle, PointMassError):
            search.fits.append(search.fit_next())
            search.fit_without_tests()
        mixture = search.lowest_icl()
        at_the_end = mixture is search.fits[-1]
        return mixture, "icl", [icl_warning(mixture.n_components, rejected, obstacle, at_the_end)]
    if obstacle is not None:
        search.fits.append(search.fit_next())
    return search.fits[-1], "limit", [limit_warning(search.fits[-1].n_components, obstacle)]


def _icl(mixture: BaseMixture) -> float:
    return float(mixture._training_criteria()["icl"]) if mixture.converged_ else np.inf


def _check_test(test: Test, orders: Orders) -> None:
    test._check_parameters()
    if getattr(test.estimator, "means_init", None) is not None:
        raise ValueError(
            "means_init fits one number of components, and a selection tries several. Use "
            "means_init=None, or test that one order with OrderTest.fit."
        )
    if (most := test._most_null_components()) < orders.last_planned - 1:
        raise ValueError(
            f"{type(test).__name__} tests at most {most} null component(s) of this model, so it "
            f"cannot search up to {orders.last_planned}. Pass max_components={most + 1}, or use "
            "OrderTest."
        )


def _levels(alpha: Any, n_orders: int) -> list[float]:
    levels = [alpha] * n_orders if np.ndim(alpha) == 0 else list(alpha)
    if len(levels) not in (max(n_orders - 1, 1), n_orders):
        raise ValueError(
            f"alpha has {len(levels)} levels, but the search has {n_orders} orders. Give one "
            "level, or one for each step."
        )
    # The test of the last order changes no choice, so its level may be left out.
    return [check_real(level, "alpha", 0, 1) for level in [*levels, levels[-1]][:n_orders]]
