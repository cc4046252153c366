"""Plots of many groups, and of many columns."""

import numpy as np
import pytest
from sklearn.datasets import make_blobs

from sklearn_mixtest import MixtureDisplay, NormalMixture, OrderSelectionDisplay

pytest.importorskip("matplotlib").use("Agg")


@pytest.mark.parametrize("width", [1, 2])
def test_many_components_are_numbered_where_they_lie(width):
    centres = np.repeat(10.0 * np.arange(1, 13)[:, None], width, axis=1)
    X, _ = make_blobs(600, centers=centres, random_state=0)
    mixture = NormalMixture(12, random_state=0).fit(X)
    ax = MixtureDisplay.from_estimator(mixture, X).ax_
    assert ax.get_legend() is None
    places = {int(text.get_text()): text.xy[0] for text in ax.texts}
    assert [places[j] for j in range(12)] == pytest.approx(mixture.means_[:, 0], abs=0.2)


def test_a_wide_profile_keeps_the_columns_that_differ():
    X = np.random.default_rng(0).normal(size=(80, 300))
    X[:40, 280:] += 5
    mixture = NormalMixture(2, covariance_type="diag", random_state=0).fit(X)
    ax = MixtureDisplay.from_estimator(mixture, X).ax_
    assert {f"x{j}" for j in range(280, 300)} < {tick.get_text() for tick in ax.get_xticklabels()}
    assert "60 of 300 columns" in ax.get_xlabel()


def test_no_line_crosses_orders_that_were_skipped():
    results = {"order": [1, 14, 15], "pvalue": [0.001, 0.01, 0.4], "bic": [9.0, 2.0, 1.0]}
    results = {name: np.array(values) for name, values in results.items()}
    display = OrderSelectionDisplay(results, 0.05, 15).plot()
    for ax in (display.ax_, display.bic_ax_):
        np.testing.assert_array_equal(ax.lines[0].get_xdata(), [1, np.nan, 14, 15])
