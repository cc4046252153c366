"""Bootstraps that first measure a few replicates roughly, to see what the rest need.

Scouts settle a decision that is far from close. They also show whether a null fit may start from
the parameters that drew its replicate. Where the search can miss that maximum, or find a better
one, it may have done so on the observed data, and replicates must have the same chance. A scout's
search goes astray more often than the whole one, which makes it a sensitive witness.
"""

from dataclasses import replace

import numpy as np

from .._solver.runs import Settings
from .bootstrap import Replicates, Resampling, bootstrap
from .distributions import at_least
from .stopping import Rule, is_clear, is_far_out, once_clear, planned

_SCOUTS = 19
# Fewer replicates than this do not repay the scouts.
_WORTH_SCOUTS = 99
# Further apart than this, in log-likelihood, two rough fits are at different maxima.
_SAME_MAXIMUM = 0.5


def count_replicates(
    job: Resampling, n_resamples: int, settings: Settings, rule: Rule
) -> Replicates:
    """Measure every replicate in full, until there are enough or ``rule`` stops it."""
    if n_resamples >= _WORTH_SCOUTS and len(job.simulator.theta) > 1:
        job = _shortened(job, bootstrap(job, _SCOUTS, settings, pilots=True, first=_SCOUTS))
    return bootstrap(job, n_resamples, settings, rule, first=_SCOUTS)


def decide(job: Resampling, level: float, settings: Settings) -> Replicates:
    """Measure only what a decision at ``level`` needs."""
    scale, most = job.measure.tail_scale, planned(level)
    rule = once_clear(level, scale)
    pilots = bootstrap(job, _SCOUTS, settings, rule, pilots=True)
    found = replace(pilots, components=pilots.components[:, :-1], planned=most)
    # A larger search would only add exceedances, unless a null fit that fell short made them.
    exceeds = at_least(pilots.statistics, job.statistic)
    sound = int((exceeds & (pilots.components[:, -1] < _SAME_MAXIMUM)).sum())
    ordinary = (1 + sound) / (1 + len(exceeds)) > level and is_clear(level, len(exceeds), sound)
    ordinary &= not pilots.n_failed
    if not (ordinary or is_far_out(level, pilots.statistics, job.statistic, scale)):
        first = 0 if exceeds.any() else 2 * _SCOUTS
        found = bootstrap(_shortened(job, pilots), most, settings, rule, first=first)
    return replace(found, extrapolated=is_far_out(level, found.statistics, job.statistic, scale))


def _shortened(job: Resampling, pilots: Replicates) -> Resampling:
    if not (np.abs(pilots.components[:, -1]) < _SAME_MAXIMUM).all():
        return job
    return replace(job, measure=job.measure.from_theta(job.simulator.theta))
