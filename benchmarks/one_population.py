"""Is a population that varies by degree taken for classes? python -m benchmarks.one_population

Each structure is drawn without classes, and with two real classes that have the structure too.
"""

import re
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import inv_boxcox
from sklearn.base import clone

import sklearn_mixtest as mt
from sklearn_mixtest.exceptions import MixtureWarning

from .command import print_tables, table
from .false_classes import groups_named
from .repeats import cached, repeat

# The checks were developed on seeds below these.
RUNS = range(820_000, 820_020)


def trait(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Nine items on one ability. The two classes lie 4 sd apart on it."""
    ability = rng.normal(size=n)
    if classes > 1:
        ability = ability / 2 + rng.choice([-1, 1], n)
    score = rng.uniform(1, 2, 9) * (ability[:, None] - np.linspace(-1, 1, 9))
    return {"X": rng.logistic(size=score.shape) < score}


def ordered_classes(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Nine items that are independent within a class, and are all likelier in the second."""
    return {"X": rng.random((n, 9)) < 0.3 + 0.4 * rng.integers(classes, size=(n, 1))}


def skewed_growth(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Five visits of a lognormal response. The classes lie 4 sd of the intercepts apart."""
    person, visit = np.divmod(np.arange(5 * n), 5)
    level = rng.normal(0, 0.25, n) + 1.0 * rng.integers(classes, size=n)
    y = np.exp(2 + level[person] + 0.05 * visit + rng.normal(0, 0.2, 5 * n))
    return {"X": visit[:, None], "y": y, "groups": person}


def correlated_visits(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Eight visits with random slopes and AR(1) noise. The classes differ in their slope."""
    person, visit = np.divmod(np.arange(8 * n), 8)
    lags = np.abs(np.arange(8) - np.arange(8)[:, None])
    noise = rng.multivariate_normal(np.zeros(8), 0.7**lags, n, method="cholesky").ravel()
    slope = rng.normal(0.3, 0.15, n) + 0.9 * rng.integers(classes, size=n)
    y = rng.normal(size=n)[person] + slope[person] * visit + noise
    return {"X": visit[:, None], "y": y, "groups": person}


def direct_effect(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Six items, and two covariates. The first predicts any classes, and shifts the third item."""
    z = rng.normal(size=(n, 2))
    log_odds = np.zeros((n, 6))
    if classes > 1:
        log_odds += np.where(rng.logistic(size=(n, 1)) < 0.7 * z[:, :1], 1.2, -1.2)
    log_odds[:, 2] += 0.8 * z[:, 0]
    return {"X": rng.logistic(size=(n, 6)) < log_odds, "covariates": z}


def correlated_columns(rng: Any, n: int, classes: int) -> dict[str, Any]:
    """Five columns. The classes lie 3 sd apart in the first."""
    common = np.sqrt(0.3) * rng.normal(size=(n, 1))
    X = common + np.sqrt(0.7) * rng.normal(size=(n, 5))
    X[:, 0] += 3 * rng.integers(classes, size=n)
    return {"X": X}


class Structure(NamedTuple):
    model: Any
    draw: Callable[[Any, int, int], dict[str, Any]]
    cause: str  # a pattern that the warning must match
    # By size, the samples of one population and of two classes. Slow selections get few.
    sizes: dict[int, tuple[int, int]]


_ANSWERS, _GROWTH = mt.LatentClassMixture(), mt.NormalMixtureRegression
STRUCTURES = {
    "a trait behind nine yes-or-no items": Structure(
        _ANSWERS, trait, "trait", {300: (20, 20), 1000: (20, 10)}
    ),
    "two ordered classes with no trait": Structure(
        _ANSWERS, ordered_classes, "trait", {300: (0, 20), 1000: (0, 20)}
    ),
    "five columns correlated at 0.3": Structure(
        mt.NormalMixture(covariance_type="tied_diag"),
        correlated_columns,
        "correlated columns",
        {150: (20, 20), 400: (20, 10)},
    ),
    "a direct effect on one of six items": Structure(
        _ANSWERS,
        direct_effect,
        "column 0 of covariates on column 2",
        {200: (10, 10), 600: (10, 5)},
    ),
    "AR(1) residuals at 0.7, eight visits": Structure(
        _GROWTH(random_effects=[0]),
        correlated_visits,
        "correlated in time",
        {100: (20, 10), 400: (10, 5)},
    ),
    "skewed growth, five visits": Structure(
        _GROWTH(random_effects="intercept"),
        skewed_growth,
        "skewness",
        {60: (20, 10), 250: (10, 5)},
    ),
}


def select(model: Any, data: dict[str, Any], seed: int, **options: Any) -> tuple[int, str]:
    """Return the count of a default selection, and the warnings that it raises."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MixtureWarning)
        selector = mt.OrderSelector(mt.OrderTest(model, random_state=seed, **options)).fit(**data)
    return selector.n_components_, " ".join(str(each.message) for each in caught)


def outcome(structure: Structure, n: int, classes: int, run: int) -> tuple[int, int, bool]:
    """Return the count, the most groups that a warning proposes, and if it names the cause."""
    order, text = select(
        structure.model, structure.draw(np.random.default_rng(run), n, classes), run
    )
    return order, groups_named(text), bool(re.search(structure.cause, text))


def errors(structure: Structure, n: int) -> list[str]:
    """Count the false classes, those whose cause is not named, and the real ones called one."""
    found = []
    for classes, count in enumerate(structure.sizes[n], start=1):
        key = structure.draw.__name__, n, classes
        results = repeat(partial(outcome, structure, n, classes), RUNS[:count], *key)
        order, proposed, named = results.reshape(-1, 3).T
        wrong = (
            [order > 1, (order > 1) & (named == 0), proposed > 1]
            if classes == 1
            else [(order == 1) | (proposed == 1)]
        )
        found += [f"{each.sum()} of {count}" if count else "" for each in wrong]
    return found


def structures() -> str:
    rows = [
        [name, f"{n:,}", *errors(structure, n)]
        for name, structure in STRUCTURES.items()
        for n in structure.sizes
    ]
    header = (
        "one population gives several classes",
        "and the cause is not named",
        "or more than one group is",
    )
    return table(("structure", "n", *header, "two classes are called one"), rows)


def skewed_population(power: float, grouped: bool, apart: float) -> tuple[Any, Any, dict[str, Any]]:
    """Return a model with a power, its fit to very many rows of one or two classes, and a design.

    The classes have the shares 60% and 40%, and lie so many sd of the intercept or noise apart.
    """
    rng, (person, visit) = np.random.default_rng(0), np.divmod(np.arange(20_000), 4)
    person = person if grouped else np.arange(len(person))
    level = 0.3 * rng.normal(apart * (rng.random(len(person)) < 0.4))[person]
    y = inv_boxcox(2 + level + 0.1 * visit + grouped * rng.normal(0, 0.2, len(person)), power)
    design = {"X": visit[:, None], "groups": person} if grouped else {"X": visit[:, None]}
    model = mt.NormalMixtureRegression(
        power_transform="box-cox", random_effects="intercept" if grouped else None, random_state=0
    )
    population = clone(model).set_params(n_components=1 + (apart > 0), n_init=1)
    return model, population.fit(y=y, **design), design


def transformed_regression() -> str:
    rows = []
    for grouped, power, n in [(False, 0.5, 150), (True, 0, 60)]:
        rates = []
        for apart, count in ((0, 1000), (3.5, 100)):
            model, population, design = skewed_population(power, grouped, apart)
            arguments = {"n_simulations": count, "random_state": RUNS[0], **design}
            study = partial(mt.order_power, mt.OrderTest(model), population, n, **arguments)
            found = cached((grouped, power, n, apart, count, population.log_likelihood_), study)
            rates.append(f"{100 * found['power'][0]:.1f} ± {100 * found['standard_error'][0]:.1f}")
        size = f"a random intercept, {n} people at four visits" if grouped else f"{n} rows"
        rows.append([size, f"{power:g}", *rates])
    return table(("design", "true power of y", "level", "power"), rows)


def cost() -> str:
    rows = []
    for name, structure in STRUCTURES.items():
        n, seconds = min(structure.sizes), np.zeros(2)
        for run, classes, checked in product(RUNS[:2], (1, 2), (0, 1)):
            data, start = (
                structure.draw(np.random.default_rng(run), n, classes),
                time.process_time(),
            )
            select(structure.model, data, run, check_shape=bool(checked))
            seconds[checked] += time.process_time() - start
        rows.append(
            [name, f"{n:,}", f"{seconds[0] / 4:.1f} s", f"{seconds[1] / seconds[0] - 1:.0%}"]
        )
    return table(("structure", "n", "without the check", "the check adds"), rows)


if __name__ == "__main__":
    print_tables(__doc__, structures, transformed_regression, cost)
