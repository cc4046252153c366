import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import ONE_COLUMN, REGRESSIONS, SEVERAL_COLUMNS, case
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mixtest import (
    MixtureDisplay,
    NormalMixture,
    OrderSelectionDisplay,
    OrderSelector,
    OrderTest,
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", ONE_COLUMN)
def test_the_curves_add_up_to_the_density(name):
    model, data = case(name)
    lines = MixtureDisplay.from_estimator(model.fit(**data), **data).lines_
    assert_allclose(
        sum(line.get_ydata() for line in lines), np.exp(model.score_samples(lines[0].get_xdata()))
    )


@pytest.mark.parametrize("name", SEVERAL_COLUMNS)
def test_the_ellipses_hold_most_of_the_points(name):
    model, data = case(name, n=1000)
    ellipses = MixtureDisplay.from_estimator(model.fit(**data), **data).lines_
    radii = [np.hypot(*e.get_patch_transform().inverted().transform(data["X"]).T) for e in ellipses]
    assert np.mean(np.min(radii, axis=0) <= 1) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("name", REGRESSIONS)
def test_the_lines_average_to_the_prediction(name):
    model, data = case(name)
    lines = MixtureDisplay.from_estimator(model.fit(**data), **data, feature=1).lines_
    X = np.column_stack([np.full(100, data["X"][:, 0].mean()), lines[0].get_xdata()])
    assert_allclose(model.weights_ @ [line.get_ydata() for line in lines], model.predict(X))


@pytest.mark.parametrize("n_axes", [0, 1, 2])
def test_a_selection_in_a_pipeline(n_axes):
    X = case("normal")[1]["X"]
    pipeline = make_pipeline(StandardScaler(), OrderSelector(OrderTest(NormalMixture()))).fit(X)
    display = OrderSelectionDisplay.from_estimator(
        pipeline, ax=plt.subplots(1, n_axes)[1] if n_axes else None
    )
    assert display.ax_.lines[0].get_ydata()[-1] == pipeline[-1].results_["pvalue"][-1]
    assert_allclose(display.bic_ax_.lines[0].get_ydata(), pipeline[-1].results_["bic"])
    assert len(MixtureDisplay.from_estimator(pipeline, X).lines_) == 2


def test_what_cannot_be_drawn(rng):
    X = rng.normal(size=(50, 3))
    with pytest.raises(ValueError, match="one or two columns"):
        MixtureDisplay.from_estimator(NormalMixture().fit(X), X)
    with pytest.raises(NotFittedError):
        MixtureDisplay.from_estimator(NormalMixture(), X)
