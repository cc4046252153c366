"""
A major gene
============

Is a quantitative trait driven by one gene with two alleles? Simulated data.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_mixtest import MixtureDisplay, ModifiedLRT, NormalMixture, equal_variance_test

rng = np.random.default_rng(0)
copies = rng.binomial(2, 0.3, size=500)  # of the allele that raises the trait
trait = rng.normal(10 + 3 * copies)

test = ModifiedLRT(
    NormalMixture(covariance_type="tied"), alternative="hardy-weinberg", random_state=0
)
print(test.fit(trait).summary())
print(f"\nFrequency of the allele that lowers the trait: {test.allele_frequency_:.2f}")
print(f"Genotype means: {test.genotype_means_.round(2)}")
called = test.predict_genotype_proba(trait).argmax(axis=1)
print(f"Genotypes called correctly: {np.mean(called == copies):.0%}")
print(f"Test of the common variance: p = {equal_variance_test(trait, 3).pvalue:.2f}")

MixtureDisplay.from_estimator(test.alternative_estimator_, trait).ax_.set_xlabel("trait")
plt.show()
