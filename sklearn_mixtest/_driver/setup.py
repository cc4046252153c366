"""A public test's parameters, checked and turned into what the driver takes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.base import clone

from .._data.table import Block
from .._input.validation import draw_seed
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.from_sklearn import as_mixture
from .._solver.problem import Problem
from .procedure import Procedure
from .protocol import Test
from .run import Plan, check


def verbosity(test: Test) -> bool | None:
    """Return a test's ``verbose``, or else that of its estimator."""
    verbose = as_mixture(test.estimator).verbose if test.verbose is None else test.verbose
    return None if verbose is None else bool(verbose)


class Setup:
    """Everything that `OrderTest.fit`, screening and the simulations need from a test."""

    def __init__(self, test: Test) -> None:
        test._check_parameters()
        self._test = test
        self.estimator: BaseMixture = clone(as_mixture(test.estimator))
        if test.random_state is not None:
            self.estimator.set_params(random_state=draw_seed(test.random_state))
        settings = self.estimator._settings()
        self.settings = replace(
            settings,
            n_jobs=settings.n_jobs if test.n_jobs is None else test.n_jobs,
            verbose=verbosity(test),
        )
        self.plan = Plan(test.pvalue_method, test.n_resamples)

    def read(self, X: Any, y: Any = None, sample_weight: Any = None, **row_data: Any) -> Problem:
        """Check the arguments of ``fit``, and return their problem."""
        return self.estimator._prepare(X, y, sample_weight, row_data)

    def read_columns(self, X: Block, **row_data: Any) -> Iterator[Callable[[], Problem]]:
        """Yield a function for each column of X, which returns that column's problem.

        Reading is deferred so that the caller can catch one column's error and go on.
        """
        given = self.estimator._read_rows(row_data, X.values.shape[1])

        def read(column: Block) -> Problem:
            return self.estimator._problem(self.estimator._table(column, None, given), None)

        for values, column in zip(*X, strict=True):
            yield partial(read, Block(values[None], (column,)))

    def procedure(self, problem: Problem) -> Procedure:
        """Return the procedure for a problem, or raise the reason why it cannot be tested."""
        procedure: Procedure = self._test._procedure(problem.family)
        check(procedure, problem, self.plan)
        return procedure
