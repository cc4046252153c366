from dataclasses import replace

import numpy as np
import pytest
from cases import ALL, solved
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import log_softmax

from sklearn_mixtest._data.batch import Batch, collapse
from sklearn_mixtest._families.components.normal import Normal
from sklearn_mixtest._families.interfaces.starts import Splits
from sklearn_mixtest._families.numerics.matrices import solve_uphill
from sklearn_mixtest._solver.coreset import make_coreset
from sklearn_mixtest._solver.em import em_step, expect, penalty
from sklearn_mixtest._solver.fit import fit_mixture
from sklearn_mixtest._solver.newton import free_basis
from sklearn_mixtest._solver.runs import Objective, Settings
from sklearn_mixtest._solver.weights import FreeWeights


def value_at(objective, theta, runs):
    return (
        expect(objective, theta, runs.dataset).log_likelihood
        + penalty(objective, theta, runs.constraints)
    )[0]


def slack(name):
    """A step in a power leaves out the variance penalty, which is of order 1/n."""
    return 1 / 160 if "box-cox" in name or "yeo-johnson" in name else 0


def step_basis(objective):
    """Covariances in several columns are not on a log scale, so their steps must be short."""
    return free_basis(objective, 2) * (1 if objective.family.has(Splits) else 0.02)


@pytest.mark.parametrize("name", ALL)
def test_a_general_optimiser_reaches_the_same_maximum(name, rng):
    problem, fit = solved(name)
    objective = Objective(problem.family, problem.batch)
    basis = step_basis(objective)

    def loss(step):
        theta = fit.best.theta + (basis @ step).reshape(fit.best.theta.shape)
        theta[..., 0] = log_softmax(theta[..., 0], axis=1)
        theta[..., -1] = theta[..., -1].clip(0.01, 0.99) if "zeros" in name else theta[..., -1]
        return -value_at(objective, theta, fit.best)

    found = minimize(loss, rng.normal(0, 0.03, basis.shape[1]))
    assert -found.fun == pytest.approx(fit.best.value[0], abs=max(slack(name), 1e-5))


@pytest.mark.parametrize("name", ALL)
def test_every_plain_em_step_climbs(name, rng):
    problem, fit = solved(name)
    objective, runs = Objective(problem.family, problem.batch), fit.best
    theta = runs.theta + (
        step_basis(objective) @ rng.normal(0, 0.3, step_basis(objective).shape[1])
    ).reshape(runs.theta.shape)
    values = []
    for _ in range(8):
        theta = em_step(objective, theta, runs.dataset, runs.constraints)
        values.append(value_at(objective, theta, runs))
    assert (np.diff(values) > -max(slack(name), 1e-9)).all()
    assert values[-1] > values[0]


def test_a_batch_gives_what_its_data_sets_give_alone(rng):
    data = [np.round(rng.normal(rng.choice([0, 4], n)), 2) for n in (40, 150, 400)]
    data_sets = [Batch.single(*collapse(x[None], None)) for x in data]
    alone = [fit_mixture(Normal(), batch, 2, Settings()).log_likelihood[0] for batch in data_sets]
    assert_allclose(
        fit_mixture(Normal(), Batch.stack(data_sets), 2, Settings()).log_likelihood,
        alone,
        atol=1e-4,
    )


def test_the_coreset_keeps_three_moments_and_the_likelihood():
    problem, fit = solved("normal", n=20_000)
    coreset = make_coreset(problem.family, problem.batch, fit.best).batch
    assert coreset.n_rows < 500
    for power in (1, 2, 3):
        assert_allclose(
            coreset.mean(coreset.columns**power),
            problem.batch.mean(problem.batch.columns**power),
            atol=1e-9,
        )
    objective = Objective(problem.family, problem.batch)
    assert value_at(replace(objective, batch=coreset), fit.best.theta, fit.best) == pytest.approx(
        fit.best.value[0], abs=0.01
    )


@given(st.integers(1, 6), st.integers(0, 1000))
def test_solve_uphill_is_exact_where_it_can_be_and_uphill_always(size, seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.normal(size=(5, size, size)), rng.normal(size=(5, size))
    definite = root @ root.swapaxes(1, 2) + np.eye(size)
    assert_allclose(
        solve_uphill(definite, gradient, np.zeros(5)),
        np.linalg.solve(definite, gradient[..., None])[..., 0],
    )
    assert (
        (solve_uphill(root + root.swapaxes(1, 2), gradient, np.full(5, 0.1)) * gradient).sum(axis=1)
        > 0
    ).all()


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SciPy
@given(st.lists(st.floats(0.1, 50), min_size=2, max_size=4), st.floats(0.01, 0.24))
def test_bounded_weights_against_a_general_optimiser(counts, minimum):
    counts = np.array(counts)
    found = minimize(
        lambda w: -counts @ np.log(w) / counts.sum(),
        np.full(len(counts), 1 / len(counts)),
        bounds=[(minimum, 1)] * len(counts),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(
        np.exp(FreeWeights(minimum=minimum).maximize(counts[None], counts[None]))[0],
        found.x,
        atol=1e-4,
    )
