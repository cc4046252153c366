import numpy as np
import pandas as pd
import pytest
from cases import case
from scipy.stats import binom, norm

import sklearn_mixtest as mt
from sklearn_mixtest import order_power
from sklearn_mixtest._analyses.designs import StudyDesign


def test_power_against_whole_tests_and_the_level_at_the_null(rng):
    population = mt.PoissonMixture(2).fit(rng.poisson(np.repeat([3, 5.5], 3000)))
    whole = mt.CAlphaTest(mt.PoissonMixture(), check_shape=False)
    direct = np.mean(
        [whole.fit(population.sample(100, seed)[0]).pvalue_ <= 0.05 for seed in range(100)]
    )
    for method in ("asymptotic", "bootstrap"):
        curve = order_power(
            whole.set_params(pvalue_method=method),
            population,
            100,
            n_simulations=200,
            random_state=0,
        )
        error = np.hypot(curve["standard_error"][0], np.sqrt(direct * (1 - direct) / 100))
        assert abs(curve["power"][0] - direct) < norm.isf(0.005) * error < 0.2
    null = order_power(
        whole, mt.PoissonMixture().fit([2, 4]), [50], alpha=0.2, n_simulations=400, random_state=0
    )
    assert binom.ppf(0.001, 200, 0.2) < 200 * null["power"][0] < binom.isf(0.001, 200, 0.2)


def test_a_design_keeps_its_groups_and_missing_values(rng):
    model, data = case("random lines")
    design = StudyDesign.of(model.fit(**data), data["X"], None, {"groups": data["groups"]})
    X, row_data = design.resized(90, rng)
    assert np.array_equal(X[:320], np.tile(data["X"], (2, 1)))
    assert np.bincount(row_data["groups"]).tolist() == [4] * 90
    with pytest.raises(ValueError, match="fitted with groups"):
        order_power(mt.OrderTest(model), model, 50, X=data["X"])
    model, data = case("poisson missing 3")
    design = StudyDesign.of(model.fit(**data), data["X"], None, {})
    assert np.array_equal(
        np.isnan(design.draw(160, *design.resized(160, rng), 0)["X"]), np.isnan(data["X"])
    )


def test_named_columns_and_regressions(rng):
    second = np.arange(400) % 2
    X = pd.DataFrame({name: rng.random(400) < 0.3 + 0.4 * second for name in "abc"})
    X["score"] = rng.normal(1.5 * second)
    model = mt.LatentClassMixture(continuous_features=["score"])
    test = mt.OrderTest(model, random_state=0)
    fitted = mt.LatentClassMixture(2, continuous_features=["score"]).fit(X)
    small, large = order_power(test, fitted, [40, 400], n_simulations=40)["power"]
    assert small < 0.8 < large
    model, data = case("grouped")
    model.fit(**data), data.pop("y")
    test = mt.OrderTest(model._unfitted(1))
    assert order_power(test, model, 20, n_simulations=40, **data)["power"] > 0.9


def test_the_error_of_a_power_from_an_asymptotic_distribution_is_binomial(rng):
    population = mt.PoissonMixture(2).fit(rng.poisson(np.repeat([3, 5.5], 3000)))
    test = mt.CAlphaTest(mt.PoissonMixture(), pvalue_method="asymptotic", check_shape=False)
    curve = order_power(test, population, 100, n_simulations=50, random_state=0)
    binomial = np.sqrt(curve["power"] * (1 - curve["power"]) / 50)
    assert curve["standard_error"] == pytest.approx(binomial, rel=0.12)
