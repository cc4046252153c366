"""
Petal lengths
=============

How many groups do the petal lengths of 150 irises come from? Two of the three species overlap in
this column; :doc:`all four columns <clustering>` do separate them.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_iris

from sklearn_mixtest import (
    MixtureDisplay,
    NormalMixture,
    OrderSelectionDisplay,
    OrderSelector,
    OrderTest,
)

length = load_iris(as_frame=True).data[["petal length (cm)"]]
selector = OrderSelector(OrderTest(NormalMixture(), random_state=0)).fit(length)
print(selector.summary())

_, axes = plt.subplots(1, 3, figsize=(10, 3), width_ratios=[2, 1.2, 1], layout="constrained")
MixtureDisplay.from_estimator(selector, length, ax=axes[0])
OrderSelectionDisplay.from_estimator(selector, ax=axes[1:])
plt.show()
