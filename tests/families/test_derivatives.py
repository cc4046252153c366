"""Derivatives and scores against finite differences, for every family that has them."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ONE_COLUMN, REGRESSIONS, solved
from numpy.testing import assert_allclose

from sklearn_mixtest._calibration.scores import node_batch
from sklearn_mixtest._solver.em import expect, penalty
from sklearn_mixtest._solver.newton import quadratic_model
from sklearn_mixtest._solver.runs import Objective

STEP = 1e-4


def central(function, point):
    steps = STEP * np.eye(point.size).reshape(-1, *point.shape)
    return np.array([(function(point + h) - function(point - h)) / (2 * STEP) for h in steps])


@pytest.mark.parametrize(
    "name", [*ONE_COLUMN, *REGRESSIONS[:-1], "poisson 2", "binomial 2", "poisson zeros"]
)
def test_scores_gradient_and_information_against_finite_differences(name, rng):
    problem, fit = solved(name, n=45)
    family, batch, dataset = problem.family, problem.batch, np.zeros(1, int)
    theta = fit.best.theta + rng.normal(0, 0.1, fit.best.theta.shape)
    theta[..., 0] = np.log([0.3, 0.7])
    if "zeros" in name:
        theta[..., -1] = 0.2

    params = theta[:, :1, 1:]
    scores = np.empty((*params.shape, batch.n_rows))
    family.scores(params, family.evaluate(params, batch.columns)[1], batch.columns, scores)
    numeric = central(lambda point: family.evaluate(point, batch.columns)[0][0, 0], params)
    assert_allclose(scores[0, 0], numeric, rtol=1e-5, atol=1e-5)

    old = fit.best.constraints
    objective, constraints = (
        Objective(family, batch),
        replace(old, strength=old.strength + 1),
    )

    def value(point):
        total = expect(objective, point, dataset).log_likelihood + penalty(
            objective, point, constraints
        )
        return total[0] - batch.size[0] * np.exp(point[..., 0]).sum()

    expectation = expect(objective, theta, dataset, second_order=True)
    gradient, information, _ = quadratic_model(objective, theta, expectation, constraints)
    assert_allclose(gradient[0], central(value, theta), rtol=1e-4, atol=1e-4)
    assert_allclose(
        information[0], -central(lambda point: central(value, point), theta), rtol=1e-3, atol=1e-2
    )


@pytest.mark.parametrize(
    "name", ["known", "poisson", "binomial", "exponential", "logistic", "grouped"]
)
def test_homogeneity_score_is_the_density_curvature(name):
    problem, fit = solved(name, n=45)
    family, columns, params = problem.family, problem.batch.columns, fit.best.params[:, :1]
    log_density, residual = family.evaluate(params, columns)

    def ratio(shift):
        moved = params.copy()
        # The curvature is in the mean of one-parameter families, and the intercept of regressions.
        if name in ONE_COLUMN:
            moved = family.link(family.mean(params) * (1 + shift))
        else:
            moved[..., 0] += shift
        return np.exp(family.evaluate(moved, columns)[0] - log_density).ravel()

    curvature = (ratio(STEP) - 2 + ratio(-STEP)) / STEP**2
    score = family.homogeneity_score(params, residual, columns).ravel()
    factor = score @ curvature / (curvature @ curvature)
    assert factor > 0
    assert_allclose(score, factor * curvature, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["known", "poisson", "binomial", "exponential"])
def test_quadrature_gives_the_moments_of_the_score(name):
    problem, fit = solved(name)
    family, theta = problem.family, fit.best.theta[:, 1:] * [0, 1]
    nodes = node_batch(family, theta, *family.nodes(theta[..., 1:], problem.batch.columns))
    residual = family.evaluate(theta[..., 1:], nodes.columns)[1]
    score = family.homogeneity_score(theta[..., 1:], residual, nodes.columns)
    assert_allclose(nodes.size, 1, rtol=1e-5)
    assert_allclose(nodes.mean(score), 0, atol=1e-4)
    assert_allclose(
        nodes.mean(score**2),
        family.dispersion_variance(theta[..., 1:], nodes.columns).mean(),
        rtol=1e-4,
    )
