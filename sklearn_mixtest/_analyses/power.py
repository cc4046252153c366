"""The power of an order test at each sample size, by simulation."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._calibration.bootstrap import even_batches, one_replicate_each
from .._driver.run import run_tests
from .._driver.setup import Setup
from .._input.validation import check_integer, check_real, draw_seed
from .._limits import OrderLimitError
from .._mixtures.base.delegation import fitted_mixture
from .._mixtures.base.mixture import BaseMixture
from .._mixtures.latent_class.estimator import LatentClassMixture
from .._order_tests.order_test import OrderTest
from .._parallel import run_tasks
from .._typing import Array, Seed
from .._warnings import warn
from ..exceptions import FailedReplicateWarning
from .designs import StudyDesign

# Samples are tested together in batches, which are faster when large but take more memory.
_MOST_BATCH_SAMPLES, _MOST_BATCH_ROWS = 50, 50_000
# The draws from a simulated asymptotic distribution for each sample, and the resamples behind the
# standard error. Both trade time against Monte Carlo noise.
_ASYMPTOTIC_DRAWS, _ERROR_DRAWS = 399, 400


def order_power(
    test: Any,
    mixture: BaseMixture,
    n_samples: Any,
    *,
    alpha: float = 0.05,
    X: Any = None,
    sample_weight: Any = None,
    n_simulations: int = 500,
    random_state: Seed = None,
    **row_data: Any,
) -> dict[str, Array]:
    """Return the probability that a test rejects its order, on samples from a fitted mixture.

    Where the test would bootstrap, each sample gives one replicate, and those of a size are pooled.

    Parameters
    ----------
    test : OrderTest
        The test of the model with fewer components. Its ``n_jobs`` and ``verbose`` apply.
    mixture : estimator
        A fitted mixture, test or selector, which stands for the population.
    n_samples : int or sequence of int
        The sample sizes. With ``groups``, they count groups.
    alpha : float, default=0.05
        The significance level.
    X : array-like of shape (n_rows, n_features), default=None
        The design, whose rows or groups are repeated or thinned to each size. A regression needs
        it for its regressors. For other models, the samples keep its pattern of missing values.
    sample_weight : array-like of shape (n_rows,), default=None
        How often each row of the design occurs, in whole numbers.
    n_simulations : int, default=500
        The number of samples at each size; at least 2 / alpha.
    random_state : int, RandomState or Generator, default=None
        Seeds the samples. If None, the test's own is used.
    **row_data : dict of array-like
        The design's ``groups``, ``exposure``, ``trials`` or ``covariates``.

    Returns
    -------
    dict of ndarray
        Columns ``n_samples``, ``power`` and ``standard_error``, which includes that of pooling.

    See Also
    --------
    OrderTest : Test a number of components against more.
    OrderSelector : Choose the number of components by a sequence of tests.

    Notes
    -----
    The power is the share of the simulated samples with a p-value of at most ``alpha``. A sample
    that cannot be tested counts as not rejected.

    A full bootstrap of every sample would be slow, so the warp-speed method of Giacomini, Politis
    and White (2013) is used: each of the :math:`B` samples draws one replicate from its own null
    fit. A sample whose statistic is reached by :math:`E` of these replicates has the p-value
    :math:`(1 + E) / (1 + B)`. The standard error comes from resampling the pairs of a statistic and
    its replicate.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mixtest import OrderTest, PoissonMixture, order_power
    >>> pilot = PoissonMixture(2).fit(np.random.default_rng(0).poisson(np.repeat([3, 5], 2000)))
    >>> curve = order_power(OrderTest(PoissonMixture()), pilot, [40, 1000], n_simulations=100)
    >>> curve["power"] > 0.8
    array([False,  True])
    """
    if not isinstance(test, OrderTest):
        raise TypeError(
            f"test must be an OrderTest, such as OrderTest(NormalMixture()); got {test!r}."
        )
    population, alpha = fitted_mixture(mixture), check_real(alpha, "alpha", 0, 1)
    sizes = [check_integer(n, "n_samples", 2, 10**7) for n in np.ravel(n_samples).tolist()]
    if not sizes:
        raise ValueError("n_samples is empty. Give one size, or several.")
    check_integer(n_simulations, "n_simulations", int(np.ceil(2 / alpha)), 100_000)
    design, test = StudyDesign.of(population, X, sample_weight, row_data), clone(test)
    if isinstance(test.estimator, LatentClassMixture):
        test.estimator = test.estimator._by_position(population._feature_names())
    if random_state is not None:
        test.random_state = draw_seed(random_state)
    settings = (setup := Setup(test)).settings
    tasks = []
    for size in sizes:
        per_batch = int(np.clip(_MOST_BATCH_ROWS // size, 1, _MOST_BATCH_SAMPLES))
        tasks += [(setup, design, size, runs) for runs in even_batches(0, n_simulations, per_batch)]
    found = run_tasks(_simulate, tasks, settings.n_jobs, "power", settings.verbose)
    results = np.concatenate(list(found)).reshape(len(sizes), n_simulations, 3)
    for size, failed in zip(sizes, np.isnan(results[..., 0]).sum(axis=1), strict=True):
        if failed:
            message = (
                f"{failed} of {n_simulations} samples of {size} could not be tested, and count as "
                "not rejected. They may be too small for this order, or need a larger max_iter."
            )
            warn(FailedReplicateWarning(message))
    resamples = np.random.default_rng(0).integers(n_simulations, size=(_ERROR_DRAWS, n_simulations))
    power = np.array([_power(each, alpha) for each in results])
    errors = np.std([[_power(each[i], alpha) for i in resamples] for each in results], axis=1)
    return {"n_samples": np.array(sizes), "power": power, "standard_error": errors}


def _simulate(setup: Setup, design: StudyDesign, size: int, runs: range) -> Array:
    """Return a row for each sample: its statistic, asymptotic p-value and bootstrap replicate.

    Whichever of these a sample lacks is NaN.
    """
    rng = np.random.default_rng([setup.settings.seed, size, runs.start])
    (X, row_data), problems = design.resized(size, rng), {}
    seeds, results = rng.integers(2**62, size=len(runs)).tolist(), np.full((len(runs), 3), np.nan)
    for index, seed in enumerate(seeds):
        try:
            problem = setup.read(**design.draw(size, X, row_data, seed))
            procedure, problems[index] = setup.procedure(problem), problem
        except OrderLimitError:
            continue
    if not problems:
        return results
    n_resamples = setup.plan.n_resamples or _ASYMPTOTIC_DRAWS
    plan = replace(setup.plan, wants_alternative=False, n_resamples=n_resamples)
    settings = replace(setup.settings, n_jobs=1, verbose=False)
    samples = list(problems.values()), [seeds[index] for index in problems]
    tested = run_tests(procedure, *samples, plan, settings, one_replicate_each)
    for index, result in zip(problems, tested, strict=True):
        if (tail := result.tail) is None:
            continue
        if result.method == "bootstrap" and tail.draws is not None:
            results[index] = result.statistic, np.nan, tail.draws[0]
        else:
            results[index] = result.statistic, tail.pvalue, np.nan
    return results


def _power(results: Array, alpha: float) -> float:
    """Return the share of rejections in `_simulate`'s rows, with their replicates pooled."""
    statistics, pvalues, replicates = results.T
    pool = np.sort(replicates[pooled := ~np.isnan(replicates)])
    above = len(pool) - np.searchsorted(pool, statistics - 1e-9 * (1 + np.abs(statistics)))
    return float(np.mean(np.where(pooled, (1 + above) / (1 + len(pool)), pvalues) <= alpha))
