"""Count regressions, groups, and covariates of membership."""

from dataclasses import replace

from sklearn_mixtest import (
    NegativeBinomialMixtureRegression,
    NormalMixture,
    NormalMixtureRegression,
    OrderTest,
    PoissonMixtureRegression,
    WeightedHomogeneityTest,
)

from ..cells import levels_and_power, normal
from ..models import Model

GROUP = "Count regressions, groups and covariates"
COUNTS = Model("poisson", (0.7, 2.2), slopes=(0.3, -0.2))
OVERDISPERSED = replace(COUNTS, means=(1, 3), dispersion=0.2)
NULLS = [
    (OrderTest, PoissonMixtureRegression, replace(COUNTS, exposed=True)),
    (WeightedHomogeneityTest, PoissonMixtureRegression, replace(COUNTS, exposed=True)),
    (OrderTest, PoissonMixtureRegression, replace(COUNTS, group_size=4)),
    (OrderTest, NormalMixtureRegression, normal((0, 2), slopes=(0.5, 1), group_size=4)),
    (OrderTest, NegativeBinomialMixtureRegression, replace(OVERDISPERSED, exposed=True)),
    (OrderTest, NegativeBinomialMixtureRegression, replace(OVERDISPERSED, group_size=4)),
    (OrderTest, NegativeBinomialMixtureRegression, replace(OVERDISPERSED, tilt=1.0)),
    (OrderTest, NormalMixture, normal((0, 3), tilt=1.0)),
    (OrderTest, PoissonMixtureRegression, replace(COUNTS, tilt=1.0)),
]
CELLS = levels_and_power(GROUP, NULLS)
SELECTIONS: list = []
