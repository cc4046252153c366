"""Several columns beside mclust: python -m benchmarks.clustering [name ...]"""

from itertools import product
from typing import Any

import numpy as np

from sklearn_mixtest import BootstrapLRT, NormalMixture, OrderTest, SplitTest

from .command import print_tables, table
from .data import labelled
from .peers import UnavailableError, r_numbers
from .repeats import in_batches
from .simulation.batches import default_pvalues, run_batch
from .simulation.studies.columns import ALTERNATIVES
from .simulation.words import population

NAMES = ("iris", "wine", "diabetes", "thyroid", "banknote")
MCLUST_TYPES = {"full": "VVV", "tied": "EEE", "diag": "VVI", "spherical": "VII"}
RUNS = 400


def mclust(X: Any, code: str) -> Any:
    try:
        return r_numbers("mclust", X, code)
    except UnavailableError:
        return np.full(len(X) + 1, np.nan)


def power() -> str:
    rows = []
    for model in ALTERNATIVES:
        rates = []
        for test in (SplitTest(NormalMixture()), BootstrapLRT(NormalMixture())):
            results = [r for runs in in_batches(range(RUNS)) for r in run_batch(test, model, runs)]
            rates.append(np.mean(default_pvalues(results) <= 0.05))
        stacked = np.vstack([model.draw(run)[0] for run in range(RUNS)])
        test = 'mclustBootstrapLRT(x, "VVV", nboot = 1, maxG = 1, verbose = FALSE)'
        pair = f"tryCatch(with({test}, c(obs, boot)), error = function(e) c(0, 0))"
        pairs = mclust(stacked, f"sapply(split(d, gl({RUNS}, {model.n})), function(x) {pair})")
        rates.append(np.mean(np.sign(pairs[::2] - np.quantile(pairs[1::2], 0.95)) + 1) / 2)
        rows.append([population(model), str(model.n), *(f"{100 * rate:.0f}" for rate in rates)])
    return table(("population", "n", "`SplitTest`", "`BootstrapLRT`", "mclust"), rows)


def many_columns() -> str:
    rows = []
    for n, width in ((200, 19), (200, 12), (100, 8)):
        chosen, rejected = [], []
        for seed in range(20):
            rng = np.random.default_rng(seed)
            X = rng.normal(size=(n, width)) + 2 * rng.choice(2, n)[:, None]
            chosen.append(
                OrderTest(NormalMixture(), random_state=seed).select_order(X, max_components=3)
            )
            test = BootstrapLRT(NormalMixture(), n_resamples=39, random_state=seed)
            rejected.append(test.fit(X).pvalue_ <= 0.05)
        counts = np.bincount(chosen, minlength=4)[1:]
        rows.append(
            [f"{n} rows, {width} columns", " / ".join(map(str, counts)), str(sum(rejected))]
        )
    return table(("data", "selects 1 / 2 / more", "`BootstrapLRT` rejects 1"), rows)


def maxima() -> str:
    rows = []
    for name in NAMES:
        X, classes = labelled(name)
        spread, over_mclust, over_random = [], [], []
        for (kind, code), order in product(MCLUST_TYPES.items(), range(2, len(set(classes)) + 1)):

            def reached(**params: Any) -> float:
                return NormalMixture(order, covariance_type=kind, **params).fit(X).log_likelihood_  # noqa: B023

            spread.append(np.ptp([reached(random_state=seed) for seed in range(20)]))
            plain = reached(shrinkage=0)
            over_mclust.append(plain - mclust(X, f'Mclust(d, {order}, "{code}")$loglik')[0])
            over_random.append(plain - reached(shrinkage=0, n_init=200, random_state=0))
        leads = (f"{min(leads):.2f} to {max(leads):.2f}" for leads in (over_mclust, over_random))
        rows.append([name, f"{max(spread):.2f}", *leads])
    return table(("data", "range over 20 seeds", "above mclust", "above 200 random starts"), rows)


if __name__ == "__main__":
    print_tables(__doc__, maxima, many_columns, power)
