"""What a study is made of: a test, a population, and a number of runs."""

from dataclasses import dataclass, replace
from typing import Any

import sklearn_mixtest as mt

from .models import Model


@dataclass(frozen=True)
class Cell:
    """One test on one population. It measures a level if the null order is the true one."""

    group: str
    test: Any
    model: Model
    printed: float | None = None
    runs: int = 1000
    misspecified: bool = False  # the population is not in the model, so no level is promised

    @property
    def kind(self) -> str:
        if self.misspecified:
            return "robustness"
        return "level" if self.test.estimator.n_components == len(self.model.means) else "power"


@dataclass(frozen=True)
class SelectionCell:
    """Forward selection against AIC and BIC, on the same samples."""

    test: Any
    model: Model
    alpha: float = 0.05
    printed: float | None = None  # how often the paper's selection was right
    runs: int = 1000


def estimator_for(model: Model, order: int | None = None, **params: Any) -> Any:
    order = order or len(model.means)
    if model.limits is not None:
        params["censoring"] = model.limits
    if model.family == "logistic":
        return mt.BinomialMixtureRegression(order, **params)
    if model.slopes is not None:
        return mt.NormalMixtureRegression(order, **params)
    if model.family == "binomial":
        params["n_trials"] = model.trials
    return getattr(mt, f"{model.family.title()}Mixture")(order, **params)


def levels(group: str, test: Any, models: list[Model], **params: Any) -> list[Cell]:
    return [Cell(group, test(estimator_for(model, **params)), model) for model in models]


def rows(
    group: str, test: Any, order: int, table: list[tuple[Model, float]], **params: Any
) -> list[Cell]:
    return [
        Cell(group, test(estimator_for(m, order, **params)), m, printed) for m, printed in table
    ]


def first(model: Model, order: int) -> Model:
    """Return the population of the first ``order`` components."""
    kept = {name: getattr(model, name) for name in ("means", "sds", "slopes")}
    return replace(model, **{name: values and values[:order] for name, values in kept.items()})


def sizes(models: list[Model], *ns: int) -> list[Model]:
    return [replace(model, n=n) for model in models for n in ns]


def normal(
    means: tuple, sds: tuple | None = None, weights: tuple | None = None, **more: Any
) -> Model:
    return Model("normal", means, weights=weights, sds=sds, **more)


def levels_and_power(group: str, nulls: list[tuple[Any, Any, Model]]) -> list[Cell]:
    """For each test, estimator and model of two groups: both levels, and the power against one."""
    return [
        *(
            Cell(group, test(estimator(order)), first(model, order))
            for test, estimator, model in nulls
            for order in (1, 2)
        ),
        *(Cell(group, test(estimator()), model, runs=100) for test, estimator, model in nulls),
    ]
