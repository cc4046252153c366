"""Whether rounding is coarse enough to upset a limit law. The bootstrap allows for it."""

import numpy as np

from .._estimators.problem import Problem
from .._typing import Array

# Rounding adds step²/12 to a variance and takes step⁴/120 from a fourth cumulant
# (Sheppard). These keep the first moment that the fit cannot absorb within about
# 0.04 and 0.2 standard errors; the second is tested two-sided, so it matters less.
_MOST_VARIANCE_BIAS = 0.7
_MOST_KURTOSIS_BIAS = 100.0


def rounding_matters(problem: Problem, theta: Array) -> bool:
    family, columns = problem.family, problem.sample.columns
    # Waits rounded down to zero attract a narrow exponential component.
    if columns[0, 0].min() <= problem.least_value:
        return True
    if not problem.grids:
        return False
    if family.variance == "none":
        sds, power, most = family.moments(theta[None, :, 1:], columns)[1], 2, _MOST_VARIANCE_BIAS
    else:
        sds, power, most = np.exp(theta[:, -1] / 2), 4, _MOST_KURTOSIS_BIAS
    steps = problem.grids[0].typical_step / sds.ravel()
    return bool((np.sqrt(problem.size * np.exp(theta[:, 0])) * steps**power > most).any())
