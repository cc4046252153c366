"""
The states of a series
======================

How many states has a hidden Markov series? Test its values as if they were independent.

Their marginal distribution is a mixture with one component per state. The asymptotic distributions
carry over to the series (Chen, 2017, section 8); the bootstrap, which draws independent
values, is only an approximation.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_mixtest import EMTest, OrderSelector, PoissonMixture

rng = np.random.default_rng(0)
states = np.cumsum(rng.random(500) < 0.05) % 3  # moves on one time in twenty
events = rng.poisson(np.array([3, 10, 22])[states])

selector = OrderSelector(EMTest(PoissonMixture(), pvalue_method="asymptotic")).fit(events)
print(selector.summary())

_, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.scatter(np.arange(500), events, c=[f"C{label}" for label in selector.predict(events)], s=10)
ax.set(xlabel="time", ylabel="events")
plt.show()
