"""When a bootstrap may stop, if only its decision at some level is wanted."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.stats import hypergeom

from .._typing import Array

# Takes the running count of exceedances; gives the number of replicates to keep, or None.
Rule = Callable[[Array], int | None]

# How far stopping may raise the level, and how far it may lower it.
_MOST_SHIFT = 0.0005
_MOST_FALSE_REJECTIONS = 0.01


def looks(n_resamples: int) -> Iterator[int]:
    """Yield the numbers of replicates after which to look; they make p-values round."""
    count = 0
    while count < n_resamples:
        count = {0: 19, 19: 49, 49: 99, 99: 149, 149: 199}.get(count, count + 100)
        yield min(count, n_resamples)


def never(exceedances: Array) -> None:
    return None


def once_it_cannot_reject(level: float, n_resamples: int) -> Rule:
    """Stop only where the decision is sure to be that of the full run (Besag and Clifford)."""
    count = np.floor(level * n_resamples) + 1
    return lambda seen: int(np.searchsorted(seen, count)) + 1 if seen[-1] >= count else None


def once_clear(level: float, n_resamples: int) -> Rule:
    """Stop once the full run would almost surely decide alike, either way."""

    def rule(exceedances: Array) -> int | None:
        for count in looks(n_resamples):
            if count <= len(exceedances) and is_clear(
                level, n_resamples, count, int(exceedances[count - 1])
            ):
                return count
        return None

    return rule


@cache
def is_clear(level: float, n_resamples: int, count: int, exceedances: int) -> bool:
    # Under the null the statistic's rank among all replicates is uniform, so the chance
    # that the full run rejects, given those so far, is exactly hypergeometric.
    rejecting_ranks = int(level * (n_resamples + 1) + 1e-9)
    chance = hypergeom.sf(exceedances, n_resamples + 1, rejecting_ranks, count + 1)
    if (1 + exceedances) / (1 + count) > level:
        return bool(chance <= _MOST_SHIFT * min(1, 20 * level))
    return bool(1 - chance <= min(_MOST_FALSE_REJECTIONS, _MOST_SHIFT / level))
