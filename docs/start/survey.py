"""
A survey
========

600 people answered six questions with yes or no, and skipped some. How many kinds of people are
there, and does age predict the kind? For scale scores, see :doc:`/gallery/latent_profiles`.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_mixtest import (
    LatentClassMixture,
    MixtureDisplay,
    OrderSelector,
    OrderTest,
    covariate_test,
)

# Simulated. Yours: survey = pd.read_csv(...)
rng = np.random.default_rng(0)
kinds = rng.choice(3, 600, p=[0.5, 0.3, 0.2])
probabilities = np.array(
    [[0.1] * 6, [0.9, 0.8, 0.8, 0.2, 0.2, 0.2], [0.9, 0.9, 0.8, 0.8, 0.9, 0.7]]
)
items = ["votes", "follows news", "signs petitions", "donates", "volunteers", "marches"]
survey = pd.DataFrame(
    np.where(rng.random((600, 6)) < probabilities[kinds], "yes", "no"), columns=items
)
survey = survey.mask(rng.random(survey.shape) < 0.03)
survey["age"] = rng.integers(18, 65, 600) + np.array([0, 10, 5])[kinds]
print(survey.head(4).to_string())

# %%
# The count
# ---------
# `LatentClassMixture` takes the text and the missing answers as they are.

answers = survey[items]
selector = OrderSelector(OrderTest(LatentClassMixture(), random_state=0)).fit(answers)
print(selector.summary())

# %%
# The table
# ---------
# The classes' shares and answers, and then two checks: does the model reproduce the table, and
# does any pair of items depend on each other within a class?

model = selector.best_estimator_
print(model.summary())

fit = model.goodness_of_fit(answers, n_resamples=199)
pairs = pd.DataFrame(model.bivariate_residuals(answers, n_resamples=199))
print("", pairs.head(3).round(3).to_string(index=False), sep="\n")

# %%
# The plot
# --------

MixtureDisplay.from_estimator(model, answers)
plt.show()

# %%
# The sentence
# ------------
# `covariate_test` allows for the people whose class is uncertain, as a logit on labels does not.

age = covariate_test(selector, answers, covariates=survey[["age"]])
k, (*_, rejected, kept) = selector.n_components_, selector.tests_
bound = "extrapolated p ≤" if rejected.pvalue_extrapolated_ else "p ="
print(
    f"Latent class models were fitted to {len(survey)} respondents, with missing answers taken\n"
    f"as missing at random. The bootstrap likelihood ratio test rejected {k - 1} classes\n"
    f"({bound} {rejected.pvalue_:.2g}) but not {k} (p = {kept.pvalue_:.2f}, "
    f"{len(kept.null_distribution_)} replicates). With {k} classes,\n"
    f"G² was {fit.statistic:.1f} (bootstrap p = {fit.pvalue:.2f}). Age predicted the class "
    f"(two-step Wald test,\nχ²({age.df}) = {age.statistic:.1f}, p = {age.pvalue:.1g})."
)
