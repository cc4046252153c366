"""Cluster several columns in a pipeline, with the number of clusters chosen by a test."""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mixtest import MixtureDisplay, NormalMixture, OrderSelector, OrderTest

X, cultivar = load_wine(return_X_y=True)

# 199 replicates resolve p-values down to 0.005. For a paper, keep the default of 999.
test = OrderTest(NormalMixture(), n_resamples=199, random_state=0)
pipeline = make_pipeline(StandardScaler(), PCA(2), OrderSelector(test, alpha=0.01))
labels = pipeline.fit_predict(X)

print(pipeline[-1].summary())
print(f"\nAgreement with the three cultivars: {adjusted_rand_score(cultivar, labels):.2f}")
MixtureDisplay.from_estimator(pipeline, X).ax_.set(
    xlabel="first principal component", ylabel="second"
)
plt.show()
