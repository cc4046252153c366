import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import INCOMPLETE, ONE_COLUMN, REGRESSIONS, SEVERAL_COLUMNS, case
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
    PoissonMixture,
)


@pytest.mark.parametrize("name", ONE_COLUMN)
def test_the_curves_add_up_to_the_density(name):
    model, data = case(name)
    lines = MixtureDisplay.from_estimator(model.fit(**data), **data).lines_
    x, curve = lines[0].get_xdata(), sum(line.get_ydata() for line in lines)
    lower, upper = getattr(model, "censoring", None) or (-np.inf, np.inf)
    inside = (lower < x) & (x < upper)
    assert_allclose(curve[inside], np.exp(model.score_samples(x[inside])))


@pytest.mark.parametrize("name", SEVERAL_COLUMNS)
def test_the_ellipses_hold_most_of_the_points(name):
    model, data = case(name, n=1000)
    ellipses = MixtureDisplay.from_estimator(model.fit(**data), **data).lines_
    radii = [np.hypot(*e.get_patch_transform().inverted().transform(data["X"]).T) for e in ellipses]
    assert np.mean(np.min(radii, axis=0) <= 1) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("name", REGRESSIONS)
def test_the_regression_curves_average_to_the_prediction(name):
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
    with pytest.raises(NotFittedError):
        MixtureDisplay.from_estimator(NormalMixture(), X)


def test_a_weighted_histogram_is_that_of_the_rows(rng):
    x = rng.poisson(4, 500)
    values, counts = np.unique(x, return_counts=True)
    model = PoissonMixture().fit(x)
    bars = MixtureDisplay.from_estimator(model, values, sample_weight=counts).ax_.patches
    assert [bar.get_height() for bar in bars] == pytest.approx(np.bincount(x)[x.min() :] / 500)


def test_points_are_as_large_as_their_weights():
    model, data = case("full 2")
    weights = np.arange(160) % 3
    display = MixtureDisplay.from_estimator(model.fit(**data), data["X"], sample_weight=weights)
    assert display.ax_.collections[0].get_sizes() == pytest.approx(8 * weights, rel=0.02)


def test_a_histogram_of_logged_counts_has_no_empty_bins(rng):
    x = np.log(1 + rng.poisson(5, 2000))
    bars = MixtureDisplay.from_estimator(NormalMixture().fit(x), x).ax_.patches
    assert min(bar.get_height() for bar in bars[:-2]) > 0


def test_one_axes_names_bic_in_its_legend():
    selector = OrderSelector(OrderTest(NormalMixture())).fit(**case("normal")[1])
    display = OrderSelectionDisplay.from_estimator(selector, ax=plt.subplots()[1])
    assert "BIC" in [text.get_text() for text in display.ax_.get_legend().get_texts()]


@pytest.mark.parametrize("name", INCOMPLETE)
def test_profiles_and_pairs(name):
    model, data = case(name)
    profile = MixtureDisplay.from_estimator(model.fit(**data), **data)
    estimates = model.parameter_table()["estimate"].reshape(2, -1)[:, 1:4]
    assert_allclose([line.get_ydata() for line in profile.lines_], estimates)
    pairs = MixtureDisplay.from_estimator(model, **data, kind="pairs")
    both = ~np.isnan(data["X"][:, [0, 2]]).any(axis=1)
    assert_allclose(pairs.ax_[2, 0].collections[0].get_offsets(), data["X"][both][:, [0, 2]])
    assert (pairs.ax_.shape, len(pairs.lines_)) == ((3, 3), 2)


def test_a_kind_that_does_not_fit_is_refused(rng):
    X = rng.normal(size=(60, 7))
    for data, kind, cure in [
        (X, "pairs", "profile"),
        (X[:, 0], "profile", "auto"),
        (X, "bars", "one of"),
    ]:
        with pytest.raises(ValueError, match=cure):
            MixtureDisplay.from_estimator(NormalMixture().fit(data), data, kind=kind)
