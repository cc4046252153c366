"""Structure within a population: random effects, extra zeros, and scales in other units."""

from dataclasses import replace
from functools import partial

import sklearn_mixtest as mt

from ..cells import Cell, levels_and_power, normal
from ..models import Model

VISITS = {"n": 400, "slopes": (0.3, 0.3), "regressors": "time", "group_size": 4}
GROWTH = partial(mt.NormalMixtureRegression, equal_variance=True)
NULLS = [
    (partial(GROWTH, random_effects="intercept"), normal((3, 6.5), personal=(1, 0), **VISITS)),
    (partial(GROWTH, random_effects=[0]), normal((3, 7), personal=(1, 0.4), **VISITS)),
    (partial(mt.PoissonMixture, zero_inflated=True), Model("poisson", (3, 6), zeros=0.25)),
    (
        partial(mt.NegativeBinomialMixture, zero_inflated=True),
        Model("poisson", (4, 20), zeros=0.25, dispersion=0.1),
    ),
    (
        partial(mt.PoissonMixtureRegression, zero_inflated=True),
        Model("poisson", (1, 1.8), slopes=(0.3, 0.3), zeros=0.25),
    ),
]
PROFILES = mt.OrderTest(mt.NormalMixture(covariance_type="tied_diag"))
CEILING = normal((4,), (0.6,), n=300, width=4, items=4, item_noise=0.6)
MIDDLE = [
    normal((3,), (0.5,), n=2000, width=4, items=5, scored="z-score"),
    normal((3.2,), (0.5,), n=1000, width=5, items=10, scored="sum"),
]
TWO_NEAR_IT = normal((3.4, 4.2), (0.5, 0.5), n=300, width=4, items=5)

CELLS = [
    *levels_and_power(
        "Random effects and extra zeros", [(mt.OrderTest, *null) for null in NULLS], runs=500
    ),
    *(
        Cell("Five-point scales", PROFILES, replace(model, scored=scored), runs=runs)
        for scored in ("z-score", "sum")
        for model, runs in ((CEILING, 500), (TWO_NEAR_IT, 100))
    ),
    *(Cell("Five-point scales", PROFILES, model) for model in MIDDLE),
    # Coarse measurements are taken for scales, which costs power.
    *(
        Cell("Five-point scales", mt.OrderTest(mt.NormalMixture()), model)
        for step in (None, 0.3)
        for model in [normal((0, 2.8), width=4, layout="axis", step=step)]
    ),
]
SELECTIONS: list = []
