"""
One measurement
===============

A table holds the petal lengths of 150 irises. How many groups do they come from?
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.datasets import load_iris

from sklearn_mixtest import (
    MixtureDisplay,
    NormalMixture,
    OrderSelectionDisplay,
    OrderSelector,
    OrderTest,
)

flowers = load_iris(as_frame=True).data  # yours: pd.read_csv(...)
length = flowers[["petal length (cm)"]]
print(length.head(3))

# %%
# The count
# ---------
# `NormalMixture` is the shape of a group, `OrderTest` picks the test that suits it, and
# `OrderSelector` tests 1, 2, ... components until one number is not rejected. Had skewness
# explained the data as well, a `ShapeWarning` would name the model to run next.

selector = OrderSelector(OrderTest(NormalMixture(), random_state=0)).fit(length)
print(selector.summary())

# %%
# The table
# ---------
# Each component's share, mean and variance, with 95% intervals.

table = pd.DataFrame(selector.best_estimator_.parameter_table())
print(table.round(3).to_string(index=False))

# %%
# The plot
# --------

_, axes = plt.subplots(1, 3, figsize=(10, 3), width_ratios=[2, 1.2, 1], layout="constrained")
MixtureDisplay.from_estimator(selector, length, ax=axes[0])
OrderSelectionDisplay.from_estimator(selector, ax=axes[1:])
plt.show()

# %%
# The sentence
# ------------
# "Not rejected" is no proof that there are no more. Two of the three species overlap in this
# column, and :doc:`all four columns </gallery/clustering>` do part them.

k, (*_, rejected, kept) = selector.n_components_, selector.tests_
print(
    f"Normal mixtures were fitted to {len(length)} petal lengths. The EM-test rejected {k - 1}\n"
    f"component (EM = {rejected.statistic_:.1f}, {rejected.pvalue_method_} "
    f"p = {rejected.pvalue_:.2g}) but not {k} (EM = {kept.statistic_:.1f},\n"
    f"{kept.pvalue_method_} p = {kept.pvalue_:.2f})."
)
