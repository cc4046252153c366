"""Overdispersed shares, truncated values and curves: python -m benchmarks.as_collected"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

import sklearn_mixtest as mt

from .command import print_tables, table
from .repeats import repeat

# Takes a generator, a number of rows, and 0 or 1 for each row; gives the arguments of ``fit``.
Draw = Callable[[Any, int, Any], dict[str, Any]]


def shares(rng: Any, n: int, second: Any, spread: float = 50) -> dict[str, Any]:
    trials, mean = rng.poisson(100, n), 0.4 + 0.25 * second
    return {
        "X": rng.binomial(trials, rng.beta(spread * mean, spread * (1 - mean))),
        "trials": trials,
    }


def seen(draw: Callable[[Any, Any], Any], lower: float) -> Draw:
    """Return a sampler that draws each row again until it reaches ``lower``."""

    def sample(rng: Any, n: int, second: Any) -> dict[str, Any]:
        x = draw(rng, second)
        while (again := x < lower).any():
            x = np.where(again, draw(rng, second), x)
        return {"X": x}

    return sample


def regression(rng: Any, n: int, second: Any, shape: float = 1e9) -> dict[str, Any]:
    x = rng.normal(size=n)

    def draw(rng: Any, second: Any) -> Any:
        return rng.poisson(np.exp(0.3 + 0.4 * x + 1.5 * second) * rng.gamma(shape, 1 / shape, n))

    return {"X": x, "y": seen(draw, 1)(rng, n, second)["X"]}


# The checks were developed on other seeds.
RUNS = range(900_000, 900_040)
POSITIVE = {"truncation": (1, None)}
MODELS: dict[str, tuple[Any, Draw]] = {
    "beta-binomial": (mt.BetaBinomialMixture(), shares),
    "normal": (mt.NormalMixture(**POSITIVE), seen(lambda r, s: r.normal(1.5 + 3 * s), 1)),
    "Poisson": (mt.PoissonMixture(**POSITIVE), seen(lambda r, s: r.poisson(0.6 + 2.9 * s), 1)),
    "negative binomial": (
        mt.NegativeBinomialMixture(**POSITIVE),
        seen(lambda r, s: r.poisson(r.gamma(5, 0.5 + 2 * s)), 1),
    ),
    "exponential": (
        mt.ExponentialMixture(**POSITIVE),
        seen(lambda r, s: r.exponential(1 + 4 * s), 1),
    ),
    "Weibull": (
        mt.WeibullMixture(**POSITIVE),
        seen(lambda r, s: r.weibull(2, len(s)) * (2 + 5 * s), 1),
    ),
    "Poisson regression": (mt.PoissonMixtureRegression(**POSITIVE), regression),
    "negative binomial regression": (
        mt.NegativeBinomialMixtureRegression(**POSITIVE),
        partial(regression, shape=8),
    ),
}


def data(draw: Draw, n: int, n_groups: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([n_groups, seed])
    return draw(rng, n, rng.integers(n_groups, size=n))


def _statistics(name: str, n_groups: int, seed: int) -> list[float]:
    """Return a sample's statistic and one replicate's. The replicates of all runs are pooled."""
    model, draw = MODELS[name]
    test = mt.OrderTest(model, n_resamples=1, check_shape=False, random_state=seed)
    test.fit(**data(draw, 300, n_groups, seed))
    return [test.statistic_, test.null_distribution_[0]]


def levels() -> str:
    def percent(name: str, n_groups: int, runs: int) -> str:
        found = repeat(partial(_statistics, name, n_groups), range(runs), name, n_groups)
        pvalues = (1 + (found[:, 1] >= found[:, :1] - 1e-6).sum(axis=1)) / (1 + runs)
        return f"{100 * np.mean(pvalues <= 0.05):.1f}"

    def selection(name: str) -> str:
        start, (model, draw) = time.process_time(), MODELS[name]
        found = mt.OrderSelector(model, random_state=0).fit(**data(draw, 1000, 2, 0))
        return f"{found.n_components_}, {time.process_time() - start:.1f} s"

    rows = ([name, percent(name, 1, 400), percent(name, 2, 60), selection(name)] for name in MODELS)
    return table(("model", "level, %", "power, %", "selection on 1,000 rows"), rows)


def curve(mean: Callable[[Any, Any], Any], counts: bool = False) -> Draw:
    def sample(rng: Any, n: int, second: Any) -> dict[str, Any]:
        x = rng.uniform(0, 10, n)
        y = rng.poisson(mean(x, second)) if counts else rng.normal(mean(x, second), 0.5)
        return {"X": x, "y": y}

    return sample


LINES, COUNTS = mt.NormalMixtureRegression(), mt.PoissonMixtureRegression()
BINOMIAL, HEIGHTS = mt.BinomialMixture(), MODELS["normal"][1]
APART = seen(lambda r, s: r.normal(3 * s), -np.inf)
# Each has the model, the data and their number of groups, and a word of the warning.
WARNINGS: dict[str, tuple[Any, Draw, int, str]] = {
    "one beta-binomial group": (BINOMIAL, shares, 1, "overdispersion"),
    "two binomial groups": (BINOMIAL, partial(shares, spread=1e9), 2, "overdispersion"),
    "counts without their zeros": (mt.PoissonMixture(), MODELS["Poisson"][1], 2, "truncation"),
    "whole counts": (
        mt.PoissonMixture(),
        seen(lambda r, s: r.poisson(4 + 6 * s), 0),
        2,
        "truncation",
    ),
    "one normal group, cut off": (mt.NormalMixture(), HEIGHTS, 1, "cut off"),
    "one normal group in whole centimetres, cut off": (
        mt.NormalMixture(),
        seen(lambda r, s: r.normal(166 + s, 6.5).round(), 162),
        1,
        "cut off",
    ),
    "a lognormal group, whole": (
        mt.NormalMixture(),
        seen(lambda r, s: r.lognormal(s, 0.7), 0),
        1,
        "cut off",
    ),
    "three whole normal groups": (mt.NormalMixture(), APART, 3, "cut off"),
    "two whole normal groups": (mt.NormalMixture(), APART, 2, "cut off"),
    "one saturating curve": (LINES, curve(lambda x, s: 10 * x / (2 + x)), 1, "curved"),
    "one mild parabola": (LINES, curve(lambda x, s: x + 0.08 * x**2), 1, "curved"),
    "one curve of counts": (COUNTS, curve(lambda x, s: 1 + 40 * x / (2 + x), True), 1, "curved"),
    "two parallel lines": (LINES, curve(lambda x, s: x + 2 * s), 2, "curved"),
    "two crossing lines": (LINES, curve(lambda x, s: (x - 5) * (s - 0.5)), 2, "curved"),
    "two lines of counts": (COUNTS, curve(lambda x, s: np.exp(0.15 * x + s), True), 2, "curved"),
}


def _warned(name: str, seed: int) -> list[bool]:
    model, draw, n_groups, word = WARNINGS[name]
    selector = mt.OrderSelector(clone(model), max_components=n_groups + 1, random_state=seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector.fit(**data(draw, 300, n_groups, seed))
    return [selector.n_components_ > n_groups, any(word in str(each.message) for each in caught)]


def named() -> str:
    counts = (repeat(partial(_warned, name), RUNS, name).sum(axis=0) for name in WARNINGS)
    rows = (
        [name, f'"{design[3]}"', *map(str, found)]
        for (name, design), found in zip(WARNINGS.items(), counts, strict=True)
    )
    return table(("data", "word", "too many components, of 40", "warned, of 40"), rows)


if __name__ == "__main__":
    print_tables(__doc__, levels, named)
