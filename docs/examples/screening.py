"""
Screening many columns
======================

Find the bimodal genes among 1,000, at a false discovery rate of 5%. Simulated data.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from sklearn.feature_selection import SelectFdr

from sklearn_mixtest import mixture_score

rng = np.random.default_rng(0)
expression = rng.normal(size=(200, 1000))
expression[:, :30] += 3.5 * (rng.random((200, 30)) < 0.3)

# scikit-learn's selectors want a y. mixture_score ignores it.
selector = SelectFdr(partial(mixture_score, n_jobs=2), alpha=0.05)
found = selector.fit(expression, np.zeros(200)).get_support(indices=True)
print(f"{(found < 30).sum()} of the 30 bimodal genes found, with {(found >= 30).sum()} false ones")

_, axes = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True, layout="constrained")
for ax, gene in zip(axes, np.argsort(selector.pvalues_)[[0, len(found) - 1, 500]], strict=True):
    ax.hist(expression[:, gene], bins=25)
    ax.set(title=f"gene {gene}: p = {selector.pvalues_[gene]:.1g}", xlabel="expression")
plt.show()
