"""Outcomes, predictors and power curves: python -m benchmarks.after_the_count [part ...]"""

import contextlib
import io
import time
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

import sklearn_mixtest as mt

from .command import print_tables, table
from .repeats import confirmed, repeat
from .tables import frame

RUNS = range(500_000, 500_150)
RARE_RUNS = range(510_000, 510_250)
N = 500


def answers(rng: Any, labels: Any, distance: float) -> dict[str, Any]:
    signs = np.array([[-1] * 6, [1, 1, 1, -1, -1, -1], [1] * 6])
    return {"X": rng.random((N, 6)) < 0.5 + distance * signs[labels]}


def profiles(rng: Any, labels: Any, distance: float) -> dict[str, Any]:
    return {
        "X": rng.normal(
            distance * np.array([[0, 0, 0, 0], [1, 1, -0.5, 0], [2, 0.5, 0.5, 1]])[labels]
        )
    }


def growth(rng: Any, labels: Any, distance: float) -> dict[str, Any]:
    person, visit = np.divmod(np.arange(4 * N), 4)
    y = rng.normal(rng.normal(size=N)[person] + distance * labels[person] * visit)
    return {"X": visit, "y": y, "groups": person}


# Each model, its data, its classes, and the distances that give entropies near 0.6 and 0.8.
DESIGNS = {
    "three latent classes": (mt.LatentClassMixture(3), answers, (0.275, 0.35)),
    "three latent profiles": (
        mt.NormalMixture(3, covariance_type="tied_diag"),
        profiles,
        (1.35, 1.87),
    ),
    "two growth curves": (
        mt.NormalMixtureRegression(2, equal_variance=True, random_effects="intercept"),
        growth,
        (0.93, 1.25),
    ),
}
TESTS = {"outcome": mt.outcome_test, "covariates": mt.covariate_test}


class Study:
    """One sample and its fit, with an outcome, a predictor and an unrelated variable."""

    def __init__(self, design: str, distance: float, seed: int) -> None:
        model, draw, _ = DESIGNS[design]
        rng, self.truth = np.random.default_rng(seed), np.arange(model.n_components) / 2
        self.predictor = rng.normal(size=N)
        log_odds = np.outer(self.predictor, self.truth)
        labels = (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=1)
        self.data = draw(rng, labels, distance)
        self.fit = clone(model).set_params(random_state=seed).fit(**self.data)
        self.outcome, self.unrelated = rng.normal(self.truth[labels]), rng.normal(size=N)

    def test(self, role: str, values: Any) -> Any:
        given = {role: values[self.data.get("groups", np.arange(N))]}
        return TESTS[role](self.fit, **self.data, **given)


def with_effects(design: str, distance: float, seed: int) -> list[float]:
    """Return the entropy, what the intervals cover, and whether each test rejects."""
    study = Study(design, distance, seed)
    means, slopes = study.test("outcome", study.outcome), study.test("covariates", study.predictor)
    covered = (
        np.abs(means.means - study.truth) < 1.96 * means.standard_errors,
        (np.abs(slopes.coef[:, 0] - study.truth) < 1.96 * slopes.standard_errors[:, 0])[1:],
    )
    return [study.fit._entropy, *map(np.mean, covered), means.pvalue <= 0.05, slopes.pvalue <= 0.05]


def level(design: str, distance: float, role: str, runs: range) -> float:
    def pvalue(seed: int) -> float:
        study = Study(design, distance, seed)
        return study.test(role, study.unrelated).pvalue

    return 100 * np.mean(repeat(pvalue, runs, design, distance, role) <= 0.05)


def coverage() -> str:
    rows = []
    for design, (*_, distances) in DESIGNS.items():
        for distance in distances:
            found = repeat(partial(with_effects, design, distance), RUNS, design, distance)
            entropy, *rates = found.mean(axis=0)
            rows.append([design, f"{entropy:.2f}", *(f"{100 * rate:.1f}" for rate in rates)])
            for role in TESTS:
                measure = partial(level, design, distance, role)
                rows[-1].append(confirmed(measure(RUNS), RUNS, measure))
    tests = (f"{test}: {kind}" for kind in ("power", "level") for test in ("outcome", "covariate"))
    return table(("model", "entropy", "means covered", "slopes covered", *tests), rows)


# Each kind of outcome, from whether an event happened.
RARE = {
    "yes or no": lambda rng, event: event,
    "three levels": lambda rng, event: np.where(event, "c", rng.choice(["a", "b"], N)),
    "a cost, or 0": lambda rng, event: event * rng.lognormal(size=N),
}


def rare_events(
    distance: float, share: float, rates: tuple[float, float], seed: int
) -> list[float]:
    """Return whether each kind is rejected, and whether the second class's rate is covered."""
    rng = np.random.default_rng(seed)
    labels = 1 * (rng.random(N) < share)
    x, event = rng.normal(distance * labels), rng.random(N) < np.take(rates, labels)
    fit = mt.NormalMixture(2, covariance_type="tied").fit(x)
    results = [mt.outcome_test(fit, x, outcome=kind(rng, event)) for kind in RARE.values()]
    shown = results[0].table()
    covered = shown["lower"][1] <= rates[1] <= shown["upper"][1]
    return [*(float(result.pvalue <= 0.05) for result in results), covered]


def rare() -> str:
    rows = []
    for distance, share, rate in ((6, 0.05, 0.03), (3.5, 0.05, 0.03), (3, 0.1, 0.02)):
        null, effect = (
            100
            * repeat(
                partial(rare_events, distance, share, rates), runs, distance, share, rates
            ).mean(0)
            for rates, runs in (((rate, rate), RARE_RUNS), ((rate, 0.2), RARE_RUNS[:50]))
        )
        cells = (f"{a:.1f}, {b:.1f}" for a, b in zip(null, effect, strict=True))
        rows.append([f"{share:.0%}, {distance:g} sd apart", f"{rate:.0%}", *cells])
    kinds = (f"{kind}: level, power" for kind in RARE)
    return table(("second class", "rate", *kinds, "its share covered"), rows)


def clusters() -> str:
    def rejected(seed: int) -> list[float]:
        rng = np.random.default_rng(seed)
        labels = 1 * (rng.random(N) < 0.3)
        X = rng.lognormal(0, 0.5, (N, 2)) + np.outer(labels, [4, 0])
        if (fit := mt.ClusterSelector().fit(X)).n_clusters_ != 2:
            return [np.nan] * 5
        unrelated, related = rng.normal(size=N), rng.normal(0.3 * labels)
        results = [
            test(fit, X, **{role: values})
            for values in (unrelated, related)
            for role, test in TESTS.items()
        ]
        shown = results[2].differences()
        return [
            *(float(r.pvalue <= 0.05) for r in results),
            shown["lower"][0] <= 0.3 <= shown["upper"][0],
        ]

    found = repeat(rejected, RUNS, "clusters")
    tests = (f"{test}: {kind}" for kind in ("level", "power") for test in ("outcome", "covariate"))
    rates = (f"{100 * rate:.1f}" for rate in np.nanmean(found, axis=0))
    header = "samples with two clusters", *tests, "difference covered"
    return table(header, [[str(np.isfinite(found[:, 0]).sum()), *rates]])


def stepmix() -> str:
    from stepmix import StepMix

    data = frame("election").iloc[:, [*range(12), 13]].dropna()
    X = data.iloc[:, :12].apply(lambda column: column.factorize()[0]).to_numpy()
    age = data.iloc[:, 12].to_numpy()
    z, ours = (age - age.mean()) / age.std(), mt.LatentClassMixture(3).fit(X)
    options = {"measurement": "categorical", "n_init": 5, "random_state": 0, "progress_bar": 0}
    logit = {"structural": "covariate", "structural_params": {"method": "newton-raphson", "lr": 1}}
    with contextlib.redirect_stdout(io.StringIO()):
        bch = StepMix(3, structural="gaussian_unit", n_steps=3, correction="BCH", **options).fit(
            X, age[:, None]
        )
        two = StepMix(3, n_steps=2, **logit, **options).fit(X, z[:, None])
    order = (ours.predict_proba(X).T @ bch.predict_proba_class(X)).argmax(axis=1)
    means, slopes = (
        bch.get_parameters()["structural"]["means"],
        two.get_parameters()["structural"]["beta"],
    )
    pairs = {
        "mean age, BCH": (mt.outcome_test(ours, X, outcome=age).means, means[order, 0]),
        "slope of age, two steps": (
            mt.covariate_test(ours, X, covariates=z).coef[:, 0],
            slopes[order, 1] - slopes[order[0], 1],
        ),
    }
    rows = [
        [name, *(", ".join(f"{x:.4f}" for x in each) for each in both)]
        for name, both in pairs.items()
    ]
    return table(("election, three classes", "ours", "StepMix"), rows)


def power() -> str:
    rng, rows = np.random.default_rng(0), []
    normal = mt.NormalMixture(2).fit(rng.normal(2.3 * (np.arange(4000) % 2)))
    classes = mt.LatentClassMixture(2).fit(
        rng.random((4000, 6)) < 0.37 + 0.26 * (np.arange(4000) % 2)[:, None]
    )
    for name, population in (
        ("two normal groups, asymptotic distribution", normal),
        ("two latent classes, bootstrap", classes),
    ):
        model = type(population)()
        test, start = mt.OrderTest(model, check_shape=False, random_state=0), time.process_time()
        curve = mt.order_power(test, population, [150, 175, 200, 300, 400], n_simulations=300)
        middle = time.process_time()
        test.fit(population.sample(200, 0)[0])
        tests = (middle - start) / (time.process_time() - middle)
        samples = (population.sample(200, run)[0] for run in RUNS)
        whole = np.mean(
            [
                test.set_params(n_resamples=39, random_state=i).fit(X).pvalue_ <= 0.05
                for i, X in enumerate(samples)
            ]
        )
        null = mt.order_power(
            test, model.fit(population.sample(4000, 0)[0]), 200, n_simulations=400
        )
        found = (
            (curve["power"][2], curve["standard_error"][2]),
            (whole, np.sqrt(whole * (1 - whole) / len(RUNS))),
            (null["power"][0], null["standard_error"][0]),
        )
        rows.append(
            [
                name,
                *(f"{100 * p:.1f} ± {100 * e:.1f}" for p, e in found),
                f"{middle - start:.1f} s, or {tests:.0f} tests",
            ]
        )
    return table(
        ("n = 200", "`order_power`", "whole tests", "at the null", "a curve of five sizes"), rows
    )


if __name__ == "__main__":
    print_tables(__doc__, coverage, rare, clusters, stepmix, power)
