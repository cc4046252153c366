import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_mixtest._data.recording import find_grid, find_point_mass, merge_near_ties


@given(st.floats(0.01, 1.5), st.floats(-100, 100), st.integers(0, 1000))
def test_an_even_grid_is_recovered_and_reapplied(step, origin, seed):
    x = np.random.default_rng(seed).normal(size=300)
    rounded = origin + step * np.round(x / step)
    grid = find_grid(*np.unique(rounded, return_counts=True))
    assert grid.even
    assert_allclose(grid.record(origin + x), rounded, atol=1e-8)


def test_a_logged_grid_has_the_local_step(rng):
    counts = np.maximum(np.round(rng.lognormal(1.5, 0.7, 2000)), 1)
    grid = find_grid(*np.unique(np.log(counts), return_counts=True))
    assert not grid.even
    assert_allclose(np.interp(np.log([3, 10]), grid.values, grid.steps), [1 / 3, 1 / 10], rtol=0.1)
    assert_allclose(np.exp(grid.record(np.log([2.1, 6.8]))), [2, 7])


def test_continuous_data_with_a_stray_tie_have_no_grid(rng):
    x = rng.normal(size=200)
    assert find_grid(*np.unique(np.append(x, x.max()), return_counts=True)) is None


def test_rounding_error_does_not_hide_ties():
    _, counts = merge_near_ties(np.array([0.1, 0.3, 0.1 + 0.2, 0.4]), np.ones(4))
    assert counts.tolist() == [1, 2, 1]


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5, 1.0])
def test_rounding_alone_is_not_a_point_mass(step, rng):
    for n in [50, 200, 5000] * 20:
        assert (
            find_point_mass(np.unique(np.round(rng.normal(size=n) / step), return_counts=True)[1])
            is None
        )
