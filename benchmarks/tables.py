"""The tables on which default selections are timed. They use the public interface alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sklearn_mixtest as mt

from .data import labelled, locate
from .simulation.models import Model

BLRT = mt.BootstrapLRT


class Work(NamedTuple):
    """A model, and the arguments of its ``fit``."""

    model: Any
    X: Any
    y: Any = None
    groups: Any = None
    covariates: Any = None
    exposure: Any = None

    @property
    def arguments(self) -> dict[str, Any]:
        given = self._asdict().items()
        return {name: value for name, value in given if value is not None and name != "model"}


def frame(name: str) -> pd.DataFrame:
    return pd.read_csv(locate(name))


def counts(name: str, response: str) -> Work:
    table = frame(name)
    if name == "dmft":
        table["begin"] = np.log(table.begin + 0.5)
    X = pd.get_dummies(table.drop(columns=response), drop_first=True, dtype=float)
    return Work(mt.PoissonMixtureRegression(), X.to_numpy(float), table[response].to_numpy())


def growth(name: str, degree: int) -> Work:
    y, time, person = (column.to_numpy() for _, column in frame(name).iloc[:, :3].items())
    X = time[:, None] ** np.arange(1.0, degree + 1)
    return Work(mt.NormalMixtureRegression(), X, y, groups=person)


def columns(name: str, which: slice = slice(None), **params: Any) -> Work:
    return Work(mt.NormalMixture(**params), frame(name).iloc[:, which].to_numpy(float))


def answers(name: str) -> Work:
    return Work(mt.LatentClassMixture(), frame(name).iloc[:, :12])


def profiles(n: int, width: int = 5, missing: float | None = None) -> Any:
    return Model("normal", (0, 4, 4), n, width=width, layout="corners", missing=missing).draw(0)[0]


def box_cox_t() -> Any:
    return mt.StudentMixture(power_transform="box-cox")


def skewed(n: int) -> Any:
    return Model(
        "normal", (0, 1.2), n, sds=(0.3, 0.3), distribution="t(5)", exponentiated=True
    ).draw(0)[0]


TABLES: dict[str, Callable[[], Work]] = {
    "irises, 150 × 4": lambda: Work(mt.NormalMixture(), labelled("iris")[0]),
    "geyser eruptions, 299 × 2": lambda: columns("geyser"),
    "penguins, 344 × 4": lambda: columns("penguins", slice(2, 6)),
    "air quality, 153 × 4 with missing values": lambda: columns("airquality"),
    "personality profiles, 2,800 × 5 with missing values": lambda: columns(
        "big_five", slice(5), covariance_type="tied_diag"
    ),
    "skull growth, 27 children at four ages": lambda: growth("orthodont", 1),
    "weight curves of 50 chicks": lambda: growth("chicks", 2),
    "school absences, 146 counts on four factors": lambda: counts("absences", "days"),
    "decayed teeth, 797 counts with regressors": lambda: counts("dmft", "end"),
    "articles by 915 students, with regressors": lambda: counts("biochemists", "art"),
    "118 slides rated by seven pathologists": lambda: answers("carcinoma"),
    "four attitudes of 1,202 people": lambda: answers("gss82"),
    "twelve ratings by 1,785 voters, with missing values": lambda: answers("election"),
    "simulated: crosses, 600 × 2": lambda: columns("crosses"),
    "simulated: 60 values in four groups": lambda: Work(
        mt.NormalMixture(), np.random.default_rng(0).normal(6 * (np.arange(60) % 4))
    ),
    "simulated: 82 values in groups of 7, 36, 36 and 3": lambda: Work(
        mt.NormalMixture(),
        np.random.default_rng(0).normal(
            *np.repeat([[9.7, 19.8, 22.9, 33], [0.4, 0.7, 1.1, 0.9]], [7, 36, 36, 3], axis=1)
        ),
    ),
    "simulated: 700 × 5, 10% missing": lambda: Work(mt.NormalMixture(), profiles(700, missing=0.1)),
    "simulated: 9,000 × 5 in three profiles": lambda: Work(
        mt.NormalMixture(covariance_type="tied_diag"), profiles(9000)
    ),
    "simulated: 500 skewed values, by Box-Cox t": lambda: Work(box_cox_t(), skewed(500)),
}


def _options() -> dict[str, tuple[Work, Work, type]]:
    def drawn(model: Any, population: Model) -> Work:
        X, y, row_data = population.draw(0)
        return Work(model, X, y, **row_data)

    normal, lines = mt.NormalMixture(2), mt.NormalMixtureRegression(2)
    column, columns = Model("normal", (8, 12), 500), Model("normal", (0, 3), 500, width=4)
    sloped, values = Model("normal", (0, 3), 200, slopes=(0.5, 1)), drawn(normal, column)
    plain, three = drawn(normal, columns), mt.NormalMixture(3)
    return {
        "missing values": (
            Work(three, profiles(700, missing=0.1)),
            Work(three, profiles(700)),
            mt.SplitTest,
        ),
        "Student, four columns": (plain._replace(model=mt.StudentMixture(2)), plain, mt.SplitTest),
        "Student, one column": (values._replace(model=mt.StudentMixture(2)), values, BLRT),
        "censoring": (
            values._replace(model=mt.NormalMixture(2, censoring=(7, None))),
            values,
            BLRT,
        ),
        "covariates": (drawn(normal, replace(column, tilt=1.0)), values, BLRT),
        "Box-Cox t": (values._replace(model=box_cox_t().set_params(n_components=2)), values, BLRT),
        "200 groups of four rows": (
            drawn(lines, replace(sloped, n=800, group_size=4)),
            drawn(lines, sloped),
            BLRT,
        ),
    }


def binary_visits() -> Work:
    """Return 200 people in two classes, each with six yes-or-no outcomes."""
    rng, (person, time) = np.random.default_rng(0), np.divmod(np.arange(1200), 6)
    log_odds = np.where(person % 2, 1.5 - 0.1 * time, 0.4 * time - 2.5)
    y = 1.0 * (rng.logistic(size=1200) < log_odds)
    return Work(mt.BinomialMixtureRegression(2), time[:, None], y, groups=person)


# An option's work, the plain model's, and the test whose replicates are compared.
OPTIONS = _options()
