"""Time our work beside its peers, on one core: python -m benchmarks.speed [name ...]"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor
from scipy import stats
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from sklearn_mixtest import (
    BootstrapLRT,
    EMTest,
    NormalMixture,
    NormalMixtureRegression,
    PoissonMixture,
    PoissonMixtureRegression,
    SplitTest,
    mixture_score,
)

from .data import locate, read
from .peers import CONVERGED, UnavailableError, gaussian_mixture, run_r, stepmix_blrt, timed
from .simulation.models import Model

Timing = tuple[float, Any]


def row(work: str, ours: Timing, peer: str, theirs: Timing) -> str:
    def cell(seconds: float, reached: Any) -> str:
        time = f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
        return time if reached is None else f"{time} ({reached:.{0 if reached % 1 == 0 else 3}f})"

    speed = theirs[0] / ours[0]
    cells = (
        work,
        cell(*ours),
        peer,
        cell(*theirs),
        f"{speed:.3g}" if speed < 100 else f"{speed:,.0f}",
    )
    return "| " + " | ".join(cells) + " |"


def statistic(test: Any, *data: Any) -> Timing:
    return timed(lambda: test.fit(*data).statistic_)


def likelihood(model: Any, *data: Any) -> Timing:
    return timed(lambda: model.fit(*data).log_likelihood_)


def slc() -> Iterator[str]:
    x = 10 * read("slc")
    ours, theirs = statistic(EMTest(NormalMixture(2)), x), gaussian_mixture(x, 2, **CONVERGED)
    yield row("EM-test, slc×10, m = 2", ours, "converged GaussianMixture(2)", theirs)


def prostate() -> Iterator[str]:
    z, peer = read("prostate_z"), "converged GaussianMixture(3)"
    theirs = gaussian_mixture(z, 3, **CONVERGED)
    yield row("three-component fit, prostate_z", likelihood(NormalMixture(3), z), peer, theirs)
    for order in (2, 3):
        ours = statistic(EMTest(NormalMixture(order)), z)
        yield row(f"EM-test, prostate_z, m = {order}", ours, peer, theirs)


def million() -> Iterator[str]:
    rng, test = np.random.default_rng(0), EMTest(NormalMixture(2))
    x = rng.normal(3.0 * (rng.random(1_000_000) < 0.4))
    tenth, whole = statistic(test, x[:100_000]), statistic(test, x)
    tracemalloc.start()
    test.fit(x)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    work = f"EM-test, m = 2, 1,000,000 distinct values; peak allocation {megabytes:.0f} MB"
    yield row(work, whole, "ours on 100,000", tenth)


def counts() -> Iterator[str]:
    rng = np.random.default_rng(0)
    x = rng.poisson(rng.choice([3, 12], 10_000_000))
    ours, theirs = (
        statistic(EMTest(PoissonMixture(2)), x),
        timed(lambda: np.unique(x, return_counts=True)),
    )
    yield row(
        "Poisson EM-test, m = 2, 10,000,000 counts",
        ours,
        "numpy.unique with counts",
        (theirs[0], None),
    )


def columns() -> Iterator[str]:
    rng = np.random.default_rng(0)
    labels = rng.integers(5, size=100_000)
    shapes = np.eye(10) + rng.normal(0, 0.2, (5, 10, 10))
    X = (
        rng.normal(0, 1.5, (5, 10))[labels]
        + (shapes[labels] @ rng.normal(size=(100_000, 10, 1)))[..., 0]
    )
    for starts in (1, 10):
        ours = likelihood(NormalMixture(5, n_init=starts, random_state=0), X)
        peer, theirs = f"GaussianMixture(5, n_init={starts})", gaussian_mixture(X, 5, n_init=starts)
        yield row(f"fit, 100,000 × 10, five components, n_init={starts}", ours, peer, theirs)


def regression() -> Iterator[str]:
    rng = np.random.default_rng(0)
    X, labels = rng.normal(size=(10_000, 3)), rng.integers(3, size=10_000)
    y = rng.normal(2.0 * labels + (X * rng.normal(size=(3, 3))[labels]).sum(axis=1))
    table = np.column_stack([y, X])
    peers = {
        "flexmix": run_r("flexmix", table, "flexmix(V1 ~ ., data = d, k = 3)", "fit@logLik"),
        "mixtools": run_r(
            "mixtools", table, "regmixEM(d$V1, as.matrix(d[-1]), k = 3)", "fit$loglik", repeats=1
        ),
    }
    for n_init in ("auto", 1):
        ours = likelihood(NormalMixtureRegression(3, n_init=n_init, random_state=0), X, y)
        work = f"regression fit, n = 10,000, three regressors and components, n_init={n_init}"
        for name, theirs in peers.items():
            yield row(work, ours, f"{name}, one start", theirs)


def count_regression() -> Iterator[str]:
    articles = pd.read_csv(locate("biochemists"))
    X, y = pd.get_dummies(articles.iloc[:, 1:], drop_first=True, dtype=float), articles.art
    model = 'model = FLXMRglm(family = "poisson"), verbose = FALSE'
    call = f"stepFlexmix(V1 ~ ., data = d, k = 2, nrep = 3, {model})"
    theirs = run_r("flexmix", np.column_stack([y, X]), call, "fit@logLik")
    ours = likelihood(PoissonMixtureRegression(2, random_state=0), X, y)
    yield row("two Poisson regressions, biochemists", ours, "stepFlexmix(nrep = 3)", theirs)


def bootstrap() -> Iterator[str]:
    x, work = 10 * read("slc"), "BootstrapLRT, slc, 999 replicates: each"
    seconds, reached = statistic(BootstrapLRT(NormalMixture(), random_state=0), x)
    ours = seconds / 999, reached
    try:
        yield row(work, ours, "StepMix blrt, 30 replicates", stepmix_blrt(x, 30))
    except UnavailableError as error:
        yield f"skipped StepMix: {error}"
    call = 'mclustBootstrapLRT(d$V1, "V", nboot = 999, maxG = 1, verbose = FALSE)'
    seconds, reached = run_r("mclust", x, call, "fit$obs")
    yield row(work, ours, "mclustBootstrapLRT, one start", (seconds / 999, reached))


def replicates() -> Iterator[str]:
    rng = np.random.default_rng(0)
    cases = [(f"{n} × {d}", rng.normal(size=(n, d)), 1, 399) for n, d in ((200, 4), (300, 8))]
    for name, X, order, count in [*cases, *(("gvhd", read("gvhd"), m, 49) for m in (1, 2))]:
        # mclust always starts at one component, so its earlier orders are subtracted.
        calls = (
            f'mclustBootstrapLRT(d, "VVV", nboot = {count}, maxG = {m}, verbose = FALSE)'
            for m in range(1, order + 1)
        )
        totals = [0, *(run_r("mclust", X, call, "0", repeats=1)[0] for call in calls)]
        theirs = (totals[-1] - totals[-2]) / count, None
        for test_class in (SplitTest, BootstrapLRT):
            test = test_class(NormalMixture(order), n_resamples=count, random_state=0)
            ours = timed(partial(test.fit, X), budget=1)[0] / count, None
            failed = f", {test.n_failed_} failed" * bool(test.n_failed_)
            work = f"{test_class.__name__}, {name}, m = {order}: a replicate{failed}"
            yield row(work, ours, "mclustBootstrapLRT, one start", theirs)


def tables() -> Iterator[str]:
    chances = stats.poisson.pmf(np.arange(12), 2)

    def resample(total: int) -> Timing:
        counts = np.random.default_rng(0).multinomial(total, chances)
        test = BootstrapLRT(PoissonMixture(), random_state=0)
        return timed(lambda: test.fit(np.arange(12), sample_weight=counts).pvalue_)

    yield row(
        "BootstrapLRT, 12 counts with a total of 10⁷",
        resample(10**7),
        "a total of 10⁵",
        resample(10**5),
    )


def profiles() -> Iterator[str]:
    def survey(n: int, width: int = 5) -> Any:
        return Model("normal", (0, 4, 4), n, width=width, layout="corners", missing=0.1).draw(0)[0]

    small, large = (
        timed(partial(NormalMixture(3).fit, survey(n, 12)), budget=1)[0] for n in (4000, 40_000)
    )
    yield row(
        "fit, 40,000 × 12 with 10% missing, full", (large, None), "ours on 4,000", (small, None)
    )


def screening() -> Iterator[str]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 20_000))
    X[:60, ::10] += 3

    def loop() -> None:
        for column in X.T[:2000]:
            for k in (1, 2):
                GaussianMixture(k, random_state=0).fit(column[:, None])

    ours, theirs = timed(lambda: mixture_score(X))[0], 10 * timed(loop)[0]
    peer = "GaussianMixture(1) and (2) on each; 2,000 columns, times 10"
    yield row("mixture_score, 200 × 20,000", (ours, None), peer, (theirs, None))


def workers() -> Iterator[str]:
    x = np.random.default_rng(0).normal(size=200)

    def resample(n_resamples: int, n_jobs: int) -> Timing:
        test = BootstrapLRT(NormalMixture(), n_resamples=n_resamples, n_jobs=n_jobs, random_state=0)
        return timed(lambda: test.fit(x).pvalue_, budget=1)

    yield row("n_jobs=2, 99 replicates", resample(99, 2), "n_jobs=1", resample(99, 1))
    for n_resamples in (2999, 9999):
        alone = resample(n_resamples, 1)
        get_reusable_executor().shutdown()
        for state in ("starting", "running"):
            work = f"n_jobs=2, {n_resamples:,} replicates, workers {state}"
            yield row(work, resample(n_resamples, 2), "n_jobs=1", alone)


BENCHMARKS: list[Callable[[], Iterator[str]]] = [
    slc, prostate, million, counts, columns, regression, count_regression, bootstrap,
    replicates, tables, profiles, screening, workers
]  # fmt: skip


def main() -> None:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    print("| work | ours | peer | theirs | times as fast |\n" + "|---" * 5 + "|")
    for benchmark in BENCHMARKS:
        if sys.argv[1:] and benchmark.__name__ not in sys.argv[1:]:
            continue
        try:
            for line in benchmark():
                print(line, flush=True)
        except UnavailableError as error:
            print(f"skipped {benchmark.__name__}: {error}")


if __name__ == "__main__":
    main()
