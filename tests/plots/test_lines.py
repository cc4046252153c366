"""A regression's curves, bands and groups, and what must not be printed over."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose

import sklearn_mixtest as mt


@pytest.mark.parametrize("repeats", [True, False])
def test_functions_of_the_plotted_column_move_with_it_and_the_band_is_that_of_ols(repeats, rng):
    t = np.tile(np.arange(5.0), 40) if repeats else rng.uniform(0, 4, 200)
    X = np.column_stack([t, t**2, rng.normal(size=200)])
    y = rng.normal(X @ [1, 2, 3])
    display = mt.MixtureDisplay.from_estimator(mt.NormalMixtureRegression().fit(X, y), X, y)
    grid, curve = display.lines_[0].get_data()
    design = np.column_stack([grid**0, grid, grid**2, 0 * grid + X[:, 2].mean()])
    expected = sm.OLS(y, sm.add_constant(X)).fit().get_prediction(design)
    assert_allclose(curve, expected.predicted_mean, atol=1e-6)
    lower = display.ax_.collections[-1].get_paths()[0].vertices[1 : 1 + len(grid), 1]
    assert_allclose(curve - lower, 1.96 * expected.se_mean, rtol=0.02)


def test_each_group_gets_a_line_and_a_category_its_levels(rng):
    groups = np.arange(60) // 3
    X = pd.DataFrame({"visit": list("abc") * 20, "dose": rng.normal(size=60)})
    y = rng.normal(np.tile([0, 5, 2], 20), 0.1)
    model = mt.NormalMixtureRegression().fit(X, y, groups=groups)
    display = mt.MixtureDisplay.from_estimator(model, X, y, groups=groups)
    (lines,) = [one for one in display.ax_.collections if isinstance(one, LineCollection)]
    assert len(lines.get_segments()) == 20
    assert [label.get_text() for label in display.ax_.get_xticklabels()] == list("abc")
    assert_allclose(display.lines_[0].get_ydata(), [0, 5, 2], atol=0.1)


def test_long_names_do_not_overprint(frame):
    X = frame("penguins").iloc[:, 2:6].dropna()
    display = mt.MixtureDisplay.from_estimator(mt.NormalMixture(3).fit(X), X)
    display.figure_.canvas.draw()
    labels = display.ax_.get_xticklabels()
    apart = [a.get_window_extent().x1 < b.get_window_extent().x0 for a, b in pairwise(labels)]
    assert all(apart) or labels[0].get_rotation() > 20


def test_a_counted_pvalue_is_no_bound_and_the_legend_covers_nothing(rng):
    test = mt.BootstrapLRT(mt.PoissonMixture(), n_resamples=99, random_state=0)
    selector = mt.OrderSelector(test).fit(rng.poisson(np.repeat([2, 15], 40)))
    ax = mt.OrderSelectionDisplay.from_estimator(selector).ax_
    ax.figure.canvas.draw()
    assert selector.results_["pvalue"][0] == 0.01 and not ax.texts
    assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1


def test_extrapolated_pvalues_are_marked_and_get_one_label():
    pvalue, bic = np.array([0.001, 0.001, 0.02, 0.001, 0.5]), np.zeros(5)
    results = {
        "order": np.arange(1, 6),
        "pvalue": pvalue,
        "extrapolated": pvalue < 0.01,
        "bic": bic,
    }
    ax = mt.OrderSelectionDisplay(results, 0.05, 5).plot().ax_
    assert [(text.xy[0], text.get_text()) for text in ax.texts] == [(1, "≈ 0.001")]
    (marks,) = (line for line in ax.lines if line.get_label() == "extrapolated")
    assert list(marks.get_xdata()) == [1, 2, 4]


def test_copied_rows_do_not_make_one_regressor_a_function_of_another(rng):
    X = np.repeat(rng.normal(size=(30, 2)), 3, axis=0)
    y = X.sum(axis=1) + np.repeat(rng.normal(size=30), 3)
    model = mt.NormalMixtureRegression().fit(X[::3], y[::3])
    x, curve = mt.MixtureDisplay.from_estimator(model, X, y).lines_[0].get_data()
    assert curve == pytest.approx(model.predict(np.c_[x, np.full(len(x), X[:, 1].mean())]))
