"""
Clustering a large table
========================

Five markers were measured on 20,000 cells. With so many rows a test of normal components rejects
every number, as no real group is exactly normal. So ask how many groups are separated by gaps.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_mixtest import ClusterSelector, GapDisplay, MixtureDisplay

# Simulated: four skewed kinds of cell, one of them rare. Yours: cells = pd.read_csv(...)
rng = np.random.default_rng(0)
centres = np.array([[0, 0, 0, 0, 0], [6, 0, 1, 0, 0], [0, 6, 0, 2, 0], [7, 7, 0, 0, 3]])
kinds = rng.choice(4, 20_000, p=[0.5, 0.3, 0.18, 0.02])
markers = ["CD4", "CD8", "CD3", "CD19", "CD56"]
cells = pd.DataFrame(centres[kinds] + rng.gamma(4, 0.5, (20_000, 5)), columns=markers)
cells.insert(0, "donor", rng.choice(["A", "B", "C"], 20_000))
print(cells.head(3).round(2))

# %%
# The count
# ---------
# `ClusterSelector` splits the rows at their deepest valleys, and keeps two clusters apart only if
# the valley between them is significant. The columns need no scaling. Groups that touch count as
# one.

selector = ClusterSelector()
cells["cluster"] = selector.fit_predict(cells[markers])
print(selector.summary())

# %%
# The table
# ---------
# Each cluster's size and medians.

clusters = cells.groupby("cluster")
print(clusters[markers].median().round(1).assign(cells=clusters.size()))

# %%
# The plot
# --------
# The clusters, and the valley between the two that are hardest to separate.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
MixtureDisplay.from_estimator(selector, cells[markers], ax=left)
GapDisplay.from_estimator(selector, ax=right)
plt.show()

# %%
# The sentence
# ------------
# The method is this library's own, so describe it from :doc:`the methods </methods>`.

k = selector.n_clusters_
weakest = max(selector.pvalues_[np.triu_indices(k, 1)].max(), 0.0001)
smallest = clusters.size().min() / len(cells)
print(
    f"The {len(cells):,} cells were split at valleys in their density, and parts were merged\n"
    f"until a significant valley parted every pair, which left {k} clusters\n"
    f"(all p ≤ {weakest:.1g}). The smallest held {smallest:.1%} of the cells."
)
