"""Bootstraps that first measure a few pilot replicates roughly, to see what the rest need.

The pilot replicates settle a decision that is far from close. They also show whether a replicate's
null fit may skip the search, and start from the parameters that drew it. If the search can miss
that maximum, it may have done so on the observed data, and the replicates must then run the same
risk. The rough search goes astray more often than the full one, so it is a sensitive check.
"""

from dataclasses import replace

import numpy as np

from .._solver.runs import Settings
from .bootstrap import Replicates, Resampling, bootstrap
from .distributions import at_least
from .stopping import Rule, far_tail, is_clear, once_clear, planned

# This is the fewest replicates with which a p-value can reach 0.05.
_N_PILOTS = 19
# With fewer replicates than this, the pilot replicates cost more time than they can save.
_LEAST_REPLICATES_FOR_PILOTS = 99
# Two rough fits whose log-likelihoods differ by more than this are at different maxima.
_SAME_MAXIMUM_TOLERANCE = 0.5


def count_replicates(
    job: Resampling, n_resamples: int, settings: Settings, rule: Rule
) -> Replicates:
    """Measure every replicate in full, until there are enough or ``rule`` stops it."""
    if n_resamples >= _LEAST_REPLICATES_FOR_PILOTS and len(job.simulator.theta) > 1:
        job = _shortened(job, bootstrap(job, _N_PILOTS, settings, pilots=True, first=_N_PILOTS))
    return bootstrap(job, n_resamples, settings, rule, first=_N_PILOTS)


def decide(job: Resampling, level: float, settings: Settings) -> Replicates:
    """Measure only what a decision at ``level`` needs."""
    scale, most = job.measure.tail_scale, planned(level)
    rule = once_clear(level, scale)
    pilots = bootstrap(job, _N_PILOTS, settings, rule, pilots=True)
    found = replace(pilots, components=pilots.components[:, :-1], planned=most)
    # The full search would only add exceedances, except that it removes those which are due to a
    # null fit that fell short of its maximum. The others can therefore settle a non-rejection.
    exceeds = at_least(pilots.statistics, job.statistic)
    n_sure = int((exceeds & (pilots.components[:, -1] < _SAME_MAXIMUM_TOLERANCE)).sum())
    retained = (1 + n_sure) / (1 + len(exceeds)) > level and is_clear(level, len(exceeds), n_sure)
    retained &= not pilots.n_failed
    if not (retained or far_tail(level, pilots.statistics, job.statistic, scale)):
        first = 0 if exceeds.any() else _N_PILOTS
        found = bootstrap(_shortened(job, pilots), most, settings, rule, first=first)
    return replace(found, extrapolated=far_tail(level, found.statistics, job.statistic, scale))


def _shortened(job: Resampling, pilots: Replicates) -> Resampling:
    """Return the job without its null search, unless a pilot replicate's search fell short."""
    shortfalls = pilots.components[:, -1]
    if not (shortfalls < _SAME_MAXIMUM_TOLERANCE).all():
        return job
    # A search that finds a higher null maximum tends to lower the statistic. That changes the
    # p-value only in the replicates that exceed the observed one, so only they need the search.
    finds_higher = (shortfalls < -_SAME_MAXIMUM_TOLERANCE).any()
    confirmed_from = job.statistic if finds_higher else np.inf
    return replace(job, measure=job.measure.from_theta(job.simulator.theta, confirmed_from))
