"""The test of an abrupt end, and the truncated model that it proposes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sklearn_mixtest as mt
from sklearn_mixtest._shape_check.cut_offs import abrupt_start
from sklearn_mixtest.exceptions import ShapeWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mixtest.exceptions.MixtureWarning")


def start_of(x):
    return abrupt_start(*np.unique(x, return_counts=True))


def heights(rng):
    """Return whole centimetres, of which none under 160 is recorded."""
    x = rng.normal(166, 6.5, 1500).round()
    return x[x >= 160]


@pytest.mark.parametrize("n", [100, 300, 3000])
@pytest.mark.parametrize("step", [1e-9, 0.4])
def test_level_and_power(n, step, rng):
    def rate(samples):
        return np.mean([start_of((x / step).round()) is not None for x in samples])

    assert rate(rng.normal(3 * rng.integers(2, size=(200, n)))) <= 0.07
    assert rate(stats.truncnorm.rvs(-0.2, 9, size=(200, n), random_state=rng)) >= 0.7


@given(st.integers(0, 99), st.integers(-9, 9), st.floats(-1e3, 1e3))
def test_the_bound_lies_just_below_the_values_in_any_units(seed, power, shift):
    x = np.random.default_rng(seed).random(3000) + shift
    assert x.min() - 0.01 < start_of(x * 10.0**power) / 10.0**power <= x.min() + 1e-12


def test_rounded_values_are_cut_at_the_edge_of_their_step(rng):
    x = heights(rng)
    values, counts = np.unique(-x, return_counts=True)
    selector = mt.OrderSelector(mt.NormalMixture(), max_components=2, random_state=0)
    with pytest.warns(ShapeWarning, match=r"1 group with values cut off at 159\.5 fits"):
        selector.fit(x)
    with pytest.warns(ShapeWarning, match=r"truncation=\(None, -159\.5\)"):
        selector.fit(values, sample_weight=counts)


def test_a_comparison_counts_the_bound_as_a_parameter(rng):
    x = heights(rng)
    with pytest.warns(ShapeWarning, match=r"truncated normal .* truncation=\(159\.5, None\)"):
        results = mt.compare_models(x, max_components=1).results_
    own = mt.NormalMixture(truncation=(159.5, None)).fit(x)
    (bic,) = results["bic"][results["model"] == "truncated normal"]
    assert bic == pytest.approx(own.bic(x) + np.log(len(x)), abs=0.01)


def test_overlapping_groups_in_few_rows_are_not_called_cut_off(rng):
    selector = mt.OrderSelector(mt.NormalMixture(), max_components=2, random_state=0)
    samples = rng.normal(3 * rng.integers(2, size=(20, 200)))
    assert sum("cut off" in selector.fit(x).summary() for x in samples) <= 1
