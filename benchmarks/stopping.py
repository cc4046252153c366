"""The exact level and power of a selection's bootstrap: python -m benchmarks.stopping

They leave out extrapolation, which only rejects sooner what is far out.
"""

import numpy as np
from scipy.stats import binom, norm

from sklearn_mixtest._calibration.bootstrap import BOOTSTRAP_REPLICATES
from sklearn_mixtest._calibration.stopping import is_clear, looks

from .command import table

# The p-values that endless replicates would give, by their normal scores.
SCORES, SPACING = np.linspace(-7, 11, 361, retstep=True)
PVALUES = norm.sf(SCORES)


def rejections_and_cost(alpha: float, pvalues: np.ndarray = PVALUES) -> np.ndarray:
    """Return the probability of a rejection, and the mean number of replicates, at each p-value."""
    probabilities, exceeds = np.ones((len(pvalues), 1)), pvalues[:, None]
    rejected, cost, drawn = np.zeros(len(pvalues)), np.zeros(len(pvalues)), 0
    for count in looks(BOOTSTRAP_REPLICATES):
        cost += probabilities.sum(axis=1) * (count - drawn)
        more = binom.pmf(np.arange(count - drawn + 1), count - drawn, exceeds)
        probabilities, drawn = np.array(list(map(np.convolve, probabilities, more))), count
        stops = np.array([is_clear(alpha, count, seen) for seen in range(count + 1)])
        stops |= count == BOOTSTRAP_REPLICATES
        rejects = np.arange(1, count + 2) / (1 + count) <= alpha
        rejected += probabilities[:, stops & rejects].sum(axis=1)
        probabilities[:, stops] = 0
    return np.array([rejected, cost])


def level_and_cost(alpha: float) -> tuple[float, float]:
    """Return the probability of rejecting a true null, and the mean number of replicates."""
    level, cost = rejections_and_cost(alpha) @ norm.pdf(SCORES) * SPACING
    return float(level), float(cost)


def most_power_lost(alpha: float) -> float:
    """Compare with 999 replicates, for every shift of a normal statistic."""
    full = binom.cdf(int(alpha * 1000 + 1e-9) - 1, 999, PVALUES)
    shifted = norm.pdf(SCORES, np.linspace(0, 6, 61)[:, None]) * SPACING
    return float((shifted @ (full - rejections_and_cost(alpha)[0])).max())


def by_level() -> str:
    rows = []
    for alpha in (0.001, 0.01, 0.05, 0.1, 0.5):
        (level, cost), lost = level_and_cost(alpha), most_power_lost(alpha)
        rows.append([f"{100 * alpha:g}", f"{100 * level:.3f}", f"{100 * lost:.1f}", f"{cost:.0f}"])
    header = "alpha (%)", "level (%)", "most power lost (points)", "mean replicates under the null"
    return table(header, rows)


def by_pvalue() -> str:
    pvalues = np.array([0.01, 0.02, 0.03, 0.04, 0.05, 0.066, 0.08, 0.1, 0.2, 0.5])
    rejected, cost = rejections_and_cost(0.05, pvalues)
    rows = [
        ["seeds that reject (%)", *(f"{100 * share:.1f}" for share in rejected)],
        ["mean replicates", *(f"{count:.0f}" for count in cost)],
    ]
    return table(["p-value of endless replicates", *(f"{p:g}" for p in pvalues)], rows)


if __name__ == "__main__":
    print(by_pvalue(), by_level(), sep="\n\n")
