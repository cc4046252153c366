"""Time our work beside its peers, on one core: python -m benchmarks.speed [part ...]"""

import tracemalloc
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
    LatentClassMixture,
    NormalMixture,
    NormalMixtureRegression,
    PoissonMixture,
    PoissonMixtureRegression,
    SplitTest,
    mixture_score,
)

from .command import print_tables, table
from .data import locate, read
from .peers import CONVERGED, UnavailableError, gaussian_mixture, run_r, stepmix_blrt, timed
from .simulation.models import Model
from .tables import answers

Timing = tuple[float, Any]
Row = tuple[str, ...]


def row(work: str, ours: Timing, peer: str, theirs: Timing) -> Row:
    def cell(seconds: float, reached: Any) -> str:
        time = f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
        return time if reached is None else f"{time} ({reached:.{0 if reached % 1 == 0 else 3}f})"

    speed = theirs[0] / ours[0]
    return work, cell(*ours), peer, cell(*theirs), f"{speed:.2g}" if speed < 10 else f"{speed:,.0f}"


def statistic(test: Any, *data: Any) -> Timing:
    return timed(lambda: test.fit(*data).statistic_)


def likelihood(model: Any, *data: Any) -> Timing:
    return timed(lambda: model.fit(*data).log_likelihood_)


def slc() -> Iterator[Row]:
    x = 10 * read("slc")
    ours, theirs = statistic(EMTest(NormalMixture(2)), x), gaussian_mixture(x, 2, **CONVERGED)
    yield row(
        "EM-test of two components, 190 values", ours, "a converged `GaussianMixture`", theirs
    )


def prostate() -> Iterator[Row]:
    z, peer = read("prostate_z"), "a converged `GaussianMixture`"
    theirs = gaussian_mixture(z, 3, **CONVERGED)
    yield row("three components, 6,033 z-scores", likelihood(NormalMixture(3), z), peer, theirs)
    ours = statistic(EMTest(NormalMixture(3)), z)
    yield row("EM-test of three components, the same", ours, peer, theirs)


def million() -> Iterator[Row]:
    rng, test = np.random.default_rng(0), EMTest(NormalMixture(2))
    x = rng.normal(3.0 * (rng.random(1_000_000) < 0.4))
    tenth, whole = statistic(test, x[:100_000]), statistic(test, x)
    tracemalloc.start()
    test.fit(x)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    work = f"EM-test of two components, a million values, in {megabytes:.0f} MB"
    yield row(work, whole, "ours on 100,000", tenth)


def counts() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    x = rng.poisson(rng.choice([3, 12], 10_000_000))
    ours, theirs = (
        statistic(EMTest(PoissonMixture(2)), x),
        timed(lambda: np.unique(x, return_counts=True)),
    )
    yield row(
        "EM-test of two Poisson components, ten million counts",
        ours,
        "counting them with `numpy.unique`",
        (theirs[0], None),
    )


def columns() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    labels = rng.integers(5, size=100_000)
    shapes = np.eye(10) + rng.normal(0, 0.2, (5, 10, 10))
    X = (
        rng.normal(0, 1.5, (5, 10))[labels]
        + (shapes[labels] @ rng.normal(size=(100_000, 10, 1)))[..., 0]
    )
    for starts in (1, 10):
        ours = likelihood(NormalMixture(5, n_init=starts, random_state=0), X)
        peer, theirs = "`GaussianMixture`, as many starts", gaussian_mixture(X, 5, n_init=starts)
        yield row(f"five components, 100,000 × 10, `n_init={starts}`", ours, peer, theirs)


def regression() -> Iterator[Row]:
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
    ours = likelihood(NormalMixtureRegression(3, random_state=0), X, y)
    for name, theirs in peers.items():
        yield row(
            "three lines, 10,000 rows of three regressors", ours, f"{name}, one start", theirs
        )


def count_regression() -> Iterator[Row]:
    articles = pd.read_csv(locate("biochemists"))
    X, y = pd.get_dummies(articles.iloc[:, 1:], drop_first=True, dtype=float), articles.art
    model = 'model = FLXMRglm(family = "poisson"), verbose = FALSE'
    call = f"stepFlexmix(V1 ~ ., data = d, k = 2, nrep = 3, {model})"
    theirs = run_r("flexmix", np.column_stack([y, X]), call, "fit@logLik")
    ours = likelihood(PoissonMixtureRegression(2, random_state=0), X, y)
    yield row("two Poisson regressions, 915 students", ours, "flexmix, three starts", theirs)


def bootstrap() -> Iterator[Row]:
    x, work = 10 * read("slc"), "bootstrap LRT of one component, 190 values"
    seconds, reached = statistic(BootstrapLRT(NormalMixture(), random_state=0), x)
    ours = seconds / 999, reached
    call = 'mclustBootstrapLRT(d$V1, "V", nboot = 999, maxG = 1, verbose = FALSE)'
    seconds, reached = run_r("mclust", x, call, "fit$obs")
    yield row(work, ours, "mclust", (seconds / 999, reached))
    yield row(work, ours, "StepMix", stepmix_blrt(x, 30))


def latent_classes() -> Iterator[Row]:
    for name, rows in (("carcinoma", "118 slides"), ("gss82", "1,202 people")):
        X, test = answers(name).X, BootstrapLRT(LatentClassMixture(2), check_shape=False)
        seconds, reached = statistic(test.set_params(random_state=0), X)
        codes = X.apply(lambda column: pd.factorize(column)[0]).to_numpy()
        theirs = stepmix_blrt(codes, 3, order=2, kind="categorical")
        work = f"bootstrap LRT of two latent classes, {rows}"
        yield row(work, (seconds / 999, reached), "StepMix", theirs)


def several_columns() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    cases = [(f"{n} × {d}", rng.normal(size=(n, d)), 1, 399) for n, d in ((200, 4), (300, 8))]
    for name, X, order, count in [
        *cases,
        *(("9,083 cells × 4", read("gvhd"), m, 49) for m in (1, 2)),
    ]:
        # mclust always starts at one component, so its earlier orders are subtracted.
        calls = (
            f'mclustBootstrapLRT(d, "VVV", nboot = {count}, maxG = {m}, verbose = FALSE)'
            for m in range(1, order + 1)
        )
        totals = [0, *(run_r("mclust", X, call, "0", repeats=1)[0] for call in calls)]
        theirs = (totals[-1] - totals[-2]) / count, None
        for test_class, title in ((SplitTest, "split test"), (BootstrapLRT, "bootstrap LRT")):
            test = test_class(NormalMixture(order), n_resamples=count, random_state=0)
            ours = timed(partial(test.fit, X), budget=1)[0] / count, None
            failed = f", {test.n_failed_} failed" * bool(test.n_failed_)
            work = f"{title} of {('one component', 'two components')[order - 1]}, {name}{failed}"
            yield row(work, ours, "mclust", theirs)


def tables() -> Iterator[Row]:
    probabilities = stats.poisson.pmf(np.arange(12), 2)

    def resample(total: int) -> Timing:
        counts = np.random.default_rng(0).multinomial(total, probabilities)
        test = BootstrapLRT(PoissonMixture(), random_state=0)
        return timed(lambda: test.fit(np.arange(12), sample_weight=counts).pvalue_)

    yield row(
        "bootstrap LRT, a table of ten million counts",
        resample(10**7),
        "ours on 100,000",
        resample(10**5),
    )


def profiles() -> Iterator[Row]:
    def survey(n: int, width: int = 5) -> Any:
        return Model("normal", (0, 4, 4), n, width=width, layout="corners", missing=0.1).draw(0)[0]

    small, large = (
        timed(partial(NormalMixture(3).fit, survey(n, 12)), budget=1)[0] for n in (4000, 40_000)
    )
    yield row(
        "three components, 40,000 × 12 with 10% missing",
        (large, None),
        "ours on 4,000",
        (small, None),
    )


def screening() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 20_000))
    X[:60, ::10] += 3

    def loop() -> None:
        for column in X.T[:2000]:
            for k in (1, 2):
                GaussianMixture(k, random_state=0).fit(column[:, None])

    ours, theirs = timed(lambda: mixture_score(X))[0], 10 * timed(loop)[0]
    peer = "two `GaussianMixture` fits a column, timed on a tenth"
    yield row("screening 20,000 columns of 200 rows", (ours, None), peer, (theirs, None))


def two_workers() -> Iterator[Row]:
    x = np.random.default_rng(0).normal(size=200)

    def resample(n_resamples: int, n_jobs: int) -> Timing:
        test = BootstrapLRT(NormalMixture(), n_resamples=n_resamples, n_jobs=n_jobs, random_state=0)
        return timed(lambda: test.fit(x).pvalue_, budget=1)

    yield row("99 replicates", resample(99, 2), "one process", resample(99, 1))
    for n_resamples in (2999, 9999):
        alone = resample(n_resamples, 1)
        get_reusable_executor().shutdown()
        for state in ("starting", "running"):
            work = f"{n_resamples:,} replicates, workers {state}"
            yield row(work, resample(n_resamples, 2), "one process", alone)


def table_of(*benchmarks: Callable[[], Iterator[Row]]) -> str:
    rows: list[Row] = []
    for benchmark in benchmarks:
        try:
            rows += benchmark()
        except UnavailableError as error:
            print(f"skipped {benchmark.__name__}: {error}")
    return table(("work", "ours", "beside", "its time", "times as fast"), rows)


def fits() -> str:
    return table_of(slc, prostate, columns, regression, count_regression)


def replicates() -> str:
    return table_of(bootstrap, latent_classes, several_columns)


def large() -> str:
    return table_of(million, counts, tables, profiles, screening)


def workers() -> str:
    return table_of(two_workers)


if __name__ == "__main__":
    threadpool_limits(1)
    print_tables(__doc__, fits, replicates, large, workers)
