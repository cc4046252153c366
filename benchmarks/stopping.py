"""The exact level of a selection's bootstrap, which stops early: python -m benchmarks.stopping"""

import numpy as np

from sklearn_mixtest._calibration.stopping import is_clear, looks

FULL = 999


def level_and_cost(alpha: float) -> tuple[float, float]:
    """Return the chance of rejecting a true null, and the mean number of replicates.

    The statistic is exchangeable with its replicates, so exceedances follow Pólya's urn.
    """
    chances, level, cost, stops = np.ones(1), 0.0, 0.0, set(looks(FULL))
    for count in range(1, FULL + 1):
        cost += chances.sum()
        exceeds = chances * np.arange(1, count + 1) / (count + 1)
        chances = np.r_[chances - exceeds, 0] + np.r_[0, exceeds]
        for seen in np.flatnonzero(chances > 1e-15) if count in stops else ():
            if count == FULL or is_clear(alpha, FULL, count, int(seen)):
                level += chances[seen] * ((1 + seen) / (1 + count) <= alpha)
                chances[seen] = 0
    return level, cost


if __name__ == "__main__":
    print("| alpha (%) | level (%) | mean replicates under the null |\n|---|---|---|")
    for alpha in (0.001, 0.01, 0.05, 0.1, 0.5):
        level, cost = level_and_cost(alpha)
        print(f"| {100 * alpha:g} | {100 * level:.3f} | {cost:.0f} |")
