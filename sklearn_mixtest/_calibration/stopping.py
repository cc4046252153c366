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

# The conventional level, which serves wherever the user has given none.
USUAL_LEVEL = 0.05
# Enough replicates are planned that this many of the statistic's possible ranks reject, within the
# bounds below. That costs under two points of power against 999 of them (benchmarks/stopping.py).
_REJECTING_RANKS = 5
_LEAST_PLANNED, _MOST_PLANNED = 99, 999
# At the usual level, the largest probability that the planned run would have reversed the decision
# of an early stop. The two kinds of error cancel in the test's level.
_MOST_RISK_NOT_REJECTING, _MOST_RISK_REJECTING = 0.05, 0.08
# An extrapolated p-value stops a bootstrap once it is this many times smaller than the level.
_EXTRAPOLATION_MARGIN = 5
# A few replicates cannot support a smaller extrapolated p-value than this.
_LEAST_EXTRAPOLATED = 0.001
# Fewer replicates than this say so little of the tail that they stop only at that least p-value.
_ENOUGH_FOR_A_TAIL = 19


def planned(level: float) -> int:
    """Return the most replicates that a decision at this level needs."""
    return int(np.clip(ceil(_REJECTING_RANKS / level - 1e-9) - 1, _LEAST_PLANNED, _MOST_PLANNED))


def looks(n_resamples: int) -> Iterator[int]:
    """Yield the numbers of replicates at which a bootstrap may stop; they give round p-values."""
    count = 0
    while count < n_resamples:
        count = {0: 9, 9: 19, 19: 39, 39: 59, 59: 99, 99: 149, 149: 199}.get(count, count + 100)
        yield min(count, n_resamples)


def never(draws: Array, statistic: float) -> None:
    """Apply the rule that never stops early."""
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
                or far_tail(level, draws[:count], statistic, tail_scale)
            ):
                return count
        return None

    return rule


@cache
def is_clear(level: float, count: int, exceedances: int) -> bool:
    """Say whether ``exceedances`` among the first ``count`` replicates settle the decision."""
    # Under the null the statistic's rank among all replicates is uniform, so the probability
    # that the full run rejects, given those so far, is exactly hypergeometric.
    n_ranks = planned(level) + 1
    rejects = hypergeom.sf(exceedances, n_ranks, int(level * n_ranks + 1e-9), count + 1)
    if (1 + exceedances) / (1 + count) > level:
        return bool(rejects <= _MOST_RISK_NOT_REJECTING * min(level / USUAL_LEVEL, 1) ** 2)
    return bool(1 - rejects <= _MOST_RISK_REJECTING * min(level / USUAL_LEVEL, USUAL_LEVEL / level))


def far_tail(level: float, draws: Array, statistic: float, tail_scale: float) -> float | None:
    """Return the p-value from an exponential tail, if it lies far enough below ``level``.

    The tail is that of the draws above their median, so an atom at zero adds nothing to it. Its
    unknown scale is integrated out, and the result must also hold at the test's ``tail_scale``.
    """
    if at_least(draws, statistic).any():
        return None
    median = np.sort(draws)[(len(draws) - 1) // 2]
    excess, distance = (draws - median)[draws > median], statistic - median
    if len(excess) < 2:
        return None
    beyond = max((1 + distance / excess.sum()) ** -len(excess), np.exp(-distance / tail_scale))
    pvalue = max(beyond * (1 + len(excess)) / (1 + len(draws)), _LEAST_EXTRAPOLATED)
    most = min(level, USUAL_LEVEL) / _EXTRAPOLATION_MARGIN
    if len(draws) < _ENOUGH_FOR_A_TAIL:
        most = min(most, _LEAST_EXTRAPOLATED)
    return float(pvalue) if pvalue <= most else None
