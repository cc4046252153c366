"""Outcomes, predictors and power curves: python -m benchmarks.after_the_count [part ...]"""

import argparse
import contextlib
import io
import time
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone

import sklearn_mixtest as mt

from .simulation.report import table
from .tables import frame

FIRST_RUN = 500_000
N = 500


def answers(rng: Any, labels: Any, gap: float) -> dict[str, Any]:
    signs = np.array([[-1] * 6, [1, 1, 1, -1, -1, -1], [1] * 6])
    return {"X": rng.random((N, 6)) < 0.5 + gap * signs[labels]}


def profiles(rng: Any, labels: Any, gap: float) -> dict[str, Any]:
    return {
        "X": rng.normal(gap * np.array([[0, 0, 0, 0], [1, 1, -0.5, 0], [2, 0.5, 0.5, 1]])[labels])
    }


def growth(rng: Any, labels: Any, gap: float) -> dict[str, Any]:
    person, visit = np.divmod(np.arange(4 * N), 4)
    y = rng.normal(rng.normal(size=N)[person] + gap * labels[person] * visit)
    return {"X": visit, "y": y, "groups": person}


# Each model, its data, its classes, and the gaps that give entropies near 0.6 and 0.8.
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


def one_run(model: Any, draw: Any, gap: float, seed: int) -> list[float]:
    """Return the entropy, what the intervals cover, and each test under its null and not."""
    rng, truth = np.random.default_rng(seed), np.arange(model.n_components) / 2
    z = rng.normal(size=N)
    labels = (np.outer(z, truth) + rng.gumbel(size=(N, len(truth)))).argmax(axis=1)
    data = draw(rng, labels, gap)
    fit, rows = (
        clone(model).set_params(random_state=seed).fit(**data),
        data.get("groups", np.arange(N)),
    )
    real, unrelated = rng.normal(truth[labels]), rng.normal(size=N)
    means, flat = (mt.outcome_test(fit, **data, outcome=each[rows]) for each in (real, unrelated))
    slopes, none = (
        mt.covariate_test(fit, **data, covariates=each[rows]) for each in (z, unrelated)
    )
    covered = (
        np.abs(means.means - truth) < 1.96 * means.standard_errors,
        (np.abs(slopes.coef[:, 0] - truth) < 1.96 * slopes.standard_errors[:, 0])[1:],
    )
    rejected = (result.pvalue <= 0.05 for result in (flat, means, none, slopes))
    return [fit._entropy, *map(np.mean, covered), *rejected]


def coverage(runs: int) -> str:
    rows = []
    for name, (model, draw, gaps) in DESIGNS.items():
        for gap in gaps:
            found = []
            for seed in range(FIRST_RUN, FIRST_RUN + runs):
                with contextlib.suppress(ValueError):
                    found.append(one_run(model, draw, gap, seed))
            entropy, *rates = np.mean(found, axis=0)
            rows.append(
                [name, f"{entropy:.2f}", str(len(found)), *(f"{100 * r:.1f}" for r in rates)]
            )
            print(*rows[-1], flush=True)
    tests = (f"{test} {kind}" for test in ("outcome:", "covariate:") for kind in ("level", "power"))
    return table(("model", "entropy", "runs", "means covered", "slopes covered", *tests), rows)


def stepmix(runs: int) -> str:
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


def power(runs: int) -> str:
    rng, rows = np.random.default_rng(0), []
    normal = mt.NormalMixture(2).fit(rng.normal(2.3 * (np.arange(4000) % 2)))
    classes = mt.LatentClassMixture(2).fit(
        rng.random((4000, 6)) < 0.37 + 0.26 * (np.arange(4000) % 2)[:, None]
    )
    for name, population in (
        ("two normal groups, limit law", normal),
        ("two latent classes, bootstrap", classes),
    ):
        model = type(population)()
        test, start = mt.OrderTest(model, check_shape=False, random_state=0), time.process_time()
        curve = mt.order_power(test, population, [150, 175, 200, 300, 400], n_simulations=300)
        middle = time.process_time()
        test.fit(population.sample(200, 0)[0])
        tests = (middle - start) / (time.process_time() - middle)
        samples = (population.sample(200, FIRST_RUN + run)[0] for run in range(runs))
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
            (whole, np.sqrt(whole * (1 - whole) / runs)),
            (null["power"][0], null["standard_error"][0]),
        )
        rows.append(
            [
                name,
                *(f"{100 * p:.1f} ± {100 * e:.1f}" for p, e in found),
                f"{middle - start:.1f} s, or {tests:.0f} tests",
            ]
        )
        print(*rows[-1], flush=True)
    return table(
        ("n = 200", "`order_power`", "whole tests", "at the null", "a curve of five sizes"), rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of coverage, stepmix and power")
    parser.add_argument("--runs", type=int, default=150)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in (coverage, stepmix, power):
        if not options.parts or part.__name__ in options.parts:
            print(part(options.runs), flush=True)


if __name__ == "__main__":
    main()
