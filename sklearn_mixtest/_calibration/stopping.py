"""When a bootstrap may stop, if only its decision at some level is wanted."""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array
from .distributions import at_least

# Takes the replicates so far and the statistic; gives the number of replicates to keep, or None.
Rule = Callable[[Array, float], int | None]

# The conventional level, which serves wherever the user has given none.
USUAL_LEVEL = 0.05
# The distance between the number of exceedances and its expectation at which `is_clear` stops.
_MARGIN = 3
# A few replicates cannot support a smaller extrapolated p-value than this. It decides only a test
# whose level is several times as large.
_EXTRAPOLATED_PVALUE, _LEAST_EXTRAPOLATED_LEVEL = 0.001, 0.005


def looks(n_resamples: int) -> Iterator[int]:
    """Yield the numbers of replicates at which a bootstrap may stop; they give round p-values."""
    count = 0
    while count < n_resamples:
        count = {0: 9, 9: 19, 19: 39, 39: 79, 79: 119, 119: 159, 159: 199}.get(count, count + 100)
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
    """Stop once endless replicates would very likely decide alike, either way."""

    def rule(draws: Array, statistic: float) -> int | None:
        count = len(draws)
        clear = is_clear(level, count, int(at_least(draws, statistic).sum()))
        stops = count in looks(count + 1) and (
            clear or far_tail(level, draws, statistic, tail_scale)
        )
        return count if stops else None

    return rule


def is_clear(level: float, count: int, exceedances: int) -> bool:
    """Say whether ``exceedances`` among ``count`` replicates settle the decision.

    This is Wald's sequential probability ratio test between two p-values on either side of the
    level. If their log-odds differ by d, it takes the wrong side with a probability of about
    exp(-d * margin), or less. The half is a correction for continuity, which keeps the level.
    """
    return abs(exceedances + 0.5 - level * (count + 1)) >= _MARGIN


def far_tail(level: float, draws: Array, statistic: float, tail_scale: float) -> float | None:
    """Return an extrapolated p-value, if the statistic lies far out in an exponential tail.

    The tail is that of the draws above their median, so an atom at zero adds nothing to it. Its
    unknown scale is integrated out, and the result must also hold at the test's ``tail_scale``.
    """
    if not may_be_far(level, statistic, tail_scale) or at_least(draws, statistic).any():
        return None
    median = np.sort(draws)[(len(draws) - 1) // 2]
    excess, distance = (draws - median)[draws > median], statistic - median
    if len(excess) < 2:
        return None
    beyond = max((1 + distance / excess.sum()) ** -len(excess), np.exp(-distance / tail_scale))
    pvalue = beyond * (1 + len(excess)) / (1 + len(draws))
    return _EXTRAPOLATED_PVALUE if pvalue <= _EXTRAPOLATED_PVALUE else None


def may_be_far(level: float, statistic: float, tail_scale: float) -> bool:
    """Say whether a statistic would be far out if half of the replicates were zero."""
    least = -tail_scale * np.log(2 * _EXTRAPOLATED_PVALUE)
    return bool(level >= _LEAST_EXTRAPOLATED_LEVEL and statistic >= least)
