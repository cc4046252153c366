"""A latent class analysis, from a table of answers to what a paper prints. Simulated data."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_mixtest import LatentClassMixture, MixtureDisplay, OrderSelector, OrderTest

rng = np.random.default_rng(0)
kinds = np.array([[0.1] * 6, [0.9, 0.8, 0.8, 0.2, 0.1, 0.1], [0.9, 0.9, 0.8, 0.8, 0.9, 0.7]])
agrees = rng.random((600, 6)) < kinds[rng.choice(3, 600, p=[0.5, 0.3, 0.2])]
items = ["votes", "follows news", "signs petitions", "donates", "volunteers", "marches"]
survey = pd.DataFrame(np.where(agrees, "yes", "no"), columns=items)
survey = survey.mask(rng.random(survey.shape) < 0.03)

selector = OrderSelector(OrderTest(LatentClassMixture(), random_state=0)).fit(survey)
model = selector.best_estimator_
print(selector.summary(), model.summary(), sep="\n\n")

print("\nDoes the model reproduce the table?", model.goodness_of_fit(survey, n_resamples=199))
pairs = pd.DataFrame(model.bivariate_residuals(survey, n_resamples=199))
print("\nThe pairs that it explains worst:", pairs.head(3).round(3), sep="\n")

MixtureDisplay.from_estimator(model, survey)
plt.show()
