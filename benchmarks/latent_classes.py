"""Dependent items, and residuals: python -m benchmarks.latent_classes [part ...]"""

from functools import cache, partial
from typing import Any

import numpy as np

import sklearn_mixtest as mt

from .command import print_tables, table
from .false_classes import groups_named, select
from .repeats import confirmed, repeat

# The charge for a parameter was chosen on runs before these.
RUNS = range(700_000, 700_030)
RESIDUAL_RUNS = range(600_000, 600_200)
MISSING_RUNS = range(620_000, 620_100)


def two_classes(rng: Any, odds_ratio: float, n: int = 500, more: int = 0) -> Any:
    """Return seven items, of which the first two have this odds ratio within a class.

    On any ``more`` items the first class is evenly split, and the second nearly unanimous.
    """
    probability = rng.choice([0.25, 0.75], n)
    X = rng.random((n, 7)) < probability[:, None]
    log_odds = np.log(probability / (1 - probability)) + np.log(odds_ratio) * (
        X[:, 0] - probability
    )
    X[:, 1] = rng.logistic(size=n) < log_odds
    return np.c_[X, rng.random((n, more)) < np.where(probability > 0.5, 0.9, 0.5)[:, None]]


def three_classes(rng: Any, share: float, n: int = 500) -> Any:
    """The third class is like the first, but for three items."""
    probabilities = np.array([[0.2] * 7, [0.8] * 7, [0.8] * 3 + [0.2] * 4])
    return rng.random((n, 7)) < probabilities[rng.choice(3, n, p=[(1 - share) / 2] * 2 + [share])]


def dependence() -> str:
    rows = []
    designs = {
        **{f"two classes, and a pair with an odds ratio of {r}": (two_classes, r) for r in (4, 9)},
        **{
            f"a third class of {s:.0%} that differs on three items": (three_classes, s)
            for s in (0.1, 0.25)
        },
    }
    for name, (draw, strength) in designs.items():
        samples = ((seed, draw(np.random.default_rng(seed), strength)) for seed in RUNS)
        found = [select(mt.LatentClassMixture(), seed, X=X) for seed, X in samples]
        more = [groups_named(warning) == 2 for order, warning in found if order > 2]
        rows.append([name, *map(str, (len(RUNS) - len(more), sum(more), len(more) - sum(more)))])
    return table(
        (
            "seven items, n = 500",
            "selects two",
            "more, and warns of a pair",
            "more, with no such warning",
        ),
        rows,
    )


@cache
def rejected(odds_ratio: float, runs: range) -> Any:
    """Return the percent that G², each residual, and any adjusted residual reject."""

    def pvalues(seed: int) -> list[float]:
        X = two_classes(np.random.default_rng(seed), odds_ratio)
        model = mt.LatentClassMixture(2, random_state=seed).fit(X)
        pairs = model.bivariate_residuals(X, n_resamples=39)
        whole = model.goodness_of_fit(X, n_resamples=39)
        return [whole.pvalue, pairs["adjusted_pvalue"].min(), *pairs["pvalue"]]

    whole, adjusted, *each = np.mean(repeat(pvalues, runs, "pairs", odds_ratio) <= 0.05, axis=0)
    return 100 * np.array([whole, np.mean(each), adjusted])


def residuals() -> str:
    def level(column: int, runs: range) -> float:
        return rejected(1, runs)[column]

    levels = (
        confirmed(level(column, RESIDUAL_RUNS), RESIDUAL_RUNS, partial(level, column))
        for column in range(3)
    )
    rows = [
        ["independent items", *levels],
        ["a pair with an odds ratio of 4", *(f"{p:.1f}" for p in rejected(4, RESIDUAL_RUNS))],
    ]
    return table(("within a class", "G²", "each residual", "any adjusted residual"), rows)


def skipping(rng: Any, design: str, odds_ratio: float) -> Any:
    """Return answers that are missing at random. Any dependent pair is the first two items."""
    X = two_classes(rng, odds_ratio, more=10 * (design == "sparse")).astype(float)
    uniform, skipped = rng.random(X.shape), np.zeros(X.shape, dtype=bool)
    if design == "completely":
        skipped = uniform < 0.15
    elif design == "often":
        skipped[:, 1] = uniform[:, 1] < np.where(X[:, 2], 0.6, 0.05)
    elif design == "chain":
        for j in range(1, X.shape[1]):
            skipped[:, j] = uniform[:, j] < np.where(X[:, j - 1] * ~skipped[:, j - 1], 0.4, 0.05)
    else:
        skipped[:, -3:] = X[:, [2]] == 1
    return np.where(skipped, np.nan, X)


SKIPS = {
    "completely": "15% of all answers, completely at random",
    "often": "one item: 60% after a yes to another, and else 5%",
    "chain": "each item: 40% after a yes to the one before, and else 5%",
    "always": "three items: always after a yes to another",
    "sparse": "the same, among 17 items",
}


def missing() -> str:
    def pvalues(design: str, odds_ratio: float, seed: int) -> list[float]:
        X = skipping(np.random.default_rng(seed), design, odds_ratio)
        model = mt.LatentClassMixture(2, random_state=seed).fit(X)
        pairs = model.bivariate_residuals(X, n_resamples=19)
        whole = model.goodness_of_fit(X, n_resamples=19)
        return [whole.pvalue, pairs["adjusted_pvalue"].min(), *pairs["pvalue"]]

    rows = []
    for design, words in SKIPS.items():
        null, dependent = (
            100 * np.mean(repeat(partial(pvalues, design, r), runs, design, r) <= 0.05, axis=0)
            for r, runs in ((1, MISSING_RUNS), (4, MISSING_RUNS[:40]))
        )
        rates = null[0], null[2:].mean(), null[1], *dependent[:2]
        rows.append([words, *(f"{rate:.1f}" for rate in rates)])
    levels = (f"level: {name}" for name in ("G²", "each residual", "any adjusted"))
    return table(("what is skipped", *levels, "power: G²", "power: any adjusted"), rows)


if __name__ == "__main__":
    print_tables(__doc__, dependence, residuals, missing)
