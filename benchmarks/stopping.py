"""The exact level and power of a selection's bootstrap: python -m benchmarks.stopping

They leave out extrapolation, which only rejects sooner what is far out.
"""

import numpy as np
from scipy.stats import binom, norm

from sklearn_mixtest._calibration.stopping import is_clear, looks, planned

# The p-values that endless replicates would give, by their normal scores.
SCORES, SPACING = np.linspace(-7, 11, 361, retstep=True)


def rejections_and_cost(alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the power and the mean number of replicates at each of `SCORES`."""
    probabilities, exceeds = np.ones((len(SCORES), 1)), norm.sf(SCORES)[:, None]
    rejected, cost, drawn = np.zeros(len(SCORES)), np.zeros(len(SCORES)), 0
    for count in looks(planned(alpha)):
        cost += probabilities.sum(axis=1) * (count - drawn)
        more = binom.pmf(np.arange(count - drawn + 1), count - drawn, exceeds)
        probabilities, drawn = np.array(list(map(np.convolve, probabilities, more))), count
        stops = np.array([is_clear(alpha, count, seen) for seen in range(count + 1)])
        rejected += probabilities[:, stops & (np.arange(1, count + 2) / (1 + count) <= alpha)].sum(
            axis=1
        )
        probabilities[:, stops] = 0
    return rejected, cost


def level_and_cost(alpha: float) -> tuple[float, float]:
    """Return the probability of rejecting a true null, and the mean number of replicates."""
    level, cost = np.array(rejections_and_cost(alpha)) @ norm.pdf(SCORES) * SPACING
    return float(level), float(cost)


def most_power_lost(alpha: float) -> float:
    """Compare with 999 replicates, for every shift of a normal statistic."""
    full = binom.cdf(int(alpha * 1000 + 1e-9) - 1, 999, norm.sf(SCORES))
    shifted = norm.pdf(SCORES, np.linspace(0, 6, 61)[:, None]) * SPACING
    return float((shifted @ (full - rejections_and_cost(alpha)[0])).max())


if __name__ == "__main__":
    print("| alpha (%) | level (%) | most power lost (points) | mean replicates under the null |")
    print("|---" * 4 + "|")
    for alpha in (0.001, 0.01, 0.05, 0.1, 0.5):
        (level, cost), lost = level_and_cost(alpha), most_power_lost(alpha)
        print(f"| {100 * alpha:g} | {100 * level:.3f} | {100 * lost:.1f} | {cost:.0f} |")
