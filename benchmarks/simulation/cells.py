"""What a study is made of: a test, a population, and a number of runs."""

from dataclasses import dataclass, replace
from typing import Any

import sklearn_mixtest as mt

from .models import Model

LABEL = "kind", "group", "test", "design", "n", "order"


def name_of(test: Any) -> str:
    """Return the test's class, with the options that set it apart."""
    options = []
    if getattr(test, "alternative", None) == "hardy-weinberg":
        options.append("Hardy-Weinberg")
    if test.pvalue_method == "bootstrap":
        options.append("bootstrapped")
    if getattr(test, "C", 1) == 0:
        options.append("C=0")
    if (kind := getattr(test.estimator, "covariance_type", "full")) != "full":
        options.append("common variance" if kind == "tied" else kind)
    if isinstance(
        test.estimator,
        mt.StudentMixture | mt.NegativeBinomialMixture | mt.NegativeBinomialMixtureRegression,
    ):
        options.append(type(test.estimator).__name__)
    if transform := getattr(test.estimator, "power_transform", None):
        options.append(transform)
    if getattr(test.estimator, "zero_inflated", False):
        options.append("zero-inflated")
    if getattr(test.estimator, "random_effects", None):
        options.append("random effects")
    if getattr(test.estimator, "variance", None):
        options.append("known variance")
    if type(test).__name__ == "EqualVarianceTest":
        return "equal_variance_test"
    return type(test).__name__ + (f" ({', '.join(options)})" if options else "")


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

    @property
    def label(self) -> tuple[object, ...]:
        """What tells its row from the others: the values under `LABEL`."""
        model, order = self.model, self.test.estimator.n_components
        return self.kind, self.group, name_of(self.test), model, model.n, order


@dataclass(frozen=True)
class SelectionCell:
    """Forward selection against AIC and BIC, on the same samples."""

    test: Any
    model: Model
    alpha: float = 0.05
    printed: float | None = None  # how often the paper's selection was right
    runs: int = 1000

    @property
    def label(self) -> tuple[object, ...]:
        group, model = f"{self.test.__name__} at {self.alpha:.0%}", self.model
        return "selection", group, "test", model, model.n, len(model.means)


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


def levels_and_power(
    group: str, nulls: list[tuple[Any, Any, Model]], runs: int = 1000
) -> list[Cell]:
    """For each test, estimator and model of two groups: both levels, and the power against one."""
    return [
        *(
            Cell(group, test(estimator(order)), first(model, order), runs=runs)
            for test, estimator, model in nulls
            for order in (1, 2)
        ),
        *(Cell(group, test(estimator()), model, runs=100) for test, estimator, model in nulls),
    ]
