"""The modified likelihood ratio test of Chen and Kalbfleisch (2005).

`statistic` follows the paper:

- Section 2.1, the modified likelihood (3) and the statistic (4): `ModifiedRatio.measure`.
- Section 2.2, the chi-square bound: `ModifiedRatio.closed_form_tail`.
- Sections 2.3 and 2.4, the Hardy-Weinberg model: `GenotypeRatio`. Its M-step for the allele
  frequency is `HardyWeinberg`, in `_solver.weights`.

`ModifiedRatio` also serves one-parameter families, as in Chen (2017): the restricted test of its
section 4, and the modified tests of sections 5 and 6. `estimator` has the public class.
"""
