"""Populations and tests in plain words, for the rows of the published tables."""

from collections.abc import Iterable, Iterator
from math import isfinite
from typing import Any

import sklearn_mixtest as mt

from .models import JOINT_DISTRIBUTIONS, Model

_NUMBERS = "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"
_CENTRES = {"binomial": "probability", "logistic": "intercept"}
_TESTS = {
    "OrderTest": "default test",
    "EMTest": "EM-test",
    "ModifiedEMTest": "modified EM test",
    "ModifiedLRT": "modified LRT",
    "BootstrapLRT": "bootstrap LRT",
    "SplitTest": "split test",
    "CAlphaTest": "C(α) test",
    "WeightedHomogeneityTest": "weighted homogeneity test",
    "EqualVarianceTest": "test of equal variances",
}
_COVARIANCES = {
    "tied": "a common variance",
    "diag": "diagonal covariances",
    "tied_diag": "latent profiles",
    "spherical": "spherical covariances",
}
_LAYOUTS = {
    "diagonal": "apart in every column",
    "axis": "apart in one column",
    "corners": "each apart in a column of its own",
    "crossed": "each stretched along a column of its own",
}
_SCORES = {None: "means", "sum": "sums", "z-score": "z-scored means"}
_REGRESSORS = {"dummy": "0/1 ", "skewed": "skewed "}


def _count(number: int, noun: str) -> str:
    word = _NUMBERS[number - 1] if number <= len(_NUMBERS) else str(number)
    return f"{word} {noun}{('es' if noun.endswith('s') else 's') * (number != 1)}"


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _values(noun: str, values: tuple[float, ...], style: str = ".3g") -> str:
    if len(set(values)) == 1:
        return f"{noun} {values[0]:{style}}"
    return f"{noun}s {_listed(f'{value:{style}}' for value in values)}"


def population(model: Model) -> str:
    """Say what a model draws. Equal shares, and a standard deviation of 1, go without saying."""
    parameters = " with " + ", ".join(found) if (found := list(_parameters(model))) else ""
    return ", ".join([_subject(model) + parameters, *_structure(model), *_recording(model)])


def _subject(model: Model) -> str:
    order, shape = len(model.means), model.family
    if model.family == "answers":
        answers = "yes-or-no" if model.trials == 1 else f"{_NUMBERS[model.trials]}-level"
        items = _count(model.width - model.measured, f"{answers} item")
        measured = f" and {_count(model.measured, 'measurement')}" if model.measured else ""
        return f"{_count(order, 'class')} on {items}{measured}"
    if model.family == "poisson":
        mixed = "Poisson-lognormal" if model.distribution == "lognormal" else "negative binomial"
        shape = mixed if model.dispersion else "Poisson"
    elif model.family == "normal":
        shape = f"log-{model.distribution}" if model.exponentiated else model.distribution
    if model.slopes is not None:
        return _count(order, "line" if shape == "normal" else f"{shape} regression")
    return _count(order, f"{shape.replace('log-normal', 'lognormal')} group")


def _parameters(model: Model) -> Iterator[str]:
    if model.family == "answers":
        return
    # Where one continuous group lies does not matter, unless its recording depends on it.
    anywhere = model.family == "normal" and len(model.means) == 1
    if not anywhere or model.items or model.limits:
        centre = _CENTRES.get(model.family, "mean" if model.slopes is None else "intercept")
        yield _values("log " * model.exponentiated + centre, model.means)
    if model.slopes is not None:
        yield _values("slope", model.slopes)
    if model.sds is not None and set(model.sds) != {1}:
        yield _values("log " * model.exponentiated + "sd", model.sds)
    if model.weights is not None:
        yield _values("share", model.weights, ".0%")
    if model.dispersion:
        yield f"dispersion {model.dispersion:g}"


def _structure(model: Model) -> Iterator[str]:
    if model.trials and model.family != "answers":
        yield f"out of {model.trials} trials"
    if model.slopes is None and model.family != "answers" and model.width > 1:
        unlike_normal = (
            model.distribution != "normal" and model.distribution not in JOINT_DISTRIBUTIONS
        )
        kind = "correlated " if model.correlated else "independent " * unlike_normal
        yield "in " + _count(model.width, f"{kind}column")
        if len(model.means) > 1:
            two_corners = model.layout == "corners" and len(model.means) == 2
            yield _LAYOUTS["axis" if two_corners else model.layout]
    elif model.slopes is not None and (model.width > 1 or model.regressors in _REGRESSORS):
        yield "on " + _count(model.width, f"{_REGRESSORS.get(model.regressors, '')}regressor")
    if model.group_size:
        yield f"{_count(model.group_size, 'row')} to a person"
    if model.personal:
        yield "a random intercept" + " and slope" * bool(model.personal[1])
    if model.correlation:
        yield f"correlated at {model.correlation:g}"
    if model.stay:
        yield f"in a series that keeps its state {model.stay:.0%} of the time"
    if model.tilt:
        yield "shares that depend on a covariate"
    if model.exposed:
        yield "varying exposure"
    if model.zeros:
        yield f"{model.zeros:.0%} extra zeros"


def _recording(model: Model) -> Iterator[str]:
    if model.items:
        yield f"as {_SCORES[model.scored]} of {_count(model.items, 'item')} rated 1 to 5"
    if model.step:
        yield f"rounded {'down ' * model.down}to {model.step:g}"
    if model.heaps:
        yield f"{model.heaps[1]:.0%} heaped on multiples of {model.heaps[0]:g}"
    for side, limit in zip(("below", "above"), model.limits or (), strict=False):
        if isfinite(limit):
            yield f"censored {side} {limit:.3g}"
    if model.missing:
        yield f"{model.missing:.0%} missing"


def procedure(test: Any) -> str:
    """Name a test, with what sets it and its model apart."""
    options = list(_options(test, test.estimator))
    return _TESTS[type(test).__name__] + (f" with {_listed(options)}" if options else "")


def _options(test: Any, model: Any) -> Iterator[str]:
    if getattr(test, "alternative", None) == "hardy-weinberg":
        yield "Hardy-Weinberg shares"
    if getattr(test, "C", 1) == 0:
        yield "no penalty"
    if test.pvalue_method == "bootstrap":
        yield "a bootstrap"
    if type(test).__name__ != "EqualVarianceTest" and (
        kind := _COVARIANCES.get(getattr(model, "covariance_type", ""))
    ):
        yield kind
    if getattr(model, "variance", None):
        yield "a known variance"
    if transform := getattr(model, "power_transform", None):
        yield transform.title()
    if isinstance(model, mt.StudentMixture):
        yield "t tails"
    if isinstance(model, mt.NegativeBinomialMixture | mt.NegativeBinomialMixtureRegression):
        yield "overdispersion"
    if getattr(model, "zero_inflated", False):
        yield "extra zeros"
    if getattr(model, "random_effects", None):
        yield "random effects"
