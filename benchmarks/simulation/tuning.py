"""The tuning experiment of Chen, Li and Fu (2012, section 3), for 4 and 5 components.

For each design, find the a_n at which the statistic's mean is 2m, then regress it on
the overlap and 1/n. Run: python -m benchmarks.simulation.tuning
"""

import argparse
from itertools import product

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import least_squares
from scipy.special import expit

from sklearn_mixtest import EMTest, NormalMixture
from sklearn_mixtest._order_tests.splitting.overlap import overlap_log_odds

from ..repeats import in_batches
from .batches import run_batch
from .models import Model

PENALTIES = (0.1, 0.3)
CEILING = 0.35  # the paper's

DESIGNS = [
    Model("normal", tuple(spacing * j for j in range(order)), n, sds=(sds * 3)[:order])
    for order, n, spacing, sds in product((4, 5), (100, 300, 500), (4, 5, 6), ((1, 1), (0.75, 1.5)))
]


def mean_statistics(model: Model, n_runs: int) -> list[float]:
    """Return the statistic's mean at each penalty, on the same samples."""
    means = []
    for penalty in PENALTIES:
        test = EMTest(NormalMixture(len(model.means)), penalty=penalty, pvalue_method="asymptotic")
        results = [r for runs in in_batches(range(n_runs)) for r in run_batch(test, model, runs)]
        means.append(float(np.nanmean([result.statistic for result in results])))
    return means


def mean_overlap(model: Model) -> float:
    """Return the mean log-odds of ω over the design's neighbouring pairs."""
    theta = np.column_stack([np.zeros(len(model.means)), model.means, 2 * np.log(model.sds)])
    return float(overlap_log_odds(theta[None])[0] / (len(theta) - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=150)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    tasks = (delayed(mean_statistics)(model, options.runs) for model in DESIGNS)
    weak, strong = np.array(Parallel(options.jobs)(tasks)).T
    target = np.array([2 * len(model.means) for model in DESIGNS])
    # The mean is close to linear in log a_n.
    slope = (strong - weak) / np.log(PENALTIES[1] / PENALTIES[0])
    solved = PENALTIES[0] * np.exp((target - weak) / slope)
    for model, penalty in zip(DESIGNS, solved, strict=True):
        print(f"{model!s:62} n={model.n}  a_n={penalty:.3f}")

    covariates = np.array([[1, mean_overlap(model), 1 / model.n] for model in DESIGNS])

    def misfit(coefficients: np.ndarray) -> np.ndarray:
        # On the scale of the mean, so that an a_n past the ceiling is no obstacle.
        return slope * np.log(CEILING * expit(covariates @ coefficients) / solved)

    fit = least_squares(misfit, np.zeros(3), x_scale=[1, 0.2, 100])
    a, b, c = fit.x
    print(f"a_n = {CEILING} logistic({a:.3f} {b:+.3f} mean logit(omega) {c:+.1f} / n)")
    print(f"root mean square miss of 2m: {np.sqrt(np.mean(fit.fun**2)):.2f} with the formula,")
    print(f"{np.sqrt(np.mean((slope * np.log(0.2 / solved)) ** 2)):.2f} with a flat 0.2")


if __name__ == "__main__":
    main()
