"""Large samples that say little about a further component, where a cheap replicate could err."""

from dataclasses import replace

import sklearn_mixtest as mt

from ..cells import Cell, normal
from ..models import Model

N = 100_000
# Exposures with three decimals have thousands of values, and are several times faster to fit than
# ones that never repeat.
RARE = Model("poisson", (0.07,), N, exposed=True, step=0.001)
OVERDISPERSED, INFLATED = replace(RARE, dispersion=0.8), replace(RARE, means=(0.1,), zeros=0.3)
ANSWERS = Model("answers", (0.01,), N, width=8, trials=1)
CLOSE = normal((0, 1.2), weights=(0.7, 0.3), n=N, width=2, layout="axis")

# Each design has its group, the null model, its population, the runs, and an alternative.
DESIGNS = [
    (
        "Rare counts",
        mt.NegativeBinomialMixture(),
        OVERDISPERSED,
        500,
        {"means": (0.06, 0.4), "weights": (0.99, 0.01)},
    ),
    (
        "Rare counts",
        mt.PoissonMixture(zero_inflated=True),
        INFLATED,
        300,
        {"means": (0.09, 0.45), "weights": (0.98, 0.02)},
    ),
    (
        "Rare counts",
        mt.PoissonMixtureRegression(),
        Model("poisson", (-2.5,), N, slopes=(0.3,), width=2),
        100,
        {"means": (-2.9, -2.2), "slopes": (0.3, 0.3)},
    ),
    ("Rare categories", mt.LatentClassMixture(), ANSWERS, 400, {"means": (0.006, 0.016)}),
    (
        "Barely separated components",
        mt.NormalMixture(2, covariance_type="tied"),
        CLOSE,
        150,
        {"means": (0, 1.2, 3), "weights": (0.68, 0.3, 0.02)},
    ),
]
CELLS = [
    cell
    for group, estimator, model, runs, alternative in DESIGNS
    for cell in (
        Cell(group, mt.OrderTest(estimator), model, runs=runs),
        Cell(group, mt.OrderTest(estimator), replace(model, **alternative), runs=30),
    )
]
SELECTIONS: list = []
