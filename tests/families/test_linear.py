import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from sklearn_mixtest._families.numerics.linear import _bounded_step


def problems(width, seed):
    """Return 50 quadratics with correlated coefficients, each bounded about zero."""
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(50, width + 1, width)) + rng.normal(0, 3, (50, width + 1, 1))
    gram = np.einsum("rni,rnj->ijr", roots, roots)
    return gram, rng.normal(0, 5, (width, 50)), rng.uniform(0, 1, (2, width, 50))


@given(st.integers(1, 5), st.integers(0, 1000))
def test_a_bounded_step_stays_in_bounds_and_goes_uphill(width, seed):
    gram, gradient, (below, above) = problems(width, seed)
    step = _bounded_step(gram, gradient, -below, above)
    assert ((-below <= step) & (step <= above)).all()
    assert (((gradient - np.einsum("ijr,jr->ir", gram, step) / 2) * step).sum(axis=0) > 0).all()


@given(st.integers(2, 5), st.integers(0, 1000))
def test_with_one_bounded_coefficient_the_step_is_that_of_a_general_optimiser(width, seed):
    gram, gradient, (below, above) = problems(width, seed)
    below[1:] = above[1:] = np.inf
    step = _bounded_step(gram, gradient, -below, above)
    for run in range(5):
        root = np.linalg.cholesky(gram[..., run])
        target, bounds = np.linalg.solve(root, gradient[:, run]), (-below[:, run], above[:, run])
        assert_allclose(step[:, run], lsq_linear(root.T, target, bounds, "bvls").x, rtol=1e-4)
