from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine

from sklearn_mixtest import ExponentialMixture, NormalMixture
from sklearn_mixtest._data.grids import find_grid, merge_near_ties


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


def read(x, weights=None, model=NormalMixture):
    return (
        model(**{"covariance_type": "diag"} if np.ndim(x) == 2 else {})
        ._prepare(x, None, weights, {})
        .data
    )


def steps_and_shares(data):
    scale = data.units.scale[0]
    return np.array(
        [
            (grid.typical_step * scale if grid else 0, share)
            for grid, share in data.recording.heaps[0]
        ]
    )


@pytest.mark.parametrize("n", [12, 30, 300, 3000])
def test_weights_and_resampling_invent_no_grid_and_no_point_mass(n, rng):
    for _ in range(10):
        x = rng.normal(size=n)
        for weights in (
            np.full(n, 1.2),
            np.full(n, 7),
            rng.multinomial(n, np.full(n, 1 / n)),
            rng.lognormal(3, 1, n),
        ):
            data = read(x, weights)
            assert not (data.recording.grids or data.recording.heaps or data.warnings)


def test_a_nearly_even_series_is_no_grid_but_printed_thirds_are(rng):
    assert not read(np.arange(30) + rng.normal(0, 0.001, 30), np.full(30, 2)).recording.grids
    data = read(np.round(rng.integers(1, 6, (300, 3)).mean(axis=1), 2))
    assert data.recording.grids[0].typical_step * data.units.scale[0] == pytest.approx(1 / 3, 0.01)


def test_a_table_of_shares_keeps_its_grid(rng):
    values, counts = np.unique(np.round(rng.normal(size=500), 1).astype("f4"), return_counts=True)
    data = read(values, counts / 500)
    assert data.recording.grids[0].typical_step * data.units.scale[0] == pytest.approx(0.1, 1e-4)


def test_rounding_alone_seldom_warns_or_looks_like_heaping(rng):
    false = []
    for step, n, width, _ in product(
        [0.01, 0.1, 0.5, 1.0, 2.0], [50, 200, 5000], [1, 15], range(4)
    ):
        data = read(np.round(rng.normal(rng.random(width), size=(n, width)) / step) * step)
        false.append(bool(data.warnings or data.recording.heaps))
    assert np.mean(false) <= 0.01


@pytest.mark.parametrize("n", [400, 2000])
def test_one_pile_on_a_round_number_is_a_point_mass_and_not_heaps(n, rng):
    for _ in range(10):
        x = rng.normal(size=n)
        for values, pile in (
            (np.maximum(x, -1).round(1), -1),
            (x.round(2) * (np.arange(n) % 8 > 0), 0),
        ):
            data = read(values)
            assert not data.recording.heaps
            assert data.point_masses[0].value == pile


def test_wine_has_no_point_mass():
    assert not read(load_wine().data).warnings


@pytest.mark.parametrize(("sd", "step"), [(0.3, 1), (0.6, 1), (0.5, 0.1)])
def test_evenly_spaced_groups_are_not_heaps(sd, step, rng):
    data = read(np.round(rng.normal(5 * rng.integers(5, size=1000), sd) / step) * step)
    assert not (data.recording.heaps or data.warnings)


@pytest.mark.parametrize(("fine", "coarse", "sd"), [(0.1, 1, 1.5), (1, 5, 10), (0, 1, 2)])
def test_mixed_precision_is_found_and_drawn_again(fine, coarse, sd, rng):
    x = rng.normal(50, sd, 2000)
    x = np.where(
        rng.random(2000) < 0.3,
        np.round(x / coarse) * coarse,
        np.round(x / fine) * fine if fine else x,
    )
    data = read(x)
    assert_allclose(steps_and_shares(data), [(fine, 0.7), (coarse, 0.3)], atol=0.04)
    assert not data.warnings
    data.recording.record(drawn := rng.normal(size=(1, 20_000)), rng)
    again = data.units.restore(drawn) / coarse
    assert np.isclose(again, again.round()).mean() == pytest.approx(
        np.isclose(x % coarse, 0).mean(), abs=0.02
    )


def test_wages_and_test_scores_are_heaped_and_not_point_masses(frame):
    wages, scores = read(frame("wages").wage), read(frame("sat_act").satv.dropna())
    assert {0.25, 0.5} <= set(steps_and_shares(wages)[:, 0].round(6))
    assert {10, 50} <= set(steps_and_shares(scores)[:, 0].round(6))
    assert not scores.warnings
    assert [mass.value for mass in wages.point_masses] == [
        3.35,
        24.98,
    ]  # the legal minimum; a top code


@pytest.mark.parametrize(("record", "lift"), [(np.floor, 0), (np.round, 0.5), (np.ceil, 1)])
def test_the_direction_in_which_waiting_times_were_rounded(record, lift, rng):
    data = read(record(rng.exponential(8, 2000)), model=ExponentialMixture)
    assert (data.recording.grids[0].lift, data.warnings) == (lift, [])


def test_a_few_equal_values_past_an_empty_step_are_no_floor_of_a_rating_scale(rng):
    X = np.round(rng.gamma(6, 2.5, (240, 2)))
    X[:5] = X.min(axis=0) - 2
    assert not NormalMixture()._prepare(X, None, None, {}).data.recording.rating_scales
    X[5:10] = X[0] + 1
    assert len(NormalMixture()._prepare(X, None, None, {}).data.recording.rating_scales) == 2
