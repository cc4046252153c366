"""Fit the formulas that put the split test's gains on one scale.

Run: python -m benchmarks.simulation.split_scale
"""

from itertools import product

import numpy as np
from joblib import Parallel, delayed

from sklearn_mixtest._data.batch import Batch
from sklearn_mixtest._families.components.multivariate_normal import MultivariateNormal
from sklearn_mixtest._families.covariances.base import Structure
from sklearn_mixtest._families.covariances.diagonal import Diagonal
from sklearn_mixtest._families.covariances.full import Full
from sklearn_mixtest._families.covariances.spherical import Spherical
from sklearn_mixtest._order_tests.split_test.scale import predictors
from sklearn_mixtest._order_tests.split_test.statistic import split_gains
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.runs import Settings

RUNS = 120
DESIGNS = list(product((2, 3, 5, 8, 13, 20), (30, 60, 150, 400, 1500)))


def log_moments(structure: Structure, n: int) -> np.ndarray:
    """Return the log mean and log sd of each kind of gain, under one standard normal."""
    rng = np.random.default_rng([structure.n_columns, n])
    family, settings = MultivariateNormal(structure), Settings(slack=1e-3)
    columns = rng.normal(size=(RUNS, structure.n_columns, n))
    sample = Batch(columns, np.ones((RUNS, n)), np.zeros(columns.shape[:2]))
    null = fit_mixture(family, sample, 1, settings).best
    gains = split_gains(family, sample, null, np.ones((RUNS, 1), dtype=bool), settings)[0]
    return np.log([gains.mean(axis=0), gains.std(axis=0, ddof=1)]).T


def main() -> None:
    cells = [(kind(d), n) for kind in (Full, Diagonal, Spherical) for d, n in DESIGNS]
    found = np.array(Parallel(-1)(delayed(log_moments)(*cell) for cell in cells))
    design = np.vstack([predictors(structure, np.array([n])) for structure, n in cells])
    targets = found.reshape(len(cells), -1)
    coefficients = np.linalg.lstsq(design, targets, rcond=None)[0]
    print(coefficients.T.reshape(2, 2, -1).round(3).tolist())
    print("# root mean square miss:", (targets - design @ coefficients).std(axis=0).round(3))


if __name__ == "__main__":
    main()
