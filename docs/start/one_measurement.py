"""The README's picture: a fit, and the tests that chose it. Give a path to save it."""

import sys

import matplotlib.pyplot as plt
from sklearn.datasets import load_iris

from sklearn_mixtest import (
    MixtureDisplay,
    NormalMixture,
    OrderSelectionDisplay,
    OrderSelector,
    OrderTest,
)

petal_length = load_iris().data[:, 2]
selector = OrderSelector(OrderTest(NormalMixture())).fit(petal_length)

figure, axes = plt.subplots(1, 3, figsize=(10, 3), width_ratios=[2, 1.2, 1], layout="constrained")
MixtureDisplay.from_estimator(selector, petal_length, ax=axes[0])
axes[0].set_xlabel("petal length (cm)")
OrderSelectionDisplay.from_estimator(selector, ax=axes[1:])

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
else:
    plt.show()
