"""Student, power-transformed and negative binomial components, and exposure."""

from functools import partial

from sklearn_mixtest import (
    NegativeBinomialMixture,
    NormalMixture,
    OrderTest,
    PoissonMixture,
    StudentMixture,
)

from ..cells import Cell, levels_and_power, normal
from ..models import DISTRIBUTIONS, Model

BOX_COX = partial(NormalMixture, power_transform="box-cox")
BOX_COX_T = partial(StudentMixture, power_transform="box-cox")
YEO_JOHNSON = partial(NormalMixture, power_transform="yeo-johnson")
NULLS = [
    (StudentMixture, normal((0, 4), distribution="t(5)")),
    (BOX_COX, normal((0, 1.75), (0.5, 0.5), exponentiated=True)),
    (BOX_COX_T, normal((0, 1.2), (0.3, 0.3), distribution="t(5)", exponentiated=True)),
    (YEO_JOHNSON, normal((0, 3.5))),
    (NegativeBinomialMixture, Model("poisson", (4, 25), dispersion=0.2)),
    (NegativeBinomialMixture, Model("poisson", (4, 25), dispersion=0.2, exposed=True)),
    (PoissonMixture, Model("poisson", (2, 9), exposed=True)),
    (StudentMixture, normal((0, 3), distribution="multivariate t(5)", width=3)),
    (BOX_COX, normal((0, 1.25), (0.5, 0.5), exponentiated=True, width=2)),
    (NegativeBinomialMixture, Model("poisson", (4, 15), dispersion=0.2, width=2)),
]
OTHER_SHAPES = dict.fromkeys(list(DISTRIBUTIONS)[1:], 200) | {
    "lognormal": 4000,
    "gamma(3)": 500,
    "t(5)": 500,
}


def above_zero(distribution: str) -> Model:
    return normal(
        ({"Gumbel": 5, "t(5)": 30, "Laplace": 30}.get(distribution, 0),),
        n=500,
        distribution=distribution,
    )


CELLS = [
    *levels_and_power("Flexible shapes", [(OrderTest, *null) for null in NULLS]),
    Cell(
        "Flexible shapes",
        OrderTest(BOX_COX_T()),
        normal((0, 3), n=500, exponentiated=True),
        runs=200,
    ),
    *(
        Cell(
            "Other shapes",
            OrderTest(BOX_COX_T()),
            above_zero(distribution),
            runs=runs,
            misspecified=True,
        )
        for distribution, runs in OTHER_SHAPES.items()
    ),
    # Independent heavy-tailed columns are not elliptical.
    Cell(
        "Other shapes",
        OrderTest(StudentMixture()),
        normal((0,), distribution="t(5)", width=3),
        misspecified=True,
    ),
]
SELECTIONS: list = []
