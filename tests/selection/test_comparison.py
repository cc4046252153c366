import pickle

import numpy as np
import pandas as pd
import pytest

import sklearn_mixtest as mt


def test_each_row_is_the_fit_of_its_model(rng):
    X = rng.normal(np.repeat([[0, 0], [5, 0]], 80, axis=0))
    models = [mt.NormalMixture(covariance_type=kind) for kind in ("full", "tied_diag")]
    comparison = mt.compare_models(X, estimators=models, max_components=3, random_state=0)
    fits = [
        m.set_params(n_components=k, random_state=0).fit(X).bic(X)
        for m in models
        for k in (1, 2, 3)
    ]
    assert comparison.results_["bic"] == pytest.approx(fits, abs=0.01)
    best = comparison.best_estimator_
    assert (best.covariance_type, best.n_components) == ("tied_diag", 2)
    assert np.isfinite(best.parameter_table()["standard_error"]).all()
    assert pickle.loads(pickle.dumps(comparison)).summary() == comparison.summary()
    display = mt.OrderSelectionDisplay.from_estimator(comparison)
    assert sum(len(line.get_xdata()) == 3 for line in display.figure_.axes[0].lines) == 2


def test_one_mixture_brings_its_competing_models_and_the_arguments_of_fit(rng):
    groups, X = np.arange(240) // 4, rng.normal(size=(240, 1))
    y = rng.normal(2 * rng.normal(size=60)[groups])
    model = mt.NormalMixtureRegression()
    best = mt.compare_models(
        X, y, estimators=model, max_components=2, groups=groups
    ).best_estimator_
    assert (best.random_effects, best.n_components) == ("intercept", 1)


def test_a_model_that_cannot_be_fitted_gets_a_row_that_says_why(rng):
    models = [mt.NormalMixture(), mt.PoissonMixture()]
    comparison = mt.compare_models(rng.normal(size=50), estimators=models, max_components=2)
    table = pd.DataFrame(comparison.results_)
    assert table.bic.isna().tolist() == [False, False, True, True]
    assert "no negative values" in table.note[2]
    assert table.note[2] in comparison.summary()
    with pytest.raises(ValueError, match="No model could be fitted"):
        mt.compare_models(rng.normal(size=50), estimators=models[1:])
    with pytest.raises(TypeError, match="estimators must be"):
        mt.compare_models(rng.normal(size=50), estimators=mt.OrderTest(models[0]))
