"""
Latent profiles, with missing values
====================================

A latent profile analysis, from a survey with missing values to the paper's table. Simulated data.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_mixtest import (
    EffectDisplay,
    MixtureDisplay,
    NormalMixture,
    OrderSelector,
    OrderTest,
    outcome_test,
)

rng = np.random.default_rng(0)
profiles = np.array([[2.0, 2.2, 3.9, 3.8], [3.0, 3.6, 2.6, 3.4], [4.0, 3.9, 2.2, 1.9]])
kinds = rng.choice(3, 400, p=[0.5, 0.3, 0.2])
scores = rng.normal(profiles[kinds], 0.5)
survey = pd.DataFrame(scores, columns=["exhaustion", "cynicism", "efficacy", "support"])
survey = survey.mask(rng.random(survey.shape) < 0.08)
sick_days = pd.Series(rng.poisson(np.array([3, 4, 8])[kinds]), name="sick days")

test = OrderTest(NormalMixture(covariance_type="tied_diag"), random_state=0)
selector = OrderSelector(test).fit(survey)
model, table = selector.best_estimator_, pd.DataFrame(selector.results_).set_index("order")

print(table.round(3).to_string(), model.summary(), sep="\n\n")
print("\nMean membership, by assigned profile:\n", model.classification_table(survey).round(2))

k, (*_, rejected, kept) = selector.n_components_, selector.tests_
bound = "extrapolated p ≈" if rejected.pvalue_extrapolated_ else "p ="
print(
    f"\nLatent profile models with equal diagonal covariances were fitted to {len(survey)} "
    f"respondents\nby full-information maximum likelihood. A bootstrapped split test rejected "
    f"{k - 1} profiles\n({bound} {rejected.pvalue_:.2g}) but not {k} (p = {kept.pvalue_:.2f}, "
    f"{len(kept.null_distribution_)} replicates). Entropy was {table.entropy[k]:.2f},\n"
    f"and the smallest profile held {table.smallest_weight[k]:.0%}."
)

outcome = outcome_test(selector, survey, outcome=sick_days)
print("", outcome.summary(), sep="\n")

MixtureDisplay.from_estimator(selector, survey)
EffectDisplay.from_result(outcome)
plt.show()
