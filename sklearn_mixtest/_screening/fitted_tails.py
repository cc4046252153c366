"""Small p-values from an exponential tail, where there are too few replicates to count them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._calibration.bootstrap import Replicates, Resampling
from .._calibration.distributions import at_least

# A fitted tail cannot support a smaller p-value than this, divided by the number of tests. That is
# small enough for a discovery at any usual error rate.
_LEAST_ADJUSTED_PVALUE = 0.001


def with_fitted_tails(
    jobs: Sequence[Resampling], found: list[Replicates], n_largest: int
) -> list[Replicates]:
    """Extrapolate the p-value of each job that has fewer than ``n_largest`` exceedances.

    A tail starts at a job's own replicate of that rank. Its scale is the mean excess of all the
    tails, which overstates that of a chi-square far out if it has two degrees of freedom or more.
    With fewer, the test's asymptotic scale does so. The larger of the two is taken.
    """
    tails = {}
    for index, (job, replicates) in enumerate(zip(jobs, found, strict=True)):
        draws = replicates.statistics
        if at_least(draws, job.statistic).sum() < n_largest:
            start = np.sort(draws)[-n_largest]
            tails[index] = start, draws[np.isfinite(draws) & (draws > start)] - start
    excesses = np.concatenate([np.zeros(0), *(excess for _, excess in tails.values())])
    results = list(found)
    for index, (start, excess) in tails.items():
        job, replicates = jobs[index], found[index]
        scale = max(excesses.sum() / max(len(excesses), 1), job.measure.tail_scale)
        beyond = (1 + len(excess)) * np.exp((start - job.statistic) / scale) + replicates.n_failed
        pvalue = max(beyond / (1 + len(replicates.statistics)), _LEAST_ADJUSTED_PVALUE / len(jobs))
        results[index] = replace(replicates, extrapolated=float(pvalue))
    return results
