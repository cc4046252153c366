"""
Regimes of a regression
=======================

One regime or two? Demand falls with price at two rates, and income acts alike in both.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_mixtest import MixtureDisplay, NormalMixtureRegression, OrderSelector, OrderTest

rng = np.random.default_rng(0)
price, income = rng.uniform(1, 5, 300), rng.normal(size=300)
sensitive = rng.random(300) < 0.4
demand = (
    np.where(sensitive, 12 - 2 * price, 8 - 0.5 * price) + 0.4 * income + rng.normal(0, 0.5, 300)
)
X = np.column_stack([price, income])

model = NormalMixtureRegression(shared_features=[1])
selector = OrderSelector(OrderTest(model, random_state=0)).fit(X, demand)
print(selector.summary())
print()
print(selector.best_estimator_.summary())
print("\nChance that each of the first three rows is in each regime:")
print(selector.predict_proba(X[:3], demand[:3]).round(2))

MixtureDisplay.from_estimator(selector, X, demand).ax_.set(xlabel="price", ylabel="demand")
plt.show()
