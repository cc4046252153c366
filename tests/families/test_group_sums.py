"""A group's sums give the E-step that its rows give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sklearn_mixtest as mt
from sklearn_mixtest._families.options.group_sums import summed
from sklearn_mixtest._solver.em import expect
from sklearn_mixtest._solver.runs import Objective


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (mt.NormalMixtureRegression(), None),
        (mt.PoissonMixtureRegression(), "exposure"),
        (mt.BinomialMixtureRegression(), "trials"),
    ],
)
def test_an_e_step_is_the_same_from_sums(model, size, rng):
    groups, X = rng.integers(40, size=150), rng.integers(2, size=(150, 2))
    row_data = {"groups": groups} | ({size: rng.integers(1, 3, 150)} if size else {})
    problem = model._prepare(X, rng.integers(2, size=150), rng.uniform(0.5, 2, 150), row_data)
    theta = rng.uniform(-0.5, 0.5, (4, 3, 1 + problem.family.n_params))
    rows, sums = (
        expect(Objective(*form), theta, np.zeros(4, dtype=int), second_order=True)
        for form in ((problem.family, problem.batch), summed(problem.family, problem.batch))
    )
    for name, expected in vars(rows).items():
        assert_allclose(getattr(sums, name), expected, rtol=1e-9, atol=1e-9)


def test_people_with_one_pattern_are_one_row(rng):
    person, visit = np.divmod(np.arange(600), 3)
    y = rng.integers(2, size=600)
    problem = mt.BinomialMixtureRegression()._prepare(visit, y, None, {"groups": person})
    batch = summed(problem.family, problem.batch)[1]
    assert (batch.n_rows, batch.size[0]) == (8, 200)
