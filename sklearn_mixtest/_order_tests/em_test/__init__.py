"""The EM-test of Chen, Li and Fu (2012), and its variants in Chen (2017, sections 5 to 7).

In the order of Chen, Li and Fu (2012):

- Section 2.1, the statistic (3): `statistic.EM.measure` follows it step by step.

  - The null fit, with a_n = 1/n, is given to it.
  - The intervals I_h are in `splitting.regions`.
  - The maximum of pl_n over Ω(β₀), for each β₀, is in `search`.
  - The EM iteration is in `splitting.free_steps`, and its update of α and β in `statistic`.

- Section 2.2, Theorem 1, the asymptotic distribution: `statistic.NormalEM`.
- Section 3, the formulas for a_n, such as (4): `tuning`, with ω from `splitting.overlap`.

`statistic.OneParameterEM` is from sections 5 and 6 of Chen (2017), and `statistic.CommonVarianceEM`
from the end of its section 7. `estimator` has the public class.
"""
