"""
Groups, or only a shape?
========================

One skewed group looks like several normal ones. Simulated incomes.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from sklearn_mixtest import MixtureDisplay, NormalMixture, OrderSelector, OrderTest, StudentMixture
from sklearn_mixtest.exceptions import ShapeWarning

income = np.random.default_rng(1).lognormal(3.5, 0.6, 500)

with warnings.catch_warnings():
    warnings.simplefilter("ignore", ShapeWarning)  # the summary repeats it
    normal = OrderSelector(OrderTest(NormalMixture())).fit(income)
print(normal.summary())

flexible = OrderSelector(OrderTest(StudentMixture(power_transform="box-cox"), random_state=0))
print(flexible.fit(income).summary())

_, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, selector, title in zip(axes, (normal, flexible), ("Normal", "Box-Cox t"), strict=True):
    MixtureDisplay.from_estimator(selector, income, ax=ax)
    ax.set(title=f"{title}: selects {selector.n_components_}", xlabel="income")
plt.show()
