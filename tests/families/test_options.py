"""An option that says only what it adds gets the inner family's layout right everywhere."""

from dataclasses import replace

import numpy as np
import pytest
from cases import solved
from numpy.testing import assert_allclose

from sklearn_mixtest._checks.fit import fit_warnings
from sklearn_mixtest._families.base import Family
from sklearn_mixtest._families.components.normal import Normal
from sklearn_mixtest._families.components.one_parameter import OneParameter
from sklearn_mixtest._families.components.poisson import Poisson
from sklearn_mixtest._families.interfaces.derivatives import Curvature, Gradient
from sklearn_mixtest._families.interfaces.speed import LogLinearFeatures
from sklearn_mixtest._families.interfaces.starts import Univariate
from sklearn_mixtest._families.numerics.arrays import appended
from sklearn_mixtest._families.options.base import Extended, Option
from sklearn_mixtest._families.options.censored import Censored
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.inference.estimate import estimate
from sklearn_mixtest._solver.runs import Settings


class Bystander(Extended):
    """Adds a column, a statistic and a parameter, all of which mean nothing."""

    def __init__(self, inner):
        super().__init__(inner, n_added_columns=1, shared=np.array([True]), most=9.0)

    def inner_statistics(self, statistics):
        return statistics[..., :-1]

    def evaluate(self, params, columns):
        return self.inner.evaluate(self.inner_params(params), self.inner_columns(columns))

    def statistics(self, mass, residual, columns):
        return appended(self.inner.statistics(mass, residual, self.inner_columns(columns)), 1e6)

    def maximize(self, params, statistics, constraints):
        return self.join(
            self.inner.maximize(*self.inner_sums(params, statistics, constraints)), 7.0
        )

    def gradient(self, params, statistics, constraints):
        inner = self.inner.via(Gradient)
        return self.join(inner.gradient(*self.inner_sums(params, statistics, constraints)), 0.0)

    def draw(self, params, labels, columns, rng):
        drawn = self.inner.draw(self.inner_params(params), labels, columns[:-1], rng)
        return np.vstack([drawn, columns[-1:]])


@pytest.mark.parametrize(
    "name",
    ["normal", "censored lines", "grouped", "student 2", "box-cox", "overdispersed missing 3"],
)
def test_an_option_that_adds_nothing_of_meaning_changes_no_fit(name):
    problem, fit = solved(name)
    columns = np.pad(problem.batch.columns, ((0, 0), (0, 1), (0, 0)), constant_values=1e6)
    data = replace(problem.data, batch=replace(problem.batch, columns=columns))
    wrapped = replace(problem, family=Bystander(problem.family), data=data)
    best = fit_mixture(wrapped.family, wrapped.batch, 2, Settings()).best
    found, expected = estimate(wrapped, best), estimate(problem, fit.best)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-3)
    assert_allclose(found.reported, appended(expected.reported, 7.0), rtol=1e-2, atol=1e-3)
    assert wrapped.family.count_parameters(2) == problem.family.count_parameters(2) + 1
    assert fit_warnings(wrapped, best) == []
    assert not wrapped.family.has(Curvature)
    assert not wrapped.family.has(LogLinearFeatures)


@pytest.mark.parametrize("family", [Normal(), Poisson(2), Censored(Normal()), Bystander(Normal())])
@pytest.mark.parametrize("kind", [Family, Normal, OneParameter, Option, Censored])
def test_a_class_of_families_is_matched_by_the_outer_layer_alone(family, kind):
    assert family.has(kind) == isinstance(family, kind)
    if family.has(kind):
        assert family.via(kind) is family
    else:
        with pytest.raises(TypeError, match=kind.__name__):
            family.via(kind)


def test_an_interface_for_one_column_is_not_offered_for_two():
    assert Poisson(1).has(Univariate)
    assert not Poisson(2).has(Univariate)


def test_no_method_of_a_family_reaches_an_option_by_default():
    methods = {name for name, member in vars(Family).items() if callable(member)}
    # Callers ask each layer for its own flat directions, so an option must not pass that call on.
    carried = methods - {"has", "via", "runaway"}
    assert carried <= vars(Option).keys() | Option.__abstractmethods__


@pytest.mark.parametrize("name", ["inner_statistics", "maximize", "gradient"])
def test_an_option_cannot_be_made_without_what_only_it_knows(name):
    with pytest.raises(TypeError, match=name):
        type("Forgetful", (Bystander,), {name: getattr(Extended, name)})(None)
