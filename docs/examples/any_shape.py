"""
Clusters of any shape
=====================

Count clusters whose shape no normal component has, and look at the gap between them.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import make_moons

from sklearn_mixtest import ClusterSelector, GapDisplay, MixtureDisplay

X, _ = make_moons(600, noise=0.08, random_state=0)
selector = ClusterSelector().fit(X)
print(selector.summary())

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
MixtureDisplay.from_estimator(selector, X, ax=left)
GapDisplay.from_estimator(selector, ax=right)
plt.show()
