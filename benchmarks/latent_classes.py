"""Dependent items, residuals and speed: python -m benchmarks.latent_classes [part ...]"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import sklearn_mixtest as mt

from .false_classes import select
from .peers import stepmix_blrt
from .simulation.models import Model
from .simulation.report import table
from .tables import frame

# The charge for a parameter was chosen on runs before these.
FIRST_RUN = 700_000
FIRST_RESIDUAL_RUN = 600_000


def two_classes(rng: Any, odds_ratio: float, n: int = 500) -> Any:
    """Return seven items, of which the first two have this odds ratio within a class."""
    chance = rng.choice([0.25, 0.75], n)
    X = rng.random((n, 7)) < chance[:, None]
    log_odds = np.log(chance / (1 - chance)) + np.log(odds_ratio) * (X[:, 0] - chance)
    X[:, 1] = rng.logistic(size=n) < log_odds
    return X


def three_classes(rng: Any, share: float, n: int = 500) -> Any:
    """The third class is like the first, but for three items."""
    chances = np.array([[0.2] * 7, [0.8] * 7, [0.8] * 3 + [0.2] * 4])
    return rng.random((n, 7)) < chances[rng.choice(3, n, p=[(1 - share) / 2] * 2 + [share])]


def dependence(runs: int) -> str:
    rows = []
    designs = {
        **{f"two classes, and a pair with an odds ratio of {r}": (two_classes, r) for r in (4, 9)},
        **{
            f"a third class of {s:.0%} that differs on three items": (three_classes, s)
            for s in (0.1, 0.25)
        },
    }
    for name, (draw, strength) in designs.items():
        seeds = range(FIRST_RUN, FIRST_RUN + runs)
        samples = ((seed, draw(np.random.default_rng(seed), strength)) for seed in seeds)
        found = [select(mt.LatentClassMixture(), seed, X=X) for seed, X in samples]
        more = [": 2 groups with" in warning for order, warning in found if order > 2]
        rows.append([name, *map(str, (runs - len(more), sum(more), len(more) - sum(more)))])
    return table(
        (
            "seven items, n = 500",
            "selects two",
            "more, and warns of a pair",
            "more, with no such warning",
        ),
        rows,
    )


def residuals(runs: int) -> str:
    rows = []
    for ratio in (1, 4):
        found = []
        for seed in range(FIRST_RESIDUAL_RUN, FIRST_RESIDUAL_RUN + 3 * runs):
            X, given = two_classes(np.random.default_rng(seed), ratio), {"n_resamples": 39}
            model = mt.LatentClassMixture(2, random_state=seed).fit(X)
            pairs = model.bivariate_residuals(X, **given)
            tests = (
                model.goodness_of_fit(X, **given).pvalue,
                pairs["pvalue"],
                pairs["adjusted_pvalue"].min(),
            )
            found.append([np.mean(pvalues <= 0.05) for pvalues in tests])
        rows.append([str(ratio), *(f"{100 * rate:.1f}" for rate in np.mean(found, axis=0))])
    return table(("one pair's odds ratio", "G²", "each residual", "any adjusted residual"), rows)


def seconds(work: Any, *data: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*data)
    return time.process_time() - start, result


def speed(runs: int) -> str:
    large = Model("answers", (0.25, 0.75, 0.75), 100_000, width=30, trials=1).draw(0)[0]
    tables = {name: frame(name).iloc[:, :12] for name in ("carcinoma", "gss82", "election")}
    rows = []
    for name, X in (tables | {"100,000 rows of 30 items": large}).items():
        whole, order = seconds(
            mt.OrderTest(mt.LatentClassMixture(), random_state=0).select_order, X
        )
        rows.append([name, f"{whole:.3g} s ({order})", "", ""])
        if name in ("carcinoma", "gss82"):
            test = mt.OrderTest(mt.LatentClassMixture(2), check_shape=False, random_state=0)
            codes = X.apply(lambda column: pd.factorize(column)[0]).to_numpy()
            theirs = stepmix_blrt(codes, 3, order=2, kind="categorical")[0]
            rows[-1][2:] = (
                f"{1000 * seconds(test.fit, X)[0] / 999:.3g} ms",
                f"{1000 * theirs:,.0f} ms",
            )
        print(*rows[-1], flush=True)
    return table(
        ("table", "default selection (classes)", "a replicate of 2 against 3", "StepMix's"), rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of dependence, residuals and speed")
    parser.add_argument("--runs", type=int, default=30)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in (dependence, residuals, speed):
        if not options.parts or part.__name__ in options.parts:
            print(part(options.runs), flush=True)


if __name__ == "__main__":
    main()
