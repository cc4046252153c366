"""
Counts in a frequency table
===========================

Counts given as a frequency table: how many kinds of customer make the claims? Simulated.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_mixtest import (
    CAlphaTest,
    MixtureDisplay,
    OrderSelector,
    OrderTest,
    PoissonMixture,
    WeightedHomogeneityTest,
)

rng = np.random.default_rng(0)
rates = rng.choice([0.5, 5, 12], size=2000, p=[0.5, 0.35, 0.15])
claims, customers = np.unique(rng.poisson(rates), return_counts=True)

overdispersion = CAlphaTest(PoissonMixture()).fit(claims, sample_weight=customers)
print(f"Overdispersion: z = {overdispersion.statistic_:.1f}\n")

# Two components are too few. Which of them hides another?
print(WeightedHomogeneityTest(PoissonMixture(2)).fit(claims, sample_weight=customers).summary())

selector = OrderSelector(OrderTest(PoissonMixture())).fit(claims, sample_weight=customers)
print(f"\n{selector.summary()}\n\n{selector.best_estimator_.summary()}")

MixtureDisplay.from_estimator(selector, claims, sample_weight=customers).ax_.set_xlabel("claims")
plt.show()
