"""Missing values for replicates, where the observed values predict which others are missing.

A replicate usually takes the data's own patterns of missing values, which makes them missing
completely at random. That is another design than the data's if, say, one answer routes people past
a later item. Whether each column is missing is then modelled by a logit in the other columns'
observed values. No column may depend on itself through others, so the values are missing at random.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, expit

from .._typing import Array, Rng

# About the probability of choosing any predictor where values are missing completely at random.
_SELECTION_LEVEL = 0.05
# This penalty keeps the slopes finite where an answer always skips an item. It is slight, so that
# the replicates keep such a rule without exceptions.
_RIDGE = 1e-5
# These two bound the time taken where a logit is nearly separated, or has very many predictors.
_MOST_NEWTON_STEPS = 60
_MOST_PREDICTORS = 10
# In place of a level, a predictor may be whether its column is missing, or the value itself.
_MISSING, _VALUE = -1, -2


class Logit(NamedTuple):
    """The model of whether one column is missing."""

    column: int
    predictors: Array  # (any, 2): a column, and one of its levels
    coefficients: Array  # the intercept comes first


@dataclass(frozen=True)
class Missingness:
    """Logits, each after those of the columns on which it depends."""

    logits: list[Logit]

    @classmethod
    def of(cls, values: Array, n_levels: Array, counts: Array) -> "Missingness | None":
        """Return the model, or None if no observed response predicts a missing one.

        ``values`` is (columns, rows), with NaN for what is missing: the responses, for each of
        which ``n_levels`` has an entry that is 0 if it is continuous, and then any covariates.
        """
        missing = np.isnan(values)
        sizes = np.pad(n_levels, (0, len(values) - len(n_levels)))
        candidates = np.array(
            [
                (j, level)
                for j, size in enumerate(sizes)
                for level in [*(range(size) or [_VALUE]), *[_MISSING] * int(missing[j].any())]
            ]
        )
        logits = _select(_terms(values, candidates), candidates, missing, counts)
        columns, levels = np.vstack([logit.predictors for logit in logits]).T
        return cls(logits) if ((columns < len(n_levels)) & (levels != _MISSING)).any() else None

    def draw(self, values: Array, rng: Rng) -> Array:
        """Return which of these complete values are observed.

        Each column loses its expected number of values. A random number would add variance to a
        statistic that grows with it.
        """
        values = values.copy()
        for column, predictors, coefficients in self.logits:
            log_odds = coefficients[0] + coefficients[1:] @ _terms(values, predictors)
            order = np.argsort(-rng.logistic(log_odds))
            values[column, order[: round(expit(log_odds).sum())]] = np.nan
        return ~np.isnan(values)


def _terms(values: Array, predictors: Array) -> Array:
    """Return the (predictors, rows) design of a logit. A missing value contributes 0."""
    own, levels = values[predictors[:, 0]], predictors[:, 1:]
    indicators = np.where(levels == _MISSING, np.isnan(own), own == levels)
    return np.where(levels == _VALUE, np.nan_to_num(own), indicators)


def _select(terms: Array, candidates: Array, missing: Array, counts: Array) -> list[Logit]:
    """Add the predictor with the largest score statistic, while that passes Bonferroni's bound."""
    targets = np.flatnonzero(missing.any(axis=1)).tolist()
    critical = chdtri(1, _SELECTION_LEVEL / (len(targets) * len(candidates)))
    chosen: dict[int, list[int]] = {j: [] for j in targets}
    fits, scores = {}, np.zeros((len(missing), len(candidates)))
    for j in targets:
        fits[j], scores[j] = _fit_logit(missing[j], terms, [], counts)
    # Entry (i, j) says that column j depends on column i, perhaps through others.
    leads_to = np.eye(len(missing), dtype=bool)
    while (allowed := scores * ~leads_to[:, candidates[:, 0]]).max() > critical:
        j, best = divmod(int(allowed.argmax()), len(candidates))
        chosen[j].append(best)
        leads_to |= np.outer(leads_to[:, candidates[best, 0]], leads_to[j])
        fits[j], scores[j] = _fit_logit(missing[j], terms, chosen[j], counts)
        scores[j, chosen[j]] = 0
        scores[j] *= len(chosen[j]) < _MOST_PREDICTORS
    return [
        Logit(j, candidates[chosen[j]], fits[j])
        for j in sorted(targets, key=lambda j: leads_to[:, j].sum())
    ]


def _fit_logit(
    missing: Array, terms: Array, chosen: list[int], counts: Array
) -> tuple[Array, Array]:
    """Return the fit to the ``chosen`` terms, and the score statistic for adding each term."""
    design = np.vstack([np.ones(len(counts)), terms[chosen]])
    coefficients = np.zeros(len(design))
    for _ in range(_MOST_NEWTON_STEPS):
        fitted = expit(coefficients @ design)
        residuals, variances = counts * (missing - fitted), counts * fitted * (1 - fitted)
        information = design * variances @ design.T + _RIDGE * np.eye(len(design))
        step = np.linalg.solve(information, design @ residuals - _RIDGE * coefficients)
        if (longest := np.abs(step).max()) < 1e-6:
            break
        # A full step can overshoot where the rows are nearly separated.
        coefficients += step / max(longest / 2, 1)
    cross = design * variances @ terms.T
    left = terms**2 @ variances - (cross * np.linalg.solve(information, cross)).sum(axis=0)
    # The added 1 keeps a term that only a row or two have from looking significant.
    return coefficients, (terms @ residuals) ** 2 / (1 + left.clip(0))
