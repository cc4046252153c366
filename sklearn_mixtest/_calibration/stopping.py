"""When a bootstrap may stop, if only its decision at some level is wanted."""

from collections.abc import Callable, Iterator
from functools import cache
from math import ceil

import numpy as np
from scipy.stats import hypergeom

from .._typing import Array
from .distributions import at_least

# Takes the replicates so far and the statistic; gives the number of replicates to keep, or None.
Rule = Callable[[Array, float], int | None]

# A decision is taken among so many replicates that this many ranks reject. That costs about a
# point of power against 999 of them (benchmarks/stopping.py).
_REJECTING_RANKS = 10
_LEAST_PLANNED, _MOST_PLANNED = 199, 999
# At the usual level, the chance that all the planned replicates would have decided otherwise: after
# a stop without a rejection, and after one with it. The two errors cancel in the level.
_USUAL, _MISSED, _HASTY = 0.05, 0.05, 0.11
# No tail is extrapolated to less than this, and none stops a bootstrap until it gets there.
LEAST_EXTRAPOLATED = 0.001


def planned(level: float) -> int:
    """Return the most replicates that a decision at this level needs."""
    return int(np.clip(ceil(_REJECTING_RANKS / level - 1e-9) - 1, _LEAST_PLANNED, _MOST_PLANNED))


def looks(n_resamples: int) -> Iterator[int]:
    """Yield the numbers of replicates after which to look; they make p-values round."""
    count = 0
    while count < n_resamples:
        count = {0: 9, 9: 19, 19: 39, 39: 59, 59: 99, 99: 149, 149: 199}.get(count, count + 100)
        yield min(count, n_resamples)


def never(draws: Array, statistic: float) -> None:
    return None


def once_it_cannot_reject(level: float, n_resamples: int) -> Rule:
    """Stop only where the decision is sure to be that of the full run (Besag and Clifford)."""
    count = np.floor(level * n_resamples) + 1

    def rule(draws: Array, statistic: float) -> int | None:
        seen = np.cumsum(at_least(draws, statistic))
        return int(np.searchsorted(seen, count)) + 1 if seen[-1] >= count else None

    return rule


def once_clear(level: float, tail_scale: float) -> Rule:
    """Stop once the planned run would very likely decide alike, either way."""

    def rule(draws: Array, statistic: float) -> int | None:
        for count in looks(planned(level)):
            if count <= len(draws) and (
                is_clear(level, count, int(at_least(draws[:count], statistic).sum()))
                or is_far_out(level, draws[:count], statistic, tail_scale)
            ):
                return count
        return None

    return rule


@cache
def is_clear(level: float, count: int, exceedances: int) -> bool:
    # Under the null the statistic's rank among all replicates is uniform, so the chance
    # that the full run rejects, given those so far, is exactly hypergeometric.
    n_ranks = planned(level) + 1
    chance = hypergeom.sf(exceedances, n_ranks, int(level * n_ranks + 1e-9), count + 1)
    if (1 + exceedances) / (1 + count) > level:
        return bool(chance <= _MISSED * min(level / _USUAL, 1) ** 2)
    return bool(1 - chance <= _HASTY * min(level / _USUAL, _USUAL / level))


def is_far_out(level: float, draws: Array, statistic: float, tail_scale: float) -> bool:
    """Say whether an exponential tail puts the statistic past `LEAST_EXTRAPOLATED`.

    The tail is that of the draws above their median, so an atom at zero adds nothing to it. Its
    unknown scale is integrated out, and it must pass at the limit law's ``tail_scale`` too.
    """
    if level < 5 * LEAST_EXTRAPOLATED or at_least(draws, statistic).any():
        return False
    median = np.sort(draws)[(len(draws) - 1) // 2]
    excess, distance = (draws - median)[draws > median], statistic - median
    if len(excess) < 2:
        return False
    beyond = max((1 + distance / excess.sum()) ** -len(excess), np.exp(-distance / tail_scale))
    return bool(beyond * (1 + len(excess)) / (1 + len(draws)) <= LEAST_EXTRAPOLATED)
