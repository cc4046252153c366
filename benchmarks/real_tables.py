"""Published tables, each with the model that a user would try first. Only public names are used."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.decomposition import PCA

import sklearn_mixtest as mt

from .tables import frame


class RealTable(NamedTuple):
    """A model, the arguments of its ``fit``, and the known class of each row if there is one."""

    model: Any
    data: dict[str, Any]
    classes: Any = None


def measurements(name: str, label: str | None = None, columns: slice = slice(None)) -> RealTable:
    table = frame(name)
    X = table.iloc[:, columns].drop(columns=label or [], errors="ignore")
    return RealTable(mt.NormalMixture(), {"X": X}, table[label] if label else None)


def answers(name: str, label: str | None = None, columns: slice = slice(None)) -> RealTable:
    return measurements(name, label, columns)._replace(model=mt.LatentClassMixture())


def shipped(load: Callable[..., Any]) -> RealTable:
    X, classes = load(return_X_y=True, as_frame=True)
    return RealTable(mt.NormalMixture(), {"X": X}, classes)


def digits() -> RealTable:
    pixels, classes = load_digits(return_X_y=True)
    X = PCA(10, svd_solver="full").fit_transform(pixels)
    return RealTable(mt.NormalMixture(), {"X": X}, classes)


def prostate_trial() -> RealTable:
    table = frame("prostate_trial")
    X = table.iloc[:, :12].astype(float)
    X.iloc[:, 8], X.iloc[:, 10] = np.sqrt(X.iloc[:, 8]), np.log(X.iloc[:, 10])
    model = mt.LatentClassMixture(continuous_features=[0, 1, 4, 5, 7, 8, 9, 10])
    return RealTable(model, {"X": X}, table.iloc[:, 12])


def grouped_lines() -> RealTable:
    table = frame("grouped_lines")
    data = {"X": table[["x"]].assign(square=table.x**2), "y": table.y, "groups": table.group}
    return RealTable(mt.NormalMixtureRegression(), data, table["class"])


def regression(
    model: Any, name: str, y: str, X: list[str] | None = None, **per_row: str
) -> RealTable:
    table = frame(name)
    data = {"X": table.drop(columns=y) if X is None else table[X], "y": table[y]}
    return RealTable(model, data | {role: table[column] for role, column in per_row.items()})


def one_column(model: Any, name: str, column: str, **per_row: str) -> RealTable:
    table = frame(name)
    data = {role: table[each] for role, each in {"X": column, **per_row}.items()}
    return RealTable(model, data)


WITH_CLASSES: dict[str, Callable[[], RealTable]] = {
    "iris": partial(shipped, load_iris),
    "wine": partial(shipped, load_wine),
    "digits": digits,
    "banknote": partial(measurements, "banknote", "status"),
    "diabetes": partial(measurements, "diabetes", "class"),
    "thyroid": partial(measurements, "thyroid", "diagnosis"),
    "penguins": partial(measurements, "penguins", "species", slice(2, 6)),
    "heights": partial(measurements, "heights", "sex"),
    "glass": partial(measurements, "glass", "type"),
    "vehicles": partial(measurements, "vehicles", "class"),
    "ionosphere": partial(measurements, "ionosphere", "class"),
    "biopsies": partial(answers, "biopsies", "class"),
    "zoo": partial(answers, "zoo", "type"),
    "prostate_trial": prostate_trial,
    "grouped_lines": grouped_lines,
}

_LINES, _COUNTS = mt.NormalMixtureRegression(), mt.PoissonMixtureRegression()
_LOGISTIC = mt.BinomialMixtureRegression()
WITHOUT_CLASSES: dict[str, Callable[[], RealTable]] = {
    **{
        name: partial(measurements, name)
        for name in (
            *("slc", "grains", "prostate_z", "rivers", "wages", "house_values"),
            *("geyser", "crosses", "airquality", "sat_act", "gvhd"),
        )
    },
    **{name: partial(answers, name) for name in ("carcinoma", "values", "gss82", "lsat7")},
    "election": partial(answers, "election", columns=slice(12)),
    "big_five": lambda: measurements("big_five", columns=slice(5))._replace(
        model=mt.NormalMixture(covariance_type="tied_diag")
    ),
    "crabs": partial(one_column, mt.NormalMixture(), "crabs", "ratio", sample_weight="count"),
    "earthquakes": partial(one_column, mt.PoissonMixture(), "earthquakes", "count"),
    "saxony": partial(
        one_column, mt.BinomialMixture(n_trials=12), "saxony", "boys", sample_weight="families"
    ),
    "aircon_failures": partial(one_column, mt.ExponentialMixture(), "aircon_failures", "hours"),
    "aphids": partial(regression, _LINES, "aphids", "plants_infected"),
    "orthodont": partial(regression, _LINES, "orthodont", "distance", ["age"], groups="subject"),
    "chicks": partial(regression, _LINES, "chicks", "weight", ["time"], groups="chick"),
    "sleep": partial(
        regression,
        mt.NormalMixtureRegression(random_effects=["days"]),
        *("sleep", "reaction", ["days"]),
        groups="subject",
    ),
    "liver": partial(regression, _LINES, "liver", "albumin", ["day"], groups="id"),
    "absences": partial(regression, _COUNTS, "absences", "days"),
    "biochemists": partial(regression, _COUNTS, "biochemists", "art"),
    "dmft": partial(regression, _COUNTS, "dmft", "end"),
    "boat_trips": partial(regression, _COUNTS, "boat_trips", "trips"),
    "fabric": partial(regression, _COUNTS, "fabric", "faults"),
    "patents": partial(regression, _COUNTS, "patents", "patents", ["lgrd"]),
    "seizure": partial(
        regression, _COUNTS, "seizure", "seizures", ["treatment", "day"], exposure="hours"
    ),
    "tribolium": partial(
        regression, _LOGISTIC, "tribolium", "remaining", ["species"], trials="total"
    ),
    "betablocker": partial(
        regression,
        _LOGISTIC,
        *("betablocker", "deaths", ["treated"]),
        trials="patients",
        groups="center",
    ),
}
