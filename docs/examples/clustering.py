"""
Normal clusters in four columns
===============================

Cluster four columns, with the number of clusters chosen by a test.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score

from sklearn_mixtest import MixtureDisplay, NormalMixture, OrderSelector, OrderTest

X, species = load_iris(return_X_y=True, as_frame=True)

selector = OrderSelector(OrderTest(NormalMixture(), random_state=0))
labels = selector.fit_predict(X)

print(selector.summary(), selector.best_estimator_.summary(), sep="\n\n")
print(f"\nAgreement with the three species: {adjusted_rand_score(species, labels):.2f}")
MixtureDisplay.from_estimator(selector, X, kind="pairs")
plt.show()
