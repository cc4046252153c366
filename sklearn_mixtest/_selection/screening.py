"""Test every column of a matrix for a mixture."""

import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_array, get_tags

from .._estimators.normal import NormalMixture
from .._estimators.validation import check_numeric
from .._limits import OrderLimitError
from .._order_tests.base import OrderTest
from .._order_tests.setup import Setup
from .._parallel import run_tasks
from .._procedures.driver import run_tests
from .._typing import Array, Seed
from ..exceptions import MixtureWarning, UntestableColumnWarning

_BATCH_VALUES = 50_000
_LARGEST_BATCH = 250
# A column's bootstrap stops once its p-value is sure to be above this.
_SETTLED_LEVEL = 0.05

Doubts = list[tuple[int, MixtureWarning]]


def mixture_score(
    X: Any,
    y: Any = None,
    *,
    test: OrderTest | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> tuple[Array, Array]:
    """Test each column for a mixture; a score function for ``SelectFdr`` and ``SelectKBest``.

    A column that cannot be tested, such as a constant one, gets a statistic of 0 and a
    p-value of 1. Each kind of doubt gives one warning for all the columns that raise it.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The data.
    y : ignored
        Present for scikit-learn's selectors.
    test : OrderTest, default=None
        The test of each column; None is ``OrderTest(NormalMixture())``, one normal
        component against more. Set it with ``functools.partial`` for a selector.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState or Generator, default=None
        Seeds any bootstrap. If None, the test's is used.
    verbose : bool, default=False
        Whether to show progress.

    Returns
    -------
    statistics, pvalues : ndarray of shape (n_features,)
        The result for each column.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.feature_selection import SelectFdr
    >>> from sklearn_mixtest import mixture_score
    >>> X = np.random.default_rng(0).normal(size=(200, 10))
    >>> X[:80, 3] += 4
    >>> SelectFdr(mixture_score, alpha=0.01).fit(X, np.zeros(200)).get_support(indices=True)
    array([3])
    """
    test = OrderTest(NormalMixture()) if test is None else test
    if not isinstance(test, OrderTest) or get_tags(test).target_tags.required:
        raise TypeError(
            "test must be an OrderTest of a model without y, such as OrderTest(PoissonMixture())."
        )
    given = {"n_jobs": n_jobs, "random_state": random_state, "verbose": verbose or None}
    test = clone(test).set_params(
        **{name: value for name, value in given.items() if value is not None}
    )
    setup = Setup(test, _SETTLED_LEVEL)
    settings = setup.settings
    X = check_numeric(X, "X")
    X = check_array(X[:, None] if len(X.shape) == 1 else X, dtype=float, ensure_min_samples=2)

    size = int(np.clip(_BATCH_VALUES // len(X), 1, _LARGEST_BATCH))
    tasks = [(setup, X[:, first : first + size], first) for first in range(0, X.shape[1], size)]
    parts = list(
        run_tasks(_score_columns, tasks, settings.n_jobs, "columns" if settings.verbose else None)
    )
    _warn_once_each([doubt for _, doubts in parts for doubt in doubts])
    statistics, pvalues = np.concatenate([table for table, _ in parts], axis=1)
    return statistics, pvalues


def _score_columns(setup: Setup, X: Array, first: int) -> tuple[Array, Doubts]:
    """Return the (2, columns) statistics and p-values of a batch, and its doubts."""
    table = np.repeat([[0.0], [1.0]], X.shape[1], axis=1)
    doubts: Doubts = []
    problems = {}
    for column, values in enumerate(X.T, start=first):
        try:
            problem = setup.read_column(values)
            procedure = setup.procedure(problem)
            problems[column] = problem
        except OrderLimitError:
            doubts.append((column, _untestable("are constant, or have too few distinct values")))
    if not problems:
        return table, doubts
    settings = replace(setup.settings, n_jobs=1, verbose=False)
    seeds = [settings.seed + column for column in problems]
    results = run_tests(procedure, list(problems.values()), seeds, setup.plan, settings)
    for (column, problem), result in zip(problems.items(), results, strict=True):
        if result.tail is None:
            doubts.append((column, _untestable("have a fit that did not converge; raise max_iter")))
            continue
        table[:, column - first] = result.statistic, result.tail.pvalue
        doubts += [(column, doubt) for doubt in problem.data.doubts + result.doubts]
    return table, doubts


def _untestable(reason: str) -> MixtureWarning:
    return UntestableColumnWarning(
        f"Columns that {reason} get a statistic of 0 and a p-value of 1."
    )


def _warn_once_each(doubts: Doubts) -> None:
    by_class: dict[type[MixtureWarning], Doubts] = defaultdict(list)
    for column, doubt in doubts:
        by_class[type(doubt)].append((column, doubt))
    for kind, found in by_class.items():
        columns = ", ".join(str(column) for column, _ in found[:5]) + ", ..." * (len(found) > 5)
        warnings.warn(
            kind(f"{len(found)} column(s) ({columns}). In the first: {found[0][1]}"), stacklevel=3
        )
