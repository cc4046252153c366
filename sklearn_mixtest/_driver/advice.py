"""The line of code that a warning tells the user to run next."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._input.validation import draw_seed
from .._mixtures.base.mixture import BaseMixture
from .._solver.problem import Problem
from .._text import RUN_NEXT
from .protocol import Test
from .setup import Setup

# The parameters that every test has, and that therefore survive a change of test.
_COMMON_TEST_PARAMETERS = "n_resamples", "check_shape", "n_jobs", "random_state", "verbose"
# The code that we print leaves out the selector's settings that have these values.
SELECTOR_DEFAULTS = {
    "min_components": 1,
    "max_components": "auto",
    "alpha": 0.05,
    "test_all": False,
}


def as_code(value: Any) -> str:
    """Return Python code for a parameter's value. Unlike ``repr``, it is never abbreviated."""
    if isinstance(value, BaseEstimator):
        return call_as_code(type(value).__name__, [], changed_parameters(value))
    if isinstance(value, np.random.Generator | np.random.RandomState):
        # A generator has no literal, so the seed that it would give next stands for it.
        return str(draw_seed(clone(value, safe=False)))
    if hasattr(value, "tolist"):
        return as_code(value.tolist())
    if isinstance(value, list | tuple):
        items = ", ".join(map(as_code, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return f"float('{value}')" if isinstance(value, float) and np.isinf(value) else repr(value)


def call_as_code(name: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    """Return Python code for a call. The positional ``arguments`` are code already."""
    written = (f"{key}={as_code(value)}" for key, value in keywords.items())
    return f"{name}({', '.join([*arguments, *written])})"


def changed_parameters(estimator: Any) -> dict[str, Any]:
    """Return the optional parameters that differ from their defaults."""
    declared = inspect.signature(type(estimator)).parameters
    return {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if declared[name].default is not inspect.Parameter.empty
        and as_code(value) != as_code(declared[name].default)
    }


def model_name(mixture: BaseMixture) -> str:
    """Return the call that builds a model, without the arguments that only say how it is run."""
    return as_code(
        clone(mixture).set_params(n_components=1, n_jobs=None, random_state=None, verbose=None)
    )


@dataclass(frozen=True)
class UserCall:
    """The test, the selector's settings and the data, as the user gave them."""

    test: Test
    X: Any
    y: Any
    fit_params: dict[str, Any]
    selector_settings: dict[str, Any] = field(default_factory=dict)

    def read(self, test: Test) -> tuple[Setup, Problem]:
        """Return the setup of ``test``, and its problem on the user's data."""
        setup = Setup(test)
        return setup, setup.read(self.X, self.y, **self.fit_params)

    def run_next(self, model: BaseMixture, *, step: str = "", rows: str = "", X: str = "X") -> str:
        """Return advice to repeat the call as a selection with another model.

        The others are code: ``step`` for a transformer to put in front, ``rows`` for a mask of the
        rows to use, and ``X`` for the data.
        """
        arguments = {name: name for name, given in self.fit_params.items() if given is not None}
        if rows:
            weighted = "sample_weight" in arguments
            arguments["sample_weight"] = f"sample_weight * ({rows})" if weighted else rows
        call = self.selector_code(model)
        if step:
            call, X = f"make_pipeline({step}, {call})", _as_a_table(self.X)
            weights = step.startswith("StandardScaler") and arguments.get("sample_weight")
            arguments = {f"orderselector__{name}": code for name, code in arguments.items()}
            arguments |= {"standardscaler__sample_weight": weights} if weights else {}
        data = [X, "y"] if model.__sklearn_tags__().target_tags.required else [X]
        data += [f"{name}={code}" for name, code in arguments.items()]
        return f"{RUN_NEXT}{call}.fit({', '.join(data)})"

    def selector_code(self, model: BaseMixture) -> str:
        """Return code for a selector of ``model``, with those of the user's settings that apply."""
        model = clone(model).set_params(
            n_components=1, random_state=self.test.estimator.random_state
        )
        name, settings = type(self.test).__name__, changed_parameters(self.test)
        if not self.test_applies_to(model):
            bootstraps = settings.get("pvalue_method") == "bootstrap"
            kept = [*_COMMON_TEST_PARAMETERS, *["pvalue_method"] * bootstraps]
            name, settings = "OrderTest", {key: settings[key] for key in settings if key in kept}
        test = call_as_code(name, [as_code(model)], settings)
        changed = {
            name: value
            for name, value in self.selector_settings.items()
            if as_code(value) != as_code(SELECTOR_DEFAULTS[name])
        }
        return call_as_code("OrderSelector", [test], changed)

    def test_applies_to(self, model: BaseMixture) -> bool:
        """Say whether the user's own kind of test can select the order of ``model``."""
        test = clone(self.test).set_params(estimator=model)
        if test._most_null_components() <= 2 or any(map(callable, vars(test).values())):
            return False
        try:
            setup, problem = self.read(test)
            setup.procedure(problem)
        except (ValueError, TypeError):
            return False
        return True


def _as_a_table(X: Any) -> str:
    """Return how to write X for a transformer, which needs two dimensions."""
    if np.ndim(X) == 2:
        return "X"
    if hasattr(X, "to_frame"):
        return "X.to_frame()"
    return "X.reshape(-1, 1)" if hasattr(X, "reshape") else "[[x] for x in X]"
